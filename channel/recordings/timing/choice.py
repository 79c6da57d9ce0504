"""Which columns tell the time, and how."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from channel.errors import ChannelError
from channel.recordings.cells.numbers import read_number
from channel.recordings.cells.stamps import as_texts, read_stamps, stamp_fields
from channel.recordings.cells.units import SECONDS, is_time_name, time_unit_from, words_in
from channel.recordings.options import ReadOptions
from channel.recordings.table.layout import Layout
from channel.recordings.table.value_columns import find_column

_FIELD_NAMES = {
    "year": "year|yr|yyyy|jahr",
    "month": "month|mon?|monat",
    "day": "day|dy|dd|tag",
    "doy": "doy|jday|day of year|julian day",
    "hour": "hour|hr|hh|stunde",
    "minute": "minute|min|mn",
    "second": "second|sec|ss",
    "hhmm": "hhmm|time|utc|[a-z]{1,2}st",
}
_PACKED_STAMP = re.compile(r"(19[5-9]|20[0-2])\d(0[1-9]|1[0-2])[0-3]\d(\d\d){0,3}")


@dataclass(frozen=True)
class TimeColumns:
    """Text to be read side by side, one plain number, or a number for each calendar field."""

    kind: Literal["text", "number", "fields"]
    indices: Sequence[int]
    fields: Sequence[str] = ()
    fraction: Mapping[int, float] = field(default_factory=dict)  # a column, and its unit in s
    year: int | None = None  # for fields without one


def find_time_columns(
    layout: Layout, taken: Collection[int], options: ReadOptions
) -> TimeColumns | None:
    free = [index for index in range(layout.width) if index not in taken]
    if options.time_column is not None:
        asked = _as_asked(layout, options.time_column)
        return asked and _with_fraction(layout, asked, free)
    found = [
        time
        for find in (_named_fields, _text_stamps, _named_number, _unnamed_fields)
        if (time := find(layout, free))
    ]
    # A date that never changes says less than a counter beside it.
    moving = [t for t in found if any(len(set(layout.sample(i))) > 1 for i in t.indices)]
    if found:
        return _with_fraction(layout, (moving or found)[0], free)
    is_unnamed = layout.header is None and layout.width > 1 and 0 in free
    if is_unnamed and _runs_one_way(layout, 0, strictly=not options.time_unit):
        return TimeColumns("number", [0])
    return None


def _with_fraction(layout: Layout, time: TimeColumns, free: Sequence[int]) -> TimeColumns:
    """Add a column that holds the part of a second which the stamps leave out."""
    stamps = list(zip(*map(layout.sample, time.indices), strict=False))
    if time.kind == "number" or re.search(r":\d\d[.,]\d", str(stamps[:1])):
        return time
    for index in free:
        name = " ".join(words_in(layout.names[index]))
        is_fraction = re.fullmatch(r"frac(tion(al)?)?( of)? sec(ond)?s?|sub ?sec(ond)?s?", name)
        # A column called "ms" may be any time, unless the stamps plainly need it.
        unit = (
            "s" if is_fraction else time_unit_from(name) if len(set(stamps)) < len(stamps) else ""
        )
        if layout.kinds[index] == "number" and (is_fraction or unit in ("ms", "us", "ns")):
            numbers = (read_number(c, ".") or read_number(c, ",") for c in layout.sample(index))
            if all(n and 0 <= n[0] * SECONDS[unit or "s"] < 1 for n in numbers):
                return replace(time, fraction={index: SECONDS[unit or "s"]})
    return time


def _as_asked(layout: Layout, wanted: str | int) -> TimeColumns | None:
    parts: Sequence[str | int] = [wanted]
    if isinstance(wanted, str) and wanted not in layout.names:
        if wanted.lower() == "none":
            return None
        parts = [part.strip() for part in wanted.split("+")]
    indices = [find_column(layout, part, "time_column") for part in parts]
    if fields := _named_fields(layout, indices):
        return fields
    if _spell_stamps(layout, indices):
        return TimeColumns("text", indices)
    if all(layout.kinds[index] == "number" for index in indices):
        if len(indices) == 1:
            return TimeColumns("number", indices)
        if 3 <= len(indices) <= 6:
            return _in_calendar_order(indices)
    raise ChannelError(
        f"{wanted!r} holds no time that can be read. Use stamps such as 2024-03-01 12:00:00, "
        "or give 'none' and a step.",
        "time_column",
    )


def _named_fields(layout: Layout, free: Sequence[int]) -> TimeColumns | None:
    found: dict[str, int] = {}
    for index in free:
        name = " ".join(words_in(layout.names[index]))
        for part, pattern in _FIELD_NAMES.items():
            if layout.kinds[index] == "number" and re.fullmatch(pattern, name):
                found.setdefault(part, index)
    if "hour" in found:
        found.pop("hhmm", None)
    if {"month", "day"} <= found.keys():
        found.pop("doy", None)
    elif "doy" not in found and not ("hour" in found and found.keys() & {"day", "minute"}):
        return None
    if any(layout.kinds[index] == "stamp" for index in free):
        return None
    return TimeColumns("fields", list(found.values()), list(found))


def _in_calendar_order(indices: Sequence[int]) -> TimeColumns:
    fields = ["year", "month", "day", "hour", "minute", "second"]
    return TimeColumns("fields", indices, fields[: len(indices)])


def _unnamed_fields(layout: Layout, free: Sequence[int]) -> TimeColumns | None:
    """Year, month, day and so on in the first columns of a file without a header."""
    ranges = [(1950, 2100), (1, 12), (1, 31), (0, 24), (0, 59), (0, 59)]
    count = 0
    for low, high in ranges[: layout.width - 1]:
        cells = layout.sample(count)
        if count not in free or not all(c.isdecimal() and low <= int(c) <= high for c in cells):
            break
        count += 1
    return _in_calendar_order(range(count)) if count >= 3 and not layout.header else None


def _text_stamps(layout: Layout, free: Sequence[int]) -> TimeColumns | None:
    stamps = [index for index in free if _spell_stamps(layout, [index])]
    fields = {index: stamp_fields(layout.sample(index)[0]) for index in stamps}
    dated = [index for index in stamps if "year" in fields[index]]
    if not dated:
        return TimeColumns("text", _with_half(layout, stamps[:1])) if stamps else None
    whole = [index for index in dated if "h" in fields[index]]
    clocks = [index for index in stamps if index not in dated]
    if whole:
        # The bounds of a query or of a window stand still while the time runs.
        counts = {index: len(set(layout.sample(index))) for index in whole}
        return TimeColumns("text", [next(i for i in whole if 2 * counts[i] > max(counts.values()))])
    clocks += [index for index in free if index > dated[0] and _is_packed_clock(layout, index)]
    return TimeColumns("text", _with_half(layout, dated[:1] + clocks[:1]))


def _with_half(layout: Layout, indices: list[int]) -> list[int]:
    """Add the AM or PM that spaces have split off."""
    after = indices[-1] + 1
    cells = {cell.lower() for cell in layout.sample(after)} if after < layout.width else set()
    return [*indices, after] if cells and cells <= {"am", "pm"} else indices


def _is_packed_clock(layout: Layout, column: int) -> bool:
    """An hour, or HHMM or HHMMSS with all its digits."""
    name, cells = layout.names[column], layout.sample(column)
    if re.fullmatch(_FIELD_NAMES["hour"], name, re.I):
        pattern = r"[012]?\d"
    elif is_time_name(name) or (not name and stamp_fields(layout.rows[0].cells[column - 1])):
        pattern = r"[012]\d([0-5]\d){1,2}"
    else:
        return False
    return bool(cells) and all(re.fullmatch(pattern, cell) for cell in cells)


def _spell_stamps(layout: Layout, indices: Sequence[int]) -> bool:
    first = indices[0]
    if layout.kinds[first] == "number":
        if not all(_PACKED_STAMP.fullmatch(cell) for cell in layout.sample(first)):
            return False
    elif layout.kinds[first] != "stamp":
        return False
    rows = [row.cells for row in layout.rows[:500] if len(row.cells) > max(indices)]
    valid = read_stamps([as_texts([cells[index] for cells in rows]) for index in indices]).valid
    return bool(valid.any()) and 2 * int(valid.sum()) >= len(layout.sample(first))


def _named_number(layout: Layout, free: Sequence[int]) -> TimeColumns | None:
    for index in free:
        name = f"{layout.names[index]} {layout.unit_cells[index]}".strip()
        is_time = is_time_name(name) or (index == 0 and is_time_name(layout.unit_cells[0]))
        if is_time and _runs_one_way(layout, index, strictly=False):
            return TimeColumns("number", [index])
    return None


def _runs_one_way(layout: Layout, column: int, strictly: bool) -> bool:
    """Whether the numbers rise, or fall, but for the odd restart."""
    if layout.kinds[column] != "number":
        return False
    cells = layout.sample(column)
    numbers = [read_number(cell, ".") or read_number(cell, ",") for cell in cells]
    steps = np.diff([number[0] for number in numbers if number])
    rising, falling = int((steps > 0).sum()), int((steps < 0).sum())
    if strictly:
        return len(steps) > 0 and rising >= 0.9 * len(steps)
    return min(rising, falling) <= max(0.2 * (rising + falling), 1)
