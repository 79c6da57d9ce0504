"""Every slot is an attempt, and TX sends its budget straight from the battery."""

from firmware.policy import Policy
from firmware.transmitter import Transmitter


def tx_burst(tx: Transmitter, charge: int) -> int:
    return min(tx.budget(), charge)


POLICY = Policy(tx_burst=tx_burst)
