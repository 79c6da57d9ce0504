"""Single exchanges with a node: tags, the greeting, and what its errors mean."""

import secrets
from collections.abc import Callable, Sequence
from typing import Any, cast

import msgpack

from boards.errors import NodeError, PolicyError
from boards.host.describe import ERROR_NAMES
from boards.host.identity import Identity, identity_of
from boards.host.pipe import PipeTransport
from boards.host.transport import Message, Transport
from firmware.arithmetic import WORD
from firmware.serving import protocol

GREETING_PATIENCE = 2  # times the timeout: a process has to start, and a board to boot


class Reset(Exception):
    """The node has forgotten that it was started."""


class Caller:
    def __init__(self, transport: Transport, timeout_s: float) -> None:
        self.transport = transport
        self.timeout_s = timeout_s
        self._tag = 0

    def greet(self) -> Identity:
        """The nonce tells this greeting's reply from one left over by an earlier run."""
        nonce = secrets.randbelow(WORD)
        tag = self.next_tag()
        request = msgpack.packb(
            [protocol.HELLO, tag, protocol.FIRST_VERSION, nonce, protocol.VERSION]
        )
        reply = self.transport.exchange(
            request,
            lambda reply: reply[:2] == [protocol.HELLO, tag] and reply[3:4] == [nonce],
            GREETING_PATIENCE * self.timeout_s,
        )
        return identity_of(reply)

    def next_tag(self) -> int:
        self._tag = self._tag % protocol.MAX_TAG + 1
        return self._tag

    def ask(self, kind: int, fields: Sequence[Any]) -> Message:
        """One exchange with no recovery. Returns the whole reply, which may be an ERROR."""
        tag = self.next_tag()
        request = msgpack.packb([kind, tag, *fields])
        return self.transport.exchange(request, _answering(kind, tag), self.timeout_s)

    def post(self, kind: int, fields: list[Any]) -> Callable[[], Message]:
        """On a pipe, where several can be under way. Returns what collects the reply's fields."""
        pipe, tag = cast(PipeTransport, self.transport), self.next_tag()
        pipe.post(msgpack.packb([kind, tag, *fields]), self.timeout_s)
        return lambda: self.fields_of(pipe.collect(_answering(kind, tag), self.timeout_s))

    def fields_of(self, reply: Message) -> Message:
        if reply[0] != protocol.ERROR:
            return reply[2:]
        code = reply[2] if reply[2:] and isinstance(reply[2], int) else -1
        if code == protocol.NOT_STARTED and self.transport.framed:
            raise Reset
        if code == protocol.POLICY_FAULT and len(reply) > 4:
            slot, words, numbers = reply[3], reply[4], reply[5:]
            deed = words.decode(errors="replace") if isinstance(words, bytes) else str(words)
            raise PolicyError(slot, deed + "".join(map(str, numbers)), in_c=bool(numbers))
        raise NodeError(f"it refused a valid request with {ERROR_NAMES.get(code, 'no known code')}")


def _answering(kind: int, tag: int) -> Callable[[Message], bool]:
    return lambda reply: reply[:2] in ([kind, tag], [protocol.ERROR, tag])
