"""A block of slots as requests that fit a node's frame, and whose replies do."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from boards.errors import NodeError
from boards.host.pieces import Cutter
from boards.host.transport import Message
from firmware.serving import protocol


class Run(Protocol):
    kind: int

    @property
    def count(self) -> int: ...

    def request(self, cutter: Cutter, slot: int, done: int, most: int) -> list[Any]:
        """The fields of the longest request after `done` slots. `most` is a guess at its reply."""

    def slots_in(self, reply: Message, asked: int) -> int:
        """How many the node ran. Raises NodeError if the reply is malformed."""

    def columns(self, replies: Sequence[Message]) -> list[bytes]: ...


class PlainRun:
    kind = protocol.RUN

    def __init__(
        self, count: int, inputs: Mapping[int, Any], outputs: Sequence[int], harvest_shift: int = 0
    ) -> None:
        """Inputs are contiguous buffers."""
        self.count, self._outputs, self._shift = count, outputs, harvest_shift
        self._inputs = {number: memoryview(column).cast("B") for number, column in inputs.items()}

    def request(self, cutter: Cutter, slot: int, done: int, most: int) -> list[Any]:
        frame, outputs, columns = cutter.frame, self._outputs, self._inputs
        room = frame - protocol.REPLY_OVERHEAD - protocol.COLUMN_OVERHEAD * len(outputs)
        reply_width = sum(protocol.output_width(number) for number in outputs)
        widths = {number: len(column) // self.count for number, column in columns.items()}
        request_width = max(1, sum(widths.values()))
        size = min(self.count - done, room // max(1, reply_width), frame // request_width)
        while size > 0:
            fields: list[Any] = [slot, size, self._shift, bytes(outputs)]
            for number, width in widths.items():
                fields += [number, columns[number][done * width : (done + size) * width]]
            if 2 * size * request_width + 128 < frame:  # fits even if every byte is escaped
                return fields
            excess = cutter.excess(protocol.RUN, fields)
            if excess <= 0:
                return fields
            size -= max(1, excess // (2 * request_width))
        raise NodeError(f"one slot with these columns does not fit its {frame}-byte frame")

    def slots_in(self, reply: Message, asked: int) -> int:
        sizes = [len(column) if isinstance(column, bytes) else None for column in reply]
        if sizes != [asked * protocol.output_width(number) for number in self._outputs]:
            raise NodeError(f"it answered {asked} slots with columns of {sizes} bytes")
        return asked

    def columns(self, replies: Sequence[Message]) -> list[bytes]:
        return [b"".join(pieces) for pieces in zip(*replies, strict=True)]
