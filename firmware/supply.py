"""An optional part of either node: the switch that turns it off when its store is flat.

It goes round the step, which is given no harvest, and whose battery has no leak. All else that the
node draws comes from the slot's harvest first, and then from the battery. A `blind` policy draws
for its radio in that way too, without a look at what the battery holds.
"""

from firmware.arithmetic import WORD_BITS, WORD_MASK, Total
from firmware.battery import Battery


class Supply:
    def __init__(self) -> None:
        # Constants
        self.turn_on = 0  # the battery's level from which a node that is off starts
        self.boot_cost = 0
        self.leak = 0  # while on, as the battery's would be
        self.leak_fraction = 0
        self.off_leak = 0
        self.off_leak_fraction = 0
        # State
        self.on = 0
        self.leak_owed = 0
        self.fresh = 0  # what is left of this slot's harvest
        self.below = Total()  # what a capacitor holds below its window
        self.missing = Total()  # and what it lacks to reach that
        self.forgone = Total()  # harvest that a cold start lost
        self.booted = Total()
        self.brownouts = Total()

    def begin_slot(self, battery: Battery, harvest: int, cold: int, connected: int) -> int:
        """Says whether the node runs. Below the window, only `cold` of the harvest arrives."""
        is_cold = self.missing.low or self.missing.high
        self.fresh = min(cold, harvest) if is_cold else harvest
        self.forgone.add(harvest - self.fresh)
        if not connected:
            self.on = 0
        elif not self.on and not is_cold and battery.level >= self.turn_on:
            self.on = 1
            self.draw(battery, self.boot_cost, self.booted)
        return self.on

    def draw(self, battery: Battery, amount: int, account: Total) -> int:
        """Returns what was paid. If that is not all of it, the node goes off."""
        from_harvest = min(amount, self.fresh)
        from_battery = min(amount - from_harvest, battery.held())
        self.fresh -= from_harvest
        battery.move(from_battery, 0)
        paid = from_harvest + from_battery
        account.add(paid)
        if paid < amount and self.on:
            self.on = 0
            self.brownouts.add(1)
        return paid

    def end_slot(self, battery: Battery) -> int:
        """Leak, and store the rest of the harvest. Says whether the node is still on."""
        was_on = self.on
        owed = self.leak_owed + (self.leak_fraction if was_on else self.off_leak_fraction)
        self.leak_owed = owed & WORD_MASK
        leak = (self.leak if was_on else self.off_leak) + (owed >> WORD_BITS)
        unpaid = leak - self.draw(battery, leak, battery.leaked)

        # Does the store sink below its window, or rise towards it?
        sunk = self.below.take(unpaid)
        self.missing.add(sunk)
        battery.leaked.add(sunk)
        risen = self.missing.take(self.fresh)
        self.below.add(risen)

        battery.move(0, self.fresh - risen)
        self.fresh = 0
        return self.on
