"""Nodes that are fed a record's inputs, and that can be read like a record."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from itertools import pairwise

import numpy as np

from boards.host.launch import check_distinct
from boards.host.transport import NodeOptions
from channel.supply import Delivery
from firmware.serving.protocol import ROLE_NAMES
from hostsim.engine.driver import NodeBlock
from hostsim.engine.gateway import AnyDriver, open_driver
from hostsim.engine.inputs import Inputs
from hostsim.errors import InputError
from hostsim.plan.policy import Policy
from hostsim.policies import BUILT_IN
from hostsim.records.archive import SPAN_SLOTS, Archive
from hostsim.records.catalogue import Arrays, Registers, node_columns, watched_registers
from hostsim.records.diff import Difference, Progress, first_difference
from hostsim.records.packing import narrowed


class Replay:
    """TX reads the recorded wire, not the replayed pin, so each node is judged by itself."""

    def __init__(
        self, archive: Archive, policy: Policy, drivers: Sequence[AnyDriver], memory: int
    ) -> None:
        """Slots can be read again until they are `memory` behind the latest span's start."""
        self.drivers = drivers
        self._archive, self._memory = archive, memory
        header, roles = archive.header, [driver.role for driver in drivers]
        self._names = [
            name
            for name, column in archive.stored.items()
            if column.role in roles and column.kind != "input"
        ]
        self._registers = {
            driver.role: driver.start(
                policy, header.node(driver.role).registers, f"{driver.role}_slip" in archive.stored
            )
            for driver in drivers
        }
        self._held = range(0)
        self._columns = archive.counts(self._held, self._names)

    def first_difference(self, progress: Progress, alone: int | None = None) -> Difference | None:
        """The slot `alone` gets a request to itself."""
        # About a second's work for a board, so that it stops soon after a difference.
        most = min(SPAN_SLOTS, *(driver.identity.max_frame for driver in self.drivers))
        cuts = [0, *(() if alone is None else (alone, alone + 1)), self._archive.slots]
        spans = (span for ends in pairwise(cuts) for span in self._archive.spans(*ends, most))
        return first_difference(self._archive, self, spans, self._names, progress)

    def counts(self, span: range, names: Iterable[str]) -> Arrays:
        """Inputs, and the columns of a node that is not replayed, are the record's own."""
        if span.stop > self._held.stop:
            self._run(range(self._held.stop, span.stop), keep_from=span.start - self._memory)
        inside = slice(span.start - self._held.start, span.stop - self._held.start)
        replayed = {name: self._columns[name][inside] for name in names if name in self._columns}
        return replayed | self._archive.counts(span, set(names) - set(replayed))

    def registers(self, slot: int) -> Registers | None:
        return self._registers if slot == self._held.stop else None

    def _run(self, span: range, keep_from: int) -> None:
        jobs = {
            driver.role: driver.submit(
                recorded_inputs(self._archive, driver.role, span),
                self._archive.counts(span, ["wire"])["wire"] if driver.role == "tx" else None,
                watched_registers(self._names, driver.role),
            )
            for driver in self.drivers
        }
        blocks: dict[str, NodeBlock] = {role: collect() for role, collect in jobs.items()}
        dropped = max(0, keep_from - self._held.start)
        for role, block in blocks.items():
            self._registers[role] = block.registers
            for name, values in node_columns(role, block, self._names).items():
                self._columns[name] = np.concatenate((self._columns[name][dropped:], values))
        self._held = range(self._held.start + dropped, span.stop)


def recorded_inputs(archive: Archive, role: str, span: range) -> Inputs:
    names = [f"{role}_charged", f"{role}_powered", "tx_slip"]
    charged, powered, slips = archive.counts(span, names).values()
    values, shift = narrowed(charged)
    delivery = Delivery(values, shift) if values.itemsize == 1 else Delivery(charged)
    if (cold := f"{role}_cold") in archive.stored:
        delivery = replace(delivery, cold=archive.counts(span, [cold])[cold])
    is_told = role == "tx" and not archive.header.tx.registers.get("air.drift")
    return Inputs(
        delivery,
        None if powered.all() else powered,
        slips.astype(np.uint8) if is_told and slips.any() else None,
    )


def policy_to_replay(archive: Archive, given: Policy | None) -> Policy:
    """A record never runs a policy's file of its own accord."""
    header = archive.header
    if not header.traits.user:
        if given or header.policy not in BUILT_IN:
            advice = "Leave out --policy" if given else "Upgrade dualeh"
            raise InputError(f"{archive.path} is a run of the policy {header.policy}. {advice}.")
        return BUILT_IN[header.policy]
    if given is None:
        raise InputError(
            f"{archive.path} is a run of a user's own policy, {header.policy}. Give its file with "
            "--policy: a record never runs one by itself."
        )
    for role in ROLE_NAMES:
        recorded = [name[4:] for name in header.node(role).registers if name.startswith("own.")]
        if recorded != list(given.own_registers(role)):
            raise InputError(
                f"that policy is not the recorded one, whose {role.upper()} registers are "
                f"{', '.join(recorded) or 'none'}. Give the file that made the record."
            )
    return given


@contextmanager
def replaying(
    archive: Archive,
    nodes: Mapping[str, tuple[str, NodeOptions]],
    memory: int,
    user: Policy | None = None,
) -> Iterator[Replay]:
    """`nodes` is by role. The record's own node names are never used: a file starts no program."""
    policy = policy_to_replay(archive, user)
    for role in (role for role in nodes if archive.header.node(role).is_chip):
        raise InputError(
            f"in {archive.path} {role.upper()} is a chip behind its pins, whose registers are not "
            "recorded. Run it again, and compare the two records with `dualeh diff`."
        )
    if len(nodes) == 2:
        check_distinct(*(node for node, _ in nodes.values()))
    with ExitStack() as stack:
        drivers = [
            stack.enter_context(
                closing(open_driver(role, node, replace(options, user_policy=policy.user)))
            )
            for role, (node, options) in nodes.items()
        ]
        yield Replay(archive, policy, drivers, memory)
