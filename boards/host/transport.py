"""What the client needs from a byte stream to a node."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import msgpack

from boards.toolchain.user_policy import UserPolicy
from firmware.serving.protocol import MAX_ITEMS

LARGEST_FRAME = 1 << 21  # the most that the host sends or takes, whatever a node announces

Message = list[Any]


@dataclass(frozen=True)
class NodeOptions:
    timeout_s: float = 5.0  # for one reply
    baud: int = 115_200
    dtr: bool = True
    rts: bool = True
    user_policy: UserPolicy | None = None  # to build or load into the node
    log: Path | None = None  # of every frame on the line; both nodes may share one
    label: str = "node"  # what the log and messages call it: tx, rx or node
    gdb_port: int | None = None  # an emulated board starts halted, with gdb's server here
    stop_before: int | None = None  # or it runs to this slot, counted from the latest START


@dataclass
class LineCounts:
    """What a run had to recover from. All zero on a pipe."""

    resets: int = 0
    retries: int = 0
    discarded_bytes: int = 0


class Transport(Protocol):
    counts: LineCounts
    framed: bool  # a framed line outlives a malformed message and a reset of the node

    def exchange(
        self, request: bytes, answers: Callable[[Message], bool], timeout_s: float
    ) -> Message:
        """Send one request and return the reply that `answers` it, or raise NodeError."""

    def wire_size(self, request: bytes) -> int:
        """The most that a request takes of the node's receive buffer, whatever its tag."""

    def postmortem(self) -> str:
        """What else is known after a failure, such as the end of standard error; may be empty."""

    def close(self) -> None:
        """Release everything. Safe to repeat, and to call while another thread is in `exchange`."""


def reply_unpacker() -> msgpack.Unpacker:
    """An unpacker that refuses anything larger or richer than a reply."""
    return msgpack.Unpacker(
        max_buffer_size=2 * LARGEST_FRAME,
        max_bin_len=LARGEST_FRAME,
        max_str_len=255,
        max_array_len=MAX_ITEMS,
        max_map_len=0,
        max_ext_len=0,
    )
