"""What a text table holds: the chosen columns of one series, their units and their times."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from channel.errors import ChannelError
from channel.recordings.cells.numbers import read_number
from channel.recordings.cells.stamps import stamp_fields
from channel.recordings.cells.units import is_time_name, time_unit_in_name, unit_from, unit_ratio
from channel.recordings.files.decoding import TextFile
from channel.recordings.options import Column, ReadOptions
from channel.recordings.recording import Findings
from channel.recordings.table.blocks import Codes
from channel.recordings.table.formats import Format, recognise
from channel.recordings.table.layout import Layout, find_layout
from channel.recordings.table.rows import TableReader
from channel.recordings.table.series import Labels, is_series_name, may_label, read_where
from channel.recordings.table.settings import stated_step, stated_time_unit
from channel.recordings.table.value_columns import find_terms, obvious_columns, unit_column, unit_of
from channel.recordings.timing.choice import TimeColumns, find_time_columns
from channel.recordings.timing.instants import Times, read_times
from channel.streams import Floats


@dataclass
class Contents:
    """What a file holds, before any cleaning."""

    columns: Floats
    units: list[str | None]
    terms: list[int]  # for each column that was asked for, how many of `columns` add up to it
    times: Times | None
    known: Format = field(default_factory=Format)
    step_option: str = "step_s"
    title: str = ""  # all that the series is called


def read_table(
    file: TextFile, columns: Sequence[Column], options: ReadOptions, findings: Findings
) -> Contents:
    known = recognise(file.head)
    layout = find_layout(file.head, known, options)
    where = read_where(layout, options.where)
    terms, time = _choose_columns(layout, known, columns, list(where), options, findings)
    indices = [index for term in terms for index in term]
    stated = {index: unit_of(layout, known, index) for index in indices}
    beside = {index: unit_column(layout, index) for index in indices if not stated[index]}
    unit_columns = {index: column for index, column in beside.items() if column is not None}
    taken = [*indices, *where, *unit_columns.values(), *(time.indices if time else [])]
    suspects = may_label(layout, taken, is_stamped=bool(time and time.kind == "text"))
    labels = Labels(layout, [*suspects, *unit_columns.values()], where)
    if time and "until" in stamp_fields("".join(layout.sample(time.indices[0])[:1])):
        known = replace(known, per_row=True)  # each row names its own interval
    if options.step_s or (known.step_s and options.time_column is None):
        time = None
    _describe(file, layout, known, terms, time, findings)

    reader = TableReader(layout, indices, stated, time, labels, options, findings)
    table = reader.read(file)
    findings.decimal = reader.decimal or "."
    if not table.values.size:
        reader.check_damage(0)
        if labels.where:
            raise labels.nothing_chosen()
        raise ChannelError("The file has no rows of numbers.")
    times = None
    if time and table.time is not None:
        unit = reader.one_unit(time.indices[0]) if time.kind == "number" else None
        name = f"{layout.names[time.indices[0]]} {layout.unit_cells[time.indices[0]]}"
        if not time_unit_in_name(name):
            unit = unit or stated_time_unit(layout)
        times = read_times(table.time, layout, time, unit, options, findings)
    labels.refuse_several(suspects, table.labels, times.ns if times else None, findings)
    reader.check_damage(table.values.shape[1])
    units = [reader.one_unit(index) for index in indices]
    for place, index in enumerate(indices):
        if index in unit_columns and not units[place]:
            codes = table.labels[labels.columns.index(unit_columns[index])]
            units[place] = _apply_units(table.values[place], labels, unit_columns[index], codes)

    if not (times or options.step_s or known.step_s or options.time_column):
        known = replace(known, step_s=stated_step(layout, findings))
    if time is None:
        _note_unread_time(layout, known, options, findings)
        _note_possible_decimal_comma(layout, options, findings)
    elif not (times or known.step_s):
        findings.notes.append(
            "Column 1 counts up, in no stated unit, so the step is unknown (option time_unit)."
        )
    named = (value for c in suspects if is_series_name(layout, c) for value in labels.values(c))
    title = " ".join([*findings.columns, *where.values(), *named])
    step_option = "time_unit" if time and not times else "step_s"
    return Contents(table.values, units, list(map(len, terms)), times, known, step_option, title)


def _choose_columns(
    layout: Layout,
    known: Format,
    columns: Sequence[Column],
    labels: Sequence[int],
    options: ReadOptions,
    findings: Findings,
) -> tuple[list[list[int]], TimeColumns | None]:
    asked = [[] if column is None else find_terms(layout, column) for column in columns]
    taken = [index for term in asked for index in term]
    for index in taken:
        if layout.kinds[index] == "stamp":
            raise ChannelError(f"{layout.label(index)!r} holds times, not values.", "column")
        if taken.count(index) > 1:
            raise ChannelError(f"{layout.label(index)!r} is given twice.", "column")
    time = find_time_columns(layout, taken, options)
    # A time column that the user chose to ignore is still no column of values.
    timing = time or find_time_columns(layout, taken, ReadOptions())
    taken += [*timing.indices, *timing.fraction] if timing else []
    taken += [*labels, *(index for index in range(layout.width) if is_series_name(layout, index))]
    base_units = ["V", "A"] if len(columns) == 2 else [""]
    return [
        term or obvious_columns(layout, known, taken, base_unit, findings)
        for term, base_unit in zip(asked, base_units, strict=True)
    ], time and replace(time, year=known.year)


def _describe(
    file: TextFile,
    layout: Layout,
    known: Format,
    terms: Sequence[Sequence[int]],
    time: TimeColumns | None,
    findings: Findings,
) -> None:
    findings.format = known.name
    findings.columns = ["+".join(map(layout.label, term)) for term in terms]
    findings.time_columns = (
        [layout.label(i) for i in (*time.indices, *time.fraction)] if time else []
    )
    if findings.container is None:
        findings.encoding = file.encoding
        findings.separator = layout.separator if len(layout.names) > 1 else None
    if findings.container in (None, "spreadsheet"):
        findings.header_line = layout.header.line if layout.header else None
    if layout.numbers_line:
        findings.notes.append(
            f"Line {layout.numbers_line} is unlike the rows below, and was taken as a header of "
            "numbers (option header)."
        )


def _apply_units(values: Floats, labels: Labels, column: int, codes: Codes) -> str | None:
    """Bring the rows, in place, to the first unit that their column of units names."""
    words = labels.values(column)
    used = [code for code in np.unique(codes[~np.isnan(values)]) if "".join(words[code : code + 1])]
    units = [unit_from(words[code]) or words[code] for code in used]
    for code, unit in zip(used, units, strict=True):
        ratio = unit_ratio(unit, units[0])
        if ratio is None:
            raise labels.several_series(column, codes)
        values[codes == code] *= ratio
    return unit_from(words[used[0]]) if used else None


def _note_unread_time(
    layout: Layout, known: Format, options: ReadOptions, findings: Findings
) -> None:
    if options.time_column is None and not (options.step_s or known.step_s):
        findings.notes += [
            f"{name!r} was not understood as the time (options time_column and step_s)."
            for name in layout.names
            if is_time_name(name)
        ][:1]


def _note_possible_decimal_comma(layout: Layout, options: ReadOptions, findings: Findings) -> None:
    if layout.separator != "," or layout.header or options.separator or options.decimal:
        return
    if layout.width == 2 and all(read_number(",".join(r.cells), ",") for r in layout.rows[:100]):
        findings.notes.append(
            "The comma was taken to part two columns, not as a decimal mark (option decimal)."
        )
