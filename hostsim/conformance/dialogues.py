"""Cases about the protocol itself: the node must reply exactly as the reference does."""

import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from firmware.arithmetic import WORD
from firmware.serving.protocol import (
    FIRST_VERSION,
    HELLO,
    IN_COLD,
    IN_HARVEST,
    IN_POWER,
    IN_SLIP,
    IN_WIRE,
    LOAD,
    MAX_OUTPUTS,
    OUT_ENERGY,
    OUT_LISTEN,
    OUT_ON,
    OUT_PIN,
    PART_AIR,
    READ,
    ROLE_NAMES,
    RUN,
    RUN_COMPACT,
    RX,
    START,
    TX,
    VERSION,
    column_of,
)
from firmware.serving.registers import OWN_REGISTERS, PARTS, register_names

AGAIN = "the last request again, with the same tag"

# A request is a kind and its fields, AGAIN, or bytes that are sent as they are.
Request = Sequence[Any] | str | bytes


@dataclass(frozen=True)
class Context:
    """The role and policy that the node was started with, and its frame size."""

    role: int
    policy: int
    max_frame: int
    version: int

    @property
    def register_count(self) -> int:
        return len(register_names(self.role, self.version)) + (self.version > 1) * OWN_REGISTERS

    @property
    def action(self) -> bytes:
        return bytes([OUT_ENERGY if self.role == TX else OUT_LISTEN])

    def run(self, *inputs: Any, slot: int = 0, count: int = 2, shift: int = 0) -> list[Any]:
        return [RUN, slot, count, shift, self.action, *inputs]


@dataclass(frozen=True)
class Dialogue:
    title: str
    requests: Callable[[Context], Sequence[Request]]
    ends_a_stream: bool = False  # on a pipe the node cannot find the next message, and exits
    version: int = 1  # the first that it applies to
    role: str | None = None  # None: the first that the node offers
    parts: int = 0  # that the node must announce

    @property
    def name(self) -> str:
        return f"protocol/{self.title}"


def _words(*values: int) -> bytes:
    return struct.pack(f"<{len(values)}I", *values)


def _watch_each_register(node: Context) -> list[Request]:
    count = node.register_count
    return [
        [RUN, 2 * (first // 4), 2, 0, bytes(range(first, min(first + 4, count)))]
        for first in range(0, count, 4)
    ]


def _largest_reply(node: Context) -> list[Request]:
    """One slot too many, then the most that fits; short of a size that would take long."""
    fits = (node.max_frame - 8) // 4
    return [[RUN, 0, fits + 1, 0, b"\x05"], [RUN, 0, min(fits, 20_000), 0, b"\x05"]]


_DIALOGUES: dict[str, Callable[[Context], Sequence[Request]]] = {
    "repeated-run": lambda n: [n.run(IN_HARVEST, b"\x07\x09"), AGAIN, AGAIN, n.run(slot=2)],
    "repeated-error": lambda n: [n.run(slot=9), AGAIN, n.run()],
    "wrong-slot": lambda n: [n.run(slot=1), n.run(), n.run()],
    "greeting-stops-the-node": lambda n: [
        [HELLO, FIRST_VERSION, 77],
        AGAIN,
        n.run(),
        [READ, 0, 1],
        [LOAD, 0, _words(1)],
        [START, n.role, n.policy],
    ],
    "greeting-from-a-later-host": lambda n: [
        [HELLO, FIRST_VERSION + 1, WORD - 1, 5],
        [START, n.role, n.policy],
    ],
    "start-clears-registers": lambda n: [n.run(), [START, n.role, n.policy]],
    "unknown-kind": lambda n: [[0], [99], [300, 1]],
    "unknown-role-or-policy": lambda n: [
        [START, RX + 1, n.policy],
        [START, n.role, 256 + n.policy],
    ],
    "missing-fields": lambda n: [[HELLO], [START, n.role], [LOAD, 0], [READ], [RUN, 0, 1, 0]],
    "wrong-field-types": lambda n: [
        [START, b"", 0],
        [LOAD, 0, 0],
        [READ, b"", 1],
        [RUN, 0, 1, 0, 0],
    ],
    "registers-out-of-range": lambda n: [
        [READ, n.register_count - 1, 2],
        [READ, 65536, 1],
        [READ, 2**32 - 1, 2],
        [LOAD, n.register_count - 1, _words(1, 1)],
        [LOAD, 256, _words(1)],
    ],
    "value-out-of-range": lambda n: [[LOAD, 4, _words(9, WORD)], [LOAD, 4, b"\x01\x02\x03"]],
    "empty-load-and-read": lambda n: [[LOAD, 0, b""], [READ, 0, 0]],
    "slot-count-out-of-range": lambda n: [n.run(count=0), n.run(count=2**31), n.run(shift=29)],
    "short-and-long-columns": lambda n: [
        n.run(IN_HARVEST, b"\x01"),
        n.run(IN_HARVEST, bytes(7)),
        n.run(IN_POWER, bytes(8)),
        n.run(IN_HARVEST),
    ],
    "unknown-columns": lambda n: [
        n.run(99, b"\x01\x01"),
        n.run(IN_WIRE if n.role == RX else 256, b"\x01\x01"),
        [RUN, 0, 1, 0, bytes([n.register_count if n.register_count < OUT_ENERGY else 99])],
        [RUN, 0, 1, 0, bytes([OUT_LISTEN if n.role == TX else OUT_ENERGY])],
        [RUN, 0, 1, 0, n.action * 2],
        [RUN, 0, 1, 0, bytes(range(MAX_OUTPUTS + 1))],
    ],
    "no-columns": lambda n: [[RUN, 0, 5, 0, b""]],
    "every-register-as-a-column": _watch_each_register,
    "largest-reply": _largest_reply,
    "no-tag": lambda n: [
        b"\x90",
        b"\x91\x04",
        b"\x94\x04\x00\x00\x01",
        b"\x94\x04\xcc\x80\x00\x01",
    ],
}
_OF_PROTOCOL_2: dict[str, Callable[[Context], Sequence[Request]]] = {
    "greeting-of-protocol-1": lambda n: [
        [HELLO, FIRST_VERSION, 77],
        [START, n.role, n.policy],
        [READ, len(register_names(n.role, 1)), 1],
        n.run(IN_SLIP, b"\x00\x00"),
    ],
    "greeting-that-offers-more": lambda n: [
        [HELLO, FIRST_VERSION, 77, VERSION + 1, 5],
        [START, n.role, n.policy],
    ],
    "slip-column": lambda n: [n.run(IN_SLIP, b"\x01"), n.run(IN_SLIP, b"\x01\x02")],
}


def _compact(
    node: Context,
    slot: int,
    count: int,
    packed: int = 1,
    harvest: bytes = b"",
    runs: Sequence[int] = (),
    shift: int = 0,
) -> list[Any]:
    levels = np.arange(count if node.role == TX and count < 20 else 0) % 7 < 4
    wire = np.packbits(levels, bitorder="little") if packed else levels
    return [RUN_COMPACT, slot, count, shift, packed, harvest, _words(*runs), wire.tobytes()]


def _full_reply(node: Context) -> list[Request]:
    """More bursts than a small frame has room for."""
    count = min(3 * node.max_frame, 2000)
    return [_compact(node, 0, count, runs=(0, count, 99_999, 2**31))]


# What is owed, then runs: a length, whole counts, and 2^32nds of one.
_RUNS = (2**32 - 1, 2, 900_000, 1, 9, 0, 2**31 + 5)
_COMPACT: dict[str, Callable[[Context], Sequence[Request]]] = {
    "runs": lambda n: [_compact(n, 0, 11, 0, runs=_RUNS), AGAIN, _compact(n, 11, 11, runs=_RUNS)],
    "runs-of-two-sizes": lambda n: [
        _compact(n, 0, 11, runs=(2**32 - 9, 2**31, 11, 200_000, 9, 300_000, 2**31, 2**31 - 2**28)),
    ],
    "bytes-and-words": lambda n: [
        _compact(n, 0, 9, 1, bytes(range(1, 10)), shift=15),
        _compact(n, 9, 3, 0, _words(70_000, 0, 5)),
        _compact(n, 12, 2, 1, _words(1, WORD - 1), shift=9),
    ],
    "long-gaps": lambda n: [
        [LOAD, 5, _words(0)],
        _compact(n, 0, 170, runs=(0, 150, 0, 0, 20, 3_000_000, 0)),
    ],
    "full-reply": _full_reply,
    "after-a-reset": lambda n: [[HELLO, FIRST_VERSION, 77], _compact(n, 0, 2)],
    "misuse": lambda n: [
        _compact(n, 0, 12, runs=_RUNS),
        _compact(n, 0, 10, runs=_RUNS),
        _compact(n, 0, 11, runs=_RUNS[:-1]),
        _compact(n, 0, 2, runs=(0, 0, 1, 1, 2, 1, 1)),
        _compact(n, 0, 2, 1, b"\1\1", (0, 2, 1, 1)),
        _compact(n, 0, 2, 1, b"\1"),
        _compact(n, 0, 0),
        _compact(n, 0, 8 * n.max_frame + 1),
        _compact(n, 0, min(n.max_frame, 1 << 20), 0),
        _compact(n, 0, 2, 2),
        _compact(n, 0, 2, shift=29),
        _compact(n, 1, 2),
        [RUN_COMPACT, 0, 2, 0, 1, b"", b"", b"\1\1"],
        [RUN_COMPACT, 0, 2],
    ],
}


def _with_a_part(part: int, node: Context) -> list[Request]:
    """What a START with this part opens up, and what the next one takes away again."""
    count = len(register_names(node.role, node.version, (), part))
    columns = (OUT_PIN, OUT_ON, OUT_ON + 1, column_of(count - 1), column_of(count))
    return [
        [START, node.role, node.policy, 2 * PART_AIR],
        [START, node.role, node.policy, part, 0],
        [START, node.role, node.policy, part],
        [LOAD, count - 1, _words(7)],
        [READ, count - 1, 2],
        node.run(IN_COLD, _words(2, 1, 4, 3), slot=9),
        node.run(IN_COLD, _words(1, 2)),
        *([RUN, 9, 1, 0, bytes([column])] for column in columns),
        [RUN, 0, 1, 0, bytes([column_of(count - 1)])],
        [START, node.role, node.policy, part],
        [READ, count - 1, 1],
        [START, node.role, node.policy, 0],
        [READ, count - 1, 1],
    ]


def dialogues() -> Iterator[Dialogue]:
    for title, requests in _DIALOGUES.items():
        yield Dialogue(title, requests)
    for title, requests in _OF_PROTOCOL_2.items():
        yield Dialogue(title, requests, version=2)
    for role in ROLE_NAMES:  # a node that does not announce compact columns must refuse them
        for title, requests in _COMPACT.items():
            yield Dialogue(f"compact-{role}-{title}", requests, version=2, role=role)
        for name, part in PARTS.items():
            requests = partial(_with_a_part, part)
            yield Dialogue(f"part-{role}-{name}", requests, version=2, role=role, parts=part)
    yield Dialogue("not-an-array", lambda n: [b"\x80"], ends_a_stream=True)
    yield Dialogue("negative-number", lambda n: [b"\x92\x04\xff"], ends_a_stream=True)
