"""Spread `cycle` equal attempts evenly over a batch of `limit_high` or `limit_low` slots."""

from firmware.policy import Policy
from firmware.receiver import Receiver
from firmware.transmitter import Transmitter


def attempt(node: "Transmitter | Receiver", pin: int) -> bool:
    schedule = node.schedule
    if schedule.phase == 0 and schedule.attempts == 0:  # a batch starts: hold this level to its end
        schedule.pin = pin
    batch = schedule.limit_high if schedule.pin else schedule.limit_low
    schedule.phase += schedule.stride
    if schedule.phase >= batch:
        schedule.phase -= batch
        schedule.count_attempt()
        return True
    return False


def tx_burst(tx: Transmitter, charge: int) -> int:
    """Hold back the part of this slot's budget that belongs to the next attempt."""
    share = tx.share_high if tx.battery.level >= tx.battery.half else tx.share_low
    kept = share * tx.schedule.phase
    return charge - kept if charge > kept else 0


POLICY = Policy(tx_attempt=attempt, rx_attempt=attempt, staged=True, tx_burst=tx_burst)
