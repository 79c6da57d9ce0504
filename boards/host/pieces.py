"""Cuts registers into requests that fit a node's frame, and whose replies do."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import msgpack

from boards.errors import NodeError
from boards.host.transport import Message, Transport
from firmware.serving import protocol


@dataclass(frozen=True)
class Cutter:
    transport: Transport
    frame: int  # the largest that the node takes, in bytes

    def excess(self, kind: int, fields: list[Any]) -> int:
        request = msgpack.packb([kind, protocol.MAX_TAG, *fields])
        return self.transport.wire_size(request) - self.frame

    def loads(self, numbered: Mapping[int, int]) -> list[list[Any]]:
        """LOAD requests for runs of neighbouring registers, each small enough for a frame."""
        pieces: list[list[Any]] = []
        for number in sorted(numbered):
            word = struct.pack("<I", numbered[number])
            if pieces and pieces[-1][0] + len(pieces[-1][1]) // 4 == number:
                longer = [pieces[-1][0], pieces[-1][1] + word]
                if self.excess(protocol.LOAD, longer) <= 0:
                    pieces[-1] = longer
                    continue
            pieces.append([number, word])
        return pieces

    def reads(self, total: int) -> list[list[int]]:
        most = (self.frame - protocol.REPLY_OVERHEAD - protocol.COLUMN_OVERHEAD) // 4
        return [[first, min(most, total - first)] for first in range(0, total, most)]


def register_values(reply: Message, count: int) -> tuple[int, ...]:
    if [len(item) if isinstance(item, bytes) else None for item in reply] != [4 * count]:
        raise NodeError(f"it answered a READ of {count} registers with {reply!r:.100}")
    return struct.unpack(f"<{count}I", reply[0])
