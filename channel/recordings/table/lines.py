"""From lines to rows: the separator, what each column holds, and where the rows begin."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice, takewhile
from typing import Literal, NamedTuple

from channel.errors import ChannelError
from channel.recordings.cells.numbers import is_missing_mark, is_number
from channel.recordings.cells.stamps import stamp_fields
from channel.recordings.options import SEPARATOR_NAMES, ReadOptions

Kind = Literal["number", "stamp", "missing", "text"]

NO_ROWS = "The file has no rows of numbers."
SPACES = " "  # as a separator: any run of spaces and tabs
ONE_COLUMN = "\x1f"  # a separator that no line has
_SEPARATORS = ("\t", ";", ",", "|", SPACES, ONE_COLUMN)  # a tie goes to the earlier one
_SAMPLE_ROWS = 60
_STAMP_WEIGHT = 10  # a stamp is far better evidence of a row than a number, which titles have too


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def kinds(self) -> list[Kind]:
        return list(map(kind_of, self.cells))

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith(("#", "//", "%")) and not is_missing_mark(self.cells[0])


def cells_of(rows: Sequence[Row], column: int) -> list[str]:
    return [row.cells[column] if column < len(row.cells) else "" for row in rows]


def split_rows(lines: Sequence[str], separator: str, first_line: int = 1) -> Iterator[Row]:
    if separator in (SPACES, ONE_COLUMN):
        lines = [line.replace("\t", " ").strip(" ") for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            yield Row(line, cells)
            line = first_line + reader.line_num
    except csv.Error:
        raise unclosed_quote(line) from None


def unclosed_quote(line: int) -> ChannelError:
    return ChannelError(f"Line {line} opens a quote that swallows the rows below. Remove it.")


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    if is_missing_mark(cell):
        return "missing"
    if is_number(cell):
        return "number"
    return "stamp" if stamp_fields(cell) else "text"


def find_separator(lines: Sequence[str], options: ReadOptions) -> str:
    if options.separator:
        return SEPARATOR_NAMES.get(options.separator, options.separator)
    sample = [line for line in lines if re.search(r"\d", line)][-_SAMPLE_ROWS:]
    candidates = [mark for mark in _SEPARATORS if mark != options.decimal]
    scores = {mark: _understood(sample, mark) for mark in candidates}
    best = max(scores.values())
    separator = next(mark for mark in candidates if scores[mark] >= 0.9 * best)
    if separator == SPACES and 2 * sum(len(line.split()) == 1 for line in sample) > len(sample):
        return ONE_COLUMN
    cells = [line.strip() for line in lines if re.match(r"\W*\d", line)]
    if separator == "," and cells and all(map(is_number, cells)):
        # "12,5" is one number, if one name stands above it.
        names = [line for line in lines if re.match(r"\W*[^\W\d]", line)][:1]
        if names and "," not in names[0]:
            return ONE_COLUMN
    return separator


def _understood(lines: Sequence[str], separator: str) -> float:
    """How many lines' worth of text turn into numbers and stamps with this separator."""
    by_width: dict[int, float] = {}
    for line in lines:
        if separator in (SPACES, ONE_COLUMN) or separator in line:
            row = next(split_rows([line], separator))
            read = sum(len(cell) for cell in row.cells if kind_of(cell) != "text")
            share = read / max(sum(map(len, row.cells)), 1)
            weight = _STAMP_WEIGHT if {"stamp", "number"} <= set(row.kinds) else 1
            by_width[len(row.cells)] = by_width.get(len(row.cells), 0) + share**2 * weight
    return max(by_width.values(), default=0)


def find_kinds(rows: Sequence[Row]) -> list[Kind]:
    """What each column holds, in the rows of the usual width."""
    for kind in ("number", "stamp"):
        found = (row.kinds for row in reversed(rows))
        if sample := list(islice((kinds for kinds in found if kind in kinds), _SAMPLE_ROWS)):
            break
    else:
        raise ChannelError(NO_ROWS)
    # A short table with stamps must not be outvoted by a long list of settings above it.
    stamped = list(takewhile(lambda kinds: "stamp" in kinds, sample))
    sample = stamped if len(stamped) > 1 and len(stamped[0]) == len(stamped[1]) else sample
    weights: Counter[int] = Counter()
    for kinds in reversed(sample):
        weights[len(kinds)] += kinds.count("number") + _STAMP_WEIGHT * kinds.count("stamp")
    width = weights.most_common(1)[0][0]
    columns = zip(*(kinds for kinds in sample if len(kinds) == width), strict=True)
    order: list[Kind] = ["stamp", "number", "text"]
    return [max(order, key=c.count) if set(c) != {"missing"} else "missing" for c in columns]


def find_start(rows: Sequence[Row], kinds: Sequence[Kind]) -> int:
    """The first row. One with a bad or missing cell must not pass for a title or a header."""

    def found(row: Row) -> set[str]:
        """What stands where numbers and stamps belong, with "fit" for those."""
        pairs = zip(kinds, row.kinds, strict=False)
        return {"fit" if its == kind else its for kind, its in pairs if kind in ("number", "stamp")}

    def has_stamp(row: Row) -> bool:
        return ("stamp", "stamp") in zip(kinds, row.kinds, strict=False)

    def is_flawed(row: Row, above: Row) -> bool:
        if has_stamp(row) or len(row.cells) < len(kinds):
            return has_stamp(row) and (kinds[0] == "stamp" or len(row.cells) == len(kinds))
        is_blank = "stamp" not in kinds and set(row.kinds) == {"missing"} and "-" not in row.cells
        # Below a full header, "off,7" and "about 1.5" are rows, but "Panel 1" is a name.
        has_reading = "fit" in found(row) or any(re.search(r"\s\d+[.,]\d+$", c) for c in row.cells)
        is_below = above is not row and len(above.cells) == len(kinds) and found(above) == {"text"}
        return is_blank or row.cells[0].lstrip("+- ")[:1].isdigit() or (has_reading and is_below)

    full = (index for index, row in enumerate(rows) if len(row.cells) >= len(kinds))
    timed = (index for index in full if has_stamp(rows[index]) or "stamp" not in kinds)
    clean = (index for index in timed if found(rows[index]) - {"missing"} == {"fit"})
    start = next(clean, None)
    if start is None:
        raise ChannelError("No table of numbers was found.", "separator")
    # A line or two of station details can look like rows, until the real header follows.
    for index, row in enumerate(rows[start : start + 3], start):
        is_new = all(row.cells != earlier.cells for earlier in rows[:start])
        if is_new and len(row.cells) == len(kinds) > 1 and found(row) - {"missing"} == {"text"}:
            start = next((later for later in clean if later > index), start)
            break
    while start and is_flawed(rows[start - 1], rows[max(start - 2, 0)]):
        start -= 1
    return start
