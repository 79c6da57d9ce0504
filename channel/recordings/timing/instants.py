"""From what the time columns hold to the instant of each row, in nanoseconds."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel.errors import ChannelError
from channel.recordings.cells import stamps
from channel.recordings.cells.names import time_unit_in_name, words_in
from channel.recordings.cells.stamps import DAY_NS, SECOND_NS, Integers, Texts, read_stamps
from channel.recordings.cells.units import SECONDS
from channel.recordings.table.layout import Layout
from channel.streams import Flags, Floats

UNIX_S = (6e8, 4e9)  # 1989 to 2096
_SPREADSHEET_DAYS = (30_000, 70_000)  # 1982 to 2091
_SPREADSHEET_1970 = 25569
_LEAP_YEAR = 2000  # for dates without a year, so that 29 February exists
_STRIDE = 1 << 16  # rows at a time, to stay in the cache
_MAX_SPAN_S = 200 * 365 * 86400
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
FRACTIONS = ("fraction", "ms", "us", "ns")
_PART_S = SECONDS | {"doy": 86400, "hhmm": 1, "hhmmss": 1, "fraction": 1}
_SHORTEST_MONTH_NS = 27 * DAY_NS

Arrays = list[NDArray[Any]]


@dataclass
class Times:
    ns: Integers
    dated: bool = False  # counted from 1970, not from some start
    local: bool = False  # a wall clock, which daylight saving may move
    note: str = ""  # what had to be assumed
    last_ns: int | None = None  # how long the latest row lasts, if the file says so


@dataclass(frozen=True)
class TimeColumns:
    """One way to read the time: stamps side by side, plain numbers, or both."""

    layout: Layout
    text: Sequence[int] = ()
    # A "count" on its own, or parts: "year", "month", "day", "doy", "hhmm", "hhmmss" and units.
    numbers: Mapping[str, int] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.indices)

    @property
    def indices(self) -> list[int]:
        return [*self.text, *self.numbers.values()]

    @property
    def name(self) -> str:
        return " ".join(map(self.layout.full_name, self.indices)).strip()

    def fields(self, place: int) -> set[str]:
        """Those of the stamps in one of the columns."""
        return stamps.stamp_fields("".join(self.layout.sample(self.indices[place])[:1]))

    def read(self, texts: Sequence[Texts], numbers: Mapping[int, Floats]) -> tuple[Arrays, Flags]:
        """The count, or else the dates as written and the clock; and which rows have a time."""
        parts = {part: numbers[index] for part, index in self.numbers.items()}
        if not self:
            return [], np.ones(len(next(iter(numbers.values()))), np.bool_)
        if "count" in parts:
            return [parts["count"]], np.isfinite(parts["count"])
        if len(texts) > 1 and "year" in self.fields(0) and self.fields(0) & self.fields(1):
            # The date has an idle clock, or the clock an idle date.
            dates, _, has_date = read_stamps(texts[:1])
            _, clock_ns, valid = read_stamps(texts[1:])
            valid &= has_date
        else:
            dates, clock_ns, valid = read_stamps(texts, len([*texts, *parts.values()][0]))
        if parts.keys() & {"h", "hhmm", "hhmmss"}:
            clock_ns[:] = 0
        for part, values in parts.items():
            fits = (values >= 0) & (values * _PART_S.get(part, 1e4) < 1e9)
            valid &= fits | (part in FRACTIONS)
            parts[part] = values = np.where(fits, values, 0)
            if part.startswith("hhmm"):
                hhmm, second = np.divmod(values, 100) if part == "hhmmss" else (values, 0)
                valid &= (hhmm % 100 <= 60) & (hhmm < 10000)
                values = (hhmm // 100 * 60 + hhmm % 100) * 60 + second
            seconds = (values - (part == "doy")) * _PART_S.get(part, 0)
            clock_ns += np.rint(seconds * SECOND_NS).astype(np.int64)
        if parts.keys() & {"month", "doy"}:
            year = parts.get("year", np.full(len(valid), self.layout.format.year or _LEAP_YEAR))
            month, day = parts.get("month", 1), parts.get("day", 1)
            valid &= (stamps.plausible_years(year) | (year < 100)) & (month <= 12) & (day <= 31)
            dates = (year // 1 * 10000 + month * 100 + day).astype(np.int32)
        return [dates, clock_ns], valid

    def instants(self, read: Arrays, unit: str | None = None, order: str = "") -> Times | None:
        """None for a count whose unit nothing gives away. Uses up what was `read`."""
        options = self.layout.options
        if "count" in self.numbers:
            unit = options.time_unit or unit or time_unit_in_name(self.name)
            return _from_count(read[0], self.name, unit)
        dates, clock_ns = read
        example = " ".join(cell for i in self.indices for cell in self.layout.sample(i)[:1])
        if not dates.any():
            says_minutes = options.time_unit == "s" or re.search(r"(?i)(?<!h:)mm:ss", self.name)
            in_minutes = says_minutes and re.fullmatch(r"\d+:\d+", example)
            return Times(_past_midnight(clock_ns // 60 if in_minutes else clock_ns))
        # A header may state the order, as "Date (MM/DD/YYYY)" does.
        stated = re.search(r"\b([dmy])\1*[-/.]([dmy])\2*[-/.]([dmy])\3*\b", self.name.lower())
        likely = "".join(stated.groups()) if stated else order
        ns, note = _add_dates(dates, clock_ns, options.date_order, likely, example)
        is_zoned = any(self.fields(place) & {"utc", "sign"} for place in range(len(self.text)))
        fixed = is_zoned or re.search(r"\b(utc|gmt|[a-z]{1,2}st)\b", words_in(self.name))
        return Times(ns, dated=True, local=not fixed, note=note)


def _past_midnight(clock_ns: Integers) -> Integers:
    """A time of day that jumps by over 12 hours has passed midnight."""
    if clock_ns.max() > DAY_NS:
        return clock_ns
    steps = np.diff(clock_ns, prepend=clock_ns[0])
    direction = 1 if (steps > 0).sum() >= (steps < 0).sum() else -1
    days: Integers = direction * np.cumsum(direction * steps < -DAY_NS // 2)
    return clock_ns + days * DAY_NS


def _from_count(numbers: Floats, name: str, unit: str | None) -> Times | None:
    """Unix time and spreadsheet days are known by their size.

    Otherwise, whole numbers from a million up are milliseconds, and others are seconds. Small whole
    numbers without a name may only count the rows.
    """
    low, high = float(numbers.min()), float(numbers.max())
    middle = float(numbers[len(numbers) // 2])
    for candidate in [unit] if unit else ["s", "ms", "us", "ns"]:
        if UNIX_S[0] < middle * SECONDS[candidate] < UNIX_S[1]:
            note = "" if unit else f"Time was read as Unix time in {candidate}."
            return Times(_to_ns(numbers, SECONDS[candidate]), dated=True, note=note)
    if unit:
        return Times(_to_ns(numbers, SECONDS[unit]))
    first = numbers[:_STRIDE]
    whole = bool((first == np.rint(first)).all())
    if _SPREADSHEET_DAYS[0] < low <= high < _SPREADSHEET_DAYS[1]:
        step = abs(float(np.median(np.diff(first)))) if len(numbers) > 1 else 0
        # Seconds of the day have the same size, but not the endless fractions of 1/24.
        if re.search("dat(e|um)", name, re.I) or (step < 1 and (first.round(3) != first).any()):
            ms = np.rint((numbers - _SPREADSHEET_1970) * 86400e3).astype(np.int64)
            note = "Time was read as spreadsheet days (option time_unit)."
            return Times(ms * 10**6, dated=True, local=True, note=note)
    if whole and low >= 1e6:
        unit, reason = "ms", "as a logger's uptime usually is"
    elif name or not whole:
        unit, reason = "s", "since the file states no unit"
    else:
        return None
    note = f"Time was assumed to be in {unit}, {reason} (option time_unit)."
    return Times(_to_ns(numbers, SECONDS[unit]), note=note)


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


def _add_dates(
    written: Integers, clock: Integers, order: str | None, likely: str, example: str
) -> tuple[Integers, str]:
    """Nanoseconds since 1970, and a note. `example` is the first stamp as written.

    An order is guessed only if the choice changes nothing, or the others tear the recording apart.
    """
    starts = np.flatnonzero(np.append(True, written[1:] != written[:-1]))
    dates = written[starts].astype(np.int64)
    if not dates.all():
        raise ChannelError("Some time stamps have a date and some have none.", "time_column")
    readings = {
        candidate: days * DAY_NS
        for candidate in ([order] if order else _ORDER_NAMES)
        if (days := _days(dates, candidate)) is not None
    }
    if not readings:
        how = _ORDER_NAMES[order] if order else "in any one order of day and month"
        raise ChannelError(
            f"The dates from {example!r} on include one that does not exist when read {how}.",
            "date_order" if order else "time_column",
        )
    order, note = likely if likely in readings else next(iter(readings)), ""
    if len(readings) > 1 and dates.min() < 0 and order != likely:
        ticks = clock[starts[1:]] - clock[starts[1:] - 1]  # where the date changes
        jumps = {o: abs(np.diff(days) + ticks).max(initial=0) for o, days in readings.items()}
        whole = [each for each in jumps if jumps[each] <= _SHORTEST_MONTH_NS]
        if "dmy" in readings and re.match(r"\d+\. ?\d+\.", example):
            order, reason = "dmy", "as is the custom with dots"
        elif not len(ticks):
            reason = "which changes nothing within one day"
        elif len(whole) == 1 and jumps[whole[0]] < DAY_NS:
            order, reason = whole[0], "the only order in which each day follows the last"
        else:
            choices = " or ".join(f"{_ORDER_NAMES[each]} ({each})" for each in readings)
            raise ChannelError(f"Dates such as {example!r} could be {choices}.", "date_order")
        note = f"Dates were read {_ORDER_NAMES[order]}, {reason} (option date_order)."
    ns: Integers = np.repeat(readings[order], np.diff(starts, append=len(written)))
    ns += clock
    return ns, note


def _days(dates: Integers, order: str) -> Integers | None:
    """Days since 1970, or None if a date does not exist in this order."""
    year, month, day = abs(dates) // 10000, abs(dates) // 100 % 100, abs(dates) % 100
    is_open = dates < 0
    if order == "dmy":
        month, day = np.where(is_open, day, month), np.where(is_open, month, day)
    elif order == "ymd":
        year, month, day = np.where(is_open, [month, day, year], [year, month, day])
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days: NDArray[Any] = months.astype("M8[D]") + (day - 1)
    exists = (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
    return days.astype(np.int64) if exists.all() else None
