"""An optional part of either node: the pin travels over the radios, and both ends pay for it.

A low slot is a beacon. RX's step pays `beacon_cost` for it, and the rest of this file is TX's.
"""

from firmware.arithmetic import WORD, WORD_BITS, WORD_MASK, Total
from firmware.policy import CHECK, SKIP
from firmware.transmitter import Transmitter

IN_STEP = WORD // 2 - 1  # the offset of a timer that agrees with RX's


class Air:
    def __init__(self) -> None:
        # Constants
        self.beacon_cost = 0
        self.check_cost = 0
        self.search_cost = 0  # of listening through a whole slot
        self.widening = 0  # what a check costs more for each slot since the last beacon
        self.widening_fraction = 0
        self.drift = 0  # of the emulated timer, in 2^29ths of a slot; a chip's drifts by itself
        self.slip = 0  # what `begin_slot` returns when that adds up to a slot
        # State
        self.window = 0  # what the widening has added up to
        self.window_owed = 0
        self.offset = 0
        self.signalled = Total()

    def begin_slot(self, powered: int) -> int:
        """Time passes. A node without power loses all idea of when a beacon would come."""
        owed = self.window_owed + self.widening_fraction
        self.window_owed = owed & WORD_MASK
        window = self.window + self.widening + (owed >> WORD_BITS)
        self.window = window if powered and window < self.search_cost else self.search_cost
        offset = self.offset + self.drift
        self.offset = offset & WORD_MASK
        return self.slip if offset >= WORD else 0

    def look(self, tx: Transmitter, waiting: bool) -> int:
        """Ask the policy how to read the pin, and pay for that. SKIP if it cannot be paid."""
        look = tx.policy.tx_look(tx, waiting)
        cost = self.search_cost
        if look == CHECK:
            cost = min(self.check_cost + self.window, cost)
        if look == SKIP or tx.battery.held() < cost:
            return SKIP
        tx.battery.move(cost, 0)
        self.signalled.add(cost)
        return look

    def hear(self) -> None:
        """A look found a beacon, which sets TX's timer."""
        self.window = self.window_owed = 0
        self.offset = IN_STEP
