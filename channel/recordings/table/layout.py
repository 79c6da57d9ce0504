"""Find the table in a text file: its separator, its header and its first row."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice, takewhile
from typing import Literal, NamedTuple

from channel.errors import ChannelError
from channel.recordings.cells.numbers import is_missing_mark, is_number, read_number
from channel.recordings.cells.stamps import stamp_fields
from channel.recordings.cells.units import is_time_name, unit_from
from channel.recordings.options import ReadOptions
from channel.recordings.table.formats import Format

Kind = Literal["number", "stamp", "missing", "text"]

SPACES = " "  # as a separator: any run of spaces and tabs
ONE_COLUMN = "\x1f"  # a separator that no line has
SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACES}
_SEPARATORS = ("\t", ";", ",", "|", SPACES, ONE_COLUMN)  # a tie goes to the earlier one
_MAX_TITLE_LINES = 1000
_MAX_HEADER_LINES = 4
_SAMPLE_ROWS = 60
_SIDE_SETTINGS = 30  # lines
_STAMP_WEIGHT = 10  # a stamp is far better evidence of a row than a number, which titles have too


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    separator: str
    header: Row | None
    names: list[str]  # "" for a column without one
    unit_cells: list[str]  # from a row of units below the names
    kinds: list[Kind]
    width: int  # the cells that a row usually has; a header may name more
    rows: list[Row]  # the first rows of the table
    head: Sequence[str]  # the lines above the rows and beside the first ones, for their settings
    numbers_line: int | None  # of a header that holds only numbers

    def sample(self, column: int) -> list[str]:
        """The first cells of a column that hold something."""
        if column not in self._samples:
            rows = (row for row in self.rows[:500] if column < len(row.cells))
            cells = (row.cells[column].strip() for row in rows)
            self._samples[column] = [cell for cell in cells if kind_of(cell) == self.kinds[column]]
        return self._samples[column]

    @cached_property
    def _samples(self) -> dict[int, list[str]]:
        return {}

    def label(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"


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


def find_layout(head: Sequence[str], known: Format, options: ReadOptions) -> Layout:
    skipped = options.header - 1 if options.header else known.title_lines
    lines = head[skipped : skipped + _MAX_TITLE_LINES + _SAMPLE_ROWS]
    if options.header and len(lines) < 2:
        raise ChannelError(f"No rows were found below line {options.header}.", "header")
    separator = _find_separator(lines, options)
    rows = [row for row in split_rows(lines, separator, skipped + 1) if _has_content(row)]
    body = [row for row in rows[bool(options.header) :] if not is_comment(row.cells)]
    width, kinds = _find_columns(body)
    start = _find_start(body, kinds)
    above = [row for row in rows if row.line < body[start].line]
    if options.header == 0 or (known.names and not options.header):
        above = []
    candidates = above[:1] if options.header else above[-_MAX_HEADER_LINES:]
    candidates = [_as_header(row, head, separator, kinds, body[start:]) for row in candidates]
    header = _best_header(candidates, kinds, known, separator, forced=bool(options.header))
    names = [" ".join(cell.split()) for cell in header.cells] if header else known.names.split()
    numbers_line = None
    if not (header or names or options.header == 0) and _is_header_of_numbers(body[start:], kinds):
        numbers_line, cells = body[start]
        # As a name, a small number would be taken for the place of a column.
        names = [cell.strip() if float(cell.strip() or 0) > width else "" for cell in cells]
        start += 1
    size = max(len(names), width) if header else width
    below = [row for row in above if header and row.line > header.line]
    unit_cells = _as_header(below[0], head, separator, kinds, []).cells if below else []
    return Layout(
        separator,
        header,
        (names + [""] * size)[:size],
        (unit_cells + [""] * size)[:size],
        kinds + ["missing"] * (size - width),
        width,
        body[start:],
        [line[:2000] for line in head[: body[start].line + _SIDE_SETTINGS]],
        numbers_line,
    )


def is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith(("#", "//", "%")) and not is_missing_mark(cells[0])


def _has_content(row: Row) -> bool:
    """False for blank rows, rulers and the line that tells Excel the separator."""
    text = "".join(row.cells).strip()
    return row.cells == [""] or not re.fullmatch(r"|[-=+: ]{3,}|sep=.?|```\w*", text)


def _find_separator(lines: Sequence[str], options: ReadOptions) -> str:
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
            cells = next(split_rows([line], separator)).cells
            kinds = [kind_of(cell) for cell in cells]
            read = sum(len(c) for c, kind in zip(cells, kinds, strict=True) if kind != "text")
            share = read / max(sum(map(len, cells)), 1)
            weight = _STAMP_WEIGHT if "stamp" in kinds and "number" in kinds else 1
            by_width[len(cells)] = by_width.get(len(cells), 0) + share**2 * weight
    return max(by_width.values(), default=0)


def _find_columns(rows: Sequence[Row]) -> tuple[int, list[Kind]]:
    """The usual number of cells in a row, and what each column holds."""
    sample = _last_rows_with(rows, "number") or _last_rows_with(rows, "stamp")
    if not sample:
        raise ChannelError("The file has no rows of numbers.")
    # A short table with stamps must not be outvoted by a long list of settings above it.
    stamped = list(takewhile(lambda cells: "stamp" in map(kind_of, cells), sample))
    sample = stamped if len(stamped) > 1 and len(stamped[0]) == len(stamped[1]) else sample
    weights: Counter[int] = Counter()
    for cells in reversed(sample):
        found = Counter(map(kind_of, cells))
        weights[len(cells)] += found["number"] + _STAMP_WEIGHT * found["stamp"]
    width = weights.most_common(1)[0][0]
    kinds: list[Kind] = []
    for column in zip(*(cells for cells in sample if len(cells) == width), strict=True):
        found = Counter(kind for kind in map(kind_of, column) if kind != "missing")
        order: list[Kind] = ["stamp", "number", "text"]
        kinds.append(max(order, key=lambda kind: found[kind]) if found else "missing")
    return width, kinds


def _last_rows_with(rows: Sequence[Row], kind: Kind) -> list[list[str]]:
    found = (row.cells for row in reversed(rows) if kind in map(kind_of, row.cells))
    return list(islice(found, _SAMPLE_ROWS))


def _found_in_numeric_columns(row: Row, kinds: Sequence[Kind]) -> list[tuple[Kind, Kind]]:
    pairs = zip(kinds, row.cells, strict=False)
    return [(kind, kind_of(cell)) for kind, cell in pairs if kind in ("number", "stamp")]


def _is_clean_row(row: Row, kinds: Sequence[Kind]) -> bool:
    pairs = _found_in_numeric_columns(row, kinds)
    return (
        len(row.cells) >= len(kinds)
        and any(kind == found for kind, found in pairs)
        and all(kind == found or (kind, found) == ("number", "missing") for kind, found in pairs)
    )


def _is_all_words(row: Row, kinds: Sequence[Kind]) -> bool:
    found = {found for _, found in _found_in_numeric_columns(row, kinds)}
    return "text" in found and found <= {"text", "missing"}


def _is_flawed_row(row: Row, kinds: Sequence[Kind]) -> bool:
    """True for a row with a bad or missing cell, which must not pass for a title or a header."""
    if row.cells[0].lstrip("+- ")[:1].isdigit():
        return len(row.cells) >= len(kinds) or kind_of(row.cells[0]) == "stamp" == kinds[0]
    pairs = _found_in_numeric_columns(row, kinds)
    if "stamp" in kinds:
        return ("stamp", "stamp") in pairs and len(row.cells) == len(kinds) and kinds[0] != "stamp"
    return all(found == "missing" for _, found in pairs) and all(
        is_missing_mark(cell) and cell.strip() != "-" for cell in row.cells
    )


def _find_start(rows: Sequence[Row], kinds: Sequence[Kind]) -> int:
    clean = (index for index, row in enumerate(rows) if _is_clean_row(row, kinds))
    start = next(clean, None)
    if start is None:
        raise ChannelError("No table of numbers was found.", "separator")
    # A line or two of station details can look like rows, until the real header follows.
    for index, row in enumerate(rows[start : start + 3], start):
        is_new = all(row.cells != earlier.cells for earlier in rows[:start])
        if is_new and len(row.cells) == len(kinds) > 1 and _is_all_words(row, kinds):
            start = next((later for later in clean if later > index), start)
            break
    while start and _is_flawed_row(rows[start - 1], kinds):
        start -= 1
    return start - (start > 1 and _is_row_with_a_word(rows[start - 1], rows[start - 2], kinds))


def _is_row_with_a_word(row: Row, above: Row, kinds: Sequence[Kind]) -> bool:
    """True for "about 1.5" or "off,7" below a full header, but not for names such as "Panel 1"."""
    if not len(row.cells) == len(above.cells) == len(kinds):
        return False
    has_header = all(found == "text" for _, found in _found_in_numeric_columns(above, kinds))
    return has_header and any(
        kind_of(cell) == kind or re.search(r"\s\d+[.,]\d+$", cell)
        for cell, kind in zip(row.cells, kinds, strict=True)
        if kind in ("number", "stamp")
    )


def _is_header_of_numbers(rows: Sequence[Row], kinds: Sequence[Kind]) -> bool:
    """True if the first row holds codes, wavelengths or 0,1,2, which no reading below is like."""
    first = [cell.strip() for cell in rows[0].cells]
    counted = [[str(n) for n in range(start, start + len(first))] for start in (0, 1)]
    if first[1:] and first == ["", *counted[0][:-1]] and rows[1:] and rows[1].cells[0] == "0":
        return True  # as pandas writes a table without names
    if len(first) != len(kinds) or not all(re.fullmatch(r"\d{1,9}(\.\d+)?", c) for c in first):
        return False
    codes = list(map(float, first))
    if any(code % 1 for code in codes) and (len(codes) < 3 or codes != sorted(set(codes))):
        return False
    below = [row.cells for row in rows[1:500] if len(row.cells) == len(first)]
    columns = [
        [
            number[0]
            for cell in cells
            if (number := read_number(cell, ".") or read_number(cell, ","))
        ]
        for cells in zip(*below, strict=True)
    ]
    if len(set(codes)) < max(2, len(codes) // 2) or min(map(len, columns), default=0) < 4:
        return False
    start, second = columns[0][:2]
    if start != codes[0] and 0.5 < (second - start) / (start - codes[0]) < 2:
        return False  # it is the first step of the time
    if first == counted[0] or (first == counted[1] and len(first) > 2):
        return any(number % 1 for column in columns for number in column)
    far = sum(
        not 2 * min(column) - max(column) <= code <= 2 * max(column) - min(column)
        for code, column in zip(codes, columns, strict=True)
        if code  # a logger's first readings are often 0
    )
    return 2 * far > len(codes)


def _as_header(
    row: Row, head: Sequence[str], separator: str, kinds: Sequence[Kind], table: Sequence[Row]
) -> Row:
    """Line a row's words up with the columns below."""
    cells = [re.sub(r"^(#|//|%) *(?=\S)", "", row.cells[0]), *row.cells[1:]]
    text = head[row.line - 1].strip().lstrip("#% ")
    if separator == SPACES:
        splits = [
            [text],
            cells[cells[0] in ("#", "%") :],
            re.split(r"\s{2,}|\t", text),
            re.split(r"\s+(?![(\[])", text),
        ]
        if list(kinds[:2]) == ["stamp", "stamp"]:  # one name for a date and its time
            splits += [[words[0], "", *words[1:]] for words in splits if words]
        fitting = (words for words in splits if len(words) == len(kinds))
        cells = [word.strip('"') for word in next(fitting, [])]
    elif len(cells) == len(kinds) - 1 > 0 and table and head[table[0].line - 1].startswith('"1"'):
        cells = ["", *cells]  # R gives its row numbers no name
    if len(cells) < 2 <= len(kinds):  # names with another separator than the rows
        for words in (re.split(marks, text) for marks in (r"[,;\t]", r"\s+(?![(\[])")):
            if len(words) == len(kinds) and is_time_name(words[0]):
                return Row(row.line, words)
    return Row(row.line, cells)


def _best_header(
    candidates: Sequence[Row], kinds: Sequence[Kind], known: Format, separator: str, forced: bool
) -> Row | None:
    """The row with the most names. The others are titles, groups or units."""
    filled = max(index for index, kind in enumerate(kinds) if kind != "missing") + 1
    # MIDC's raw files name only their first columns.
    full = [row for row in candidates if len(row.cells) >= filled or forced or known.name == "MIDC"]
    # A spreadsheet pads a title to the width of the table.
    full = [row for row in full if forced or filled == 1 or any(map(str.strip, row.cells[1:]))]
    if not full and candidates and separator == "," and 1 < len(candidates[-1].cells) < filled:
        line, cells = candidates[-1]
        raise ChannelError(
            f"Line {line} names {len(cells)} columns, but the rows have {filled}. If commas are "
            "also decimal marks, export the file with semicolons. Otherwise give the line of "
            "the header, or 0 for none.",
            "header",
        )

    def score(row: Row) -> float:
        cells = {cell.strip() for cell in row.cells[: len(kinds)]}
        words = [cell for cell in cells if kind_of(cell) == "text"]
        units = [word for word in words if unit_from(word) or word[0] in "(["]
        return len(words) - len(units) / 2

    return max(reversed(full), key=score, default=None)
