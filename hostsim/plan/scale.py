"""How one node counts energy, and what rounding to its counts costs."""

from dataclasses import dataclass, field
from fractions import Fraction

from firmware.arithmetic import WORD


@dataclass(frozen=True)
class Scale:
    binary_point: int  # 2^binary_point counts make one of the paper's energy units
    shift: int  # 2^shift counts make one unit of the battery's level
    capacity: int  # the level of a full battery
    errors: dict[str, float] = field(default_factory=dict)  # by flow, as a share of it

    @property
    def per_unit(self) -> Fraction:
        return Fraction(2) ** self.binary_point

    def counts(self, energy: Fraction | float) -> int:
        return round(Fraction(energy) * self.per_unit)

    def level(self, energy: Fraction | float) -> int:
        """The battery's level when it holds `energy`."""
        return round(Fraction(energy) * self.per_unit / (1 << self.shift))

    def drain(self, flow: str, energy: Fraction, with_fractions: bool) -> tuple[int, int]:
        """Whole counts, and 2^29ths of one. It notes what the rounding costs."""
        exact = energy * self.per_unit
        parts = round(exact * WORD) if with_fractions else round(exact) * WORD
        if exact:
            self.note(flow, abs(Fraction(parts, WORD) - exact) / exact)
        return divmod(parts, WORD)

    def note(self, flow: str, error: Fraction | float) -> None:
        """Say that rounding can move a flow by this share. Too much leads to finer counts."""
        self.errors[flow] = max(float(min(error, 1e300)), self.errors.get(flow, 0.0))
