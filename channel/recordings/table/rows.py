"""Read the chosen columns of a table, a block at a time.

A careful reader defines what each line means. pandas takes over the blocks of a large file that
hold nothing but clean rows, and hands back any other.
"""

import io
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from channel.errors import ChannelError
from channel.recordings.cells.numbers import (
    find_decimal,
    is_missing_mark,
    plain_numbers,
    read_number,
)
from channel.recordings.cells.stamps import SECOND_NS, Texts, as_texts, read_stamps
from channel.recordings.cells.units import unit_ratio
from channel.recordings.files.decoding import MAX_LINES, TextFile, check_size, pieces
from channel.recordings.options import ReadOptions
from channel.recordings.recording import Findings
from channel.recordings.table.blocks import Block, BlockStore, Codes
from channel.recordings.table.layout import (
    SPACES,
    Layout,
    Row,
    is_comment,
    kind_of,
    split_rows,
    unclosed_quote,
)
from channel.recordings.table.series import Labels, plain_label
from channel.recordings.timing.choice import TimeColumns
from channel.recordings.timing.instants import stamps_from_fields
from channel.streams import Flags, Floats

SMALL_FILE_BYTES = 1 << 21  # read in about the time that pandas takes to import
ROWS_PER_DAMAGED_LINE = 1000
_MAX_FOOTER_LINES = 100
_COMMENT = re.compile(r"\n *(#|//|%)")
_SUMMARY = re.compile(r"\W*(totals?|sum(me)?|mean|average|avg|min|max|count|gesamt)\b", re.I)


def _column(rows: Sequence[Row], index: int) -> list[str]:
    return [row.cells[index] if index < len(row.cells) else "" for row in rows]


class TableReader:
    def __init__(
        self,
        layout: Layout,
        columns: Sequence[int],
        units: Mapping[int, str | None],
        time: TimeColumns | None,
        labels: Labels,
        options: ReadOptions,
        findings: Findings,
    ) -> None:
        self._layout, self._columns, self._time, self._findings = layout, columns, time, findings
        self._mark = "" if options.missing is None else str(options.missing).strip()
        timing = list(time.indices) if time else []
        self._text_columns = timing if time and time.kind == "text" else []
        self._number_columns = [*columns, *(i for i in timing if i not in self._text_columns)]
        self._number_columns += time.fraction if time else []
        self._labels = labels
        self._other_rows = 0
        self._line = layout.rows[0].line
        self._store = BlockStore()
        self._damaged = 0
        self._first_damage: ChannelError | None = None
        self.decimal: str | None = options.decimal
        self.units = dict(units)  # by column: as stated, or else that of the first cell with one
        self._cell_units: dict[int, set[str]] = {index: set() for index in self._number_columns}
        self._named_units = {index for index, unit in units.items() if unit}
        self._has_bare: set[int] = set()  # the columns with a number that has no unit

    def read(self, file: TextFile) -> Block:
        unpacked = 0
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
        table = self._store.whole()
        self._findings.note(self._other_rows, "row", "left out, as other series (option where)")
        self._findings.note(
            self._findings.skipped_lines, "line", "left out, as text or totals and not readings"
        )
        if self._first_damage:
            first = str(self._first_damage).rstrip(".")
            self._findings.note(self._damaged, "damaged line", f"left out. {first}")
            self._findings.skipped_lines += self._damaged
        return table

    def one_unit(self, column: int) -> str | None:
        """The unit to which the column's cells were brought."""
        unit = self.units.get(column)
        others = sorted(self._cell_units[column] - {unit})
        if unit and others:
            mixes = f"{self._layout.label(column)!r} mixes {' and '.join([unit, *others])}"
            if column in self._has_bare - self._named_units:
                raise ChannelError(f"{mixes}, and has numbers without a unit. Give each its unit.")
            if not all(unit_ratio(other, unit) for other in others):
                raise ChannelError(f"{mixes}. Convert it to one unit.")
            self._findings.notes.append(f"{mixes}: all were converted to {unit}.")
        return unit

    def check_damage(self, rows: int) -> None:
        if self._first_damage and self._damaged * ROWS_PER_DAMAGED_LINE > rows:
            more = f" In all, {self._damaged:,} lines cannot be read." * (self._damaged > 1)
            message = f"{self._first_damage}{more} Mend or delete what is damaged."
            raise ChannelError(message, self._first_damage.option)

    def _assemble(
        self, numbers: dict[int, Floats], texts: Sequence[Texts], labels: Sequence[Codes]
    ) -> Block:
        values, time = np.array([numbers[index] for index in self._columns]), self._time
        codes = np.array(labels, np.int16).reshape(len(labels), values.shape[1])
        if time is None or time.kind == "number":
            return Block(values, numbers[time.indices[0]] if time else None, codes)
        if time.kind == "text":
            stamps = read_stamps(texts)
        else:
            fields = {name: numbers[i] for name, i in zip(time.fields, time.indices, strict=True)}
            stamps = stamps_from_fields(fields, time.year)
        for index, unit_s in time.fraction.items():
            seconds = np.nan_to_num(numbers[index] * unit_s).clip(0, 1)
            stamps.clock_ns += np.rint(seconds * SECOND_NS).astype(np.int64)
        return Block(values, stamps, codes)

    def _read_quickly(self, text: str) -> bool:
        """Store the rows if all are clean, and say whether they were."""
        import pandas as pd

        layout = self._layout
        # A comment fails to parse, unless it starts in a column that is not read.
        if 0 not in (*self._number_columns, *self._text_columns) and _COMMENT.search("\n" + text):
            return False
        labelled = set(self._labels.columns)
        if max(labelled | {*self._number_columns}) >= layout.width:
            return False
        if labelled & {*self._number_columns, *self._text_columns}:
            return False
        # Reading one byte of each unused column costs little, and pandas then checks the width.
        types: dict[Any, Any] = dict.fromkeys(range(layout.width), "S1")
        types |= {i: f"S{len(layout.sample(i)[0].encode()) + 13}" for i in self._text_columns}
        types |= dict.fromkeys(self._labels.columns, "category")
        types |= dict.fromkeys(self._number_columns, np.float64)
        marks: dict[Any, Any] = dict.fromkeys(self._number_columns, self._plain_marks())
        try:
            frame = pd.read_csv(
                io.BytesIO(text.encode()),
                sep=r"\s+" if layout.separator == SPACES else layout.separator,
                header=None,
                dtype=types,
                decimal=self.decimal or ".",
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
        if (
            any(np.strings.str_len(column).max() == column.itemsize for column in texts)
            or ((last == b"") | (last == "") | (last != last)).any()
            or (
                self.decimal is None
                and "." in text
                and any((v % 1).any() for v in numbers.values())
            )
        ):
            return False
        labels, chosen = [], np.ones(len(frame), np.bool_)
        for index in self._labels.columns:
            column = frame[index].cat
            cells, codes = [*map(plain_label, column.categories), ""], column.codes.to_numpy()
            labels.append(self._labels.code(index, cells if -1 in codes else cells[:-1])[codes])
            if index in self._labels.where:
                chosen &= (np.array(cells) == self._labels.where[index])[codes]
        block = self._assemble(numbers, texts, labels)
        if not block.has_time().all():
            return False
        if not chosen.all():
            block = block.only(chosen)
            self._other_rows += len(frame) - int(chosen.sum())
        self._store.add(block)
        for index, values in zip(self._columns, block.values, strict=True):
            self._note_bare(index, values)
        self._line += len(frame)
        return True

    def _plain_marks(self) -> list[str]:
        marks = [self._mark or "NaN", "NaN", "nan", "NAN", "NA", "N/A", "n/a", "#N/A", "null", "-"]
        # Without a time, only the careful reader can tell an empty cell from a blank line.
        return [*marks, ""] if self._time else marks

    def _read_carefully(self, text: str, is_last: bool) -> None:
        layout = self._layout
        rows = self._rows(text)
        for index, value in self._labels.where.items():
            found = _column(rows, index)
            self._labels.code(index, dict.fromkeys(found))  # to list them, should none fit
            rows = [
                row for row, cell in zip(rows, found, strict=True) if plain_label(cell) == value
            ]
            self._other_rows += len(found) - len(rows)
        cells = {i: _column(rows, i) for i in (*self._number_columns, *self._text_columns)}
        labels = [self._labels.code(i, _column(rows, i)) for i in self._labels.columns]
        self._settle_decimal(cells, rows)
        numbers = {index: self._numbers(index, cells[index]) for index in self._number_columns}
        block = self._assemble(numbers, [as_texts(cells[i]) for i in self._text_columns], labels)
        keep = block.has_time().copy()
        widths = np.array([len(row.cells) for row in rows])
        doubtful = ~keep | np.isnan(block.values).any(axis=0) | (widths != layout.width)
        footer = self._footer_start(rows, doubtful) if is_last else len(rows)
        keep[footer:] = False
        self._findings.skipped_lines += len(rows) - footer
        for index in np.flatnonzero(doubtful[:footer]).tolist():
            keep[index] = self._judge(rows[index], bool(keep[index]), block.values[:, index])
        self._store.add(block.only(keep))
        self._line += text.count("\n")

    def _rows(self, text: str) -> list[Row]:
        """The rows, without blank lines, comments and repeats of the header."""
        layout, rows, has_quotes = self._layout, [], '"' in text
        header = layout.header.cells if layout.header else None
        for row in split_rows(text.removesuffix("\n").split("\n"), layout.separator, self._line):
            joined = "".join(row.cells)
            if has_quotes and "\n" in joined and self._swallows_rows(row):
                raise unclosed_quote(row.line)
            if not joined.strip() and not (layout.width == 1 and row.cells == [""]):
                continue
            if row.cells == header or is_comment(row.cells):
                self._findings.skipped_lines += 1
            else:
                rows.append(row)
        return rows

    def _swallows_rows(self, row: Row) -> bool:
        separator, width = self._layout.separator, self._layout.width
        lines = (line for cell in row.cells for line in cell.split("\n")[1:])
        return any(line.count(separator) >= width - 1 and re.search(r"\d", line) for line in lines)

    def _settle_decimal(self, cells: dict[int, list[str]], rows: Sequence[Row]) -> None:
        if self.decimal is None:
            wanted = [cell for index in self._number_columns for cell in cells[index]]
            others = [cell for row in rows[:200] for cell in row.cells]
            self.decimal, doubt = find_decimal(wanted, others, self._layout.separator)
            if doubt:
                self._findings.notes.append(
                    f"In {doubt!r}, the decimal mark was assumed to be {self.decimal!r} "
                    "(option decimal)."
                )

    def _numbers(self, column: int, cells: Sequence[str]) -> Floats:
        decimal = self.decimal or "."
        values = np.array(plain_numbers(cells, decimal), np.float64)
        self._note_bare(column, values)
        for index in np.flatnonzero(np.isnan(values)).tolist():
            if number := read_number(cells[index], decimal):
                values[index], unit = number
                if unit:
                    self._cell_units[column].add(unit)
                    first = self.units[column] = self.units.get(column) or unit
                    values[index] *= 1 if unit == first else unit_ratio(unit, first) or 1
        return values

    def _note_bare(self, column: int, values: Floats) -> None:
        if column not in self._has_bare and (values > 0).any():
            self._has_bare.add(column)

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
        return is_missing_mark(cell) or cell.strip() == self._mark

    def _judge(self, row: Row, has_time: bool, values: Floats) -> bool:
        """Whether a doubtful row is a reading. If not, count it as text or as damage."""
        layout, cells = self._layout, row.cells
        has_value = not np.isnan(values).all()
        is_words = not has_value and not re.match(r"\W*\d", cells[0])
        if is_words and (not has_time or (self._time is None and len(cells) != layout.width)):
            self._findings.skipped_lines += 1
            return False
        damage = self._find_damage(row, has_time, values)
        if damage:
            self._damaged += 1
            self._first_damage = self._first_damage or damage
        return damage is None

    def _find_damage(self, row: Row, has_time: bool, values: Floats) -> ChannelError | None:
        layout, (line, cells) = self._layout, row
        has_shifted = layout.separator == SPACES and len(cells) < layout.width
        if has_shifted or "".join(cells[len(layout.names) :]).strip():
            message = f"Line {line}: rows have {layout.width} cells, and this has {len(cells)}."
            return ChannelError(message)
        if self._time and not has_time:
            stamp = " ".join(cells[index] for index in self._time.indices if index < len(cells))
            return ChannelError(f"Line {line}: {stamp[:60]!r} is not a time.", "time_column")
        for index, value in zip(self._columns, values, strict=True):
            cell = cells[index] if index < len(cells) else ""
            if math.isnan(value) and re.search(r"\d", cell) and not self._is_mark(cell):
                other_mark = read_number(cell, ".") or read_number(cell, ",")
                return ChannelError(
                    f"Line {line}: {cell[:60]!r} is not a number"
                    + (f" with the decimal mark {self.decimal!r}." if other_mark else "."),
                    "decimal" if other_mark else "missing",
                )
        return None
