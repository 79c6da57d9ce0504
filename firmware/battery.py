"""The battery counter, and the totals that account for every count of energy.

A battery that one register cannot count has a `shift`. Its level, capacity and half mark are then
in units of 2^shift counts, and `fine` holds the counts below that. Everything else is in counts.
"""

from firmware.arithmetic import WORD_BITS, WORD_MASK, Total


class Battery:
    def __init__(self) -> None:
        # Constants
        self.capacity = 0
        self.half = 0  # the battery is "high" from this level up
        self.leak = 0  # lost in every slot
        self.leak_fraction = 0  # and so many 2^29ths of a count more
        self.shift = 0
        # State, which survives a power loss
        self.level = 0
        self.fine = 0
        self.leak_owed = 0  # the fractions so far that have not made a whole count
        self.spent = Total()
        self.overflowed = Total()
        self.leaked = Total()
        self.empty_slots = Total()
        self.starved_slots = Total()

    def held(self) -> int:
        """The counts that this slot can draw on: the charge, as far as one register goes."""
        if not self.shift:
            return self.level
        if self.level > WORD_MASK >> self.shift:
            return WORD_MASK
        return self.level << self.shift | self.fine

    def settle(self, held: int, drawn: int, harvest: int) -> bool:
        """End a slot: pay `drawn` out of `held`, leak, then harvest. Says whether it starved."""
        starved = False
        if self.leak or self.leak_fraction:
            lost, left = self.leak, held - drawn
            starved = left < lost
            if self.leak_fraction:
                starved = left <= lost
                owed = self.leak_owed + self.leak_fraction
                lost += owed >> WORD_BITS
                self.leak_owed = owed & WORD_MASK
            if starved:
                lost = left
                self.starved_slots.add(1)
            self.leaked.add(lost)
            drawn += lost

        if self.shift:
            self.move(drawn, harvest)
            return starved
        level = held - drawn + harvest
        if level > self.capacity:
            self.overflowed.add(level - self.capacity)
            level = self.capacity
        self.level = level
        return starved

    def correct(self, charged: int, real: int) -> None:
        """After a step that took `charged` for the radio: it really cost `real`."""
        real = min(real, charged + self.held())
        self.spent.take(charged)
        self.spent.add(real)
        self.move(real, charged)

    def move(self, drawn: int, harvest: int) -> None:
        """Take one amount out and put another in, at any shift. What does not fit overflows."""
        shift = self.shift
        mask = (1 << shift) - 1
        fine = self.fine + harvest
        level = self.level + (fine >> shift) - (drawn >> shift)
        fine &= mask
        if fine < drawn & mask:  # borrow
            fine += mask + 1
            level -= 1
        fine -= drawn & mask
        if level >= self.capacity:
            self.overflowed.add((level - self.capacity) << shift | fine)
            level, fine = self.capacity, 0
        self.level, self.fine = level, fine
