"""What a report's charts share: colours, scales and legends."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, MaxNLocator
from numpy.typing import ArrayLike

from channel.streams import Floats
from hostsim.report.statistics import RecordStatistics
from hostsim.studies.outputs import COLOURS

BLUE, RED, GREEN, PINK, ORANGE, SKY = COLOURS[:6]
INK, GREY, YELLOW, SAND = "#222222", "#aaaaaa", "#f0e442", "#e8dcc0"
NODE_COLOURS = {"tx": BLUE, "rx": GREEN}
WIDTH_INCHES, PHONE_INCHES = 10, 3.9
CHARACTER_INCHES, KEY_INCHES, AXIS_INCHES = 0.068, 0.45, 0.6  # at the font size below

SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.xmargin": 0,
    "legend.frameon": False,
    "text.parse_math": False,  # a dollar in a file's name is a dollar
    "svg.hashsalt": "dualeh",  # the same record gives the same page
}

_TIME_UNITS = {"days": 86_400, "h": 3600, "min": 60, "s": 1, "ms": 1e-3, "us": 1e-6}


_PREFIXES = dict(enumerate([*"fpn\u00b5m", "", *"kMGT"], start=-5))


class _Quantities(Formatter):
    """One prefix for a whole axis, and as many digits as tell its ticks apart."""

    def __init__(self, unit: str | None) -> None:
        self._unit = unit

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        if not len(values):
            return []
        largest = max(map(abs, values)) or 1
        power = min(max(math.floor(math.log10(largest) / 3), -5), 4) if self._unit else 0
        scaled = np.asarray(values) / 1000.0**power
        step = float(np.ptp(scaled)) / max(len(scaled) - 1, 1) or 1
        exact = (n for n in range(20) if np.abs(scaled.round(n) - scaled).max() < step / 100)
        digits, unit = next(exact, 20), f" {_PREFIXES[power]}{self._unit}" if self._unit else ""
        return [f"{value:z,.{digits}f}{unit}" for value in scaled]


def width_inches(axes: Axes) -> float:
    return float(axes.figure.bbox.width / axes.figure.dpi)


def run_axis(axes: Axes, stats: RecordStatistics, label: bool = True) -> float:
    """Lay the whole run along x, in real time if it has any. Returns the x of one slot."""
    per_slot, name = 1.0, "slot"
    if slot_s := stats.header.slot_s:
        fitting = (unit for unit, s in _TIME_UNITS.items() if stats.slots * slot_s >= 3 * s)
        unit = next(fitting, "us")
        per_slot, name = slot_s / _TIME_UNITS[unit], f"time ({unit})"
        axes.locator_params(axis="x", nbins=round(1 + width_inches(axes)))
    else:
        slot_ticks(axes, stats.slots)
    axes.set_xlim(0, stats.slots * per_slot)
    axes.set_xlabel(name if label else "")
    return per_slot


def slot_ticks(axes: Axes, last_slot: int) -> None:
    room = (width_inches(axes) - 2 * AXIS_INCHES) / (CHARACTER_INCHES * len(f"  {last_slot:,}  "))
    most = int(min(max(room, 3), 8))
    axes.xaxis.set_major_locator(
        MaxNLocator(most, integer=True, steps=[1, 2, 5, 10], min_n_ticks=2)
    )
    axes.xaxis.set_major_formatter("{x:,.0f}")


def value_axis(axes: Axes, label: str, unit: str | None) -> None:
    axes.set_ylabel(label)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    axes.yaxis.set_major_formatter(_Quantities(unit))


def legend_above(axes: Axes, *others: Axes) -> None:
    entries = {
        label: handle
        for each in (axes, *others)
        for handle, label in zip(*each.get_legend_handles_labels(), strict=True)
    }
    labels = sorted(entries, key=lambda label: not label[0].isupper())  # the nodes come first
    if not labels:
        return
    for rows in range(1, len(labels) + 1):  # as few as fit; a legend fills column by column
        columns = np.array_split([len(label) for label in labels], math.ceil(len(labels) / rows))
        inches = sum(KEY_INCHES + CHARACTER_INCHES * column.max() for column in columns)
        if inches <= width_inches(axes) - AXIS_INCHES:
            break
    axes.legend(
        [entries[label] for label in labels],
        labels,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=len(columns),
        handlelength=1.4,
        handletextpad=0.5,
        borderaxespad=0.1,
        columnspacing=1.2,
    )


def held(values: ArrayLike) -> Floats:
    """The last value again, so that a stepped line has a point at each edge of its bins."""
    steps = np.asarray(values, np.float64)
    return np.append(steps, steps[-1])
