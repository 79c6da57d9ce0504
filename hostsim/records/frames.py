"""The outer layer of a record: a signature, then msgpack maps in checksummed frames."""

import struct
from typing import Any, BinaryIO

import msgpack
import xxhash

VERSION = 3  # that is written. Every earlier one is read too
SIGNATURE = b"\x92\xaddualeh record"  # a msgpack array; the version, one byte, completes it
MAX_PAYLOAD = 1 << 27

# [checksum, inverted length, payload] in msgpack's widest types, so that its size is fixed.
# The second length tells a damaged frame from one that was cut short.
_PREFIX = struct.Struct(">2sQcIcI")


class Cut(Exception):
    """The file ends before the frame does."""


class Damaged(ValueError):
    """The bytes are not those that were written."""


def pack_frame(content: dict[str, Any], previous: int) -> tuple[bytes, int]:
    """Returns the frame and its checksum, which seeds the next so that frames cannot move."""
    payload = msgpack.packb(content, unicode_errors="backslashreplace")
    checksum = xxhash.xxh3_64_intdigest(payload, previous)
    return _prefix(checksum, len(payload)) + payload, checksum


def read_frame(file: BinaryIO, previous: int) -> tuple[Any, int]:
    """Returns the content of the frame at the file's position, and its checksum."""
    prefix = file.read(_PREFIX.size)
    if len(prefix) < _PREFIX.size:
        raise Cut
    _, checksum, _, _, _, length = _PREFIX.unpack(prefix)
    if prefix != _prefix(checksum, length) or length > MAX_PAYLOAD:
        raise Damaged
    payload = file.read(length)
    if len(payload) < length:
        raise Cut
    if xxhash.xxh3_64_intdigest(payload, previous) != checksum:
        raise Damaged
    return msgpack.unpackb(payload), checksum


def _prefix(checksum: int, length: int) -> bytes:
    return _PREFIX.pack(b"\x93\xcf", checksum, b"\xce", length ^ 0xFFFF_FFFF, b"\xc6", length)
