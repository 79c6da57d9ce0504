"""Dates and clock times in text, read a whole column at a time.

Stamps that differ only in their digits share a shape. One regular expression match for each shape
says where the fields lie, and numpy then reads those digits from every row at once.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from channel.streams import Flags

Integers = NDArray[np.int64]
Texts = NDArray[np.bytes_]

SECOND_NS = 10**9
HOUR_NS = 3600 * SECOND_NS
DAY_NS = 24 * HOUR_NS
MAX_STAMP_CHARS = 64

MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_NAME = rf"(?P<name>{'|'.join(MONTHS)})[a-z]*\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DATES = (
    r"(?P<year>\d{4})(?:[-/.]|年) ?(?P<month>\d\d?)(?:[-/.]|月) ?(?P<day>\d\d?)(?:\.|日)?",
    rf"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)[-/.] ?{_YEAR}",
    rf"(?P<day>\d\d?)[-/. ]*{_NAME}[-/, ]*{_YEAR}",
    rf"{_NAME}[- ]+(?P<day>\d\d?)[-, ]+{_YEAR}",
    rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ](?P<day>\d\d?)",
)
_PACKED_DATE = r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"
_FRACTION = r"(?:[.,:](?P<fraction>\d{1,9})\d*)?"
_HALF = r"(?: *(?P<half>[ap])\.? ?m\.?)?"
_CLOCK = rf"(?P<h>\d\d?)[-:.](?P<m>\d\d?)(?:[-:.](?P<s>\d\d?){_FRACTION})?{_HALF}"
_PACKED_CLOCK = rf"(?P<h>\d\d?)(?:(?P<m>\d\d)(?:(?P<s>\d\d){_FRACTION})?)??{_HALF}"
_ZONE = (
    r" *(?:(?P<utc>z|utc|gmt)|[a-z]{2,3}t)?"
    r" *(?:(?P<sign>[+-])(?P<zone_h>\d\d?)(?::?(?P<zone_m>\d\d))?)?(?: *\[.*\]| [a-z]{3,4})?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+)?"
_FORMS = (
    *(rf"{_WEEKDAY}{date}(?:[T_:, ]+{_CLOCK}{_ZONE})?" for date in (*_DATES, _PACKED_DATE)),
    *(rf"{date}[T_ ]+{_PACKED_CLOCK}{_ZONE}" for date in _DATES),
    *(rf"{_PACKED_DATE}[-T_: ]*{clock}{_ZONE}" for clock in (_PACKED_CLOCK, _CLOCK)),
    *(rf"{_CLOCK}[, ]+{date}" for date in _DATES),
    rf"{_WEEKDAY}{_NAME} +(?P<day>\d\d?) {_CLOCK}{_ZONE} (?P<year>\d{{4}})",
    # An interval, which counts from its start
    *(rf"{date}(?:[T ]{_CLOCK}{_ZONE})?(?P<until>/| - | to )\d.*" for date in _DATES[:2]),
    rf"(?P<h>\d{{1,4}}):(?P<m>\d\d?)(?::(?P<s>\d\d?){_FRACTION})?{_HALF}{_ZONE}",
    rf"(?P<m>\d\d?):(?P<s>\d\d){_FRACTION}",
    rf"(?P<days>\d{{1,4}}) days?,? {_CLOCK}",
)
_TO_SHAPE = bytes.maketrans(b"0123456789\0", b"9999999999 ")


class Stamps(NamedTuple):
    """Dates stay as written until the whole file has shown which of day and month comes first."""

    dates: NDArray[np.int32]  # YYYYMMDD; minus YYYYAABB if written AA/BB/YYYY; 0 for none
    clock_ns: Integers  # since midnight, less the zone's offset
    valid: Flags


@lru_cache(maxsize=4096)
def _match(shape: bytes) -> re.Match[bytes] | None:
    if b"9" not in shape:
        return None
    shape = shape.rstrip()
    matches = (re.fullmatch(f" *{form}".encode(), shape, re.I) for form in _FORMS)
    return next(filter(None, matches), None)


def _encode(cell: str) -> bytes:
    if len(cell) > MAX_STAMP_CHARS:
        cell = cell.strip()[:MAX_STAMP_CHARS]
    return (cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).encode()


def as_texts(cells: Sequence[str]) -> Texts:
    return np.array([_encode(cell) for cell in cells], np.bytes_)


def stamp_fields(cell: str) -> set[str]:
    """The fields that a cell has, such as "year" and "h"; none if it is no stamp."""
    match = _match(_encode(cell).translate(_TO_SHAPE))
    return {name for name, text in match.groupdict().items() if text} if match else set()


def interval_end(cell: str) -> str:
    """The second stamp of an interval. Any other cell stays as it is."""
    match = _match(_encode(cell).translate(_TO_SHAPE))
    return cell[match.end("until") :] if match and match.groupdict().get("until") else cell


def read_stamps(columns: Sequence[Texts], count: int = 0) -> Stamps:
    """Read the stamps that the columns spell side by side. Without columns, `count` blank ones."""
    count = len(columns[0]) if columns else count
    dates, clock_ns = np.zeros(count, np.int32), np.zeros(count, np.int64)
    valid = np.full(count, not columns)
    if not (count and columns):
        return Stamps(dates, clock_ns, valid)
    space = np.zeros((count, 1), np.uint8)
    parts = [np.ascontiguousarray(column).view(np.uint8).reshape(count, -1) for column in columns]
    letters = np.hstack([piece for part in parts for piece in (part, space)])
    for shape, rows in _by_shape(letters):
        if match := _match(shape):
            dates[rows], clock_ns[rows], valid[rows] = _read_shape(match, letters[rows])
    return Stamps(dates, clock_ns, valid)


def _by_shape(letters: NDArray[np.uint8]) -> Iterator[tuple[bytes, slice | Integers]]:
    count, width = letters.shape
    text = letters.tobytes().translate(_TO_SHAPE)
    if text == text[:width] * count:
        yield text[:width], slice(None)
        return
    shapes = np.frombuffer(text, f"S{width}")
    # Sorting one shape for each run of equals is far quicker than sorting every row.
    starts = np.flatnonzero(np.append(True, shapes[1:] != shapes[:-1]))
    distinct, of_run = np.unique(shapes[starts], return_inverse=True)
    of_row = np.repeat(of_run, np.diff(starts, append=count))
    groups = np.split(np.argsort(of_row, kind="stable"), np.cumsum(np.bincount(of_row))[:-1])
    yield from zip(distinct.tolist(), groups, strict=True)


def _read_shape(match: re.Match[bytes], letters: NDArray[np.uint8]) -> Stamps:
    """Stamps that share one shape."""
    text = defaultdict(str, {k: v.decode().lower() for k, v in match.groupdict(b"").items()})

    def number(name: str) -> NDArray[np.int32]:
        total = np.zeros(len(letters), np.int32)
        for position in range(*match.span(name)) if text[name] else ():
            total *= 10
            total += letters[:, position] & 15
        return total

    dates, hour, minute, second = map(number, ("year", "h", "m", "s"))
    valid = (minute < 60) & (second <= 60)
    if text["year"]:
        valid &= (hour <= 24) & (plausible_years(dates) | (len(text["year"]) == 2))
    if text["first"]:
        dates = -(dates * 10000 + number("first") * 100 + number("second"))
    elif text["year"]:
        month, day = (
            MONTHS.index(text["name"]) + 1 if text["name"] else number("month"),
            number("day"),
        )
        valid &= (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
        dates = dates * 10000 + month * 100 + day
    if text["half"]:
        hour = hour % 12 + 12 * (text["half"] == "p")
    seconds = (hour * 60 + minute) * 60 + second
    if text["days"]:
        seconds += number("days") * 86400
    if text["sign"]:
        seconds -= int(text["sign"] + "1") * (number("zone_h") * 3600 + number("zone_m") * 60)
    clock_ns = seconds.astype(np.int64) * SECOND_NS
    if text["fraction"]:
        clock_ns += number("fraction") * 10 ** (9 - len(text["fraction"]))
    return Stamps(dates, clock_ns, valid)


def plausible_years(years: NDArray[Any]) -> Flags:
    """Any two of these are less than 2^63 ns apart."""
    return (years >= 1899) & (years < 2150)
