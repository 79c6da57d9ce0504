"""From a scenario's harvest table to the process that the channel runs."""

import contextlib
import dataclasses
import os
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from channel.errors import ChannelError
from channel.harvest import Harvest, Recorded, TwoState
from hostsim.errors import InputError
from hostsim.scenario import harvest_keys
from hostsim.scenario.quantities import exact, read_positive
from hostsim.scenario.unit_factors import unit_factor
from hostsim.scenario.units import PHYSICAL_KEYS, Units

if TYPE_CHECKING:
    from channel.recordings import ReadOptions, Recording

# What a column measures, and the keys that turn it into a power or an energy.
_NEEDS = {
    "W": (),
    "J": (),
    "W/m^2": ("area", "efficiency"),
    "J/m^2": ("area", "efficiency"),
    "lx": ("lux_factor",),
    "V": ("load",),
    "A": ("voltage",),
}
_CONVERSION_KEYS = ("area", "lux_factor", "load", "voltage", "current_column", "current_unit")


@contextlib.contextmanager
def blaming(table: str) -> Iterator[None]:
    """Report what the channel refuses as a fault in a key of this scenario table."""
    try:
        yield
    except ChannelError as error:
        fix = f" Set {table}.{error.option}." if error.option else ""
        raise InputError(f"{table}: {error}{fix}") from None


def build_harvest(
    role: str, spec: harvest_keys.Harvest, units: Units
) -> tuple[Harvest, dict[str, Any] | None]:
    """The process, and for a recording what was understood of the file."""
    table = f"{role}.harvest"
    if spec.kind == "trace":
        with blaming(table):
            return _recorded(table, spec, units)
    process = TwoState(f"{role} harvest", units.per_slot(f"{table}.amount", spec.amount))
    if spec.kind == "bernoulli":
        process = dataclasses.replace(process, share=exact(spec.probability))
    elif spec.kind == "markov":
        turn_on, turn_off = exact(spec.turn_on), exact(spec.turn_off)
        if turn_on + turn_off == 0:
            raise InputError(
                f"{table}.turn_on and turn_off are both 0, so the harvest never changes. "
                "Raise one, or use a constant harvest."
            )
        process = dataclasses.replace(
            process,
            idle=units.per_slot(f"{table}.idle", spec.idle),
            share=turn_on / (turn_on + turn_off),
            memory=1 - turn_on - turn_off,
        )
    return process, None


def _recorded(
    table: str, spec: harvest_keys.Harvest, units: Units
) -> tuple[Harvest, dict[str, Any]]:
    from channel.recordings import ReadOptions, SlotSeries

    settings = {field.name: getattr(spec, field.name) for field in dataclasses.fields(ReadOptions)}
    settings["where"] = (spec.where,) if isinstance(spec.where, str) else tuple(spec.where or ())
    options = ReadOptions(**{name: value for name, value in settings.items() if value is not None})
    columns = (spec.column,) if spec.current_column is None else (spec.column, spec.current_column)
    path = Path(str(spec.file))
    scale, squared, per_row = exact(spec.scale), False, bool(spec.cumulative)
    if units.joules is None:
        for key in ("unit", "efficiency", *_CONVERSION_KEYS):
            if getattr(spec, key) is not None:
                raise InputError(
                    f"{table}.{key} describes a physical harvester, but this scenario is in the "
                    f"paper's units. Use {table}.scale, or set {PHYSICAL_KEYS}."
                )
    said = (_measure(spec.unit or ("V" if spec.load else None)), _measure(spec.current_unit))
    recording = _read(path, _stamp(path), columns, options, said)
    if units.joules is not None:
        measure, factor = _harvester(table, spec, recording)
        squared, per_row = measure == "V", measure.startswith("J")
        scale *= factor * (1 if per_row else units.require_slot_s(table)) / units.joules
    offset = units.slots(f"{table}.offset", spec.offset)
    series = SlotSeries(recording, units.slot_s, offset, squared=squared, per_row=per_row)
    return Recorded(series, scale), recording.summary()


def _measure(unit: str | None) -> str | None:
    """What a unit in the scenario measures, as the reader spells it."""
    fitting = (measure for measure in _NEEDS if unit and _factor(unit, measure) is not None)
    return next(fitting, "").replace("^", "") or unit


def _factor(unit: str, measure: str) -> Fraction | None:
    from channel.recordings.cells.units import unit_from

    # Data services have spellings of their own, such as kW-hr/m^2/day.
    return unit_factor((unit_from(unit) or unit) if "-hr" in unit else unit, measure)


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None  # the reader says what is wrong
    return status.st_mtime_ns, status.st_size


@lru_cache(maxsize=2)
def _read(
    path: Path,
    stamp: object,
    columns: tuple[int | str | None, ...],
    options: "ReadOptions",
    units: tuple[str | None, ...],
) -> "Recording":
    """Cached, since two nodes and the points of a sweep often share one file."""
    from channel.recordings import read_recording

    return read_recording(path, columns, options, units)


def _harvester(
    table: str, spec: harvest_keys.Harvest, recording: "Recording"
) -> tuple[str, Fraction]:
    """What the column measures, and the factor from its values to watts or joules harvested."""
    efficiency = exact(spec.efficiency or 1)
    if spec.current_column is not None:
        _refuse_spare_keys(table, spec, "volts and amps", ("current_column", "current_unit"))
        volts = _column_unit(f"{table}.unit", spec.unit or recording.column_units[0], ("V",))
        amps = _column_unit(
            f"{table}.current_unit", spec.current_unit or recording.column_units[1], ("A",)
        )
        return "W", volts[1] * amps[1] * efficiency

    unit = spec.unit or recording.unit
    measure, factor = _column_unit(f"{table}.unit", unit, tuple(_NEEDS))
    for key in _NEEDS[measure]:
        if getattr(spec, key) is None:
            other = f", or {table}.current_column" if key == "load" else ""
            raise InputError(f"{table}.{key} is missing: a recording in {unit} needs it{other}.")
    _refuse_spare_keys(table, spec, f"a recording in {unit}", _NEEDS[measure])
    if measure == "V":
        factor = factor**2 / read_positive(f"{table}.load", spec.load, "ohm").value
    elif measure == "A":
        factor *= read_positive(f"{table}.voltage", spec.voltage, "V").value
    elif measure == "lx":
        factor *= read_positive(f"{table}.lux_factor", spec.lux_factor, "W/lx").value
    elif measure.endswith("/m^2"):
        factor *= read_positive(f"{table}.area", spec.area, "m^2").value
    return measure, factor * efficiency


def _column_unit(key: str, unit: str | None, measures: tuple[str, ...]) -> tuple[str, Fraction]:
    choices = ", ".join(measures)
    if unit is None:
        raise InputError(
            f"{key} is missing, and the file does not state the column's unit. "
            f"Set it to a multiple of {choices}."
        )
    for measure in measures:
        if (factor := _factor(unit, measure)) is not None:
            return measure, factor
    raise InputError(f"{key}: the column is in {unit!r:.40}, and must be a multiple of {choices}.")


def _refuse_spare_keys(
    table: str, spec: harvest_keys.Harvest, what: str, used: tuple[str, ...]
) -> None:
    for key in _CONVERSION_KEYS:
        if key not in used and getattr(spec, key) is not None:
            raise InputError(f"{table}.{key} does not apply to {what}. Remove it.")
