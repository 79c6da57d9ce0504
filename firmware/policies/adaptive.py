"""RX announces the slots in which it will listen, and each node spends what it has seen arrive.

docs/core.md gives the rules.
"""

from firmware.arithmetic import WORD_MASK
from firmware.policies import learning
from firmware.policies.learning import CREDIT_BITS, FAST, GRAIN_BITS, SLOW
from firmware.policy import Policy
from firmware.receiver import Receiver
from firmware.schedule import OwnRegisters
from firmware.transmitter import Transmitter

SHARED = ("scale", "seed", "forgetful", "mark") + SLOW + ("votes", "credit")
TX_REGISTERS = SHARED + ("burst", "planned_at")
RUN_SHAPE = ("least_run", "longest_run", "price", "lag", "queue_bits", "queue_shift")
RX_REGISTERS = SHARED + FAST + RUN_SHAPE + ("queue", "echo")

REPLAN_ATTEMPTS = 32


def debounce(own: OwnRegisters, pin: int) -> bool:
    """TX does this with the wire. RX does it with its own pin, and so knows when TX will send."""
    votes = own.votes
    if pin:
        if votes:
            own.votes = votes - 1
        return votes > 3
    if votes < 4:
        own.votes = votes + 1
    return votes > 1


def tx_attempt(tx: Transmitter, pin: int) -> bool:
    return debounce(tx.own, pin)


def rx_attempt(rx: Receiver, high: bool) -> bool:
    schedule, own = rx.schedule, rx.own
    phase = schedule.phase
    if not phase:
        level, capacity = rx.battery.level >> GRAIN_BITS, rx.battery.capacity >> GRAIN_BITS
        run = learning.affordable_run(rx, learning.depth_below_full(level, capacity))
        if run == 2:  # no pulse gives two
            run = 1
        own.credit -= run << CREDIT_BITS
        schedule.attempts = pulse_for(run, schedule.cycle)
        own.queue = (own.queue & WORD_MASK >> own.queue_bits) << own.queue_bits | schedule.attempts
    schedule.pin = 1 if phase >= schedule.attempts else 0
    schedule.phase = phase + 1 if phase + 1 < schedule.cycle else 0

    # The echo is the pulse as it reaches TX, at the far end of the wire.
    if phase == own.lag:
        own.echo = own.queue >> own.queue_shift & (1 << own.queue_bits) - 1
    echo = own.echo != 0
    own.echo -= echo
    return debounce(own, not echo)


def pulse_for(run: int, frame: int) -> int:
    """The low slots that debounce into `run` attempts. A frame ends high, to give TX an edge."""
    if run < 3:
        return 3 if run else 0
    return run + 1 if run + 1 < frame else frame - 1


def tx_burst(tx: Transmitter, charge: int) -> int:
    own, schedule = tx.own, tx.schedule
    level, capacity = tx.battery.level >> GRAIN_BITS, tx.battery.capacity >> GRAIN_BITS
    attempts = schedule.attempts = schedule.attempts + 1
    if (
        attempts >= REPLAN_ATTEMPTS
        or attempts > own.slow_span >> 3
        or level > own.planned_at + (capacity >> 4)
        or own.planned_at > level + (capacity >> 4)
    ):
        spent = learning.newly_spent(own, tx.battery)
        learning.plan_burst(tx, spent, learning.depth_below_full(level, capacity))
        own.planned_at = level

    burst = own.burst
    least = tx.burst_least
    if burst < least:
        # No burst gives more bits for its energy, so only the last of the battery is rationed.
        burst = least
        if level <= capacity >> 4:
            credit = own.credit + own.burst
            if credit < least or charge < least:
                own.credit = min(credit, least)
                return 0
            own.credit = credit - least
    return burst if burst < charge else charge


def tx_forget(tx: Transmitter) -> None:
    tx.own.votes = tx.own.credit = 0
    if tx.own.forgetful:
        tx.own.slow_span = 0


def rx_forget(rx: Receiver) -> None:
    rx.own.votes = rx.own.credit = rx.own.queue = rx.own.echo = 0
    if rx.own.forgetful:
        rx.own.slow_span = rx.own.fast_span = 0


POLICY = Policy(
    tx_attempt=tx_attempt,
    rx_attempt=rx_attempt,
    tx_burst=tx_burst,
    tx_forget=tx_forget,
    rx_forget=rx_forget,
    tx_registers=TX_REGISTERS,
    rx_registers=RX_REGISTERS,
)
