"""The plot of a sweep: a panel for each metric."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hostsim.studies.estimates import CONFIDENCE, Estimate
from hostsim.studies.outputs import COLOURS, MARKERS, as_text, drawing
from hostsim.studies.sweep.axes import Axis, Scale
from hostsim.studies.sweep.grid import Grid
from hostsim.studies.sweep.summary import Mean, unit_of
from hostsim.text import rate_unit, time_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_LINES = 21
_MAX_TICKS = 12
_LOG_SPAN = 20  # values that span more than this factor get a logarithmic axis
_LETTERS_ACROSS = 70  # of tick labels that fit along x
_MEANINGS = {
    "throughput": "bits per channel use",
    "efficiency": "counting unused charge",
    "harvest_efficiency": "share of the bound",
}


def draw(path: Path, grid: Grid, means: Sequence[Mean], metrics: Sequence[str]) -> None:
    """The first axis of numbers or quantities runs along x, and the others make one line each."""
    numeric = [axis for axis in grid.axes if len(axis.values) > 1 and axis.scale]
    axis = next(iter(numeric or grid.axes), Axis(("",), ["the scenario"]))
    others = [other for other in grid.axes if other is not axis]
    lines: dict[str, list[Mean]] = {}
    for mean in means:
        values = (as_text(mean.point.varied[other.keys[0]]) for other in others)
        lines.setdefault(", ".join(values), []).append(mean)

    with drawing(path, 8 if others else 6.5, 1.8 + 2.2 * len(metrics)) as figure:
        panels = figure.subplots(len(metrics), sharex=True, squeeze=False)[:, 0]
        panels[-1].set_xlabel(axis.name)
        xs = axis.scale.places if axis.scale else _lay_out_names(panels[-1], axis)
        for panel, metric in zip(panels, metrics, strict=True):
            panel.set_ylabel(f"{metric}\n({_MEANINGS[metric]})" if metric in _MEANINGS else metric)
            factor = _lay_out_values(panel, metric, means)
            for number, line in enumerate(list(lines.values())[:MAX_LINES]):
                estimates = [mean.estimates.get(metric) for mean in line]
                _draw_line(panel, xs, estimates, factor, number, axis)
        if axis.scale:
            _lay_out_numbers(panels[-1], axis, axis.scale)
        panels[0].set_title(_title(grid, len(lines)), loc="left")
        if others:
            names = "\n".join(other.name for other in others)
            labels = [f" {label:.50}" for label in lines][:MAX_LINES]
            figure.legend(panels[0].containers, labels, title=names, loc="outside right upper")


def _title(grid: Grid, lines: int) -> str:
    seeds = len({run.seed for run in grid.runs})
    title = f"Mean of {seeds} seeds, with {CONFIDENCE:.0%} confidence intervals"
    if not any(point.is_random for point in grid.points):
        title = "Nothing is random, so no confidence intervals"
    elif seeds == 1:
        title = "One seed, so no confidence intervals"
    return title + (f" (the first {MAX_LINES} of {lines:,} lines)" if lines > MAX_LINES else "")


def _lay_out_values(panel: "Axes", metric: str, means: Sequence[Mean]) -> float:
    """Returns the factor that turns the metric into the unit of the ticks."""
    from matplotlib.ticker import EngFormatter, PercentFormatter

    top = max(
        (each.estimates[metric].mean for each in means if metric in each.estimates), default=0
    )
    factor, unit = 1.0, unit_of(metric)
    if unit == "bit/s":
        factor, unit = rate_unit(top / 10)  # the ticks may start at a tenth of the top
    elif unit == "s" and top >= 1:
        length, unit = time_unit(top)
        panel.yaxis.set_major_formatter(f"{{x:g}} {unit}")
        return 1 / length
    if unit:
        panel.yaxis.set_major_formatter(PercentFormatter(1) if unit == "%" else EngFormatter(unit))
    return factor


def _lay_out_names(panel: "Axes", axis: Axis) -> list[float]:
    xs = [float(place) for place in range(len(axis.values))]
    step = math.ceil(len(xs) / _MAX_TICKS)
    texts = map(as_text, axis.values[::step])
    labels = [text if len(text) <= 36 else f"...{text[-33:]}" for text in texts]
    slanted = sum(map(len, labels)) > 60
    panel.set_xticks(xs[::step], labels, rotation=30 * slanted, ha="right" if slanted else "center")
    panel.set_xlim(-0.5, len(xs) - 0.5)
    return xs


def _lay_out_numbers(panel: "Axes", axis: Axis, scale: Scale) -> None:
    """With a tick at each value, where their labels have room."""
    xs, few = scale.places, len(scale.places) <= _MAX_TICKS
    least = min((x for x in xs if x > 0), default=math.inf)
    is_wide = few and min(xs) >= 0 and max(xs) > _LOG_SPAN * least and "dB" not in scale.unit
    if is_wide and min(xs) == 0:
        panel.set_xscale("symlog", linthresh=least, linscale=0.5)
    elif is_wide:
        panel.set_xscale("log")
    panel.autoscale_view()
    labels = [as_text(value) for value in axis.values]
    if not scale.unit or max(map(len, labels)) > 10:
        labels = [f"{x:.4g}" if scale.unit else f"{x:g}" for x in xs]
    across = np.sort(panel.xaxis.get_transform().transform(np.array(xs)))
    room = np.diff(across).min(initial=math.inf) * _LETTERS_ACROSS
    if few and room >= max(map(len, labels)) * np.ptp(across):
        panel.set_xticks(xs, labels)
        panel.minorticks_off()
        if labels == [as_text(value) for value in axis.values]:
            return
    if scale.unit:
        panel.set_xlabel(f"{axis.name} ({scale.unit:.60})")


def _draw_line(
    panel: "Axes",
    xs: list[float],
    values: list[Estimate | None],
    factor: float,
    number: int,
    axis: Axis,
) -> None:
    known = sorted(
        (x, factor * value.mean, factor * (value.half_width or math.nan))
        if value
        else (x, math.nan, math.nan)
        for x, value in zip(xs, values, strict=True)
    )
    x, y, error = zip(*known, strict=True)
    panel.errorbar(
        x,
        y,
        None if all(map(math.isnan, error)) else error,
        color=COLOURS[number % len(COLOURS)],
        marker=MARKERS[number % len(MARKERS)],
        linestyle="-" if axis.scale else ":",
        capsize=3,
    )
