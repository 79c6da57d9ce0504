"""One node in a run: starts it, feeds it blocks, and puts its name on whatever goes wrong."""

import contextlib
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from boards.errors import NodeError, NodeLacks, NodeUnavailable, PolicyError
from boards.host.client import NodeClient
from boards.host.identity import Identity
from boards.host.launch import open_node
from boards.host.runs import PlainRun, Run
from boards.host.transport import LineCounts, NodeOptions
from channel.streams import Counts, Flags
from firmware.serving.compact import BURST_BYTES
from firmware.serving.protocol import (
    FEATURE_COMPACT,
    IN_HARVEST,
    IN_WIRE,
    MIN_FRAME,
    OUT_ENERGY,
    OUT_LISTEN,
    OUT_ON,
    OUT_PIN,
    PART_AIR,
    PART_SUPPLY,
    ROLE_NAMES,
    VERSION,
    column_of,
    output_width,
)
from firmware.serving.registers import parts_of, register_names
from hostsim.engine import protocol_1
from hostsim.engine.compact import CompactRun
from hostsim.engine.inputs import Inputs
from hostsim.errors import InputError, RunError
from hostsim.plan.policy import Policy

SPARSE_PERIOD = 32  # slots; from here up, packed bursts cost the host less than whole columns


def actions_of(role: str, parts: int) -> dict[str, int]:
    """The output columns that tell what a node did."""
    actions = {"energy": OUT_ENERGY} if role == "tx" else {"listening": OUT_LISTEN}
    if role == "rx" or parts & PART_AIR:
        actions["pin"] = OUT_PIN
    if parts & PART_SUPPLY:
        actions["on"] = OUT_ON
    return actions


@dataclass(frozen=True)
class NodeBlock:
    """What one node was given and what it did, over a block of slots."""

    inputs: Inputs
    actions: dict[str, NDArray[Any]]  # as `actions_of` names them; TX's "energy" is in counts
    watched: dict[str, Counts]  # registers at the start of each slot
    registers: dict[str, int]  # all of them, at the end of the block
    edges: NDArray[Any] | None = None  # of an RX chip's pins, with their times

    @property
    def powered(self) -> Flags | None:
        """Whether each slot ended with power. None: all did."""
        return self.actions.get("on", self.inputs.powered)


class Driver:
    def __init__(self, role: str, node: str, options: NodeOptions) -> None:
        self.role = role
        self.node = node
        self.reading_s = 0.0  # that reading every register takes
        self._user_policy = options.user_policy
        self._stops = options.stop_before is not None  # gdb knows a slot only in a plain request
        self._starved: protocol_1.StarvedCounter | None = None
        self._unknown: dict[str, int] = {}  # the registers that its protocol lacks
        self._parts = 0
        self._most_packed = 0  # slots, whose bursts are sure to fit one reply
        try:
            self.client: NodeClient = open_node(node, options)
        except NodeUnavailable as error:
            raise InputError(f"{role}.node: {error}") from None
        except NodeError as error:
            raise self._named("before slot 0", str(error)) from None

    def start(
        self, policy: Policy, registers: Mapping[str, int], slips: bool = False
    ) -> dict[str, int]:
        """Returns every register, as the node holds it before its first slot."""
        own, self._parts = policy.own_registers(self.role), parts_of(registers)
        if (period := registers.get("queue.period", 0)) >= SPARSE_PERIOD:
            bursts = (self.identity.max_frame - MIN_FRAME) // BURST_BYTES
            self._most_packed = (bursts - registers["queue.capacity"] - 1) * period
        with self._naming_failures():
            self.client.start(self.role, policy.announced_as, own, policy.user, self._parts)
            if self.client.identity.version == 1:
                if (
                    lack := protocol_1.lack("a drifting clock")
                    if slips
                    else protocol_1.first_lack(registers)
                ):
                    raise NodeLacks(lack)
                later = register_names(ROLE_NAMES.index(self.role), VERSION, own)
                self._unknown = dict.fromkeys(later[len(self.client.names) :], 0)
                if registers["battery.leak"]:
                    self._starved = protocol_1.StarvedCounter(registers)
            self.client.load(
                {name: n for name, n in registers.items() if name not in self._unknown}
            )
            began_s = time.perf_counter()
            loaded = self.client.read()
            self.reading_s = time.perf_counter() - began_s
            for name, value in loaded.items():
                if value != registers.get(name, 0):
                    raise NodeError(f"{name} reads {value}, not {registers.get(name, 0)}")
            return loaded | self._unknown

    def submit(
        self, inputs: Inputs, wire: Flags | None, watches: Sequence[str] = (), read: bool = True
    ) -> Callable[[], NodeBlock]:
        """Set the node to work on a block. Returns what collects it; collect blocks in order.

        Without `read`, the block has no registers.
        """
        count = len(inputs.harvest)
        actions = actions_of(self.role, self._parts)
        if self._starved:
            watches = list(dict.fromkeys([*watches, *self._starved.watches]))
        outputs = [
            *actions.values(),
            *(column_of(self.client.names.index(name)) for name in watches),
        ]
        with self._naming_failures():
            framed = self.is_framed
            is_plain = self._stops or inputs.powered is not None or inputs.slips is not None
            is_plain |= outputs != [*actions_of(self.role, 0).values()]
            if self.is_compact and not is_plain and (framed or count > 1):
                run: Run = CompactRun(inputs.harvest, wire, framed or count <= self._most_packed)
            else:
                columns = inputs.columns() | (
                    {} if wire is None or (framed and wire.all()) else {IN_WIRE: wire}
                )
                if framed and IN_HARVEST in columns and not columns[IN_HARVEST].any():
                    del columns[IN_HARVEST]
                run = PlainRun(count, columns, outputs, inputs.harvest.shift)
            answer = self.client.submit(run, read)

        def collect() -> NodeBlock:
            with self._naming_failures():
                data, registers = answer()
                arrays = [_as_array(*column) for column in zip(outputs, data, strict=True)]
            watched = dict(zip(watches, arrays[len(actions) :], strict=True))
            return NodeBlock(
                inputs,
                actions=dict(zip(actions, arrays, strict=False)),
                watched=watched,
                registers=self._completed(registers, watched) if read else {},
            )

        return collect

    def read(self, watched: Mapping[str, Counts]) -> dict[str, int]:
        """Every register, after blocks that were run without `read`. `watched` covers them all."""
        with self._naming_failures():
            return self._completed(self.client.read(), watched)

    def _completed(
        self, registers: dict[str, int], watched: Mapping[str, Counts]
    ) -> dict[str, int]:
        counted = self._starved.count(watched, registers) if self._starved else {}
        return registers | self._unknown | counted

    @property
    def identity(self) -> Identity:
        return self.client.identity

    @property
    def line_counts(self) -> LineCounts:
        return self.client.transport.counts

    @property
    def is_framed(self) -> bool:
        return self.client.transport.framed

    @property
    def is_compact(self) -> bool:
        return bool(self.client.identity.features & FEATURE_COMPACT)

    def close(self) -> None:
        self.client.close()

    @contextlib.contextmanager
    def _naming_failures(self) -> Iterator[None]:
        try:
            yield
        except NodeLacks as lack:
            raise self._named("before slot 0", str(lack)) from None
        except PolicyError as fault:
            raise RunError(fault.describe(self._user_policy)) from None
        except NodeError as error:
            cause = f"{str(error).rstrip('.')}.\n{self.client.transport.postmortem()}"
            raise self._named(f"at slot {self.client.slots_run}", cause) from None

    def _named(self, when: str, cause: str) -> RunError:
        return failure_of(self.role, self.node, when, cause)


def failure_of(role: str, node: str, when: str, cause: str) -> RunError:
    cause = cause.rstrip()
    stop = "" if "\n" in cause or cause.endswith(".") else "."
    return RunError(f"the {role} node ({node}) failed {when}: {cause}{stop}")


def _as_array(output: int, column: bytes) -> NDArray[Any]:
    if output_width(output) == 4:
        return np.frombuffer(column, "<u4")
    flags = np.frombuffer(column, np.uint8)
    if flags.max() > 1:
        raise NodeError(f"it gave {flags.max()} for a flag, which must be 0 or 1")
    return flags.view(np.bool_)
