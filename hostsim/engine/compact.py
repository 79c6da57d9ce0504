"""The host's side of RUN_COMPACT: a block as few bytes, and the replies as columns again."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from boards.errors import NodeError
from boards.host.pieces import Cutter
from channel.streams import Flags
from channel.supply import Delivery
from firmware.arithmetic import WORD
from firmware.serving import protocol


@dataclass
class CompactRun:
    """A serial line gains from `packed`. A pipe does only where bursts are rare."""

    harvest: Delivery
    wire: Flags | None  # None: the node is RX
    packed: bool
    kind = protocol.RUN_COMPACT

    @property
    def count(self) -> int:
        return len(self.harvest)

    def request(self, cutter: Cutter, slot: int, done: int, most: int) -> list[Any]:
        frame = cutter.frame
        room = frame - protocol.REPLY_OVERHEAD - 3 * protocol.COLUMN_OVERHEAD
        size = min(self.count - done, self._most_slots(room), most, protocol.MAX_COMPACT_SLOTS)
        while True:
            fields: list[Any] = [slot, size, *self._fields(done, size)]
            if 2 * sum(len(each) for each in fields[4:]) + 128 < frame:  # even if all is escaped
                return fields
            excess = cutter.excess(protocol.RUN_COMPACT, fields)
            if excess <= 0:
                return fields
            size = max(1, min(size - 1, size * frame // (frame + excess)))

    def slots_in(self, reply: list[Any], asked: int) -> int:
        least = 1 if self.packed else asked  # only packed bursts may fill a reply early
        if not (reply and isinstance(reply[-1], int) and least <= reply[-1] <= asked):
            raise NodeError(f"it answered {asked} slots with {reply!r:.100}")
        return reply[-1]

    def _fields(self, first: int, count: int) -> list[Any]:
        """Of a request for these slots, after its slot and count."""
        end, source = first + count, self.harvest.source
        values: Any = b""
        runs = b""
        if isinstance(source, np.ndarray):
            if not self.packed or source[first:end].any():
                values = source[first:end].astype(source.dtype.newbyteorder("<"), copy=False).data
        elif (part := source.part(first, end)).total():
            if len(words := part.words()) < count:
                runs = words.astype("<u4").tobytes()
            else:
                values = part.counts().astype("<u4").tobytes()
        wire: Any = b"" if self.wire is None else self.wire[first:end]
        if self.wire is not None and self.packed:
            wire = b"" if wire.all() else np.packbits(wire, bitorder="little").tobytes()
        elif self.wire is not None:
            wire = wire.data
        return [self.harvest.shift, int(self.packed), _as_bytes(values), runs, _as_bytes(wire)]

    def _most_slots(self, room: int) -> int:
        """For which the reply's columns fit `room` bytes. Bursts end of their own accord."""
        if self.wire is None:
            return room // 2 * (8 if self.packed else 1)
        return 8 * room if self.packed else room // 4

    def columns(self, replies: Sequence[list[Any]]) -> list[bytes]:
        """As a plain RUN returns them."""
        pieces = [self._plain(reply[:-1], reply[-1]) for reply in replies]
        return [b"".join(column) for column in zip(*pieces, strict=True)]

    def _plain(self, columns: list[Any], count: int) -> list[Any]:
        is_tx = self.wire is not None
        sizes = [len(column) if isinstance(column, bytes) else None for column in columns]
        if is_tx and self.packed and len(sizes) == 1 and sizes[0] is not None:
            return [_energies(columns[0], count).tobytes()]
        if sizes != ([4 * count] if is_tx else [(count + 7) // 8 if self.packed else count] * 2):
            raise NodeError(f"it answered {count} slots with columns of {sizes} bytes")
        if not self.packed:
            return columns
        bits = (np.frombuffer(column, np.uint8) for column in columns)
        return [np.unpackbits(each, count=count, bitorder="little").tobytes() for each in bits]


def _as_bytes(buffer: Any) -> Any:
    return buffer if isinstance(buffer, bytes) else buffer.cast("B")


def _energies(stream: bytes, count: int) -> NDArray[np.uint32]:
    numbers, value, shift = [], 0, 0
    for byte in stream:
        value, shift = value | (byte & 0x7F) << shift, shift + 7
        if byte < 0x80:
            numbers.append(value)
            value = shift = 0
    energies, slot, burst, remaining = np.zeros(count, "<u4"), -1, 0, iter(numbers)
    for head in remaining:
        slot += head // 2 + 1
        if head % 2:
            change = next(remaining, 4 * WORD)
            burst += -(change + 1) // 2 if change % 2 else change // 2
        if slot >= count or not 0 < burst < WORD:
            break
        energies[slot] = burst
    else:
        if not shift:
            return energies
    raise NodeError(f"its bursts for {count} slots are malformed: {stream.hex(' '):.60}")
