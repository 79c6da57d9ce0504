"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Sequence

from channel.errors import ChannelError
from channel.recordings.cells.units import time_unit_from, unit_from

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


def is_number(cell: str) -> bool:
    return bool(read_number(cell, ".") or read_number(cell, ","))


def plain_numbers(cells: Sequence[str], decimal: str) -> list[float]:
    """The quick reading of a column, with NaN for each cell that needs `read_number`."""
    if decimal == ",":
        cells = ["" if "." in cell else cell.replace(",", ".") for cell in cells]
    values = []
    for cell in cells:
        try:
            values.append(math.nan if "_" in cell else float(cell))
        except ValueError:
            values.append(math.nan)
    return values


def find_decimal(
    wanted: Sequence[str], others: Sequence[str], separator: str
) -> tuple[str | None, str | None]:
    """The decimal mark, if any cell has one, and the cell on which it had to be assumed."""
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
            return max(votes, key=lambda mark: votes[mark]), None
    if undecided is None:
        return None, None
    return _weigh_three_digits(undecided, wanted, separator)


def _weigh_three_digits(cell: str, cells: Sequence[str], separator: str) -> tuple[str, str | None]:
    """Every mark is followed by three digits, as in 1,234: a fraction, or thousands?"""
    mark = "." if "." in cell else ","
    if mark == "." and separator != ";":
        return ".", None
    # Fixed decimals would show on every number, and thousands only on the large ones.
    some_unmarked = any(other.strip().isdigit() for other in cells)
    if separator == ";" and not some_unmarked:
        return mark, cell
    if separator == "," and some_unmarked:
        return ".", cell
    raise ChannelError(
        f"{cell!r} could hold a decimal mark or a thousands separator. "
        "Say whether the decimal mark is '.' or ','.",
        "decimal",
    )
