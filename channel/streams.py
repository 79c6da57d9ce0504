"""Per-slot values that do not depend on how a run is cut into blocks.

Every source makes its values in chunks of its own choosing, from its own random stream.
`Stream` re-cuts the chunks to whatever block the host asks for.
"""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

CHUNK_SLOTS = 1 << 16

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Counts = NDArray[np.uint32]
Places = NDArray[np.intp]  # of slots in a block


def random_stream(seed: int, name: str) -> np.random.Generator:
    """The generator of one named source, so that switching on another leaves it unchanged."""
    return np.random.Generator(np.random.SFC64([seed, zlib.crc32(name.encode())]))


def coin_flips(seed: int, name: str, probability: float) -> Iterator[Flags]:
    """Flags that are set with `probability`. Under one name, a larger one only adds flags.

    One random byte settles 255 slots in 256, at an eighth of the cost of a float.
    """
    coarse, fine = random_stream(seed, name), random_stream(seed, f"{name} ties")
    whole = min(max(int(probability * 256), 0), 255)
    rest = probability * 256 - whole
    while True:
        words = coarse.bit_generator.random_raw(CHUNK_SLOTS // 8)
        draws = words.astype("<u8", copy=False).view(np.uint8)
        flags = draws < whole
        if rest > 0:
            ties = np.flatnonzero(draws == whole)
            flags[ties] = fine.random(len(ties)) < rest
        yield flags


class Stream:
    """Hands out the values of an endless series of chunks, any number at a time."""

    def __init__(self, chunks: Iterator[NDArray[Any]]) -> None:
        self._chunks = chunks
        self._unread: NDArray[Any] = np.empty(0)

    def take(self, count: int) -> NDArray[Any]:
        pieces = []
        while count:
            if not len(self._unread):
                self._unread = next(self._chunks)
            pieces.append(self._unread[:count])
            self._unread = self._unread[count:]
            count -= len(pieces[-1])
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
