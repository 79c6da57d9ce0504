"""Rows as they come from a table, before any cleaning."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from channel.recordings.cells.stamps import Stamps
from channel.streams import Flags, Floats

Codes = NDArray[np.int16]


@dataclass
class Block:
    values: Floats  # indexed by column, then row; NaN where a value is missing
    time: Stamps | Floats | None
    labels: Codes  # indexed like the values

    def has_time(self) -> Flags:
        if self.time is None:
            return np.ones(self.values.shape[1], np.bool_)
        return self.time.valid if isinstance(self.time, Stamps) else np.isfinite(self.time)

    def only(self, keep: Flags) -> "Block":
        time = self.time
        if isinstance(time, Stamps):
            time = Stamps(time.dates[keep], time.clock_ns[keep], time.valid[keep], time.zoned)
        elif time is not None:
            time = time[keep]
        return Block(self.values[:, keep], time, self.labels[:, keep])


class BlockStore:
    """Joins blocks in buffers that grow in place: joining at the end would double the memory."""

    def __init__(self) -> None:
        self._values, self._dates, self._clock = bytearray(), bytearray(), bytearray()
        self._labels = bytearray()
        self._columns, self._label_columns = 1, 0
        self._zoned = False

    def add(self, block: Block) -> None:
        self._columns, self._label_columns = len(block.values), len(block.labels)
        self._labels += block.labels.T.tobytes()
        self._values += block.values.T.tobytes()
        if isinstance(block.time, Stamps):
            self._dates += block.time.dates.tobytes()
            self._clock += block.time.clock_ns.tobytes()
            self._zoned |= block.time.zoned
        elif block.time is not None:
            self._clock += block.time.tobytes()

    def whole(self) -> Block:
        values = np.frombuffer(self._values).reshape(-1, self._columns).T
        labels = (
            np.frombuffer(self._labels, np.int16).reshape(values.shape[1], self._label_columns).T
        )
        if not self._dates:
            return Block(values, np.frombuffer(self._clock) if self._clock else None, labels)
        dates, clock_ns = np.frombuffer(self._dates, np.int32), np.frombuffer(self._clock, np.int64)
        valid = np.broadcast_to(True, len(dates))
        return Block(values, Stamps(dates, clock_ns, valid, self._zoned), labels)
