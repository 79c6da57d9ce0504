"""Each point's mean over its seeds, and the table that is printed."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from hostsim.studies.estimates import Estimate, estimate
from hostsim.studies.outputs import as_text
from hostsim.studies.sweep.grid import Grid, Point
from hostsim.studies.sweep.table import SweepTable
from hostsim.text import aligned, show_bps, show_efficiency, show_quantity

MAX_PRINTED = 40
_UNITS_BY_ENDING = {
    "_bps": "bit/s",
    "_w": "W",
    "_s": "s",
    "efficiency": "%",
    "_share": "%",
    "_hour": "%",
}


@dataclass(frozen=True)
class Mean:
    point: Point
    estimates: Mapping[str, Estimate]  # by metric; without those that no run has


def default_metrics(grid: Grid, table: SweepTable) -> list[str]:
    """The rate, and the efficiency that `run` shows, which a file of version 1 lacks."""
    if table.version > 2 and all("traffic" in point.tables for point in grid.points):
        return [
            "traffic.delivered_share",
            f"traffic.delay_max_{'s' if grid.is_physical else 'slots'}",
        ]
    rate = "throughput_bps" if grid.is_physical else "throughput"
    return [rate, "harvest_efficiency"] if table.version > 1 else [rate]


def average(grid: Grid, table: SweepTable, metrics: Sequence[str]) -> list[Mean]:
    means = []
    for point, runs in itertools.groupby(grid.runs, lambda run: run.point):
        rows = [row for row in map(table.row, runs) if row["status"] == "complete"]
        samples = {name: [float(row[name]) for row in rows if row[name]] for name in metrics}
        means.append(Mean(point, {name: estimate(got) for name, got in samples.items() if got}))
    return means


def tabulate(grid: Grid, means: Sequence[Mean], metrics: Sequence[str]) -> str:
    rows = [[*(axis.name for axis in grid.axes), *metrics]]
    for mean in means[:MAX_PRINTED]:
        values = [as_text(mean.point.varied[axis.keys[0]])[:40] for axis in grid.axes]
        rows.append(values + [_show(mean.estimates.get(name), unit_of(name)) for name in metrics])
    lines = aligned(rows)
    if len(means) > MAX_PRINTED:
        lines.append(f"and {len(means) - MAX_PRINTED:,} more points")
    return "\n".join(lines)


def unit_of(metric: str) -> str | None:
    """Of a metric that is not best read as a plain number."""
    return next((unit for end, unit in _UNITS_BY_ENDING.items() if metric.endswith(end)), None)


def _show(value: Estimate | None, unit: str | None) -> str:
    if value is None:
        return "-"
    if unit:
        shown: dict[str, Callable[[float], str]] = {
            "%": show_efficiency,
            "bit/s": partial(show_bps, like=value.mean),
        }
        show = shown.get(unit, partial(show_quantity, unit=unit))
        spread = float(f"{value.half_width or 0:.2g}")
        return f"{show(value.mean)} +/- {show(spread)}" if spread else show(value.mean)
    interval = f" +/- {value.half_width:.2g}" if value.half_width else ""
    return f"{value.mean:#.5g}".rstrip(".") + interval
