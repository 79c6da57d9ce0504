"""The feedback wire, from RX's pin to what TX reads."""

from collections.abc import Sequence

import numpy as np

from channel.streams import Flags, Stream, coin_flips

SlotRanges = Sequence[tuple[int, int]]


class Wire:
    """The level is delayed, then forced while the wire is stuck, and then missed or misread."""

    def __init__(
        self,
        seed: int,
        flip: float = 0.0,
        delay: int = 0,
        stuck_high: SlotRanges = (),
        stuck_low: SlotRanges = (),
        miss: float = 0.0,
    ) -> None:
        self._in_transit = np.ones(delay, np.bool_)  # the wire is high before slot 0
        self._stuck = [(span, True) for span in stuck_high] + [(span, False) for span in stuck_low]
        self._flips = Stream(coin_flips(seed, "wire", flip)) if flip else None
        self._misses = Stream(coin_flips(seed, "missed beacons", miss)) if miss else None
        self._slot = 0

    def carry(self, pins: Flags) -> Flags:
        """Call with consecutive blocks."""
        levels = pins
        if len(self._in_transit) or self._stuck:
            line = np.concatenate((self._in_transit, pins))
            levels, self._in_transit = line[: len(pins)], line[len(pins) :]
        for (start, end), level in self._stuck:
            levels[max(0, start - self._slot) : max(0, end - self._slot)] = level
        if self._misses:
            levels = levels | self._misses.take(len(pins))
        if self._flips:
            levels = levels ^ self._flips.take(len(pins))
        self._slot += len(pins)
        return levels
