"""Brings a node that resets back to its last acknowledged state."""

from collections.abc import Callable
from typing import Any

from boards.errors import NodeError
from boards.host.calls import Caller, Reset
from boards.host.identity import Identity
from boards.host.pieces import Cutter, register_values
from boards.host.transport import Message
from firmware.serving import protocol

MAX_RESETS_IN_A_ROW = 20  # with no progress between them
MAX_JOURNAL = 32  # requests, so that a reset costs little however long a block is
_AFTER_A_LOST_GREETING = ([protocol.BAD_MESSAGE], [protocol.UNSUPPORTED], [protocol.OUT_OF_RANGE])


class Journal:
    """The registers as last read whole, and the requests that have changed them since."""

    def __init__(
        self, caller: Caller, identity: Identity, start: list[int], registers: int
    ) -> None:
        """`start` holds the fields of the START that every restoring repeats."""
        self.stays_short = True
        self._caller, self._identity, self._start = caller, identity, start
        self._transport = caller.transport
        self._cutter = Cutter(caller.transport, identity.max_frame)
        self._checkpoint = [0] * registers
        self._changes: list[tuple[int, list[Any]]] = []

    def read(self) -> list[int]:
        self._checkpoint, self._changes = self._read_all(self.call), []
        return self._checkpoint

    def change(self, kind: int, fields: list[Any]) -> Message:
        reply = self.call(kind, fields)
        if self._transport.framed:
            # Copies, since the caller may reuse its buffers.
            kept = [bytes(item) if isinstance(item, memoryview) else item for item in fields]
            self._changes.append((kind, kept))
            if len(self._changes) >= MAX_JOURNAL and self.stays_short:
                self.read()
        return reply

    def call(self, kind: int, fields: list[Any]) -> Message:
        in_a_row = 0
        while in_a_row < MAX_RESETS_IN_A_ROW:
            backlog = len(self._changes)
            try:
                if in_a_row:
                    self._restore()
                return self._call_once(kind, fields)
            except Reset:
                self._transport.counts.resets += 1
                in_a_row = 1 if len(self._changes) < backlog else in_a_row + 1
        raise NodeError(
            f"it reset {MAX_RESETS_IN_A_ROW} times in a row. Check its power supply and watchdog"
        )

    def _call_once(self, kind: int, fields: list[Any]) -> Message:
        reply = self._caller.ask(kind, fields)
        if kind == protocol.START and self._transport.framed and self._identity.version > 1:
            # A node that has reset since its greeting starts in protocol 1, which has fewer
            # policies, fewer registers and no parts.
            if reply[0] != protocol.ERROR:
                reply = self._caller.ask(protocol.READ, [len(self._checkpoint) - 1, 1])
            if reply[0] == protocol.ERROR and reply[2:] in _AFTER_A_LOST_GREETING:
                raise Reset
        return self._caller.fields_of(reply)

    def _restore(self) -> None:
        if self._caller.greet() != self._identity:
            raise NodeError("it reset and came back with different firmware")
        self._call_once(protocol.START, self._start)
        for fields in self._cutter.loads(dict(enumerate(self._checkpoint))):
            self._call_once(protocol.LOAD, fields)
        while self._changes:
            # Checkpoints on the way, or a board that resets often would never get to the end.
            batch = self._changes[: 1 + len(self._changes) // (MAX_JOURNAL + 1)]
            for request in batch:
                self._call_once(*request)
            self._checkpoint = self._read_all(self._call_once)
            del self._changes[: len(batch)]

    def _read_all(self, call: Callable[[int, list[Any]], Message]) -> list[int]:
        pieces = self._cutter.reads(len(self._checkpoint))
        return [n for each in pieces for n in register_values(call(protocol.READ, each), each[1])]
