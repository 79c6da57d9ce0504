"""Attempt after a gap of `limit_high` or `limit_low` slots, as the pin says."""

from firmware.policy import Policy
from firmware.receiver import Receiver
from firmware.transmitter import Transmitter


def attempt(node: "Transmitter | Receiver", pin: int) -> bool:
    schedule = node.schedule
    schedule.pin = pin
    phase = schedule.phase + schedule.stride
    # Not a test for equality: a pin that rises late finds the phase already past the limit.
    if phase >= (schedule.limit_high if pin else schedule.limit_low):
        schedule.phase = 0
        return True
    schedule.phase = phase
    return False


POLICY = Policy(tx_attempt=attempt, rx_attempt=attempt, staged=True)
