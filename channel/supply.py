"""Turns a harvest into the whole counts that reach a node's battery counter."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel.charging import ChargingCurve
from channel.harvest import Harvest, TwoState
from channel.runs import ChargedRuns, Runs, RunStream
from channel.streams import Counts, Floats, Stream


@dataclass(frozen=True)
class Delivery:
    """A block of harvest. `values << shift` reaches the battery; `gross` is before any loss."""

    source: NDArray[Any] | Runs | ChargedRuns  # bytes or runs if it can, since they travel faster
    shift: int = 0
    offered: Counts | None = None  # `gross`, unless the source knows it
    cold: Counts | None = None  # what reaches a store below its window; None: as much

    @property
    def gross(self) -> Counts | None:
        """None where charging is perfect."""
        return self.source.gross.counts() if isinstance(self.source, ChargedRuns) else self.offered

    def __len__(self) -> int:
        return len(self.source)

    @cached_property
    def values(self) -> NDArray[Any]:
        return self.source if isinstance(self.source, np.ndarray) else self.source.counts()

    def counts(self) -> Counts:
        return self.values.astype(np.uint32, copy=False) << np.uint32(self.shift)

    def delivered_total(self) -> int:
        if not isinstance(self.source, np.ndarray):
            return self.source.total()
        if self.values.itemsize == 1 and self.values.max() <= 1:  # ten times as fast as a sum
            return int(np.count_nonzero(self.values)) << self.shift
        return int(self.values.sum(dtype=np.uint64)) << self.shift

    def charging_loss(self) -> int:
        if isinstance(self.source, ChargedRuns):
            return self.source.gross.total() - self.source.total()
        if self.offered is None:
            return 0
        return int(self.offered.sum(dtype=np.uint64)) - self.delivered_total()


class Supply:
    def __init__(
        self,
        harvest: Harvest,
        seed: int,
        counts_per_unit: Fraction,
        charge_efficiency: float | ChargingCurve,
        slot_by_slot: bool = False,
        cold_efficiency: float | None = None,
    ) -> None:
        """Runs pay off over a block. Taken `slot_by_slot`, the same counts cost less as arrays."""
        self._shift = 0
        self._gross: Stream | None = None
        self._cold: Stream | None = None
        self._values: Stream | RunStream
        scale, is_perfect = float(counts_per_unit), charge_efficiency == 1
        if not isinstance(charge_efficiency, ChargingCurve) and cold_efficiency is None:
            if is_perfect and (packed := _as_shifted_byte(harvest, counts_per_unit)):
                byte, self._shift = packed
                self._values = Stream(_bytes_when_on(harvest, seed, byte))
                return
            if not slot_by_slot and (stretches := harvest.stretches()):
                in_counts = ((amounts * scale, slots) for amounts, slots in stretches)
                self._values = RunStream(in_counts, charge_efficiency)
                return

        def shares() -> Iterator[Floats | float]:
            if isinstance(charge_efficiency, ChargingCurve):
                return map(charge_efficiency.share_of, harvest.chunks(seed))
            return repeat(charge_efficiency)

        def offered() -> Iterator[Counts]:
            return whole_counts(chunk * scale for chunk in harvest.chunks(seed))

        def charged() -> Iterator[Counts]:
            return offered() if is_perfect else whole_counts(map(np.multiply, offered(), shares()))

        self._values = Stream(charged())
        self._gross = None if is_perfect else Stream(offered())
        if (cold := cold_efficiency) is not None:  # a cold start is never the more efficient
            ratios = (cold / np.maximum(share, cold) for share in shares())
            self._cold = Stream(whole_counts(map(np.multiply, charged(), ratios)))

    def take(self, count: int) -> Delivery:
        gross, cold = (each.take(count) if each else None for each in (self._gross, self._cold))
        return Delivery(self._values.take(count), self._shift, gross, cold)


def whole_counts(chunks: Iterator[NDArray[Any]]) -> Iterator[Counts]:
    """Round down and carry each remainder to the next slot, so that no energy is lost."""
    remainder = 0.0
    for amounts in chunks:
        whole = np.floor(amounts)
        # Binary fractions of 32 bits add up exactly, so a carry is always 0 or 1.
        owed = np.cumsum(np.rint((amounts - whole) * 2.0**32)) / 2.0**32 + remainder
        paid = np.floor(owed)
        remainder = float(owed[-1] - paid[-1])
        yield (whole + np.diff(paid, prepend=0.0)).astype(np.uint32)


def _as_shifted_byte(harvest: Harvest, counts_per_unit: Fraction) -> tuple[int, int] | None:
    """For a harvest that is either nothing or one such amount."""
    if not isinstance(harvest, TwoState) or harvest.idle or harvest.share == 1:
        return None
    counts = harvest.peak * counts_per_unit
    whole = int(counts)
    shift = max(0, (whole & -whole).bit_length() - 1)
    return (whole >> shift, shift) if whole == counts and whole >> shift < 256 else None


def _bytes_when_on(harvest: Harvest, seed: int, byte: int) -> Iterator[NDArray[np.uint8]]:
    assert isinstance(harvest, TwoState)
    return (on.view(np.uint8) if byte == 1 else on * np.uint8(byte) for on in harvest.states(seed))
