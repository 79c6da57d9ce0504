"""Every way in which a table's columns could tell the time."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from channel.errors import ChannelError
from channel.recordings.cells.names import is_time_name, time_unit_in_name, words_in
from channel.recordings.cells.numbers import any_number
from channel.recordings.cells.stamps import Stamps, as_texts, read_stamps, stamp_fields
from channel.recordings.cells.units import SECONDS, time_unit_from, unit_in_name
from channel.recordings.table.layout import Layout
from channel.recordings.table.lines import cells_of
from channel.recordings.timing.instants import FRACTIONS, UNIX_S, TimeColumns
from channel.streams import Floats

PLAIN_NAME = r"(t|time|timestamp|zeit)([\W_]+(s|sec|[mun]s|min|h)\W*)?"
_PARTS = {
    "year": "year|yr|yyyy|jahr",
    "month": "month|mon?|monat",
    "day": "day|dy|dd|tag",
    "h": "hour|hr|hh|stunde",
    "min": "minute|min|mn",
    "s": "second|sec|ss",
    "doy": "doy|jday|day of year|julian day",
    "hhmm": "hhmm|time|utc|[a-z]{1,2}st",
}
_RANGES = [range(1950, 2101), range(1, 13), range(1, 32), range(25), range(60), range(60)]
_FRACTION_NAME = r"frac(tion(al)?)?( of)? sec(ond)?s?|sub ?sec(ond)?s?"
_PACKED_STAMP = re.compile(r"(19[5-9]|20[0-2])\d(0[1-9]|1[0-2])[0-3]\d(\d\d){0,3}")


def candidates(layout: Layout, free: Sequence[int]) -> Iterator[TimeColumns]:
    """Of two that turn out as good, the earlier is taken."""
    stamps = [index for index in free if _spell_stamps(layout, [index])]
    read = {index: read_stamps([as_texts(layout.sample(index))]) for index in stamps}
    dated = [index for index in stamps if read[index].dates.any()]
    # A date may carry an idle clock, and a clock an idle date, such as a spreadsheet's 1899.
    days = [index for index in dated if _is_day(read[index], layout.sample(index)[0])]
    clocks = [_with_half(layout, i) for i in stamps if i not in days and not np.ptp(read[i].dates)]
    numeric = [index for index in layout.numeric if index in free and index not in stamps]
    parts = _parts(layout, numeric)
    clocks += [c for i in numeric if days and (c := _counted_clock(layout, i, parts))]
    later = [TimeColumns(layout, [index]) for index in dated]
    for place, clock in enumerate(clocks if days else ()):
        at = clock.indices[0]
        day = days[place] if len(days) == len(clocks) else min(days, key=lambda i: abs(i - at))
        is_clock = at not in dated or 1899_0000 < abs(read[at].dates[0]) < 1971_0000
        pair = replace(clock, text=[day, *clock.text])
        if is_clock and (abs(day - at) == 1 or at in layout.named(PLAIN_NAME)):
            yield pair
        else:
            later.append(pair)
    yield from later
    undated = [clock for clock in clocks if not days and clock.text[0] not in dated]
    if whole := _in_parts(layout, parts):
        yield replace(whole, text=undated[0].text) if undated and "h" not in parts else whole
    yield from undated
    counts = [index for index in numeric if _is_count(layout, index)]
    named = [index for index in counts if is_time_name(layout.full_name(index))]
    yield from (TimeColumns(layout, numbers={"count": index}) for index in named or counts)


def as_asked(layout: Layout, wanted: str | int) -> TimeColumns:
    names = [wanted] if wanted in layout.names else str(wanted).split("+")
    indices = [layout.find(str(name).strip(), "time_column") for name in names]
    for time in candidates(layout, indices):
        if set(time.indices) == set(indices):
            return time
    if _spell_stamps(layout, indices):
        return TimeColumns(layout, indices)
    if set(indices) <= set(layout.numeric) and len(indices) in (1, 3, 4, 5, 6):
        parts = list(_PARTS) if indices[1:] else ["count"]
        return TimeColumns(layout, numbers=dict(zip(parts, indices, strict=False)))
    raise ChannelError(
        f"{wanted!r} holds no time that can be read. Use stamps such as 2024-03-01 12:00:00, "
        "or give 'none' and a step.",
        "time_column",
    )


def with_fraction(time: TimeColumns, free: Sequence[int]) -> TimeColumns:
    """Add a column that holds the part of a second which the stamps leave out."""
    layout = time.layout
    if "count" in time.numbers or any("fraction" in time.fields(n) for n in range(len(time.text))):
        return time
    stamps = list(zip(*map(layout.sample, time.indices), strict=False))
    for index in sorted(set(free).intersection(layout.numeric)):
        name = words_in(layout.names[index])
        # A column called "ms" may be any time, unless the stamps plainly need it.
        unit = time_unit_from(name) if len(set(stamps)) < len(stamps) else None
        part = "fraction" if re.fullmatch(_FRACTION_NAME, name) else unit or ""
        if part in FRACTIONS and not (layout.numbers(index) * SECONDS.get(part, 1) >= 1).any():
            return replace(time, numbers={**time.numbers, part: index})
    return time


def runs_one_way(numbers: Floats) -> bool:
    """Whether the numbers rise, or fall, but for the odd restart."""
    steps = np.diff(numbers[~np.isnan(numbers)])
    rising, falling = int((steps > 0).sum()), int((steps < 0).sum())
    return min(rising, falling) <= max(0.2 * (rising + falling), 1)


def _is_day(stamps: Stamps, first: str) -> bool:
    """Whether a date leaves the time of day open. A clock that never moves may be an idle one."""
    days, is_midnight = len(np.unique(stamps.dates)), re.search(r"[ T](0?0|12):00", first)
    is_idle = days < len(stamps.dates) and (days > 1 or is_midnight)
    return "h" not in stamp_fields(first) or bool(is_idle and not np.ptp(stamps.clock_ns))


def _parts(layout: Layout, numeric: Sequence[int]) -> dict[str, int]:
    """Columns of the year, the month and so on. Without names, they lead the table in order."""
    parts: dict[str, int] = {}
    for index in numeric:
        name = words_in(layout.names[index])
        parts |= {p: index for p in _PARTS if p not in parts and re.fullmatch(_PARTS[p], name)}
        is_next = not (layout.header or name) and index == len(parts) < min(6, layout.width - 1)
        if is_next and set(map(any_number, layout.sample(index))) <= set(_RANGES[index]):
            parts[list(_PARTS)[index]] = index
    return parts


def _in_parts(layout: Layout, parts: dict[str, int]) -> TimeColumns | None:
    """The parts as a time, if they are enough for one."""
    spare = ["hhmm"] * ("h" in parts)
    if {"month", "day"} <= parts.keys():
        spare += ["doy"]
    elif "doy" in parts:
        spare += ["month", "day"]
    elif "h" in parts and parts.keys() & {"day", "min"}:
        parts = {"d" if part == "day" else part: index for part, index in parts.items()}
    else:
        return None
    return TimeColumns(layout, numbers={p: i for p, i in parts.items() if p not in spare})


def _with_half(layout: Layout, clock: int) -> TimeColumns:
    """A clock, with any AM or PM that spaces have split off."""
    after = {cell.strip().lower() for cell in cells_of(layout.rows, clock + 1)} - {""}
    return TimeColumns(layout, [clock, clock + 1] if after and after <= {"am", "pm"} else [clock])


def _counted_clock(layout: Layout, column: int, parts: dict[str, int]) -> TimeColumns | None:
    """The time of day as an hour, as a count that starts again each day, or as HHMM or HHMMSS."""
    name = layout.full_name(column)
    if not (is_time_name(name) if name else stamp_fields(cells_of(layout.rows, column - 1)[0])):
        return None
    cells, numbers, unit = layout.sample(column), layout.numbers(column), time_unit_in_name(name)
    is_daily = unit and unit != "d" and not (numbers * SECONDS[unit] > 86400).any()
    if is_daily and column == parts.get("h"):
        return TimeColumns(layout, (), {p: index for p, index in parts.items() if p in SECONDS})
    digits = max(map(len, cells), default=0)
    part = "hhmm" if digits < 5 else "hhmmss"
    is_unpadded = digits > 2 and re.fullmatch(_PARTS["hhmm"], words_in(name))
    padded = [cell.zfill(len(part)) for cell in cells] if is_unpadded else cells
    if all(re.fullmatch(r"[012]\d" + r"[0-5]\d" * (len(part) // 2 - 1), c) for c in padded or [""]):
        return TimeColumns(layout, (), {part: column})
    restarts = is_daily and "h" not in parts and (np.diff(numbers) < 0).any()
    is_clock = restarts and runs_one_way(numbers)
    return TimeColumns(layout, (), {unit: column}) if unit and is_clock else None


def _spell_stamps(layout: Layout, indices: Sequence[int]) -> bool:
    first = indices[0]
    is_packed = any(map(_PACKED_STAMP.search, cells_of(layout.rows, first)))  # far the quicker test
    is_packed = is_packed and all(map(_PACKED_STAMP.fullmatch, layout.sample(first)))
    if layout.kinds[first] != "stamp" and not is_packed:
        return False
    valid = read_stamps([as_texts(cells_of(layout.rows, index)) for index in indices]).valid
    return bool(valid.any()) and 2 * int(valid.sum()) >= len(layout.sample(first))


def _is_count(layout: Layout, column: int) -> bool:
    """A plain number that is called a time, or has the size of Unix time.

    Without a header, so is a first column that rises, or a later one of even, fractional steps.
    """
    name = layout.full_name(column)
    if is_time_name(name) or (column == 0 and is_time_name(layout.unit_cells[0])):
        return runs_one_way(layout.numbers(column))
    start = any_number(cells_of(layout.rows[:2], column)[-1])
    is_unix = any(UNIX_S[0] < start / 1000**power < UNIX_S[1] for power in range(4))
    if layout.width < 2 or unit_in_name(name) or (layout.header and not is_unix):
        return False
    numbers = layout.numbers(column)
    steps = np.diff(numbers[~np.isnan(numbers)])
    if is_unix or (column == 0 and layout.options.time_unit):
        return bool(steps.any()) and runs_one_way(numbers) and len(layout.numeric) > 1
    if column == 0:
        return len(steps) > 0 and (steps > 0).mean() >= 0.9
    is_even = len(steps) > 2 and np.ptp(steps) < steps[0] / 100
    return bool(is_even and (numbers % 1 > 0).any()) and "number" in layout.kinds[column + 1 :]
