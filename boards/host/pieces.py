"""Cuts work into requests that fit a node's frame, and whose replies do."""

import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import msgpack

from boards.errors import NodeError
from boards.host.transport import Transport
from firmware.serving import protocol


class CompactRequests(Protocol):
    """A block of slots that can be cut into RUN_COMPACT requests."""

    def __len__(self) -> int: ...

    def fields(self, first: int, count: int) -> list[Any]: ...

    def most_slots(self, room: int) -> int: ...

    def columns(self, replies: Sequence[list[Any]]) -> list[bytes]: ...


@dataclass(frozen=True)
class Cutter:
    transport: Transport
    frame: int  # the largest that the node takes, in bytes

    def next_compact(self, slot: int, block: CompactRequests, done: int, most: int) -> list[Any]:
        """The fields of the longest RUN_COMPACT from slot `done` that fits, up to `most` slots."""
        frame = self.frame
        room = frame - protocol.REPLY_OVERHEAD - 3 * protocol.COLUMN_OVERHEAD
        size = min(len(block) - done, block.most_slots(room), most, protocol.MAX_COMPACT_SLOTS)
        while True:
            fields: list[Any] = [slot, size, *block.fields(done, size)]
            if 2 * sum(len(each) for each in fields[4:]) + 128 < frame:  # even if all is escaped
                return fields
            excess = self._excess(protocol.RUN_COMPACT, fields)
            if excess <= 0:
                return fields
            size = max(1, min(size - 1, size * frame // (frame + excess)))

    def next_run(
        self,
        slot: int,
        columns: Mapping[int, memoryview],
        done: int,
        count: int,
        outputs: Sequence[int],
        harvest_shift: int,
    ) -> list[Any]:
        """The fields of the longest RUN from slot `done` whose request and reply both fit."""
        frame = self.frame
        room = frame - protocol.REPLY_OVERHEAD - protocol.COLUMN_OVERHEAD * len(outputs)
        reply_width = sum(protocol.output_width(number) for number in outputs)
        widths = {number: len(column) // count for number, column in columns.items()}
        request_width = max(1, sum(widths.values()))
        size = min(count - done, room // max(1, reply_width), frame // request_width)
        while size > 0:
            fields: list[Any] = [slot, size, harvest_shift, bytes(outputs)]
            for number, width in widths.items():
                fields += [number, columns[number][done * width : (done + size) * width]]
            if 2 * size * request_width + 128 < frame:  # fits even if every byte is escaped
                return fields
            excess = self._excess(protocol.RUN, fields)
            if excess <= 0:
                return fields
            size -= max(1, excess // (2 * request_width))
        raise NodeError(f"one slot with these columns does not fit its {frame}-byte frame")

    def _excess(self, kind: int, fields: list[Any]) -> int:
        request = msgpack.packb([kind, protocol.MAX_TAG, *fields])
        return self.transport.wire_size(request) - self.frame

    def loads(self, numbered: Mapping[int, int]) -> list[list[Any]]:
        """LOAD requests for runs of neighbouring registers, each small enough for a frame."""
        pieces: list[list[Any]] = []
        for number in sorted(numbered):
            word = struct.pack("<I", numbered[number])
            if pieces and pieces[-1][0] + len(pieces[-1][1]) // 4 == number:
                longer = [pieces[-1][0], pieces[-1][1] + word]
                if self._excess(protocol.LOAD, longer) <= 0:
                    pieces[-1] = longer
                    continue
            pieces.append([number, word])
        return pieces

    def reads(self, total: int) -> list[list[int]]:
        most = (self.frame - protocol.REPLY_OVERHEAD - protocol.COLUMN_OVERHEAD) // 4
        return [[first, min(most, total - first)] for first in range(0, total, most)]
