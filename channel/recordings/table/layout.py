"""The table in a text file: its first rows, and the lines that give names and units."""

import re
from collections.abc import Sequence

import numpy as np

from channel.errors import ChannelError
from channel.recordings.cells.names import is_time_name, listed, matching_names
from channel.recordings.cells.numbers import any_numbers
from channel.recordings.cells.units import BRACKETS, time_unit_from, unit_from, unit_in_name
from channel.recordings.options import ReadOptions
from channel.recordings.recording import Findings
from channel.recordings.table import lines
from channel.recordings.table.formats import recognise
from channel.recordings.table.lines import SPACES, Row, cells_of, kind_of
from channel.streams import Floats

_MAX_LINES = 1060  # of titles, and enough rows below them
_MAX_HEADER_LINES = 5
_FIRST_ROWS = 500
_SIDE_SETTINGS = 30  # lines


class Layout:
    """It carries the options and the findings too, for all that read the table."""

    def __init__(
        self, head: Sequence[str], asked: Sequence[str], options: ReadOptions, findings: Findings
    ) -> None:
        self.options, self.findings, self.format = options, findings, recognise(head)
        skipped = options.header - 1 if options.header else self.format.title_lines
        text = head[skipped : skipped + _MAX_LINES]
        if options.header and len(text) < 2:
            raise ChannelError(f"No rows were found below line {options.header}.", "header")
        self.separator = lines.find_separator(text, options)
        rows = list(filter(_has_content, lines.split_rows(text, self.separator, skipped + 1)))
        body = [row for row in rows[bool(options.header) :] if not row.is_comment]
        self.kinds = lines.find_kinds(body)
        self.width = len(self.kinds)  # the cells that a row usually has; a header may name more
        self.rows = body[lines.find_start(body, self.kinds) :][:_FIRST_ROWS]
        # Settings stand above the rows, or beside the first ones.
        self.head = [line[:2000] for line in head[: self.rows[0].line + _SIDE_SETTINGS]]
        self._samples: dict[int, list[str]] = {}

        is_open = options.header is None and not self.format.names
        above = [r for r in rows if r.line < self.rows[0].line and (is_open or options.header)]
        above = above[-_MAX_HEADER_LINES:] if is_open else above[:_MAX_HEADER_LINES]
        near = [self._line_up(row, head[row.line - 1]) for row in above]
        self.header = self._best_header(near, asked) if is_open else next(iter(near), None)
        names = self.header.cells if self.header else self.format.names.split()
        if is_open and not self.header and _is_header_of_numbers(self.rows, self.width):
            line, cells = self.rows.pop(0)
            # As a name, a small number would be taken for the place of a column.
            names = [cell if float(cell.strip() or 0) > self.width else "" for cell in cells]
            findings.notes.append(
                f"Line {line} is unlike the rows below, and was taken as a header of numbers "
                "(option header)."
            )
        size = max(len(names), self.width) if self.header else self.width
        self.names = [" ".join(name.split()) for name in names + [""] * size][:size]
        self.unit_cells = (_unit_row(near, self.header) + [""] * size)[:size]
        self.kinds += ["missing"] * (size - self.width)
        for index in range(size):  # one of several captures may end long before the others
            first = set(map(kind_of, cells_of(self.rows[:4], index)))
            if self.kinds[index] == "missing" and first in ({"number"}, {"stamp"}):
                self.kinds[index] = first.pop()
        self.numeric = [index for index, kind in enumerate(self.kinds) if kind == "number"]

    def sample(self, column: int) -> list[str]:
        """The first cells of a column that hold something."""
        if column not in self._samples:
            cells = map(str.strip, cells_of(self.rows, column))
            self._samples[column] = [cell for cell in cells if kind_of(cell) == self.kinds[column]]
        return self._samples[column]

    def numbers(self, column: int) -> Floats:
        """One for each of the first rows, with NaN where there is none."""
        return any_numbers(cells_of(self.rows, column))

    def label(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def full_name(self, column: int) -> str:
        return f"{self.names[column]} {self.unit_cells[column]}".strip()

    def named(self, pattern: str) -> list[int]:
        return [i for i, name in enumerate(self.names) if re.fullmatch(pattern, name, re.I)]

    def find(self, wanted: str | int, option: str) -> int:
        """The index of a column given by its name, or its number from 1."""
        if isinstance(wanted, str) and (not wanted.isdecimal() or wanted in self.names):
            matches = matching_names(self.names, wanted)
            if len(matches) == 1:
                return matches[0]
            if matches:
                shown = self.show(matches)
                raise ChannelError(f"{wanted!r} could be {shown}. Give its number.", option)
        elif 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        raise ChannelError(f"There is no column {wanted!r}. The columns are {self.show()}.", option)

    def show(self, columns: Sequence[int] = ()) -> str:
        """These columns, or all, as a user can tell them apart."""
        shown = []
        for index in columns or range(len(self.names)):
            start = "".join(f" (starts {cell[:30]!r})" for cell in self.sample(index)[:1])
            name = self.names[index][:60]
            shown.append(f"{index + 1} {name!r}" if name else f"{index + 1}{start}")
        return listed(shown, str)

    def _line_up(self, row: Row, text: str) -> Row:
        """Line a row's words up with the columns below."""
        cells = [re.sub(r"^(#|//|%) *(?=\S)", "", row.cells[0]), *row.cells[1:]]
        text, width = text.strip().lstrip("#% "), self.width
        spaced = re.split(r"\s+(?![(\[])", text)
        if self.separator == SPACES:
            splits = [[text], cells[cells[0] in ("#", "%") :], re.split(r"\s{2,}|\t", text), spaced]
            if self.kinds[:2] == ["stamp", "stamp"]:  # one name for a date and its time
                splits += [[words[0], "", *words[1:]] for words in splits if words]
            cells = [word.strip('"') for word in next((s for s in splits if len(s) == width), [])]
        elif len(cells) == width - 1 > 0 and self.head[self.rows[0].line - 1].startswith('"1"'):
            cells = ["", *cells]  # R gives its row numbers no name
        for words in (re.split(r"[,;\t]", text), spaced):  # with another separator than the rows
            if len(cells) < 2 <= width == len(words) and is_time_name(words[0]):
                cells = words
        return Row(row.line, cells)

    def _best_header(self, near: Sequence[Row], asked: Sequence[str]) -> Row | None:
        """The line that best names the filled columns. The others are titles, settings or units.

        Each distinct word counts, and a unit half. A name with its unit counts for more, as does
        one that was asked for. Of equals the lower is taken, unless they state different units.
        """
        filled = [index for index, kind in enumerate(self.kinds) if kind != "missing"]
        # MIDC's raw files name only their first columns, and a spreadsheet pads its titles.
        full = [row for row in near if len(row.cells) > filled[-1] or self.format.name == "MIDC"]
        full = [row for row in full if not filled[-1] or any(map(str.strip, row.cells[1:]))]
        if not full and near and self.separator == "," and 1 < len(near[-1].cells) <= filled[-1]:
            raise ChannelError(
                f"Line {near[-1].line} names {len(near[-1].cells)} columns, but the rows have "
                f"{filled[-1] + 1}. If commas are also decimal marks, export the file with "
                "semicolons. Otherwise give the line of the header, or 0 for none.",
                "header",
            )
        best, best_score = None, -1.0
        best_units: dict[int, str] = {}
        for row in reversed(full):
            names = {i: row.cells[i].strip() for i in filled if row.kinds[i : i + 1] == ["text"]}
            with_units = [i for i, name in names.items() if BRACKETS.search(name, 1)]
            units = {i: unit for i in with_units if (unit := unit_in_name(names[i]))}
            words = list(set(names.values()))
            score = len(words) + (len(units) - sum(map(_is_unit, words))) / 2
            score += any(matching_names(words, name) for name in asked)
            score -= len(row.cells) < self.width
            if score > best_score:
                best, best_score, best_units = row, score, units
            elif best and score == best_score and units | best_units != best_units | units:
                message = f"The header could be line {row.line} or {best.line}, whose units differ."
                raise ChannelError(message, "header")
        return best


def _has_content(row: Row) -> bool:
    """False for blank rows, rulers and the line that tells Excel the separator."""
    text = "".join(row.cells).strip()
    return row.cells == [""] or not re.fullmatch(r"|[-=+: ]{3,}|sep=.?|```\w*", text)


def _is_unit(cell: str) -> bool:
    """A date's pattern stands among the units too."""
    return bool(unit_from(cell) or re.match(r"(?i) *[(\[]|[^(\[]*\byy(yy)?\b", cell))


def _unit_row(near: Sequence[Row], header: Row | None) -> list[str]:
    """Of the other lines, the one with the most units. One above the names holds nothing else."""
    best: tuple[float, list[str]] = (-1, [])
    for line, cells in near:
        count = sum(bool(_is_unit(cell) or time_unit_from(cell.strip().lower())) for cell in cells)
        is_pure = header and 1 < len(cells) == len(header.cells) and count == sum(map(bool, cells))
        if header and line != header.line and (line > header.line or is_pure) and count > best[0]:
            best = count, cells
    return best[1]


def _is_header_of_numbers(rows: Sequence[Row], width: int) -> bool:
    """True if the first row holds codes, wavelengths or 0,1,2, which no reading below is like."""
    first = [cell.strip() for cell in rows[0].cells]
    counted = [[str(n) for n in range(start, start + len(first))] for start in (0, 1)]
    if first[1:] and first == ["", *counted[0][:-1]] and rows[1:] and rows[1].cells[0] == "0":
        return True  # as pandas writes a table without names
    if len(first) != width or not all(re.fullmatch(r"\d{1,9}(\.\d+)?", c) for c in first):
        return False
    codes = np.array(first, float)
    if (codes % 1).any() and (len(codes) < 3 or (np.diff(codes) <= 0).any()):
        return False
    full = [row for row in rows[1:] if len(row.cells) == len(first)]
    below = np.array([any_numbers(cells_of(full, index)) for index in range(len(first))])
    if len(set(first)) < max(2, len(first) // 2) or np.isfinite(below).sum(axis=1).min() < 4:
        return False
    if below[0, 0] != codes[0] and 0.5 < (below[0, 1] - below[0, 0]) / (below[0, 0] - codes[0]) < 2:
        return False  # it is the first step of the time
    if first == counted[0] or (first == counted[1] and len(first) > 2):
        return bool((below % 1 > 0).any())
    low, high = np.nanmin(below, axis=1), np.nanmax(below, axis=1)
    # A logger's first readings are often 0.
    far = ((codes < 2 * low - high) | (codes > 2 * high - low)) & (codes != 0)
    return bool(far.mean() > 0.5)
