"""The host's side of the protocol, the same for every kind of node."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Self

from boards.errors import NodeError, NodeLacks
from boards.host.calls import Caller
from boards.host.identity import POLICY_NUMBERS, PURPOSES, part_names
from boards.host.pieces import Cutter, register_values
from boards.host.pipe import PipeTransport
from boards.host.recovery import Journal
from boards.host.runs import PlainRun, Run
from boards.host.transport import Transport
from boards.toolchain.user_policy import UserPolicy
from firmware import policies
from firmware.arithmetic import WORD_MASK
from firmware.serving import protocol
from firmware.serving.registers import register_names

Outcome = tuple[list[bytes], dict[str, int]]  # a run's columns, and the registers after it


class NodeClient(Caller):
    """Use it from one thread at a time; `close` alone may be called from any."""

    def __init__(self, transport: Transport, timeout_s: float) -> None:
        super().__init__(transport, timeout_s)
        self.names: tuple[str, ...] = ()  # of the registers, by number
        self.slots_run = 0
        self._thread = ThreadPoolExecutor(1)
        self._slot = 0
        self._most_slots = protocol.MAX_COMPACT_SLOTS  # a guess at what one reply holds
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

    def start(
        self,
        role: str,
        policy: str,
        own: tuple[str, ...] = (),
        user: UserPolicy | None = None,
        parts: int = 0,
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
        if lacking := [name for name in part_names(parts) if name not in self.identity.parts]:
            raise NodeLacks(
                f"it lacks the part `{lacking[0]}`, which this scenario needs for "
                f"{PURPOSES[lacking[0]]}. Flash or build it again from this release; for a port "
                "of your own, see the porting guide"
            )
        if not user:
            hooks = policies.load(POLICY_NUMBERS[policy])
            own = hooks.tx_registers if role == "tx" else hooks.rx_registers
        fields = [protocol.ROLE_NAMES.index(role), POLICY_NUMBERS[policy]]
        fields += [parts] if parts else []
        self.names = register_names(fields[0], self.identity.version, own, parts)
        self._slot = self.slots_run = 0
        self._journal = Journal(self, self.identity, fields, len(self.names))
        self._journal.call(protocol.START, fields)

    def load(self, registers: Mapping[str, int]) -> None:
        """Set the named registers and leave the others."""
        numbered = {self.names.index(name): value for name, value in registers.items()}
        for fields in self._cutter.loads(numbered):
            self._journal.change(protocol.LOAD, fields)
        self._slot = registers.get("slot", self._slot)

    def read(self) -> dict[str, int]:
        """Every register, by name."""
        return dict(zip(self.names, self._journal.read(), strict=True))

    def run(
        self, count: int, inputs: Mapping[int, Any], outputs: Sequence[int], harvest_shift: int = 0
    ) -> list[bytes]:
        """Run `count` slots. Returns a column for each output."""
        return self._in_turn(PlainRun(count, inputs, outputs, harvest_shift))

    def submit(self, run: Run, read: bool = True) -> Callable[[], Outcome]:
        """Run and then read, while the caller does other work. Returns what collects both.

        Several can be under way. Collect them in order, and all before any other call.
        """
        is_pipe = isinstance(self.transport, PipeTransport)
        return self._posted(run, read) if is_pipe else self._in_thread(run, read)

    def _posted(self, run: Run, read: bool) -> Callable[[], Outcome]:
        """A pipe holds every request at once."""
        runs, done = [], 0
        while done < run.count:
            fields = run.request(self._cutter, self._slot, done, self._most_slots)
            runs.append((fields[1], self.post(run.kind, fields)))
            done, self._slot = done + fields[1], (self._slot + fields[1]) & WORD_MASK
        pieces = self._cutter.reads(len(self.names)) if read else []
        reads = [(fields[1], self.post(protocol.READ, fields)) for fields in pieces]

        def collect() -> Outcome:
            replies = []
            for asked, reply in runs:
                replies.append(reply())
                self.slots_run += run.slots_in(replies[-1], asked)
            values = [value for size, reply in reads for value in register_values(reply(), size)]
            return run.columns(replies), dict(zip(self.names, values, strict=read))

        return collect

    def _in_thread(self, run: Run, read: bool) -> Callable[[], Outcome]:
        """A line carries one exchange at a time, so a thread makes them."""

        def work() -> Outcome:
            self._journal.stays_short = read
            return self._in_turn(run), self.read() if read else {}

        if not read:  # a single slot, for which handing over would take longer than it saves
            outcome = work()
            return lambda: outcome
        future = self._thread.submit(work)

        def collect() -> Outcome:
            while not future.done():
                wait([future], timeout=0.2)  # Windows delivers Ctrl-C only between waits
            return future.result()

        return collect

    def _in_turn(self, run: Run) -> list[bytes]:
        replies, done = [], 0
        while done < run.count:
            fields = run.request(self._cutter, self._slot, done, self._most_slots)
            replies.append(self._journal.change(run.kind, fields))
            ran = run.slots_in(replies[-1], fields[1])
            # Inputs for slots that the node does not reach are sent for nothing.
            self._most_slots = ran + ran // 8 if ran < fields[1] else max(2 * ran, self._most_slots)
            done, self._slot = done + ran, (self._slot + ran) & WORD_MASK
            self.slots_run += ran
        return run.columns(replies)
