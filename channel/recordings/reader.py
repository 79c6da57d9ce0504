"""From a path to a recording."""

import re
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from channel.errors import ChannelError
from channel.recordings.cells.numbers import read_number
from channel.recordings.cells.units import is_energy, product_unit, unit_ratio
from channel.recordings.energy.cleaning import combine, fill_holes, mark_missing
from channel.recordings.energy.totals import increases, refuse_running_total
from channel.recordings.files import conversion, serial_logs
from channel.recordings.files.decoding import READ_ERRORS, TextFile
from channel.recordings.files.shepherd import HDF5_MAGIC, read_shepherd
from channel.recordings.options import Column, ReadOptions
from channel.recordings.recording import Findings, Recording
from channel.recordings.table.contents import Contents, read_table
from channel.recordings.timing.durations import Durations, find_durations
from channel.streams import Floats

_DECIBEL_UNITS = {"dBm": "mW", "dBW": "W"}
_NEITHER_VOLTS_NOR_AMPS = re.compile(
    r"(?!.*(volt|curr)).*(temp|humid|pressure|irradia|illumin|power|energy|\b(ghi|dni|dhi)\b)", re.I
)
_ENERGY_NAME = re.compile(r"energ|cumul|yield", re.I)


def read_recording(
    path: Path, columns: Sequence[Column], options: ReadOptions, units: Sequence[str | None] = ()
) -> Recording:
    """Read one column, or the product of two. None stands for the obvious column.

    `units` are the user's word on each column, which counts for more than the file's when a
    product or a running total is judged. They convert nothing.
    """
    findings = Findings()
    try:
        contents = _read(Path(path), columns, options, findings)
        return _clean(contents, options, [*units, None, None], findings)
    except ChannelError as error:
        raise ChannelError(f"{path}: {error}", error.option) from None
    except READ_ERRORS as error:
        cause = getattr(error, "strerror", None) or error
        raise ChannelError(f"{path} cannot be read: {cause}.") from error


def _read(
    path: Path, columns: Sequence[Column], options: ReadOptions, findings: Findings
) -> Contents:
    if len(columns) not in (1, 2):
        raise ChannelError("Give one column, or two for volts and amps.", "column")
    if path.exists() and not path.is_file():
        raise ChannelError("This is a folder, pipe or device. Give the path of a file.")
    with path.open("rb") as stream:
        if stream.read(len(HDF5_MAGIC)) == HDF5_MAGIC:
            if options.where or options.sheet:
                raise ChannelError("A Shepherd file is one series. Leave out where and sheet.")
            findings.container = "HDF5"
            values, units, times = read_shepherd(path, columns, findings)
            return Contents(values, units, [1] * len(units), times)
    tables, log = None, None
    if kind := conversion.binary_kind(path):
        findings.container, tables = kind, conversion.read_binary(path, kind)
    elif conversion.is_json(file := TextFile(path, options.encoding)):
        findings.container, tables = "JSON", conversion.read_json(file)
    elif options.sheet is not None:
        raise ChannelError("A text table has no sheets. Leave out sheet.")
    elif log := serial_logs.as_table(file, columns, options, findings):
        findings.container = "serial log"
    else:
        return read_table(file, columns, options, findings)
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "table.csv")
        if tables is not None:
            conversion.write_csv(tables, options.sheet, table, findings)
        else:
            with table.open("w", encoding="utf-8") as text:
                text.writelines(log or ())
        return read_table(TextFile(table, "utf-8"), columns, options, findings)


def _clean(
    contents: Contents, options: ReadOptions, said: Sequence[str | None], findings: Findings
) -> Recording:
    known = contents.known
    columns, units = _add_terms(contents, options, findings)
    if len(units) == 2:
        _check_product(units, said, findings)
    unit = units[0] if len(units) == 1 else product_unit(*units)
    measure = said[0] or unit
    if options.cumulative and (len(contents.units) > 1 or (measure and not is_energy(measure))):
        raise ChannelError("A running total is one column of energy. Leave out cumulative.")
    values = combine(columns, findings)

    step_s = options.step_s or known.step_s
    durations = Durations(float(step_s)) if step_s else None
    if contents.times and not options.step_s:
        values, durations = find_durations(values, contents.times, findings)
    in_joules = len(units) == 1 and bool(
        is_energy(measure) if measure else _ENERGY_NAME.search(contents.title)
    )
    if options.cumulative:
        values, durations = increases(values, durations, findings)
    elif options.cumulative is None and in_joules and not known.per_row:
        refuse_running_total(values, findings)
    if known.only_changes and durations and not (options.gaps or step_s or options.cumulative):
        durations = replace(durations, states_hold=True)
        findings.notes.append("Only changes are logged, so each state holds until the next.")
    # How a row's energy grows with its value and length; an amount a row does not.
    power = 0 if in_joules else 2 if len(units) == 1 and (measure or "").endswith("V") else 1
    values, timeline = fill_holes(values, durations, options.gaps or "zero", power, findings)
    timeline = replace(timeline, step_option=contents.step_option)
    return Recording(values, unit, tuple(units), timeline, findings)


def _add_terms(
    contents: Contents, options: ReadOptions, findings: Findings
) -> tuple[Floats, list[str | None]]:
    """The columns that were asked for and their units, with marks as NaN and each A+B added."""
    columns, units = contents.columns, contents.units
    mark = read_number(str(options.missing), ".") or read_number(str(options.missing), ",")
    for index, (column, unit) in enumerate(zip(columns, units, strict=True)):
        mark_missing(column, mark[0] if mark else None, contents.known.missing_from.get(unit or ""))
        if unit in _DECIBEL_UNITS:
            column[:] = 10 ** (column.clip(max=300) / 10)
            units[index] = _DECIBEL_UNITS[unit]
            findings.notes.append(f"{unit} was converted to {units[index]}.")
    firsts = [sum(contents.terms[:index]) for index in range(len(contents.terms))]
    for first, count, name in zip(firsts, contents.terms, findings.columns, strict=True):
        stated = [unit for unit in units[first : first + count] if unit]
        for index in range(first + 1, first + count):
            ratio = unit_ratio(units[index] or "", stated[0]) if units[index] else 1
            if ratio is None:
                raise ChannelError(f"{name!r} adds {units[index]} to {stated[0]}.", "column")
            columns[first] += columns[index] * ratio
        if 0 < len(stated) < count:
            findings.notes.append(f"Every column of {name!r} was assumed to be in {stated[0]}.")
        units[first] = stated[0] if stated else None
    return columns if len(firsts) == len(units) else columns[firsts], [units[i] for i in firsts]


def _check_product(
    units: Sequence[str | None], said: Sequence[str | None], findings: Findings
) -> None:
    """Only volts and amps are multiplied."""
    stated = [word or unit for word, unit in zip(said, units, strict=False)]
    bases = [unit[-1] for unit in stated if unit]
    is_other = any(
        not word and (unit[-1] not in "VA" if unit else _NEITHER_VOLTS_NOR_AMPS.match(name))
        for word, unit, name in zip(said, units, findings.columns, strict=False)
    )
    if is_other or (bases in (["V", "V"], ["A", "A"]) and not any(said)):
        first, second = (
            f"{name!r}{f' in {unit}' if unit else ''}"
            for name, unit in zip(findings.columns, stated, strict=True)
        )
        raise ChannelError(
            f"{first} and {second} are not volts and amps, so they are not multiplied. Give one "
            f"column, or {'+'.join(findings.columns)!r} to add them.",
            "column",
        )
    if len(bases) < 2:
        findings.notes.append(
            "The columns were multiplied as volts and amps, though the file does not state both "
            "units. To add columns, join them with +."
        )
