"""Summaries of a column that take the same memory for a run of any length."""

import numpy as np
from numpy.typing import NDArray

from channel.streams import Flags, Floats

ENVELOPE_BINS = 800


class Bins:
    """The least, the greatest and the mean value in each of some equal stretches of a run."""

    def __init__(self, slots: int, bins: int) -> None:
        bins = min(max(bins, 1), slots)
        self.edges = np.arange(bins + 1) * slots // bins
        self.low, self.high = np.full(bins, np.inf), np.full(bins, -np.inf)
        self.sums = np.zeros(bins)

    def add(self, span: range, values: NDArray[np.generic]) -> None:
        first, last = self.edges.searchsorted([span[0], span[-1]], "right") - 1
        bins = slice(first, last + 1)
        starts = np.maximum(self.edges[bins] - span.start, 0)
        self.low[bins] = np.minimum(self.low[bins], np.minimum.reduceat(values, starts))
        self.high[bins] = np.maximum(self.high[bins], np.maximum.reduceat(values, starts))
        self.sums[bins] += np.add.reduceat(values, starts, dtype=np.float64)

    @property
    def mean(self) -> Floats:
        return self.sums / np.diff(self.edges)

    @property
    def total(self) -> float:
        return float(self.sums.sum())


class FlaggedSlots:
    """The slots in which something holds: where they lie, and their longest unbroken spell."""

    def __init__(self, slots: int) -> None:
        self.bins = Bins(slots, ENVELOPE_BINS)
        self.longest = range(0)
        self.spells = 0
        self._open = range(0)

    def add(self, span: range, holds: Flags) -> None:
        self.bins.add(span, holds)
        turns = np.flatnonzero(np.diff(holds, prepend=False, append=False)) + span.start
        if not len(turns):
            return
        starts, ends = turns[::2], turns[1::2]
        self.spells += len(starts)
        if self._open and starts[0] == self._open.stop:
            self.spells -= 1
            starts[0] = self._open.start
        best = np.argmax(ends - starts)
        self.longest = max(self.longest, range(starts[best], ends[best]), key=len)
        self._open = range(starts[-1], ends[-1])

    def least_within(self, span: range) -> float:
        """How many of them are known to lie in `span`."""
        edges, longest = self.bins.edges, self.longest
        inside = self.bins.sums[(edges[:-1] >= span.start) & (edges[1:] <= span.stop)].sum()
        return max(float(inside), min(span.stop, longest.stop) - max(span.start, longest.start))

    @property
    def count(self) -> int:
        return round(self.bins.total)


class Events:
    """Where something that may be rare happens: how often, and one exact slot in each stretch."""

    def __init__(self, slots: int) -> None:
        self._counts, self._latest = Bins(slots, ENVELOPE_BINS), Bins(slots, ENVELOPE_BINS)

    def add(self, span: range, happens: Flags) -> None:
        self._counts.add(span, happens)
        self._latest.add(span, np.where(happens, np.arange(span.start, span.stop), -1))

    def near(self, slot: int) -> tuple[int, float] | None:
        """The slot of an event near this one, and the mean gap between events there."""
        busy = np.flatnonzero(self._counts.sums)
        if not len(busy):
            return None
        place = int(np.argmin(np.abs(self._latest.high[busy] - slot)))
        first, last = busy[max(place - 1, 0)], busy[min(place + 1, len(busy) - 1)]
        own, slots = busy[place], self._latest.high
        gaps = [np.diff(self._counts.edges)[own] / self._counts.sums[own]]
        if self._counts.sums[own] == 1 and first != last:  # rarer than one a stretch
            gaps = [abs(slots[other] - slots[own]) for other in (first, last) if other != own]
        return int(slots[own]), float(min(gaps))
