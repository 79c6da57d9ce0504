"""Columns that label rows: choosing one series by them, and refusing to merge several."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from channel.errors import ChannelError
from channel.recordings.cells.stamps import Integers
from channel.recordings.cells.units import words_in
from channel.recordings.recording import Findings
from channel.recordings.table.blocks import Codes
from channel.recordings.table.layout import Layout
from channel.recordings.table.value_columns import find_column, listed

EVERY_VALUE = "*"
MAX_LABELS = 10_000  # a column with more holds remarks or serial numbers
_THING = (
    "entity|field|node|mote|param(eter)?|measurement|variable|metric|quantity|series|topic"
    "|sensor|device|channel|station|inverter|meter|item"
)
_ID = "s? ?(id|name|key|no|nr|number|code|type)"
_SERIES_NAME = re.compile(rf"(.* )?({_THING})({_ID})?|(location|site|panel|tag){_ID}")
# A column of numbers that is called "sensor" may well hold the readings.
_NUMBERED_NAME = re.compile(rf"(.* )?(node|mote|station|({_THING}|location|site|panel){_ID})")
# These name series if they keep changing, and may be a logger's setting if they do not.
_LIKELY_NAME = re.compile(
    rf"(.* )?(id|mac|addr(ess)?|eui)|{_THING}|name|key|label|tags?|type|ch|host|site|room|table"
    r"|lat(itude)?|lon(gitude)?"
)
_FLAG_NAME = re.compile(
    r"\b(flags?|quality|q[acf]?|status|state|valid|mode|phase|notes?|comments?|units?)\b"
)
_FLAG_WORDS = {"ok", "good", "bad", "valid", "true", "false", "yes", "no", "on", "off"}


def plain_label(cell: str) -> str:
    """Case is kept: P and p may be a power and a pressure."""
    return unicodedata.normalize("NFKC", cell).strip()


def _name(layout: Layout, column: int) -> str:
    return " ".join(words_in(layout.names[column]))


def is_series_name(layout: Layout, column: int) -> bool:
    if layout.kinds[column] == "text":
        return _SERIES_NAME.fullmatch(_name(layout, column)) is not None
    return bool(_NUMBERED_NAME.fullmatch(_name(layout, column))) and _holds_ids(layout, column)


def _holds_ids(layout: Layout, column: int) -> bool:
    """Whole numbers that repeat, as a counter's do not."""
    cells = layout.sample(column)
    return all(map(str.isdecimal, cells)) and 2 * len(set(cells)) <= len(cells)


def read_where(layout: Layout, conditions: Iterable[str]) -> dict[int, str]:
    """The value that is wanted, by column."""
    pairs = [condition.split("=", 1) for condition in conditions]
    where = {
        find_column(layout, name.strip(), "where"): plain_label(value) for name, value in pairs
    }
    if len(where) < len(pairs):
        raise ChannelError("A column can have one value only: a harvest is one series.", "where")
    return where


def may_label(layout: Layout, taken: Collection[int], is_stamped: bool) -> list[int]:
    """The columns that could tell series apart. Only the whole file shows whether they do."""

    def qualifies(column: int) -> bool:
        name, cells = _name(layout, column), layout.sample(column)
        if is_series_name(layout, column):
            return True
        words = {cell.lower() for cell in cells}
        if _FLAG_NAME.search(name) or 2 * len(words & _FLAG_WORDS) > len(words):
            return False
        if layout.kinds[column] == "text":
            return bool(_LIKELY_NAME.fullmatch(name)) or 2 * len(set(cells)) <= len(cells)
        if _LIKELY_NAME.fullmatch(name) or _NUMBERED_NAME.fullmatch(name):
            return layout.kinds[column] == "number"
        return is_stamped and not name and _holds_ids(layout, column)

    return [column for column in range(layout.width) if column not in taken and qualifies(column)]


class Labels:
    """Numbers the values of the label columns as they come, so that a row costs two bytes each."""

    def __init__(self, layout: Layout, columns: Iterable[int], where: dict[int, str]) -> None:
        self._layout = layout
        self.where = {column: value for column, value in where.items() if value != EVERY_VALUE}
        self.columns = sorted({*columns, *self.where})
        self._codes: dict[int, dict[str, int]] = {column: {} for column in self.columns}

    def code(self, column: int, cells: Collection[str]) -> Codes:
        known, codes = self._codes[column], {}
        for cell in dict.fromkeys(cells):
            label = plain_label(cell)
            if len(known) < MAX_LABELS:
                known.setdefault(label, len(known))
            codes[cell] = known.get(label, MAX_LABELS)
        return np.fromiter(map(codes.__getitem__, cells), np.int16, len(cells))

    def values(self, column: int) -> list[str]:
        """By code."""
        return list(self._codes[column])

    def nothing_chosen(self) -> ChannelError:
        held = [f"{self._layout.label(c)!r} holds {self._show(self.values(c))}" for c in self.where]
        wanted = " and ".join(map(repr, self.where.values()))
        return ChannelError(f"No reading has {wanted}: {'; '.join(held)}.", "where")

    def several_series(self, column: int, codes: Codes) -> ChannelError:
        values = self.values(column)
        present = [values[code] for code in np.unique(codes) if code < MAX_LABELS]
        name = self._layout.names[column] or column + 1
        return ChannelError(
            f"The table holds several series: {self._layout.label(column)!r} is "
            f"{self._show(present)}. Choose one, as in {f'{name}={present[0]}'[:200]!r}, or give "
            f"{f'{name}={EVERY_VALUE}'!r} if the rows are one series.",
            "where",
        )

    def refuse_several(
        self, suspects: Sequence[int], table: Codes, ns: Integers | None, findings: Findings
    ) -> None:
        # A column that says so by its name makes the better advice.
        for column in sorted(suspects, key=lambda c: not is_series_name(self._layout, c)):
            codes = table[self.columns.index(column)]
            counts = np.bincount(codes)
            blank = [code for code, value in enumerate(self.values(column)) if not value]
            count = np.count_nonzero(counts) - np.isin(blank, codes).sum()
            if count < 2 or counts.max() < 2 or len(counts) > MAX_LABELS:
                continue
            changes = codes[1:] != codes[:-1]
            repeats = 2 * count <= len(codes)
            keeps_changing = repeats and changes.sum() > max(len(codes) / 3, 3)
            is_text = self._layout.kinds[column] == "text"
            # Seven values that take turns may be the days of the week.
            take_turns = count < 7 and 3 * count <= len(codes) and changes.mean() > 0.9
            is_likely = _LIKELY_NAME.fullmatch(_name(self._layout, column))
            if (
                is_series_name(self._layout, column)
                or (repeats and ns is not None and _share_time(codes, changes, ns))
                or (is_text and is_likely and keeps_changing)
                or (take_turns and (is_text or is_likely))
            ):
                raise self.several_series(column, codes)
            if is_text and keeps_changing:
                findings.notes.append(
                    f"{self._layout.label(column)!r} keeps changing among {count} values. All "
                    "rows were read as one series (option where)."
                )

    @staticmethod
    def _show(values: Sequence[str]) -> str:
        return listed([repr(value[:80]) for value in values])


def _share_time(codes: Codes, changes: NDArray[np.bool_], ns: Integers) -> bool:
    """Whether the labels cover the same time. Under a flag or a mode, the time just runs on."""
    steps = np.diff(ns)
    direction = 1 if (steps > 0).sum() >= (steps < 0).sum() else -1
    if (direction * steps[changes] < 0).mean() > 0.5:  # one series after another
        first, last = np.full(MAX_LABELS, ns.max()), np.full(MAX_LABELS, ns.min())
        np.minimum.at(first, codes, ns)
        np.maximum.at(last, codes, ns)
        return bool((last - first).clip(0).sum(dtype=float) > np.ptp(ns))
    together = abs(steps) <= np.quantile(abs(steps), 0.75, method="higher") / 5
    return bool(together.mean() > 0.25 and changes[together].mean() > 0.9)
