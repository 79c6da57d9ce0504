"""From what the time columns hold to nanoseconds."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from channel.errors import ChannelError
from channel.recordings.cells.stamps import DAY_NS, SECOND_NS, Integers, Stamps, plausible_years
from channel.recordings.cells.units import SECONDS, time_unit_in_name, words_in
from channel.recordings.options import ReadOptions
from channel.recordings.recording import Findings
from channel.recordings.table.layout import Layout
from channel.recordings.timing.choice import TimeColumns
from channel.recordings.timing.dates import add_dates, order_in_name
from channel.streams import Floats

_UNIX_S = (6e8, 4e9)  # 1989 to 2096
_SPREADSHEET_DAYS = (30_000, 70_000)  # 1982 to 2091
_SPREADSHEET_1970 = 25569
_LEAP_YEAR = 2000  # for dates without a year, so that 29 February exists
_STRIDE = 1 << 16  # rows at a time, to stay in the cache
_MAX_SPAN_S = 200 * 365 * 86400


@dataclass(frozen=True)
class Times:
    ns: Integers
    dated: bool = False  # counted from 1970, not from some start
    local: bool = False  # a wall clock, which daylight saving may move


def stamps_from_fields(fields: Mapping[str, Floats], stated_year: int | None) -> Stamps:
    """Stamps from columns such as year, day of year and HHMM."""
    count = len(next(iter(fields.values())))
    valid = np.logical_and.reduce([(v >= 0) & (v < 10000) for v in fields.values()])

    def field(name: str, default: float = 0) -> Floats:
        return (
            np.where(valid, fields[name], default) if name in fields else np.zeros(count) + default
        )

    hours, minutes = np.divmod(field("hhmm"), 100)
    minutes += field("minute")
    days = field("doy", 1) - 1 + (0 if "month" in fields else field("day"))
    seconds = ((days * 24 + hours + field("hour")) * 60 + minutes) * 60 + field("second")
    valid &= minutes <= 60
    dates = np.zeros(count, np.int32)
    if fields.keys() & {"month", "doy"}:
        year = field("year", stated_year or _LEAP_YEAR).astype(np.int32)
        month, day = field("month", 1), field("day", 1) if "month" in fields else 1
        valid &= (plausible_years(year) | (year < 100)) & (month <= 12) & (day <= 31)
        dates = (year * 10000 + month * 100 + day).astype(np.int32)
    return Stamps(dates, np.rint(seconds * 1e6).astype(np.int64) * 1000, valid)


def read_times(
    stamps: Stamps | Floats,
    layout: Layout,
    time: TimeColumns,
    stated_unit: str | None,
    options: ReadOptions,
    findings: Findings,
) -> Times | None:
    """The time of each row, or None for numbers whose unit nothing gives away."""
    name = " ".join(f"{layout.names[i]} {layout.unit_cells[i]}" for i in time.indices).strip()
    if not isinstance(stamps, Stamps):
        unit = options.time_unit or time_unit_in_name(stated_unit or name)
        return _from_numbers(stamps, name, unit, findings)
    example = " ".join(cell for index in time.indices for cell in layout.sample(index)[:1])
    if not stamps.dates.any():
        says_minutes = options.time_unit == "s" or re.search(r"(?<!h:)mm:ss", name.lower())
        in_minutes = says_minutes and re.fullmatch(r"\d+:\d+", example)
        return Times(_past_midnight(stamps.clock_ns // 60 if in_minutes else stamps.clock_ns))
    ns = add_dates(stamps, options.date_order or order_in_name(name), example, findings)
    fixed = stamps.zoned or re.search(r"\b(utc|gmt|[a-z]{1,2}st)\b", " ".join(words_in(name)))
    return Times(ns, dated=True, local=not fixed)


def _past_midnight(clock_ns: Integers) -> Integers:
    """A time of day that jumps by over 12 hours has passed midnight."""
    if clock_ns.max() > DAY_NS:
        return clock_ns
    steps = np.diff(clock_ns, prepend=clock_ns[0])
    direction = 1 if (steps > 0).sum() >= (steps < 0).sum() else -1
    unwrapped: Integers = (
        clock_ns + np.cumsum(direction * steps < -DAY_NS // 2) * direction * DAY_NS
    )
    return unwrapped


def _from_numbers(numbers: Floats, name: str, unit: str | None, findings: Findings) -> Times | None:
    low, high = float(numbers.min()), float(numbers.max())
    middle = float(numbers[len(numbers) // 2])
    for candidate in [unit] if unit else ["s", "ms", "us", "ns"]:
        if _UNIX_S[0] < middle * SECONDS[candidate] < _UNIX_S[1]:
            if not unit:
                findings.notes.append(f"Time was read as Unix time in {candidate}.")
            return Times(_to_ns(numbers, SECONDS[candidate]), dated=True)
    first = numbers[:_STRIDE]
    whole = bool((first == np.rint(first)).all())
    if not unit and _SPREADSHEET_DAYS[0] < low <= high < _SPREADSHEET_DAYS[1]:
        step = abs(float(np.median(np.diff(first)))) if len(numbers) > 1 else 0
        # Seconds of the day have the same size, but not the endless fractions of 1/24.
        if re.search("dat(e|um)", name, re.I) or (step < 1 and (first.round(3) != first).any()):
            findings.notes.append("Time was read as spreadsheet days (option time_unit).")
            ms = np.rint((numbers - _SPREADSHEET_1970) * 86400e3).astype(np.int64)
            return Times(ms * 10**6, dated=True, local=True)
    if not unit:
        if whole and low >= 1e6:
            unit, reason = "ms", "as a logger's uptime usually is"
        elif name or not whole:
            unit, reason = "s", "since the file states no unit"
        else:
            return None
        findings.notes.append(f"Time was assumed to be in {unit}, {reason} (option time_unit).")
    return Times(_to_ns(numbers, SECONDS[unit]))


def _to_ns(numbers: Floats, unit_s: float) -> Integers:
    """Converts in place."""
    largest_s = max(-float(numbers.min()), float(numbers.max())) * unit_s
    if largest_s > _MAX_SPAN_S:
        raise ChannelError("In this unit the time runs to over 200 years.", "time_unit")
    # Round away the error of the floats, so that even steps come out even.
    error_ns = 4 * math.ulp(largest_s) * SECOND_NS
    tick_ns = 10 ** math.ceil(math.log10(max(error_ns, 1)))
    ns = numbers.view(np.int64)
    for start in range(0, len(ns), _STRIDE):
        part = slice(start, start + _STRIDE)
        ns[part] = np.rint(numbers[part] * (unit_s * SECOND_NS / tick_ns))
        ns[part] *= tick_ns
    return ns
