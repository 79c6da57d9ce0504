"""One node's energy account, checked to the last count after every block."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from firmware.arithmetic import WORD, WORD_BITS

if TYPE_CHECKING:
    from hostsim.engine.driver import NodeBlock

PROCESSOR = {"awake": "chip.awake", "asleep": "chip.asleep"}  # only a chip has these totals
# Where energy goes besides the radio, and the nodes' totals that count it
LOSSES = {
    "overflowed": ("battery.overflowed",),
    "charging_loss": ("supply.forgone",),
    "leaked": ("battery.leaked", "supply.booted", *PROCESSOR.values()),
    "signalled": ("signalled", "air.signalled"),
}
_COUNTS = ("battery.empty_slots", "battery.starved_slots", "starved_only", "supply.brownouts")
TOTALS = ("battery.spent", *(name for names in LOSSES.values() for name in names), *_COUNTS)


def charge_of(registers: Mapping[str, int]) -> int:
    """What the battery holds, in counts."""
    shift, fine = (registers.get(f"battery.{name}", 0) for name in ("shift", "fine"))
    return (registers["battery.level"] << shift) + fine


def stored_in(registers: Mapping[str, int]) -> int:
    """In both stores. It is negative for a capacitor that has sunk below its window."""
    high, low = (registers.get(f"supply.missing.{word}", 0) for word in ("high", "low"))
    return charge_of(registers) + registers.get("supercap", 0) - (high << WORD_BITS) - low


@dataclass(frozen=True)
class Ledger:
    """In counts. The host adds up what it gave and saw; the rest is in the node's registers."""

    registers: dict[str, int]
    stored_start: int
    totals: dict[str, int] = field(default_factory=dict)  # the node's, which here never wrap
    delivered: int = 0
    charging_loss: int = 0
    seen_spending: int = 0
    active_slots: int = 0
    unmatched_slots: int = 0
    unmatched_energy: int = 0
    unpowered_slots: int = 0

    @classmethod
    def opening(cls, registers: dict[str, int]) -> "Ledger":
        return cls(registers, stored_start=stored_in(registers))

    def total(self, name: str) -> int:
        """0 if this role has no such total."""
        return self.totals.get(name, 0)

    @property
    def stored(self) -> int:
        return stored_in(self.registers)

    @property
    def losses(self) -> dict[str, int]:
        counted = {fate: sum(map(self.total, names)) for fate, names in LOSSES.items()}
        return counted | {"charging_loss": counted["charging_loss"] + self.charging_loss}

    @property
    def is_chip(self) -> bool:
        return "chip.awake.low" in self.registers

    def useful(self, matched: int, seen: int) -> int:
        """Of what was spent, from the slots' prices. A chip's radio may have been on for less."""
        spent = self.total("battery.spent")
        return matched if spent >= seen else matched * spent // seen

    @property
    def harvested(self) -> int:
        return self.delivered + self.charging_loss

    @property
    def depleted_slots(self) -> int:
        """Slots that were empty or starved. A TX that leaks starves whenever it is empty."""
        empty = self.total("battery.empty_slots")
        if "cost" in self.registers:
            return empty + self.total("starved_only")
        return max(empty, self.total("battery.starved_slots"))

    def advanced(self, registers: dict[str, int]) -> "Ledger":
        """With the node's registers after one more block."""

        def gained(name: str) -> int:
            high, low = (
                registers.get(word, 0) - self.registers.get(word, 0)
                for word in (f"{name}.high", f"{name}.low")
            )
            return ((high << WORD_BITS) + low) % WORD**2

        totals = {
            name: self.total(name) + gained(name) for name in TOTALS if f"{name}.low" in registers
        }
        return replace(self, registers=registers, totals=totals)

    def after(
        self, block: "NodeBlock", active: int, spent: int, matched: int, matched_energy: int
    ) -> "Ledger":
        """`matched` of the block's `active` slots found the other node on too."""
        harvest, powered = block.inputs.harvest, block.powered
        unpowered = 0 if powered is None else len(powered) - int(np.count_nonzero(powered))
        return replace(
            self.advanced(block.registers),
            delivered=self.delivered + harvest.delivered_total(),
            charging_loss=self.charging_loss + harvest.charging_loss(),
            seen_spending=self.seen_spending + spent,
            active_slots=self.active_slots + active,
            unmatched_slots=self.unmatched_slots + active - matched,
            unmatched_energy=self.unmatched_energy + spent - matched_energy,
            unpowered_slots=self.unpowered_slots + unpowered,
        )

    def fault(self) -> str | None:
        """What is wrong with the node's own counts, if anything."""
        for name, value in self.registers.items():
            if value >= WORD:
                return f"{name} is {value}, which is beyond a register's range"
        capacity = self.registers["battery.capacity"] << self.registers.get("battery.shift", 0)
        if charge_of(self.registers) > capacity:
            return "its battery holds more than its capacity"
        spent = self.total("battery.spent")
        # A brown-out can cut RX's listening short, and no column shows what that took.
        unfinished = self.total("supply.brownouts") * self.registers.get("cost", 0)
        if not (self.is_chip or 0 <= spent - self.seen_spending <= unfinished):
            return f"it counts {spent} as spent, but its slots add up to {self.seen_spending}"
        had = self.stored_start + self.delivered
        has = spent + sum(self.losses.values()) - self.charging_loss + self.stored
        if had != has:
            return f"it was given {had} counts of energy and accounts for {has}"
        return None
