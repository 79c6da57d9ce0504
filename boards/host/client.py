"""The host's side of the protocol, the same for every kind of node."""

import secrets
import struct
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, Self, TypeVar, cast

import msgpack

from boards.errors import NodeError, NodeLacks, PolicyError
from boards.host.identity import POLICY_NUMBERS, Identity, identity_of
from boards.host.pieces import CompactRequests, Cutter
from boards.host.pipe import PipeTransport
from boards.host.transport import Message, Transport
from boards.toolchain.user_policy import UserPolicy
from firmware import policies
from firmware.arithmetic import WORD, WORD_MASK
from firmware.serving import protocol
from firmware.serving.registers import register_names

T = TypeVar("T")
Collector = Callable[[], tuple[list[bytes], dict[str, int]]]  # of columns, and of the registers

MAX_RESETS_IN_A_ROW = 20  # with no progress between them
MAX_JOURNAL = 32  # requests, so that a reset costs little however long a block is
_AFTER_A_LOST_GREETING = ([protocol.UNSUPPORTED], [protocol.OUT_OF_RANGE])
GREETING_PATIENCE = 2  # times the timeout: a process has to start, and a board to boot
ERROR_NAMES = {
    getattr(protocol, name): name
    for name in (
        "BAD_MESSAGE",
        "UNSUPPORTED",
        "NOT_STARTED",
        "OUT_OF_RANGE",
        "WRONG_SLOT",
        "TOO_LONG",
        "POLICY_FAULT",
    )
}


class _Reset(Exception):
    """The node has forgotten that it was started."""


class NodeClient:
    """Makes the exchanges with one node, and restores a node that resets.

    Use it from one thread at a time; `close` alone may be called from any.
    """

    def __init__(self, transport: Transport, timeout_s: float) -> None:
        self.transport = transport
        self.timeout_s = timeout_s
        self.names: tuple[str, ...] = ()  # of the registers, by number
        self.slots_run = 0
        self._thread = ThreadPoolExecutor(1)
        self._tag = 0
        self._slot = 0
        self._compact_slots = protocol.MAX_COMPACT_SLOTS  # a guess at the most that one reply holds
        self._keeps_journal_short = True
        self._started: list[int] = []
        # The registers as last read whole, and the requests that have changed them since.
        self._checkpoint: list[int] = []
        self._journal: list[tuple[int, list[Any]]] = []
        try:
            self.identity = self.greet()
        except BaseException as error:
            details = transport.postmortem() if isinstance(error, NodeError) else ""
            transport.close()
            if details:
                raise NodeError(f"{error}.\n{details}") from None
            raise

    @property
    def _cutter(self) -> Cutter:
        return Cutter(self.transport, self.identity.max_frame)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
        self.transport.close()  # which ends any wait of the thread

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

    def start(
        self, role: str, policy: str, own: tuple[str, ...] = (), user: UserPolicy | None = None
    ) -> None:
        """Choose the role and policy. Every register becomes 0. `own` names a user's registers."""
        if role not in self.identity.roles:
            raise NodeLacks(
                f"it offers the role {' and '.join(self.identity.roles) or 'none'} only"
            )
        if user and (
            policy not in self.identity.policies
            or self.identity.signature not in (0, user.signature)
        ):
            raise NodeLacks(
                f"it was not built with {user.python} as that now stands. Build or flash it with "
                "--policy and that file"
            )
        if policy not in self.identity.policies:
            offered = ", ".join(self.identity.policies)
            raise NodeLacks(
                f"it lacks the policy {policy}; it offers {offered}. Choose one of those, or flash "
                "or build it again from this release"
            )
        self._started = [protocol.ROLE_NAMES.index(role), POLICY_NUMBERS[policy]]
        if not user:
            hooks = policies.load(POLICY_NUMBERS[policy])
            own = hooks.tx_registers if role == "tx" else hooks.rx_registers
        self.names = register_names(self._started[0], self.identity.version, own)
        self._checkpoint, self._journal = [0] * len(self.names), []
        self._slot = self.slots_run = 0
        self._call(protocol.START, self._started)

    def load(self, registers: Mapping[str, int]) -> None:
        """Set the named registers and leave the others."""
        numbered = {self.names.index(name): value for name, value in registers.items()}
        for fields in self._cutter.loads(numbered):
            self._change(protocol.LOAD, fields)
        self._slot = registers.get("slot", self._slot)

    def read(self) -> dict[str, int]:
        """Every register, by name."""
        self._checkpoint, self._journal = self._read_all(self._call), []
        return dict(zip(self.names, self._checkpoint, strict=True))

    def run(
        self, count: int, inputs: Mapping[int, Any], outputs: Sequence[int], harvest_shift: int = 0
    ) -> list[bytes]:
        """Run `count` slots. Inputs are contiguous buffers; returns a column for each output."""
        replies = [
            self._ran(fields[1], outputs, self._change(protocol.RUN, fields))
            for fields in self._run_pieces(count, inputs, outputs, harvest_shift)
        ]
        return _joined(replies)

    def submit(
        self,
        count: int,
        inputs: Mapping[int, Any],
        outputs: Sequence[int],
        harvest_shift: int = 0,
        read: bool = True,
    ) -> Collector:
        """`run` and then `read`, while the caller does other work. Returns what collects both.

        Several can be under way. Collect them in order, and all before any other call.
        """
        request = (count, inputs, outputs, harvest_shift)
        if not isinstance(self.transport, PipeTransport):
            return self._in_thread(lambda: self.run(*request), read)
        runs = [self._post(protocol.RUN, fields) for fields in self._run_pieces(*request)]
        return self._then_read(
            lambda: _joined([self._ran(n, outputs, reply()) for n, reply in runs]), read
        )

    def submit_compact(self, block: CompactRequests, read: bool = True) -> Collector:
        """As `submit`, for a node that announces FEATURE_COMPACT."""
        if not isinstance(self.transport, PipeTransport):
            return self._in_thread(lambda: self._run_compact(block), read)
        runs, done = [], 0
        while done < len(block):
            fields = self._cutter.next_compact(self._slot, block, done, self._compact_slots)
            runs.append(self._post(protocol.RUN_COMPACT, fields))
            done += fields[1]
            self._slot = (self._slot + fields[1]) & WORD_MASK
        return self._then_read(
            lambda: block.columns([self._ran_compact(n, reply(), n) for n, reply in runs]), read
        )

    def _in_thread(self, run: Callable[[], list[bytes]], read: bool) -> Collector:
        """A line carries one exchange at a time, so a thread makes them."""

        def work() -> tuple[list[bytes], dict[str, int]]:
            self._keeps_journal_short = read
            return run(), self.read() if read else {}

        if not read:  # a single slot, for which handing over would take longer than it saves
            done = work()
            return lambda: done
        future = self._thread.submit(work)
        return lambda: _awaited(future)

    def _post(self, kind: int, fields: list[Any]) -> tuple[int, Callable[[], Message]]:
        """On a pipe. Returns the request's count, and what collects its reply."""
        pipe, tag = cast(PipeTransport, self.transport), self.next_tag()
        pipe.post(msgpack.packb([kind, tag, *fields]), self.timeout_s)
        answers = _answering(kind, tag)
        return fields[1], lambda: self._fields_of(pipe.collect(answers, self.timeout_s))

    def _then_read(self, columns: Callable[[], list[bytes]], read: bool) -> Collector:
        reads = [self._post(protocol.READ, fields) for fields in self._read_pieces() if read]

        def collect() -> tuple[list[bytes], dict[str, int]]:
            ran = columns()
            values = [value for size, reply in reads for value in _words(reply(), size)]
            return ran, dict(zip(self.names, values, strict=read))

        return collect

    def _run_compact(self, block: CompactRequests) -> list[bytes]:
        replies, done = [], 0
        while done < len(block):
            fields = self._cutter.next_compact(self._slot, block, done, self._compact_slots)
            replies.append(
                self._ran_compact(fields[1], self._change(protocol.RUN_COMPACT, fields), 1)
            )
            ran = replies[-1][-1]
            # Inputs for slots that the node does not reach are sent for nothing.
            self._compact_slots = (
                ran + ran // 8 if ran < fields[1] else max(2 * ran, self._compact_slots)
            )
            done += ran
            self._slot = (self._slot + ran) & WORD_MASK
        return block.columns(replies)

    def _ran_compact(self, count: int, reply: Message, least: int) -> Message:
        if not (reply and isinstance(reply[-1], int) and least <= reply[-1] <= count):
            raise NodeError(f"it answered {count} slots with {reply!r:.100}")
        self.slots_run += reply[-1]
        return reply

    def _ran(self, count: int, outputs: Sequence[int], reply: Message) -> list[bytes]:
        sizes = [len(column) if isinstance(column, bytes) else None for column in reply]
        if sizes != [count * protocol.output_width(number) for number in outputs]:
            raise NodeError(f"it answered {count} slots with columns of {sizes} bytes")
        self.slots_run += count
        return reply

    def _run_pieces(
        self, count: int, inputs: Mapping[int, Any], outputs: Sequence[int], harvest_shift: int
    ) -> Iterator[list[Any]]:
        columns = {number: memoryview(column).cast("B") for number, column in inputs.items()}
        done = 0
        while done < count:
            fields = self._cutter.next_run(self._slot, columns, done, count, outputs, harvest_shift)
            done += fields[1]
            self._slot = (self._slot + fields[1]) & WORD_MASK
            yield fields

    def _read_pieces(self) -> list[list[int]]:
        return self._cutter.reads(len(self.names))

    def _read_all(self, call: Callable[[int, list[Any]], Message]) -> list[int]:
        pieces = (_words(call(protocol.READ, fields), fields[1]) for fields in self._read_pieces())
        return [value for piece in pieces for value in piece]

    def _change(self, kind: int, fields: list[Any]) -> Message:
        reply = self._call(kind, fields)
        if self.transport.framed:
            # Copies, since the caller may reuse its buffers.
            kept = [bytes(item) if isinstance(item, memoryview) else item for item in fields]
            self._journal.append((kind, kept))
            if len(self._journal) >= MAX_JOURNAL and self._keeps_journal_short:
                self.read()
        return reply

    def _call(self, kind: int, fields: list[Any]) -> Message:
        in_a_row = 0
        while in_a_row < MAX_RESETS_IN_A_ROW:
            backlog = len(self._journal)
            try:
                if in_a_row:
                    self._restore()
                return self._call_once(kind, fields)
            except _Reset:
                self.transport.counts.resets += 1
                in_a_row = 1 if len(self._journal) < backlog else in_a_row + 1
        raise NodeError(
            f"it reset {MAX_RESETS_IN_A_ROW} times in a row. Check its power supply and watchdog"
        )

    def _call_once(self, kind: int, fields: list[Any]) -> Message:
        reply = self.ask(kind, fields)
        if kind == protocol.START and self.transport.framed and self.identity.version > 1:
            # A node that has reset since its greeting starts in protocol 1, which has fewer
            # policies and fewer registers.
            if reply[0] != protocol.ERROR:
                reply = self.ask(protocol.READ, [len(self.names) - 1, 1])
            if reply[0] == protocol.ERROR and reply[2:] in _AFTER_A_LOST_GREETING:
                raise _Reset
        return self._fields_of(reply)

    def _fields_of(self, reply: Message) -> Message:
        if reply[0] != protocol.ERROR:
            return reply[2:]
        code = reply[2] if reply[2:] and isinstance(reply[2], int) else None
        if code == protocol.NOT_STARTED and self.transport.framed:
            raise _Reset
        if code == protocol.POLICY_FAULT and len(reply) > 4:
            slot, words, numbers = reply[3], reply[4], reply[5:]
            deed = words.decode(errors="replace") if isinstance(words, bytes) else str(words)
            raise PolicyError(slot, deed + "".join(map(str, numbers)), in_c=bool(numbers))
        raise NodeError(f"it refused a valid request with {ERROR_NAMES.get(code, 'no known code')}")

    def _restore(self) -> None:
        """Bring the node back to its last acknowledged state."""
        if self.greet() != self.identity:
            raise NodeError("it reset and came back with different firmware")
        self._call_once(protocol.START, self._started)
        for fields in self._cutter.loads(dict(enumerate(self._checkpoint))):
            self._call_once(protocol.LOAD, fields)
        while self._journal:
            # Checkpoints on the way, or a board that resets often would never get to the end.
            batch = self._journal[: 1 + len(self._journal) // (MAX_JOURNAL + 1)]
            for request in batch:
                self._call_once(*request)
            self._checkpoint = self._read_all(self._call_once)
            del self._journal[: len(batch)]


def _answering(kind: int, tag: int) -> Callable[[Message], bool]:
    return lambda reply: reply[:2] in ([kind, tag], [protocol.ERROR, tag])


def _joined(replies: list[list[bytes]]) -> list[bytes]:
    return [b"".join(pieces) for pieces in zip(*replies, strict=True)]


def _awaited(work: Future[T]) -> T:
    while not work.done():
        wait([work], timeout=0.2)  # Windows delivers Ctrl-C only between waits
    return work.result()


def _words(reply: Message, count: int) -> tuple[int, ...]:
    if [len(item) if isinstance(item, bytes) else None for item in reply] != [4 * count]:
        raise NodeError(f"it answered a READ of {count} registers with {reply!r:.100}")
    return struct.unpack(f"<{count}I", reply[0])
