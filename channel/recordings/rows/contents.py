"""What a text table holds: the chosen columns of one series, their units and their times."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from channel.errors import ChannelError
from channel.recordings.cells.names import is_time_name, time_unit_in_name
from channel.recordings.cells.numbers import read_number
from channel.recordings.cells.units import unit_from, unit_ratio, unit_within_name
from channel.recordings.files.decoding import TextFile
from channel.recordings.options import Columns, ReadOptions
from channel.recordings.recording import Findings
from channel.recordings.rows.reading import TableReader
from channel.recordings.rows.series import Codes, Labels, is_series_name, may_label
from channel.recordings.table.formats import Format
from channel.recordings.table.layout import Layout
from channel.recordings.table.settings import stated_step, stated_time_unit
from channel.recordings.table.value_columns import find_terms, obvious_columns, unit_column, unit_of
from channel.recordings.timing.choice import choose_time, stated_length
from channel.recordings.timing.instants import TimeColumns, Times
from channel.streams import Floats


@dataclass
class Contents:
    """What a file holds, before any cleaning."""

    columns: list[Floats]
    units: list[str | None]
    terms: list[int]  # for each column that was asked for, how many of `columns` add up to it
    times: Times | None
    known: Format = field(default_factory=Format)  # with all that the file itself adds
    title: str = ""  # all that the series is called


def read_table(
    file: TextFile, columns: Columns, options: ReadOptions, findings: Findings
) -> Contents:
    names = [column for column in columns if isinstance(column, str) and not column.isdecimal()]
    layout = Layout(file.head, names, options, findings)
    known, labels = layout.format, Labels(layout)
    step_s = options.step_s or (None if options.time_column else known.step_s)
    is_timed = not (step_s or options.ignores_time)
    terms, clocks = _choose_columns(layout, columns, list(labels.asked), is_timed)
    time = clocks[0] if clocks and is_timed else TimeColumns(layout)
    indices = [index for term in terms for index in term]
    stated = {index: unit_of(layout, index) for index in indices}
    beside = {i: c for i in indices if not stated[i] and (c := unit_column(layout, i)) is not None}
    taken = [*indices, *labels.asked, *beside.values(), *(i for c in clocks for i in c.indices)]
    sample = layout.numbers(indices[0])
    suspects = [i for i in range(layout.width) if i not in taken and may_label(layout, i, sample)]
    labels.known |= {column: {} for column in (*suspects, *beside.values())}
    findings.format = known.name
    findings.columns = ["+".join(map(layout.label, term)) for term in terms]
    findings.time_columns = list(map(layout.label, time.indices))
    if findings.container is None:
        findings.encoding = file.encoding
        findings.separator = layout.separator if len(layout.names) > 1 else None
    if layout.header and findings.container in (None, "spreadsheet"):
        findings.header_line = layout.header.line

    reader = TableReader(layout, stated, time, labels)
    values, codes, stamps = reader.read(file)
    times = None
    if time:
        unit = reader.one_unit(time.indices[0]) or time_unit_in_name(time.name)
        if times := time.instants(stamps, unit or stated_time_unit(layout)):
            times.last_ns = stated_length(clocks, reader.last_row, times)
    # A column that says so by its name makes the better advice.
    for column in sorted(suspects, key=lambda column: not is_series_name(layout, column)):
        labels.weigh(column, codes[column], values[0], times)
    reader.check_damage(len(values[0]))
    units = []
    for index, numbers in zip(indices, values, strict=True):
        unit = reader.one_unit(index)
        if index in beside and not unit:
            unit = _apply_units(numbers, labels, beside[index], codes[beside[index]])
        units.append(unit or unit_within_name(layout.names[index]))

    if not (times or step_s or options.time_column):
        step_s = stated_step(layout)
    if not times:
        findings.notes += _doubts(layout, time, bool(step_s))
    named = (value for c in suspects if is_series_name(layout, c) for value in labels.known[c])
    title = " ".join([*findings.columns, *labels.asked.values(), *named])
    per_row = known.per_row or bool(clocks and "until" in clocks[0].fields(0))
    known = replace(known, per_row=per_row, step_s=step_s or known.step_s)
    return Contents(values, units, list(map(len, terms)), times, known, title)


def _choose_columns(
    layout: Layout, columns: Columns, labels: list[int], is_timed: bool
) -> tuple[list[list[int]], list[TimeColumns]]:
    asked = [[] if column is None else find_terms(layout, column) for column in columns]
    taken = [index for term in asked for index in term]
    for index in taken:
        if layout.kinds[index] == "stamp":
            raise ChannelError(f"{layout.label(index)!r} holds times, not values.", "column")
        if taken.count(index) > 1:
            raise ChannelError(f"{layout.label(index)!r} is given twice.", "column")
    # A time that goes unread is still no column of values.
    clocks = choose_time(layout, taken, is_timed)
    taken += [*labels, *(index for time in clocks for index in time.indices)]
    taken += [index for index in range(layout.width) if is_series_name(layout, index)]
    bases = ["V", "A"] if len(columns) == 2 else [""]
    terms = [term or obvious_columns(layout, taken, bases[n]) for n, term in enumerate(asked)]
    return terms, clocks


def _apply_units(values: Floats, labels: Labels, column: int, codes: Codes) -> str | None:
    """Bring the rows, in place, to the first unit that their column of units names."""
    words = list(labels.known[column])
    used = [code for code in np.unique(codes[~np.isnan(values)]) if "".join(words[code : code + 1])]
    units = [unit_from(words[code]) or words[code] for code in used]
    for code, unit in zip(used, units, strict=True):
        ratio = unit_ratio(unit, units[0])
        if ratio is None:
            raise labels.several_series(column, codes)
        values[codes == code] *= ratio
    return unit_from(words[used[0]]) if used else None


def _doubts(layout: Layout, time: TimeColumns, has_step: bool) -> Iterator[str]:
    """About a table whose time was not read."""
    options, unread = layout.options, list(filter(is_time_name, layout.names))
    if time and not has_step:
        name = f"Column {time.indices[0] + 1}"
        yield f"{name} counts up, in no stated unit, so the step is unknown (option time_unit)."
    elif unread and not (has_step or options.time_column):
        yield f"{unread[0]!r} was not understood as the time (options time_column and step_s)."
    is_open = layout.separator == "," and not (options.separator or options.decimal or time)
    is_pair = is_open and layout.width == 2 and not layout.header
    if is_pair and all(read_number(",".join(row.cells), ",") for row in layout.rows[:100]):
        yield "The comma was taken to part two columns, not as a decimal mark (option decimal)."
