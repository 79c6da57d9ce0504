"""From dates as written to days, which means settling whether the day or the month is first."""

import re

import numpy as np
from numpy.typing import NDArray

from channel.errors import ChannelError
from channel.recordings.cells.stamps import DAY_NS, Integers, Stamps
from channel.recordings.recording import Findings

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_SHORTEST_MONTH_NS = 27 * DAY_NS


def order_in_name(name: str) -> str | None:
    """The order that a header such as "Date (MM/DD/YYYY)" states."""
    match = re.search(r"\b([dmy])\1*[-/.]([dmy])\2*[-/.]([dmy])\3*\b", name.lower())
    order = "".join(match.groups()) if match else None
    return order if order in _ORDER_NAMES else None


def add_dates(stamps: Stamps, order: str | None, example: str, findings: Findings) -> Integers:
    """Nanoseconds since 1970 for each stamp. `example` is the first stamp as written."""
    starts = np.flatnonzero(np.append(True, stamps.dates[1:] != stamps.dates[:-1]))
    dates = stamps.dates[starts].astype(np.int64)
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
    if len(readings) > 1 and dates.min() < 0:
        # What the clock alone moves by, where the date changes.
        ticks = stamps.clock_ns[starts[1:]] - stamps.clock_ns[starts[1:] - 1]
        order = _choose(readings, ticks, example, findings)
    else:
        order = next(iter(readings))
    times: Integers = np.repeat(readings[order], np.diff(starts, append=len(stamps.dates)))
    times += stamps.clock_ns
    return times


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
    days: NDArray[np.datetime64] = months.astype("M8[D]") + (day - 1)
    exists = (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
    return days.astype(np.int64) if exists.all() else None


def _choose(
    readings: dict[str, Integers], ticks: Integers, example: str, findings: Findings
) -> str:
    """Take an order only if the choice changes nothing, or the others tear the recording apart."""
    jumps = {order: abs(np.diff(days) + ticks) for order, days in readings.items()}
    unbroken = [order for order in jumps if (jumps[order] < DAY_NS).all()]
    others_torn = all(jumps[o].max() > _SHORTEST_MONTH_NS for o in jumps if o not in unbroken)
    if "dmy" in readings and re.match(r"\d+\. ?\d+\.", example):
        order, reason = "dmy", "as is the custom with dots"
    elif not len(ticks):
        order, reason = next(iter(readings)), "which changes nothing within one day"
    elif len(unbroken) == 1 and others_torn:
        order, reason = unbroken[0], "the only order in which each day follows the last"
    else:
        choices = " or ".join(f"{_ORDER_NAMES[order]} ({order})" for order in readings)
        raise ChannelError(f"Dates such as {example!r} could be {choices}.", "date_order")
    findings.notes.append(f"Dates were read {_ORDER_NAMES[order]}, {reason} (option date_order).")
    return order
