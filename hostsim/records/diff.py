"""The first place where two runs part, whatever their nodes and block sizes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from firmware.serving.protocol import ROLE_NAMES
from hostsim.records.archive import Archive
from hostsim.records.catalogue import Arrays, Registers, described

Progress = Callable[[int], object]


class Run(Protocol):
    """A record, or nodes that are replaying one."""

    def counts(self, span: range, names: Iterable[str]) -> Arrays: ...

    def registers(self, slot: int) -> Registers | None: ...


@dataclass(frozen=True)
class Difference:
    kind: Literal["setup", "register", "input", "output", "length"]
    slot: int  # where it shows; for a register, at that slot's start
    name: str  # of a column, or else of a register or setting
    values: tuple[object, object]
    role: str | None = None
    register: str | None = None
    suspects: range | None = None  # the slots, one of which a node got wrong


def diff_records(a: Archive, b: Archive, progress: Progress) -> Difference | None:
    shared_slots = min(a.slots, b.slots)
    names = list(described([*a.stored, *b.stored]))
    spans = (
        span for whole in a.spans(0, shared_slots) for span in b.spans(whole.start, whole.stop)
    )
    found = _in_setup(a, b) or first_difference(a, b, spans, names, progress)
    if found is None and a.slots != b.slots:
        return Difference("length", shared_slots, "slots", (a.slots, b.slots))
    return found


def first_difference(
    a: Run, b: Run, spans: Iterable[range], names: list[str], progress: Progress
) -> Difference | None:
    """Compare the named columns in every slot, and all registers wherever both runs have them."""
    agreed = 0
    for span in spans:
        if found := _in_columns(a.counts(span, names), b.counts(span, names), span.start):
            return found
        left, right = a.registers(span.stop), b.registers(span.stop)
        if left and right:
            if found := _in_registers(left, right, range(agreed, span.stop), names):
                return found
            agreed = span.stop
        progress(span.stop)
    return None


def _in_setup(a: Archive, b: Archive) -> Difference | None:
    left, right = _setup(a), _setup(b)
    for key in left | right:  # a register that a version lacks is 0
        (role, name, is_register), value, other = key, left.get(key, 0), right.get(key, 0)
        if value != other:
            return Difference("setup", 0, name, (value, other), role, name if is_register else None)
    return None


def _setup(archive: Archive) -> dict[tuple[str | None, str, bool], object]:
    header = archive.header
    setup: dict[tuple[str | None, str, bool], object] = {(None, "policy", False): header.policy}
    for role in ROLE_NAMES:
        node = header.node(role)
        setup[role, "energy_per_count", False] = node.energy_per_count
        setup |= {(role, name, True): value for name, value in node.registers.items()}
    setup[None, "snr_per_count", False] = header.snr_per_count
    return setup | {(None, f"radio.{name}", False): n for name, n in vars(header.radio).items()}


def _in_columns(left: Arrays, right: Arrays, first_slot: int) -> Difference | None:
    places = {
        name: int(np.argmax(left[name] != right[name]))
        for name in described(left)
        if not np.array_equal(left[name], right[name])
    }
    if not places:
        return None
    name = min(places, key=places.__getitem__)  # of equals, the cause
    column, place = described(places)[name], places[name]
    slot, values = first_slot + place, (left[name][place].item(), right[name][place].item())
    role = column.role if column.role in ROLE_NAMES else None
    if column.kind == "register":
        return Difference(
            "register", slot, name, values, role, column.source, range(slot - 1, slot)
        )
    suspects = range(slot, slot + 1) if column.kind == "output" and role else None
    return Difference(column.kind, slot, name, values, role, suspects=suspects)


def _in_registers(
    left: Registers, right: Registers, since: range, names: list[str]
) -> Difference | None:
    """A register that has a column gives the exact slot; any other, only the stretch `since`."""
    slot = since.stop
    exact = {
        name: (column.role, column.source)
        for name, column in described(names).items()
        if column.kind == "register"
    }
    at_slot = [
        {name: np.array([side[role].get(register, 0)]) for name, (role, register) in exact.items()}
        for side in (left, right)
    ]
    if found := _in_columns(at_slot[0], at_slot[1], slot):
        return found
    for role, registers in right.items():
        for name, value in registers.items():
            if value != left[role].get(name, value):  # an earlier version has fewer
                values = (left[role][name], value)
                return Difference("register", slot, name, values, role, name, since)
    return None
