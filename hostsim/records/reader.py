"""A record as users see it: columns in the scenario's units."""

import operator
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel.hearing import heard
from channel.streams import Flags
from firmware.serving.protocol import ROLE_NAMES, SLIP_AHEAD, SLIP_BEHIND
from hostsim.errors import InputError
from hostsim.records.archive import Archive
from hostsim.records.catalogue import STANDARD, Arrays, described

RATE_SOURCES = ("tx_energy", "rx_on", "fade", "mistimed")


class Record:
    """A run's record. Make one with `open_record`; it holds no file open."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive

    def __repr__(self) -> str:
        state = "complete" if self.complete else "incomplete"
        return f"<Record {str(self._archive.path)!r}: {self.slots:,} slots, {state}>"

    @property
    def slots(self) -> int:
        """How many slots can be read."""
        return self._archive.slots

    @property
    def complete(self) -> bool:
        """Whether the run reached its end and the whole of it is here."""
        return self._archive.complete

    @property
    def metadata(self) -> dict[str, Any]:
        """The header, the format's `version`, and the run's `result` (None in a cut record)."""
        header, ending = self._archive.header, self._archive.ending
        result = ending.model_dump()["result"] if ending else None
        stated = header.model_dump(exclude={"kind", "columns"}, exclude_unset=True)
        return {"version": self._archive.version, **stated, "result": result}

    @property
    def columns(self) -> list[str]:
        return column_names(self._archive)

    def read(
        self,
        first: int = 0,
        end: int | None = None,
        columns: Iterable[str] | None = None,
        *,
        counts: bool = False,
    ) -> dict[str, NDArray[Any]]:
        """An array for each column, over the slots from `first` up to but not including `end`.

        Energies are in the scenario's units, or with `counts` in the nodes' counts.
        """
        offered = self.columns
        names = [columns] if isinstance(columns, str) else list(columns or offered)
        for name in names:
            if name not in offered:
                raise InputError(f"the record has no column {name!r}. It has {', '.join(offered)}.")
        return read_columns(self._archive, checked_span(self._archive, first, end), names, counts)


def open_record(path: str | os.PathLike[str]) -> Record:
    """Check a record's every byte and open it. Raises InputError if it is damaged."""
    return Record(Archive(Path(path)))


def column_names(archive: Archive) -> list[str]:
    others = [
        name
        for name in archive.stored
        if name not in STANDARD and not name.endswith(("_battery_fine", "_running"))
    ]
    return [*STANDARD, *(["time_s"] if archive.header.slot_s else []), *others]


def checked_span(archive: Archive, first: int, end: int | None) -> range:
    span = range(first, archive.slots if end is None else operator.index(end))
    if not 0 <= span.start <= span.stop <= archive.slots:
        raise InputError(
            f"slots {first}:{'' if end is None else end} are not a range within "
            f"{archive.path}, which holds 0:{archive.slots}."
        )
    return span


def read_columns(archive: Archive, span: range, names: list[str], counts: bool = False) -> Arrays:
    header = archive.header
    needed = described(names)
    columns = archive.counts(span, {*needed, *(RATE_SOURCES if "rate" in names else ())})
    if "rate" in names:
        energy = columns["tx_energy"]
        is_heard = heard(energy, columns["rx_on"], columns["mistimed"], header.radio.least)
        columns["rate"] = header.radio.bits(energy, columns["fade"]) * is_heard
    if "tx_slip" in names:
        codes = columns["tx_slip"]
        columns["tx_slip"] = (codes == SLIP_AHEAD).astype(np.float64) - (codes == SLIP_BEHIND)
    for role in ROLE_NAMES:
        if f"{role}_powered" in names and f"{role}_running" in archive.stored:
            (columns[f"{role}_powered"],) = archive.counts(span, [f"{role}_running"]).values()
        name, shift = f"{role}_battery", header.node(role).shift
        if shift and name in names:
            (fine,) = archive.counts(span, [f"{name}_fine"]).values()
            columns[name] = (columns[name].astype(np.uint64) << np.uint64(shift)) + fine
    if "slot" in names:
        columns["slot"] = np.arange(span.start, span.stop)
    if "time_s" in names and header.slot_s:
        # Dividing by the slot rate makes slot 3 of 100 ms 0.3, not 0.30000000000000004.
        columns["time_s"] = np.arange(span.start, span.stop) / (1 / header.slot_s)
    for name, column in needed.items():
        if column.energy and not counts:
            columns[name] = columns[name] * header.node(column.role).energy_per_count
    return {name: columns[name] for name in names}


def starved_slots(archive: Archive, role: str, span: range) -> Flags:
    """Where what the node had left after its step did not cover its leak."""
    registers = archive.header.node(role).registers
    drain = registers["battery.leak"] + bool(registers.get("battery.leak_fraction"))
    if not drain:
        return np.zeros(len(span), np.bool_)
    names = [f"{role}_battery", "tx_energy", "rx_on", "rx_powered"]
    columns = read_columns(archive, span, names, counts=True)
    if role == "tx":
        staged = archive.counts(range(span.start, min(span.stop + 1, archive.slots)), ["supercap"])
        last = [archive.ledgers["tx"].registers["supercap"]] * (span.stop == archive.slots)
        drawn = columns["tx_energy"] + np.diff(np.append(staged["supercap"], last).astype(np.int64))
    else:
        pins = archive.counts(range(max(span.start - 1, 0), span.stop), ["pin"])["pin"]
        edges = np.diff(np.append([True] * (span.start == 0), pins).astype(np.bool_))
        drawn = (
            columns["rx_on"] * registers["cost"]
            + ~pins[-len(span) :] * registers.get("air.beacon_cost", 0)
            + (edges & columns["rx_powered"]) * registers["edge_cost"]
        )
    starved: Flags = columns[f"{role}_battery"].astype(np.int64) - drawn < drain
    return starved
