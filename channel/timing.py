"""TX's slot timer, which drifts against RX's."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from channel.streams import Flags

MAX_PPM = 100_000


@dataclass(frozen=True)
class Timing:
    """For each slot of a block."""

    slips: NDArray[np.int8]  # 1 where TX gains a slot on RX, and -1 where it loses one
    mistimed: Flags  # a burst would start outside the guard


class DriftingClock:
    def __init__(self, ppm: float, guard: float) -> None:
        self._drift = ppm / 1e6  # of a slot, in each slot
        self._guard = guard
        self._age = -1  # of the last pull, in slots; the two timers agree in slot 0
        self._level, self._powered = True, True

    def edges(self, wire: Flags, powered: Flags | None) -> Flags:
        """Those that TX sees. Call with consecutive blocks."""
        seen: Flags = wire != np.append(self._level, wire[:-1])
        seen[0] &= self._powered
        if powered is not None:
            seen &= powered & np.append(True, powered[:-1])
        self._level, self._powered = wire[-1], powered is None or bool(powered[-1])
        return seen

    def follow(self, pulls: Flags) -> Timing:
        """Call with consecutive blocks. A pull sets the timer before that slot's burst."""
        slots = np.arange(len(pulls))
        age_after = slots - np.maximum.accumulate(np.where(pulls, slots, -self._age - 1))
        age_before = np.append(self._age, age_after[:-1])
        self._age = int(age_after[-1])

        slips = self._whole_slots(age_before + 1) - self._whole_slots(age_before)
        offset = np.abs(age_after * self._drift - self._whole_slots(age_after))
        return Timing(slips.astype(np.int8), offset > self._guard + 1e-12)

    def _whole_slots(self, age: NDArray[np.intp]) -> NDArray[np.float64]:
        """The nearest boundary: at exactly half a slot the timer has not passed it yet."""
        whole: NDArray[np.float64] = np.ceil(age * abs(self._drift) - 0.5 - 1e-12)
        return whole if self._drift > 0 else -whole
