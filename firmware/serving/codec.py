"""The part of msgpack that nodes use: one flat array of unsigned integers and byte strings."""

from firmware.arithmetic import WORD
from firmware.serving.protocol import BAD_MESSAGE, TOO_LONG, Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

FIXARRAY = 0x90
FIXSTR = 0xA0
BIN8 = 0xC4
UINT8 = 0xCC
WIDTHS = (1, 2, 4)  # of the number after BIN8, BIN8 + 1 and BIN8 + 2, and likewise after UINT8


class Decoder:
    """Reads one message of at most `limit` bytes. `read(n)` may return fewer only at the end."""

    def __init__(self, read: "Callable[[int], bytes]", limit: int) -> None:
        self.read = read
        self.room = limit

    def message(self) -> "list[Any]":
        head = self.take(1)[0]
        if head & 0xF0 != FIXARRAY:
            raise Refusal(BAD_MESSAGE)
        return [self.item() for _ in range(head & 0x0F)]

    def item(self) -> "int | bytes":
        head = self.take(1)[0]
        if head < 0x80:
            return head
        if UINT8 <= head <= UINT8 + 2:
            return self.number(WIDTHS[head - UINT8])
        if BIN8 <= head <= BIN8 + 2:
            return self.take(self.number(WIDTHS[head - BIN8]))
        raise Refusal(BAD_MESSAGE)

    def number(self, width: int) -> int:
        data = self.take(width)
        if width == 4 and data[0] >= 0x20:
            return WORD  # too large for any field; clamped so that it stays a small integer
        return int.from_bytes(data, "big")

    def take(self, count: int) -> bytes:
        if count > self.room:
            raise Refusal(TOO_LONG)
        self.room -= count
        data = self.read(count) if count else b""
        if len(data) < count:
            raise EOFError
        return data


def encode(items: "list[Any]") -> bytes:
    """Encode a reply, each item in its shortest form. Text is ASCII of under 32 characters."""
    parts = [bytes([FIXARRAY | len(items)])]
    for item in items:
        if isinstance(item, int):
            parts.append(bytes([item]) if item < 0x80 else sized_number(UINT8, item))
        elif isinstance(item, str):
            parts.append(bytes([FIXSTR | len(item)]) + item.encode())
        else:
            parts.append(sized_number(BIN8, len(item)))
            parts.append(item)
    return b"".join(parts)


def sized_number(first_head: int, value: int) -> bytes:
    size = 0 if value < 0x100 else 1 if value < 0x10000 else 2
    return bytes([first_head + size]) + value.to_bytes(WIDTHS[size], "big")
