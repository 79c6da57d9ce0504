"""Repeat `cycle` gaps: `cycle_high` of `limit_high` slots, then the rest of `limit_low`."""

from firmware.policy import Policy
from firmware.receiver import Receiver
from firmware.transmitter import Transmitter


def attempt(node: "Transmitter | Receiver", pin: int) -> bool:
    schedule = node.schedule
    gap = schedule.limit_high if schedule.attempts < schedule.cycle_high else schedule.limit_low
    schedule.phase += schedule.stride
    if schedule.phase >= gap:
        schedule.phase = 0
        schedule.count_attempt()
        return True
    return False


POLICY = Policy(tx_attempt=attempt, rx_attempt=attempt, staged=True)
