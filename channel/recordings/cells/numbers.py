"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from channel.errors import ChannelError
from channel.recordings.cells.units import time_unit_from, unit_from
from channel.streams import Floats

_MISSING = re.compile(
    r"|-+|\?|\.|#[A-Z/0]+[!?]?|[+-]?(nan|inf(inity)?)|n/?a|null|none|err(or)?|ovf|unavailable", re.I
)
_CELL = re.compile(r"([+-]?)([.,]?\d[\d.,' ]*?)([eE][+-]?\d+)?((?<=\d)-|) ?([^\d\s.,:/+-].{0,9})?")
_DIGITS = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([,' ]\d{3})+)(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([.' ]\d{3})+)(,\d*)?"),
}
_PLAIN_SIGNS = str.maketrans("\u2212\u2013\u2019", "--'")


def is_missing_mark(cell: str) -> bool:
    return _MISSING.fullmatch(cell.strip()) is not None


def read_number(cell: str, decimal: str) -> tuple[float, str | None] | None:
    """The number in a cell and the unit written after it, or None if it holds no number."""
    cell = unicodedata.normalize("NFKC", cell).translate(_PLAIN_SIGNS).strip()
    if cell.startswith("(") and cell.endswith(")"):
        cell = "-" + cell[1:-1]
    match = _CELL.fullmatch(cell) if len(cell) < 80 else None
    if not match:
        return None
    sign, digits, exponent, trailing_sign, suffix = match.groups("")
    unit = (unit_from(suffix) or time_unit_from(suffix)) if suffix else None
    if (suffix and (not unit or digits.endswith(","))) or not _DIGITS[decimal].fullmatch(digits):
        return None
    digits = re.sub(rf"[^\d{decimal}]", "", digits).replace(",", ".")
    return float((sign or trailing_sign) + digits + exponent), unit


def any_number(cell: str) -> float:
    """The number with either decimal mark, or NaN."""
    return (read_number(cell, ".") or read_number(cell, ",") or (math.nan, None))[0]


def any_numbers(cells: Sequence[str]) -> Floats:
    numbers = plain_numbers(cells, ".")
    for index in np.flatnonzero(~np.isfinite(numbers)).tolist():
        numbers[index] = any_number(cells[index])
    return numbers


def is_number(cell: str) -> bool:
    return not math.isnan(any_number(cell))


def plain_numbers(cells: Sequence[str], decimal: str) -> Floats:
    """The quick reading of a column, with NaN for each cell that needs `read_number`."""
    if decimal == ",":
        cells = ["" if "." in cell else cell.replace(",", ".") for cell in cells]
    values = []
    for cell in cells:
        try:
            values.append(math.nan if "_" in cell else float(cell))
        except ValueError:
            values.append(math.nan)
    return np.array(values, np.float64)


def find_decimal(
    wanted: list[str], others: list[str], separator: str, notes: list[str]
) -> str | None:
    """The decimal mark, if any cell has one. In 1,234 it may as well part the thousands."""
    undecided = None
    for cells in (wanted, others):
        votes = {".": 0, ",": 0}
        for cell in [cell for cell in cells if "." in cell or "," in cell][:500]:
            marks = [mark for mark in votes if read_number(cell, mark)]
            if len(marks) == 1:
                votes[marks[0]] += 1
            elif marks and cells is wanted:
                undecided = undecided or cell.strip()
        if any(votes.values()):
            return max(votes, key=lambda mark: votes[mark])
    if undecided is None:
        return None
    mark = "." if "." in undecided else ","
    if mark == "." and separator != ";":
        return "."
    # Fixed decimals would show on every number, and thousands only on the large ones.
    if separator != ("," if any(cell.strip().isdigit() for cell in wanted) else ";"):
        raise ChannelError(
            f"{undecided!r} could hold a decimal mark or a thousands separator. "
            "Say whether the decimal mark is '.' or ','.",
            "decimal",
        )
    mark = mark if separator == ";" else "."
    notes.append(f"In {undecided!r}, the decimal mark was assumed to be {mark!r} (option decimal).")
    return mark
