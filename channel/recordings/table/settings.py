"""Units and steps that a file states among its settings, above the table or beside it."""

import re
from collections.abc import Iterator

from channel.recordings.cells.numbers import any_number
from channel.recordings.cells.units import SECONDS, time_unit_from, unit_from, unit_in_name
from channel.recordings.table.layout import Layout

_VALUE_UNIT = re.compile(r"(?P<axis>vertical|y)?[ _-]?units?(_label)?", re.I)
_TIME_UNIT = re.compile(r"(horizontal|x|time)[ _-]?units?", re.I)
_STEP = re.compile(
    # Oscilloscopes leave out the unit of the first group, which is seconds.
    r"((?P<scope>sample interval|[xt]?[ _]?inc(rement)?|delta_x)|interval"
    r"|(sampl(e|ing)|log(ging)?|record(ing)?|time)[ _]?(interval|period|step|rate|frequency))"
    r" *([(\[](?P<unit>.*)[)\]])?",
    re.I,
)
_RATE = re.compile(r"([kKMG]?)(?i:hz|sa?/s|sps|samples/s)")
_RATE_PREFIXES = {"": 1, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_Setting = tuple[re.Match[str], int, list[str]]  # a key, its place, and the cells of its value


def _cells(layout: Layout, line: str) -> list[str]:
    marks = ";\t" if layout.separator == ";" else ",;\t"
    return [cell.strip(' "#%/') for cell in re.split(rf"[{marks}=]|:(?!\d\d\b)", line)]


def _settings(layout: Layout, key: re.Pattern[str]) -> Iterator[_Setting]:
    for number, line in enumerate(layout.head, 1):
        cells = _cells(layout, line)
        for place, cell in enumerate(cells):
            if match := key.fullmatch(cell):
                is_name = layout.header and number == layout.header.line and layout.width > 1
                if not is_name or "=" in line:
                    yield match, place, cells[place + 1 :]
                elif layout.kinds[place : place + 1] == ["missing"]:  # a setting, its value below
                    yield match, place, _cells(layout, layout.head[number])[place:]


def stated_unit(layout: Layout, column: int) -> str | None:
    """From a line such as "3. GHI. On level ground (Wh/m2)" or "Vertical Units,V"."""
    if name := layout.names[column]:
        legend = re.compile(rf"\W*(\d+\W+)?{re.escape(name)}[.:\s].*([(\[].*[)\]])\W*", re.I)
        for line in layout.head[: layout.header.line - 1 if layout.header else 0]:
            if (match := legend.fullmatch(line)) and (unit := unit_in_name(match[2])):
                return unit
    if layout.kinds[column] == "missing":
        return None
    unit = None
    for match, place, cells in _settings(layout, _VALUE_UNIT):
        units = [unit_from(cell) for cell in cells]
        if place < column <= place + len(units) and units[column - place - 1]:
            return units[column - place - 1]  # a unit above each column
        is_alone = match["axis"] or len(layout.numeric) <= 2
        if place <= column and is_alone and units and not any(units[1:2]):
            unit = units[0]  # of several channels side by side, the nearest
    return unit


def stated_time_unit(layout: Layout) -> str | None:
    stated = (cells[0] for _, _, cells in _settings(layout, _TIME_UNIT) if cells)
    return time_unit_from(next(stated, "").lower())


def stated_step(layout: Layout) -> float | None:
    """From a setting such as "Sample Interval,2e-3" or "Sample rate: 100 Hz"."""
    for key, _, cells in _settings(layout, _STEP):
        value = re.fullmatch(r"([\d.,]+(?:[eE][+-]?\d+)?) *(\D*)", cells[0] if cells else "")
        if not (value and 1e-12 < (number := any_number(value[1])) < 1e12):
            continue
        word = value[2] or key["unit"] or "".join(cells[1:2]) or ("s" if key["scope"] else "")
        if rate := _RATE.fullmatch(word):
            step_s = 1 / (number * _RATE_PREFIXES[rate[1]])
        elif unit := time_unit_from(word.lower()):
            step_s = number * SECONDS[unit]
        else:
            continue
        note = f"The step of {step_s:g} s is the file's {key[0]!r} (option step_s)."
        layout.findings.notes.append(note)
        return float(f"{step_s:.12g}")
    return None
