"""Attempt when `slot * stride` modulo 2^29 is below the pin's limit.

Nothing depends on earlier slots, so a misread pin or a power loss leaves no trace.
"""

from firmware.arithmetic import WORD_MASK, wrapping_product
from firmware.policy import Policy
from firmware.receiver import Receiver
from firmware.schedule import Schedule
from firmware.transmitter import Transmitter

TX_REGISTERS = ("withheld",)  # of earlier bursts, because they were below the radio's least


def wake(schedule: Schedule, slot: int) -> None:
    schedule.phase = wrapping_product(slot, schedule.stride)


def attempt(node: "Transmitter | Receiver", pin: int) -> bool:
    schedule = node.schedule
    schedule.pin = pin
    limit = schedule.limit_high if pin else schedule.limit_low
    phase = schedule.phase
    schedule.phase = (phase + schedule.stride) & WORD_MASK
    return phase < limit or limit == WORD_MASK  # the largest limit means "always"


def tx_stage(tx: Transmitter, held: int) -> int:
    """What the super-capacitor lacks of a burst that grows with the battery."""
    burst = tx.burst_base + (tx.battery.level >> tx.burst_shift) * tx.burst_gain + tx.own.withheld
    return burst - tx.supercap if burst > tx.supercap else 0


def tx_burst(tx: Transmitter, charge: int) -> int:
    """What the radio will not take comes on top of the next burst, up to its least."""
    if tx.burst_least:
        left = charge - tx.within_limits(charge)
        tx.own.withheld = left if left < tx.burst_least else tx.burst_least
    return charge


POLICY = Policy(
    tx_attempt=attempt,
    rx_attempt=attempt,
    staged=True,
    tx_stage=tx_stage,
    tx_burst=tx_burst,
    wake=wake,
    tx_registers=TX_REGISTERS,
)
