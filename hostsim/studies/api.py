"""`sweep`, `size` and `compare`: the Python forms of the commands of those names."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hostsim.errors import InputError
from hostsim.loading import load_scenario
from hostsim.scenario import ScenarioSource
from hostsim.studies.comparing.comparison import Comparison, run_comparison, scenarios_to_compare
from hostsim.studies.sizing.request import find_trade, parts_to_size
from hostsim.studies.sizing.sizer import Sizer, Sizing
from hostsim.studies.sizing.target import Given, Target
from hostsim.studies.sweep.axes import Axis
from hostsim.studies.sweep.grid import make_grid
from hostsim.studies.sweep.running import fill, open_backend
from hostsim.studies.sweep.table import open_table

if TYPE_CHECKING:
    import pandas

Overrides = Mapping[str, object] | None
Progress = Callable[[int], object]  # takes the number of runs that have ended


def sweep(
    scenario: ScenarioSource = None,
    vary: Mapping[str, Iterable[object]] | None = None,
    overrides: Overrides = None,
    *,
    seeds: int | None = None,
    output: str | os.PathLike[str] | None = None,
    force: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "pandas.DataFrame":
    """Run every combination of the values in `vary`, and return a row for each run.

    `output` is a CSV to write or resume. A run that fails has a row with its `error`.
    """
    if not isinstance(vary or {}, Mapping):
        raise InputError('vary maps keys to their values, such as {"tx.battery": [10, 50]}.')
    if seeds is not None and type(seeds) is not int:
        raise InputError('seeds is a count. List particular ones in vary, as {"seed": [3, 8]}.')
    grid = make_grid(
        lambda varied: load_scenario(scenario, {**(overrides or {}), **varied}),
        [_axis(keys, values) for keys, values in (vary or {}).items()],
        seeds,
    )
    source = Path(scenario) if isinstance(scenario, str | os.PathLike) else None
    table = open_table(None if output is None else Path(output), grid, force, source)
    if table.caveat:
        warnings.warn(table.caveat, stacklevel=2)
    missing = [run for run in grid.runs if run not in table]
    with open_backend(grid, jobs, scheduler, warnings.warn) as backend:
        fill(table, missing, backend, progress or _ignore)
    if failed := sum(table.row(run)["status"] == "failed" for run in missing):
        warnings.warn(f"{failed:,} runs failed. The column `error` says why.", stacklevel=2)
    return table.to_frame()


def size(
    scenario: ScenarioSource = None,
    overrides: Overrides = None,
    *,
    min_rate: Given = None,
    max_silence: Given = None,
    max_empty: Given = None,
    efficiency: Given = None,
    min_delivered: Given = None,
    max_delay: Given = None,
    harvester: bool = False,
    turn_on: bool = False,
    trade: bool = False,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Sizing:
    """The smallest stores that meet the targets, or what one of the three switches asks for."""
    loaded = load_scenario(scenario, overrides)
    target = Target.read(
        loaded, efficiency, max_empty, max_silence, min_rate, min_delivered, max_delay
    )
    parts = parts_to_size(loaded, target, harvester, turn_on, trade)
    if trade:
        return find_trade(loaded, target, jobs, progress or _ignore)
    return Sizer(loaded, target, parts).solve(jobs, progress or _ignore)


def compare(
    scenario: ScenarioSource = None,
    overrides: Overrides = None,
    *,
    policies: Iterable[str | os.PathLike[str]] = (),
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run every built-in policy, and the files in `policies`, against the offline bound."""
    files = [policies] if isinstance(policies, str | os.PathLike) else policies
    scenarios = scenarios_to_compare(scenario, overrides or {}, [str(file) for file in files])
    return run_comparison(scenarios, jobs, progress or _ignore)


def _axis(keys: object, values: object) -> Axis:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"vary: {keys!s:.80} needs a list of values, not {values!r:.60}.")
    names = keys if isinstance(keys, tuple) else str(keys).split(",")
    return Axis(tuple(str(name).strip() for name in names), [_plain(value) for value in values])


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _ignore(runs: int) -> None:
    pass
