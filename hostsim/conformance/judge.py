"""Runs cases on one node and compares it with the reference."""

import struct
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from typing import Self

import msgpack

from boards.errors import NodeError
from boards.host.client import NodeClient
from boards.host.describe import describe_message
from boards.host.identity import POLICY_NUMBERS, Identity, part_names
from boards.host.launch import open_node
from boards.host.runs import PlainRun
from boards.host.transport import Message, NodeOptions
from firmware.serving import protocol
from firmware.serving.node import EVERY_PART, Node
from hostsim.conformance.boundaries import plain_case
from hostsim.conformance.catalogue import Case
from hostsim.conformance.dialogues import AGAIN, Context, Dialogue
from hostsim.conformance.steps import StepCase, expected_slots
from hostsim.conformance.verdict import Mismatch, Verdict
from hostsim.engine.driver import actions_of
from hostsim.plan.policy import Registers
from hostsim.policies import BUILT_IN

MAX_BREAKDOWNS = 3  # after which the node is not started again
_READ_PIECE = 14  # registers that fit the smallest frame


class Judge:
    """Keeps the node open between cases. Raises NodeError or NodeUnavailable if it is absent."""

    def __init__(self, node: str, options: NodeOptions | None = None) -> None:
        self._node, self._options = node, options
        self._client: NodeClient | None = open_node(node, options)
        self.identity: Identity = self._client.identity
        self._breakdowns = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        if self._client:
            self._client.close()
            self._client = None

    def check(self, case: Case) -> Verdict:
        roles, offered = self.identity.roles, self.identity.policies
        if not roles or not offered:
            return Verdict(case.name, "failed", "the node announces no role or no policy")
        if (version := min(case.version, protocol.VERSION)) > self.identity.version:
            return Verdict(case.name, "unsupported", f"it needs protocol {version}")
        if lacking := part_names(case.parts & ~self.identity.features):
            return Verdict(case.name, "unsupported", f"it needs the part {lacking[0]}")
        # A user's policy was asked for by name, so a node without it fails.
        policy = case.policy.name if isinstance(case, StepCase) and not case.policy.user else None
        if case.role not in (None, *roles) or policy not in (None, *offered):
            return Verdict(case.name, "unsupported", "the node does not announce it")
        if self._breakdowns >= MAX_BREAKDOWNS:
            return Verdict(case.name, "failed", "not run: the node broke down in earlier cases")
        try:
            self._client = self._client or open_node(self._node, self._options)
            if isinstance(case, StepCase):
                return _check_steps(self._client, case)
            verdict = _check_dialogue(self._client, case)
            if case.ends_a_stream and not self._client.transport.framed:
                self.close()
            else:
                self._client.greet()  # the case may have agreed on another version
            return verdict
        except NodeError as error:
            details = self._client.transport.postmortem() if self._client else ""
            self._breakdowns += 1
            self.close()
            return Verdict(case.name, "failed", f"{error}\n{details}".rstrip())


def _check_steps(client: NodeClient, case: StepCase) -> Verdict:
    expected, slots = expected_slots(case, client.identity.version), len(case.harvest)
    # The first slot runs alone, since that is where a boundary case has its edge.
    found = next(_mismatches(client, case, expected, (0, 1, slots)), None)
    if found is None:
        return Verdict(case.name, "passed")
    stepped = next(_mismatches(client, case, expected, range(slots + 1), check_load=True), None)
    if stepped is None:
        note = "only when a request holds several slots: one slot at a time it is right"
        return Verdict(case.name, "failed", f"{found}, {note}", found)
    return Verdict(
        case.name, "failed", f"{stepped}{_circumstances(case, expected, stepped)}", stepped
    )


def _mismatches(
    client: NodeClient,
    case: StepCase,
    expected: list[Registers],
    cuts: range | tuple[int, ...],
    check_load: bool = False,
) -> Iterator[Mismatch]:
    """Run the case in requests that end at `cuts`, and read every register after each."""
    policy, start = case.policy, case.start(client.identity.version)
    own = policy.own_registers(case.role)
    client.start(case.role, policy.announced_as, own, policy.user, case.parts)
    client.load({name: value for name, value in start.items() if value})
    if check_load:
        yield from _differences(None, start, client.read())
    actions = actions_of(case.role, case.parts)
    outputs = actions | {
        name: protocol.column_of(client.names.index(name)) for name in case.watched
    }
    for first, end in pairwise(cuts):
        count = end - first
        run = PlainRun(count, case.inputs(first, end), [*outputs.values()], case.shift or 0)
        columns, registers = client.submit(run)()
        values = {
            name: column if len(column) == count else struct.unpack(f"<{count}I", column)
            for name, column in zip(outputs, columns, strict=True)
        }
        for index, slot in enumerate(range(first, end)):
            at_start = {name: values[name][index] for name in case.watched}
            before = expected[slot - 1] if slot else start
            yield from _differences(slot - 1 if slot else None, before, at_start)
            yield from _differences(slot, expected[slot], {n: values[n][index] for n in actions})
        yield from _differences(end - 1, expected[end - 1], registers)


def _differences(slot: int | None, expected: Registers, actual: Registers) -> Iterator[Mismatch]:
    for name, value in actual.items():
        if value != expected[name]:
            yield Mismatch(slot, name, expected[name], value)


def _circumstances(case: StepCase, expected: list[Registers], found: Mismatch) -> str:
    if found.slot is None:
        return ""
    slot = found.slot
    before = expected[slot - 1] if slot else case.start(protocol.VERSION)
    inputs = {"harvest": case.harvest[slot], "wire": case.wire[slot], "power": case.power[slot]}
    if case.role == "rx":
        del inputs["wire"]
    if any(case.slips):
        inputs["slip"] = case.slips[slot]
    if case.cold:
        inputs["cold"] = case.cold[slot]
    # Any constant or state may explain it. Totals never steer a step.
    steering = [
        name for name in case.names(protocol.VERSION) if not name.endswith((".low", ".high"))
    ]
    shown = inputs | {name: before[name] for name in steering if before.get(name)}
    listed = ", ".join(f"{name} {value}" for name, value in shown.items())
    return "\n" + textwrap.fill(
        f"That slot began with {listed}. Other registers were 0, totals aside.",
        96,
        break_on_hyphens=False,
    )


def _check_dialogue(client: NodeClient, case: Dialogue) -> Verdict:
    identity = client.identity
    offered = [BUILT_IN[name] for name in identity.policies if name in BUILT_IN]
    if case.role:  # its columns should matter
        offered.sort(key=lambda each: not each.reads_pin)
    role, policy = case.role or identity.roles[0], next(iter(offered), None)
    if policy is None:
        return Verdict(case.name, "unsupported", "it needs a built-in policy")
    context = Context(
        protocol.ROLE_NAMES.index(role),
        POLICY_NUMBERS[policy.name],
        identity.max_frame,
        identity.version,
    )
    start = plain_case(role, policy).start(identity.version) | {"battery.level": 1_234_567}
    client.start(role, policy.name)
    client.load(start)
    reference = Node(
        identity.build,
        identity.max_frame,
        compact=bool(identity.features & protocol.FEATURE_COMPACT),
        parts=identity.features & EVERY_PART,
    )
    reference.act(protocol.HELLO, [protocol.FIRST_VERSION, 0, identity.version])
    reference.act(protocol.START, [context.role, context.policy])
    reference.act(protocol.LOAD, [0, struct.pack(f"<{len(start)}I", *start.values())])

    requests = list(case.requests(context))
    if not case.ends_a_stream or client.transport.framed:
        requests += [
            [protocol.READ, first, min(_READ_PIECE, context.register_count - first)]
            for first in range(0, context.register_count, _READ_PIECE)
        ]
    sent = b""
    for request in requests:
        if isinstance(request, bytes):
            sent = request
        elif request != AGAIN:
            sent = msgpack.packb([request[0], client.next_tag(), *request[1:]])
        wanted: Message = msgpack.unpackb(reference.handle(sent))
        reply = _exchange(client, sent, tag=wanted[1])
        # What a greeting announces after its nonce is the node's own affair.
        compared = 4 if wanted[0] == protocol.HELLO else None
        if reply[:compared] != wanted[:compared]:
            got, due = (describe_message(each, sent) for each in (reply, wanted))
            problem = f"the request {describe_message(sent)}\ngot {got}\nand should get {due}"
            return Verdict(case.name, "failed", problem)
    return Verdict(case.name, "passed")


def _exchange(client: NodeClient, request: bytes, tag: int) -> Message:
    return client.transport.exchange(request, lambda reply: reply[1:2] == [tag], client.timeout_s)
