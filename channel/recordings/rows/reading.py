"""Read the chosen columns of a table, a block at a time.

A careful reader defines what each line means. pandas takes over the blocks of a large file that
hold nothing but clean rows, and hands back any other.
"""

import io
import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from channel.errors import ChannelError
from channel.recordings.cells.numbers import find_decimal, plain_numbers, read_number
from channel.recordings.cells.stamps import as_texts
from channel.recordings.cells.units import unit_ratio
from channel.recordings.files.decoding import MAX_LINES, TextFile, check_size, pieces
from channel.recordings.rows.series import Codes, Labels, plain_label
from channel.recordings.table import lines
from channel.recordings.table.layout import Layout
from channel.recordings.table.lines import SPACES, Row, cells_of, kind_of
from channel.recordings.timing.instants import Arrays, TimeColumns
from channel.streams import Flags, Floats

SMALL_FILE_BYTES = 1 << 21  # read in about the time that pandas takes to import
ROWS_PER_DAMAGED_LINE = 1000
_MAX_FOOTER_LINES = 100
_PLAIN_MARKS = ("NaN", "nan", "NAN", "NA", "N/A", "n/a", "#N/A", "null", "-")
_COMMENT = re.compile(r"\n *(#|//|%)")
_SUMMARY = re.compile(r"\W*(totals?|sum(me)?|mean|average|avg|min|max|count|gesamt)\b", re.I)
_Damage = tuple[str, str | None]  # what is wrong, and the option that could put it right


class TableReader:
    def __init__(
        self, layout: Layout, units: dict[int, str | None], time: TimeColumns, labels: Labels
    ) -> None:
        """`units` has the columns of values, each with the unit that is stated for it."""
        self._layout, self._columns, self._time = layout, list(units), time
        self._labels, self._findings = labels, layout.findings
        self._mark = "" if layout.options.missing is None else str(layout.options.missing).strip()
        self._text_columns = time.text
        self._number_columns = [*units, *time.numbers.values()]
        self._line, self.last_row = layout.rows[0].line, layout.rows[0]
        # Buffers grow in place: joining the blocks at the end would double the memory.
        self._buffers: dict[tuple[int, str], bytearray] = defaultdict(bytearray)
        self._other_rows = self._damaged = 0
        self._first_damage = ChannelError("")
        self._decimal: str | None = layout.options.decimal
        self._stated, self._units = units, dict(units)  # else that of the first cell with one
        self._cell_units: dict[int, set[str]] = defaultdict(set)  # "" for a bare number

    def read(self, file: TextFile) -> tuple[list[Floats], dict[int, Codes], Arrays]:
        """The values, with NaN for a missing one; the labels by column; and the time as written."""
        unpacked, findings = 0, self._findings
        for text, is_last in file.blocks(self._line):
            unpacked += len(text)
            check_size(unpacked, self._line - 1)
            is_large = max(file.size, unpacked) > SMALL_FILE_BYTES
            if is_last or not (is_large and self._read_quickly(text)):
                for piece, ends_block in pieces(text):
                    ends_file = is_last and ends_block
                    if ends_file or not (is_large and self._read_quickly(piece)):
                        self._read_carefully(piece, ends_file)
            self.check_damage(MAX_LINES)
        if not any(self._buffers.values()):
            self.check_damage(0)
            raise self._labels.nothing_chosen()
        findings.decimal = self._decimal or "."
        findings.note(self._other_rows, "row", "left out, as other series (option where)")
        findings.note(findings.skipped_lines, "line", "left out, as text or totals, not readings")
        findings.note(self._damaged, "damaged line", f"left out. {self._first_damage}".rstrip("."))
        findings.skipped_lines += self._damaged
        arrays = (np.frombuffer(buffer, kind) for (_, kind), buffer in self._buffers.items())
        values = [next(arrays) for _ in self._columns]
        return values, {column: next(arrays) for column in self._labels.known}, list(arrays)

    def one_unit(self, column: int) -> str | None:
        """The unit to which the column's cells were brought."""
        unit = self._units.get(column)
        others = sorted(self._cell_units[column] - {unit, ""})
        if unit and others:
            mixes = f"{self._layout.label(column)!r} mixes {' and '.join([unit, *others])}"
            if "" in self._cell_units[column] and not self._stated.get(column):
                raise ChannelError(f"{mixes}, and has numbers without a unit. Give each its unit.")
            if not all(unit_ratio(other, unit) for other in others):
                raise ChannelError(f"{mixes}. Convert it to one unit.")
            self._findings.notes.append(f"{mixes}: all were converted to {unit}.")
        return unit

    def check_damage(self, rows: int) -> None:
        if self._damaged * ROWS_PER_DAMAGED_LINE > rows:
            more = f" In all, {self._damaged:,} lines cannot be read." * (self._damaged > 1)
            message = f"{self._first_damage}{more} Mend or delete what is damaged."
            raise ChannelError(message, self._first_damage.option)

    def _store(self, numbers: dict[int, Floats], others: Arrays, keep: Flags) -> None:
        for place, array in enumerate([*map(numbers.__getitem__, self._columns), *others]):
            kept = array if keep.all() else array[keep]
            self._buffers[place, array.dtype.str] += kept.tobytes()

    def _read_quickly(self, text: str) -> bool:
        """Store the rows if all are clean, and say whether they were."""
        import pandas as pd

        layout = self._layout
        # A comment fails to parse, unless it starts in a column that is not read.
        if 0 not in (*self._number_columns, *self._text_columns) and _COMMENT.search("\n" + text):
            return False
        used = [*self._labels.known, *self._number_columns, *self._text_columns]
        if max(used) >= layout.width or len(set(used)) < len(used):
            return False
        # Reading one byte of each unused column costs little, and pandas then checks the width.
        types: dict[Any, Any] = dict.fromkeys(range(layout.width), "S1")
        types |= {i: f"S{len(layout.sample(i)[0].encode()) + 13}" for i in self._text_columns}
        types |= dict.fromkeys(self._labels.known, "category")
        types |= dict.fromkeys(self._number_columns, np.float64)
        # Without a time, only the careful reader can tell an empty cell from a blank line.
        plain = [self._mark or "NaN", *_PLAIN_MARKS, *[""] * bool(self._time)]
        marks: dict[Any, Any] = dict.fromkeys(self._number_columns, plain)
        try:
            frame = pd.read_csv(
                io.BytesIO(text.encode()),
                sep=r"\s+" if layout.separator == SPACES else layout.separator,
                header=None,
                dtype=types,
                decimal=self._decimal or ".",
                na_values=marks,
                keep_default_na=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                low_memory=False,
            )
        except ValueError:
            return False
        if frame.shape[1] != layout.width or ('"' in text and len(frame) != text.count("\n")):
            return False
        numbers = {index: frame[index].to_numpy() for index in self._number_columns}
        texts = [np.asarray(frame[index], types[index]) for index in self._text_columns]
        last = frame[layout.width - 1].to_numpy() if layout.separator == SPACES else np.empty(0)
        is_cut = any(np.strings.str_len(column).max() == column.itemsize for column in texts)
        has_shifted = ((last == b"") | (last == "") | (last != last)).any()
        # The careful reader settles the decimal mark.
        has_point = self._decimal is None and "." in text
        has_point = has_point and any((values % 1).any() for values in numbers.values())
        if is_cut or has_shifted or has_point:
            return False
        labels, chosen = [], np.ones(len(frame), np.bool_)
        for index in self._labels.known:
            column = frame[index].cat
            cells, codes = [*map(plain_label, column.categories), ""], column.codes.to_numpy()
            labels.append(self._labels.code(index, cells if -1 in codes else cells[:-1])[codes])
            if index in self._labels.where:
                chosen &= (np.array(cells) == self._labels.where[index])[codes]
        times, has_time = self._time.read(texts, numbers)
        if not has_time.all():
            return False
        self._store(numbers, labels + times, chosen)
        self._other_rows += len(frame) - int(np.count_nonzero(chosen))
        for index in self._columns:
            self._cell_units[index] |= {""} if (numbers[index] > 0).any(where=chosen) else set()
        self._line += len(frame)
        return True

    def _read_carefully(self, text: str, is_last: bool) -> None:
        layout = self._layout
        rows = self._rows(text)
        for index, value in self._labels.where.items():
            found = cells_of(rows, index)
            self._labels.code(index, dict.fromkeys(found))  # to list them, should none fit
            rows = list(compress(rows, (plain_label(cell) == value for cell in found)))
            self._other_rows += len(found) - len(rows)
        cells = {i: cells_of(rows, i) for i in (*self._number_columns, *self._text_columns)}
        labels = [self._labels.code(i, cells_of(rows, i)) for i in self._labels.known]
        if self._decimal is None:
            wanted = [cell for index in self._number_columns for cell in cells[index]]
            others = [cell for row in rows[:200] for cell in row.cells]
            self._decimal = find_decimal(wanted, others, layout.separator, self._findings.notes)
        numbers = {index: self._numbers(index, cells[index]) for index in self._number_columns}
        times, keep = self._time.read([as_texts(cells[i]) for i in self._text_columns], numbers)
        values = np.array([numbers[index] for index in self._columns])
        widths = np.array([len(row.cells) for row in rows])
        doubtful = ~keep | np.isnan(values).any(axis=0) | (widths != layout.width)
        footer = self._footer_start(rows, doubtful) if is_last else len(rows)
        keep[footer:] = False
        self._findings.skipped_lines += len(rows) - footer
        for index in np.flatnonzero(doubtful[:footer]).tolist():
            keep[index] = self._judge(rows[index], bool(keep[index]), values[:, index])
        self._store(numbers, labels + times, keep)
        self.last_row = rows[np.flatnonzero(keep)[-1]] if keep.any() else self.last_row
        self._line += text.count("\n")

    def _rows(self, text: str) -> list[Row]:
        """The rows, without blank lines, comments and repeats of the header."""
        layout, rows, is_marked = self._layout, [], any(mark in text for mark in '"#/%')
        header, texts = layout.header and layout.header.cells, text.removesuffix("\n").split("\n")
        for row in lines.split_rows(texts, layout.separator, self._line):
            joined = "".join(row.cells)
            for line in joined.split("\n")[1:] if is_marked and "\n" in joined else ():
                if line.count(layout.separator) >= layout.width - 1 and re.search(r"\d", line):
                    raise lines.unclosed_quote(row.line)
            if not joined.strip() and not (layout.width == 1 and row.cells == [""]):
                continue
            if row.cells == header or (is_marked and row.is_comment):
                self._findings.skipped_lines += 1
            else:
                rows.append(row)
        return rows

    def _numbers(self, column: int, cells: Sequence[str]) -> Floats:
        decimal = self._decimal or "."
        values = plain_numbers(cells, decimal)
        self._cell_units[column] |= {""} if (values > 0).any() else set()
        for index in np.flatnonzero(np.isnan(values)).tolist():
            if number := read_number(cells[index], decimal):
                values[index], unit = number
                if unit:
                    self._cell_units[column].add(unit)
                    first = self._units[column] = self._units.get(column) or unit
                    values[index] *= 1 if unit == first else unit_ratio(unit, first) or 1
        return values

    def _footer_start(self, rows: Sequence[Row], doubtful: Flags) -> int:
        """Where the words and totals below the table begin, or a last line that was cut short."""
        layout, start = self._layout, len(rows)
        if start > 1 and len(rows[-1].cells) < layout.width == len(rows[-2].cells):
            start -= 1
        while start > max(len(rows) - _MAX_FOOTER_LINES, 0):
            cells = rows[start - 1].cells
            is_total = _SUMMARY.match(cells[0]) and not _SUMMARY.match(layout.rows[0].cells[0])
            is_words = kind_of(cells[0]) == "text" and not self._is_mark(cells[0])
            if len(cells) == layout.width:
                # In a full row, words stand out only where a number belongs.
                is_words &= layout.kinds[0] == "number" and not cells[0].lstrip("+- ")[:1].isdigit()
            elif len(cells) > layout.width:
                is_words &= layout.kinds[0] != "text"
            if not (is_total or (is_words and doubtful[start - 1])):
                break
            start -= 1
        return start

    def _is_mark(self, cell: str) -> bool:
        return kind_of(cell) == "missing" or cell.strip() == self._mark

    def _judge(self, row: Row, has_time: bool, values: Floats) -> bool:
        """Whether a doubtful row is a reading. If not, count it as text or as damage."""
        layout, cells = self._layout, row.cells
        # The first cell that is ours: other captures may stand beside this one, and last longer.
        first = cells_of([row], min(self._time.indices, default=0))[0]
        is_words = np.isnan(values).all() and not re.match(r"\W*\d", first and cells[0])
        if is_words and (not has_time or (not self._time and len(cells) != layout.width)):
            self._findings.skipped_lines += 1
            return False
        if damage := self._find_damage(row, has_time, values):
            if not self._damaged:
                self._first_damage = ChannelError(f"Line {row.line}: {damage[0]}.", damage[1])
            self._damaged += 1
        return not damage

    def _find_damage(self, row: Row, has_time: bool, values: Floats) -> _Damage | None:
        layout, cells = self._layout, row.cells
        has_shifted = layout.separator == SPACES and len(cells) < layout.width
        if has_shifted or "".join(cells[len(layout.names) :]).strip():
            return f"rows have {layout.width} cells, and this has {len(cells)}", None
        if not has_time:
            stamp = " ".join(cells[index] for index in self._time.indices if index < len(cells))
            return f"{stamp[:60]!r} is not a time", "time_column"
        for index in compress(self._columns, np.isnan(values)):
            cell = cells_of([row], index)[0]
            if self._is_mark(cell) or not re.search(r"\d", cell):
                continue
            fault = f"{cell[:60]!r} is not a number"
            if kind_of(cell) == "number":
                return f"{fault} with the decimal mark {self._decimal!r}", "decimal"
            # An error code is a missing value, but "about 520" is a reading that would be lost.
            return fault, "missing" if re.fullmatch(r"(?i) *e(rr(or)?)?\W?\d+ *", cell) else None
        return None
