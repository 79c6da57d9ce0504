"""Columns that label rows: choosing one series by them, and never merging several unsaid."""

import re
import unicodedata
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel.errors import ChannelError
from channel.recordings.cells.names import is_time_name, listed, words_in
from channel.recordings.cells.stamps import Integers
from channel.recordings.cells.units import unit_in_name
from channel.recordings.table.layout import Layout
from channel.recordings.table.lines import NO_ROWS, cells_of
from channel.recordings.timing.instants import Times
from channel.streams import Flags, Floats

Codes = NDArray[np.int16]

EVERY_VALUE = "*"
MAX_LABELS = 10_000  # a column with more holds remarks or serial numbers
_SERIES_NAME = re.compile(
    r"(.* )?((?P<node>node|mote|station)|entity|field|param(eter)?|measurement|variable|metric"
    r"|quantity|series|topic|sensor|device|channel|inverter|meter|item"
    r"|(location|site|panel|tag)(?=s? ?\w))"
    r"(?P<id>s? ?(id|name|key|no|nr|number|code|type))?"
)
# These name series only if they keep changing: otherwise they may be a logger's settings.
_ID_NAME = re.compile(r"(.* )?(id|mac|addr(ess)?|eui)|name|host|site|lat(itude)?|lon(gitude)?")
# A state steers the values as a series would, so only its name or its words give it away.
_STATE = re.compile(
    r"\b(flags?|quality|q[acf]?|status|state|valid|mode|phase|notes?|comments?|units?"
    r"|ok|good|bad|true|false|yes|^no$|on|off)\b"
)


def plain_label(cell: str) -> str:
    """Case is kept: P and p may be a power and a pressure."""
    return unicodedata.normalize("NFKC", cell).strip()


def is_series_name(layout: Layout, column: int) -> bool:
    match = _SERIES_NAME.fullmatch(words_in(layout.names[column]))
    if not match or layout.kinds[column] == "text":
        return bool(match)
    # A column of numbers that is called "sensor" may well hold the readings, or count them.
    cells = layout.sample(column)
    is_whole = all(map(str.isdecimal, cells))
    return bool(match["node"] or match["id"]) and is_whole and 2 * len(set(cells)) <= len(cells)


def may_label(layout: Layout, column: int, values: Floats) -> bool:
    """Whether the first rows, with these values, leave open that a column tells series apart."""
    name, kind = words_in(layout.names[column]), layout.kinds[column]
    cells = cells_of(layout.rows, column)
    words = {cell.strip().lower() for cell in set(cells)}
    if is_series_name(layout, column):
        return True
    is_reading = kind == "number" and (unit_in_name(layout.full_name(column)) or is_time_name(name))
    has_state_words = 2 * sum(bool(_STATE.fullmatch(word)) for word in words) > len(words)
    if is_reading or has_state_words or _STATE.search(name):
        return False
    if _ID_NAME.fullmatch(name) or _SERIES_NAME.fullmatch(name):
        return kind in ("text", "number")
    is_whole = kind == "number" and all(re.fullmatch(r"\d*(\.0)?", word) for word in words)
    if 2 * len(words) > len(cells) or not is_whole or layout.format.obvious:
        return 2 * len(words) <= len(cells) and kind == "text"
    codes = np.unique(cells, return_inverse=True)[1]
    in_blocks = 0 < int(np.count_nonzero(np.diff(codes))) < len(words)
    return not name or in_blocks or _values_part(codes, values)


class Labels:
    """Numbers the values of the label columns as they come, so that a row costs two bytes each."""

    def __init__(self, layout: Layout) -> None:
        pairs = [condition.split("=", 1) for condition in layout.options.where]
        self.asked = {layout.find(name.strip(), "where"): plain_label(v) for name, v in pairs}
        if len(self.asked) < len(pairs):
            raise ChannelError("A column has one value only: a harvest is one series.", "where")
        self.where = {column: value for column, value in self.asked.items() if value != EVERY_VALUE}
        self.known: dict[int, dict[str, int]] = {column: {} for column in self.where}  # the codes
        self._layout = layout

    def code(self, column: int, cells: Collection[str]) -> Codes:
        known, codes = self.known[column], {}
        for cell in dict.fromkeys(cells):
            label = plain_label(cell)
            if len(known) < MAX_LABELS:
                known.setdefault(label, len(known))
            codes[cell] = known.get(label, MAX_LABELS)
        return np.fromiter(map(codes.__getitem__, cells), np.int16, len(cells))

    def nothing_chosen(self) -> ChannelError:
        held = [f"{self._layout.label(c)!r} holds {listed(self.known[c])}" for c in self.where]
        wanted = " and ".join(map(repr, self.where.values()))
        message = f"No reading has {wanted}: {'; '.join(held)}."
        return ChannelError(message, "where") if held else ChannelError(NO_ROWS)

    def several_series(self, column: int, codes: Codes) -> ChannelError:
        present = np.array(list(self.known[column]))[np.unique(codes[codes < MAX_LABELS])].tolist()
        name = self._layout.names[column] or column + 1
        return ChannelError(
            f"The table holds several series: {self._layout.label(column)!r} is "
            f"{listed(present)}. Choose one, as in {f'{name}={present[0]}'[:200]!r}, or give "
            f"{f'{name}={EVERY_VALUE}'!r} if the rows are one series.",
            "where",
        )

    def weigh(self, column: int, codes: Codes, values: Floats, times: Times | None) -> None:
        """Refuse a column that tells series apart, and note one that may.

        It does if its name says so, if its labels cover the same time, or if a few words take
        turns. It may if it keeps changing, and is words or parts the values. Plain numbers need
        more proof, since they may count a logger's restarts or the samples of a burst.
        """
        layout, counts = self._layout, np.bincount(codes)
        count = np.count_nonzero(counts) - (self.known[column].get("", -1) in codes)
        if count < 2 or counts.max() < 2 or len(counts) > MAX_LABELS:
            return
        name, changes = words_in(layout.names[column]), codes[1:] != codes[:-1]
        is_id = _ID_NAME.fullmatch(name) or _SERIES_NAME.fullmatch(name)
        is_text, repeats = layout.kinds[column] == "text", 2 * count <= len(codes)
        keeps_changing = repeats and changes.sum() > max(len(codes) / 3, 3)
        # Seven values that take turns may be the days of the week.
        take_turns = count < 7 and 3 * count <= len(codes) and changes.mean() > 0.9
        share_time = repeats and times and _share_time(codes, changes, times.ns)
        parts = repeats and _values_part(codes, values)
        if is_text or is_id:
            is_sure = share_time or take_turns or (is_text and is_id and keeps_changing)
        else:
            is_sure = share_time and (parts or "stamp" in layout.kinds or (times and times.dated))
        if is_sure or is_series_name(layout, column):
            raise self.several_series(column, codes)
        if share_time or parts or (keeps_changing and (is_text or take_turns)):
            layout.findings.notes.append(
                f"{layout.label(column)!r} keeps changing among {count} values, and may tell "
                f"{count} series apart. All rows were read as one (option where)."
            )


def _values_part(codes: NDArray[Any], values: Floats) -> bool:
    """Whether a label that returns goes on from its own last value, and not from the row above.

    So does a second sensor that follows the first, but it lingers, and seldom takes some values.
    """
    counts = np.unique(codes, return_counts=True)[1]
    lingers = (np.diff(codes) == 0).sum() > 1.2 * (counts**2).sum() / len(codes)  # beyond chance
    if (lingers and counts.max() > 3 * np.median(counts)) or np.median(counts) < 4:
        return False
    order = np.argsort(codes[:100_000], kind="stable")
    returns = (np.diff(codes[order]) == 0) & (np.diff(order) > 1)
    rows, earlier = order[1:][returns], order[:-1][returns]
    own, other = (np.nansum(abs(values[rows] - values[each])) for each in (earlier, rows - 1))
    return len(rows) > len(order) / 10 and bool(3 * own < other)


def _share_time(codes: Codes, changes: Flags, ns: Integers) -> bool:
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
