"""From columns to one value a row. A total is differenced and a voltage squared before cleaning."""

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from channel.errors import ChannelError
from channel.recordings.cells.numbers import any_number
from channel.recordings.cells.units import is_energy, product_unit, unit_ratio
from channel.recordings.energy.cleaning import clip_negatives, fill_holes, mark_missing
from channel.recordings.energy.totals import increases, refuse_running_total
from channel.recordings.options import ReadOptions
from channel.recordings.recording import Findings, Recording, Timeline
from channel.recordings.rows.contents import Contents
from channel.recordings.timing.durations import find_durations
from channel.streams import Floats

_DECIBEL_UNITS = {"dBm": "mW", "dBW": "W"}
_NEITHER_VOLTS_NOR_AMPS = re.compile(
    r"(?!.*(volt|curr)).*(temp|humid|pressure|irradia|illumin|power|energy|\b(ghi|dni|dhi)\b)", re.I
)
_ENERGY_NAME = re.compile(r"energ|cumul|yield", re.I)


def as_recording(
    contents: Contents, options: ReadOptions, said: Sequence[str | None], findings: Findings
) -> Recording:
    columns = _add_terms(contents, any_number(str(options.missing)), findings)
    known, units = contents.known, contents.units
    values = columns[0] if len(units) == 1 else _multiply(columns, units, said, findings)
    unit = units[0] if len(units) == 1 else product_unit(*units)
    measure = (said[0] or unit or "") if len(units) == 1 else "W"
    if options.cumulative and (len(contents.columns) > 1 or (measure and not is_energy(measure))):
        raise ChannelError("A running total is one column of energy. Leave out cumulative.")
    if np.isnan(values).all():
        raise ChannelError(f"{findings.columns[0]!r} holds no values.", "column")

    step_s = options.step_s or known.step_s
    step_option = "time_unit" if findings.time_columns and not contents.times else "step_s"
    timeline = Timeline(step_s and float(step_s), step_option=step_option)
    if contents.times and not options.step_s:
        values, timeline = find_durations(values, contents.times, findings)
    is_amount = bool(is_energy(measure) if measure else _ENERGY_NAME.search(contents.title))
    is_volts = measure.endswith("V")
    if options.cumulative:
        values, timeline = increases(values, timeline, options.gaps, findings)
    elif options.cumulative is None and is_amount and not known.per_row:
        refuse_running_total(values, findings)
    elif is_volts and said[0]:
        findings.note((values < 0).sum(), "negative voltage", "the load takes power from it too")
        np.abs(values, out=values)
    clip_negatives(values, findings, ", except across a load" * (is_volts and not said[0]))

    holds = known.only_changes and contents.times and not (options.gaps or options.cumulative)
    if holds:
        findings.notes.append("Only changes are logged, so each state holds until the next.")
    # How a row's energy grows with its value and length; an amount a row does not.
    power = 0 if is_amount else 2 if is_volts else 1
    rule = None if holds else options.gaps or "zero"
    values, timeline = fill_holes(values, timeline, rule, power, findings)
    return Recording(values, unit, tuple(units), timeline, findings)


def _add_terms(contents: Contents, mark: float, findings: Findings) -> list[Floats]:
    """The columns that were asked for, with marks as NaN and each A+B added. Updates the units."""
    columns, units = contents.columns, contents.units
    for index, (column, unit) in enumerate(zip(columns, units, strict=True)):
        mark_missing(column, mark, contents.known.missing_from.get(unit or ""))
        if unit in _DECIBEL_UNITS:
            column[:] = 10 ** (column.clip(max=300) / 10)
            units[index] = _DECIBEL_UNITS[unit]
            findings.notes.append(f"{unit} was converted to {units[index]}.")
    firsts = [0, *accumulate(contents.terms)]
    for (first, end), name in zip(pairwise(firsts), findings.columns, strict=True):
        stated = [unit for unit in units[first:end] if unit]
        for column, unit in zip(columns[first + 1 : end], units[first + 1 : end], strict=True):
            if (ratio := unit_ratio(unit, stated[0]) if unit else 1) is None:
                raise ChannelError(f"{name!r} adds {unit} to {stated[0]}.", "column")
            columns[first] += column * ratio
        if 0 < len(stated) < end - first:
            findings.notes.append(f"Every column of {name!r} was assumed to be in {stated[0]}.")
        units[first] = stated[0] if stated else None
    contents.units = [units[index] for index in firsts[:-1]]
    return [columns[index] for index in firsts[:-1]]


def _multiply(
    columns: list[Floats], units: list[str | None], said: Sequence[str | None], findings: Findings
) -> Floats:
    """Volts times amps. Two negatives make a harvest only if they carry much of it, as in AC."""
    stated = [word or unit for word, unit in zip(said, units, strict=False)]
    bases = [unit[-1] for unit in stated if unit]
    is_other = any(
        not word and (unit[-1] not in "VA" if unit else _NEITHER_VOLTS_NOR_AMPS.match(name))
        for word, unit, name in zip(said, units, findings.columns, strict=False)
    )
    if is_other or (bases in (["V", "V"], ["A", "A"]) and not any(said)):
        names = " and ".join(map(repr, findings.columns))
        raise ChannelError(
            f"{names} are not volts and amps, so they are not multiplied. Give one column, or "
            f"{'+'.join(findings.columns)!r} to add them.",
            "column",
        )
    if len(bases) < 2:
        findings.notes.append(
            "The columns were multiplied as volts and amps, though the file does not state both "
            "units. To add columns, join them with +."
        )
    power = columns[0] * columns[1]
    both_negative = (columns[0] < 0) & (columns[1] < 0)
    if power.sum(where=both_negative) > power.sum(where=power > 0) / 4:
        findings.note(both_negative.sum(), "row", "volts and amps are both negative, as in AC")
    else:
        power[both_negative] *= -1
    return power
