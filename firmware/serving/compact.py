"""RUN_COMPACT, which docs/protocol.md describes. It is optional, and saves only bytes."""

import struct
from array import array

from firmware.arithmetic import WORD_BITS
from firmware.serving import protocol
from firmware.serving.checks import has_shape, require
from firmware.serving.columns import Columns
from firmware.serving.protocol import BAD_MESSAGE, OUT_ENERGY, OUT_LISTEN, OUT_OF_RANGE, OUT_PIN, TX

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from firmware.serving.runner import Runner

BURST_BYTES = 8  # the most that one slot adds to the bursts
DONE_BYTES = 5


def run_compact(runner: "Runner", fields: "list[Any]", max_frame: int) -> "list[Any]":
    require(has_shape(fields, "iiiibbb"), BAD_MESSAGE)
    slot, count, shift, packed, harvest, runs, wire = fields
    is_tx, bit_bytes = runner.role == TX, (count + 7) // 8
    require(1 <= count <= min(8 * max_frame, protocol.MAX_COMPACT_SLOTS), OUT_OF_RANGE)
    require(shift < WORD_BITS and packed <= 1, OUT_OF_RANGE)
    if runs:
        require(not harvest, BAD_MESSAGE)
        harvest, shift = unpack_runs(runs, count), 0
    else:
        require(len(harvest) in (0, count, 4 * count), BAD_MESSAGE)
        if len(harvest) == 4 * count:
            harvest, shift = array("I", harvest), 0
    flag_bytes = bit_bytes if packed else count
    require(not wire or (is_tx and len(wire) == flag_bytes), BAD_MESSAGE)
    room = max_frame - protocol.REPLY_OVERHEAD - DONE_BYTES - protocol.COLUMN_OVERHEAD
    if is_tx:
        require((BURST_BYTES if packed else 4 * count) <= room, protocol.TOO_LONG)
    else:
        require(2 * flag_bytes + protocol.COLUMN_OVERHEAD <= room, protocol.TOO_LONG)
    require(slot == runner.slot, protocol.WRONG_SLOT)

    harvest = harvest or bytes(count)
    if wire and packed:
        wire = bytes(wire[at // 8] >> at % 8 & 1 for at in range(count))
    wire = wire or b"\x01" * count
    if is_tx and packed:
        return run_for_bursts(runner, harvest, shift, wire, room)
    outputs = bytes([OUT_ENERGY] if is_tx else [OUT_LISTEN, OUT_PIN])
    columns = runner.run(Columns(harvest, wire, None, shift), outputs)
    return [pack_bits(column) if packed else column for column in columns] + [count]


def unpack_runs(runs: bytes, count: int) -> "list[int]":
    require(len(runs) % 12 == 4 or len(runs) % 24 == 8, BAD_MESSAGE)
    words = struct.unpack("<" + "I" * (len(runs) // 4), runs)
    two_sizes = len(runs) % 24 == 8
    owed, turn = words[0], words[1] if two_sizes else 0
    amounts: list[int] = []
    for at in range(2, len(words), 6) if two_sizes else range(1, len(words), 3):
        require(0 < words[at] <= count - len(amounts), BAD_MESSAGE)
        for _ in range(words[at]):
            turn = (turn & 0xFFFFFFFF) + (words[at + 5] if two_sizes else 0)
            size = at + (3 if turn >> 32 else 1)
            owed = (owed & 0xFFFFFFFF) + words[size + 1]
            amounts.append(words[size] + (owed >> 32))
    require(len(amounts) == count, BAD_MESSAGE)
    return amounts


def run_for_bursts(
    runner: "Runner", harvest: "Sequence[int]", shift: int, wire: bytes, room: int
) -> "list[Any]":
    """Stops before the first slot whose burst might not fit."""
    stream, done, gap, last = bytearray(), 0, 0, 0
    while size := min(len(wire) - done, (room - len(stream)) // BURST_BYTES):
        columns = Columns(harvest[done : done + size], wire[done : done + size], None, shift)
        runner.run(columns, b"")
        for burst in columns.energy:
            if not burst:
                gap += 1
                continue
            stream += varint(2 * gap + (burst != last))
            if burst != last:
                stream += varint(2 * (burst - last) if burst > last else 2 * (last - burst) - 1)
            gap, last = 0, burst
        done += size
    return [bytes(stream), done]


def varint(value: int) -> bytes:
    return bytes([value]) if value < 0x80 else bytes([value & 0x7F | 0x80]) + varint(value >> 7)


def pack_bits(flags: bytes) -> bytes:
    bits = bytearray((len(flags) + 7) // 8)
    for at, flag in enumerate(flags):
        bits[at // 8] |= flag << at % 8
    return bytes(bits)
