"""Frames for a serial line, with no I/O. docs/protocol.md draws the bytes."""

from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.serving.node import Node

FLAG = b"\x7e"
ESCAPE = b"\x7d"
ESCAPE_BIT = 0x20
RESERVED = b"\x7d\x7e\x03\x11\x13"  # ESCAPE first. Then FLAG, Ctrl-C, XON and XOFF
CRC_BYTES = 4

# A frame of one byte, with no CRC. PING + n is answered by PONG + n.
PING = 0x80
PONG = 0xC0
PING_NUMBERS = 0x40

_ESCAPES = [(bytes([byte]), ESCAPE + bytes([byte ^ ESCAPE_BIT])) for byte in RESERVED]


def escape(data: bytes) -> bytes:
    for plain, escaped in _ESCAPES:
        data = data.replace(plain, escaped)
    return data


def unescape(data: bytes) -> bytes:
    parts = data.split(ESCAPE)
    plain = bytearray(parts[0])
    for part in parts[1:]:
        if part:
            plain.append(part[0] ^ ESCAPE_BIT)
            plain.extend(part[1:])
    return bytes(plain)


def checksum(message: bytes) -> bytes:
    return crc32(message).to_bytes(CRC_BYTES, "little")


def frame(message: bytes) -> bytes:
    return FLAG + escape(message + checksum(message)) + FLAG


def message_in(content: bytes) -> "bytes | None":
    """The message in a frame's unescaped content, or None if it is damaged."""
    message = content[:-CRC_BYTES]
    return message if message and checksum(message) == content[-CRC_BYTES:] else None


class Splitter:
    """Finds what stands between flags, and holds no more than a message of `limit` bytes needs."""

    def __init__(self, limit: int) -> None:
        self.room = 2 * (limit + CRC_BYTES) + 1  # one more, so that what was cut is too long
        self.held = bytearray()

    def feed(self, data: bytes) -> "list[bytes]":
        """The frames that `data` ends, still escaped."""
        frames = []
        for index, piece in enumerate(data.split(FLAG)):
            if index and self.held:
                frames.append(bytes(self.held))
                self.held = bytearray()
            self.held.extend(piece[: self.room - len(self.held)])
        return frames


class SerialNode:
    """A node on a serial line. It is silent about a damaged frame, and the host asks again."""

    def __init__(self, node: "Node") -> None:
        self.node = node
        self.splitter = Splitter(node.max_frame)

    def receive(self, data: bytes) -> bytes:
        """Take bytes from the line, and return the bytes to send."""
        return b"".join([self.answer(unescape(each)) for each in self.splitter.feed(data)])

    def answer(self, content: bytes) -> bytes:
        if len(content) == 1 and PING <= content[0] < PONG:
            return FLAG + bytes([content[0] + PING_NUMBERS]) + FLAG
        request = message_in(content)
        if request is None or len(request) > self.node.max_frame:
            return b""
        return frame(self.node.handle(request))
