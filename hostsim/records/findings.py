"""A difference with the slots around it, as JSON and as text."""

from dataclasses import dataclass
from typing import Any

from hostsim.errors import RunError
from hostsim.records.archive import Archive
from hostsim.records.catalogue import find_column
from hostsim.records.diff import Difference, Run
from hostsim.text import aligned

# What the table shows besides the column that differs, by the role at fault.
_CONTEXT = {
    "tx": ("tx_battery", "supercap", "tx_phase", "tx_harvest", "wire", "tx_energy"),
    "rx": ("rx_battery", "rx_phase", "rx_harvest", "pin", "rx_on"),
    None: ("tx_energy", "rx_on"),
}


@dataclass(frozen=True)
class Side:
    label: str
    run: Run
    archive: Archive  # for its length and units


def as_document(found: Difference, sides: tuple[Side, Side], context: int) -> dict[str, Any]:
    suspects = found.suspects
    return {
        "kind": found.kind,
        "slot": found.slot,
        "node": found.role,
        "name": found.name,
        "register": found.register,
        "values": list(found.values),
        "wrong_slots": [suspects.start, suspects.stop] if suspects else None,
        "context": [_around(found, side, context) for side in sides],
    }


def _around(found: Difference, side: Side, context: int) -> dict[str, list[Any]]:
    if not find_column(found.name):
        return {}
    usual = [name for name in _CONTEXT[found.role] if name in side.archive.stored]
    names = list(dict.fromkeys([*usual, found.name]))
    span = range(max(0, found.slot - context), min(side.archive.slots, found.slot + context + 1))
    try:
        columns = side.run.counts(span, names)
    except RunError:  # a node that has gone wrong may not last; the difference still stands
        span = range(span.start, found.slot)
        columns = side.run.counts(span, names)
    return {"slot": list(span), **{name: columns[name].tolist() for name in names}}


def describe(document: dict[str, Any], sides: tuple[Side, Side]) -> str:
    width = max(len(side.label) for side in sides)
    values = [
        f"  {side.label:<{width}}  {_value(document['name'], value, side.archive)}"
        for side, value in zip(sides, document["values"], strict=True)
    ]
    sections = [[_headline(document), *values, *_blame(document)], _table(document, sides)]
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def _headline(document: dict[str, Any]) -> str:
    slot, name, register = document["slot"], document["name"], document["register"]
    owner = f"{document['node'].upper()}'s" if document["node"] else "the link's"
    column = f" ({name})" if register != name else ""
    return {
        "setup": f"The runs are set up differently, before slot 0: {owner} {name}",
        "length": f"The records agree until one ends, before slot {slot}. Slots held:",
        "input": f"First difference in slot {slot}: {owner} input {name}",
        "output": f"First difference in slot {slot}: {owner} output {name}",
        "register": (
            f"First difference at the start of slot {slot}: {owner} register {register}{column}"
        ),
    }[document["kind"]]


def _blame(document: dict[str, Any]) -> list[str]:
    if document["kind"] == "input":
        return ["The nodes agree up to here. The runs differ in their scenario or seed."]
    if not document["wrong_slots"]:
        return []
    first, end = document["wrong_slots"]
    if end - first == 1:
        return [f"Slot {first} is the one that went wrong."]
    return [
        f"It went wrong in one of slots {first} to {end - 1}: records keep this register only at "
        "the end of each block."
    ]


def _value(name: str, value: object, archive: Archive) -> str:
    column = find_column(name)
    if isinstance(value, int) and column and column.energy:
        node = archive.header.node(column.role)
        shift = node.shift if column.source == "battery.level" else 0
        energy = (value << shift) * node.energy_per_count
        counts = f"{value} x 2^{shift}" if shift else value
        return f"{counts} counts = {energy:.10g} {archive.header.energy_unit or ''}".rstrip()
    return _cell(value)


def _cell(value: object) -> str:
    return str(int(value) if isinstance(value, bool) else value)


def _table(document: dict[str, Any], sides: tuple[Side, Side]) -> list[str]:
    """A row for each slot of the first run, and under it whatever differs in the second."""
    if not document["context"][0]:
        return []
    names = list(document["context"][0])
    left, right = (
        {row[0]: row for row in zip(*(columns[name] for name in names), strict=True)}
        for columns in document["context"]
    )
    rows = [["", *names]]
    for slot, row in left.items():
        other = right.get(slot, row)
        rows.append(["" if other == row else "<", *map(_cell, row)])
        if other != row:
            changes = (_cell(b) if a != b else "" for a, b in zip(row, other, strict=True))
            rows.append([">", *changes])
    lines = aligned(rows, gap=2, right=True)
    legend = f"< {sides[0].label}, > {sides[1].label}. Energies are in counts."
    return [*lines, "", f"{legend} Registers are shown at each slot's start."]
