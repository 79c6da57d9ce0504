"""From --vary to the list of runs."""

import hashlib
import itertools
import json
import math
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from hostsim.errors import InputError
from hostsim.loading import load_scenario, make_plan
from hostsim.result import Result
from hostsim.scenario import Scenario
from hostsim.scenario.units import Units
from hostsim.studies.outputs import as_text
from hostsim.studies.pool import Failure
from hostsim.studies.runs import Tables, is_random
from hostsim.studies.sweep.axes import Axis, first_repeat
from hostsim.studies.sweep.inputs import InputFile, input_files, with_values

MAX_RUNS = 100_000
DEFAULT_SEEDS = 5
_POINTS_TRIED = 32

# Takes dotted keys with their values, and returns the scenario with them.
Loader = Callable[[Mapping[str, object]], Scenario]


@dataclass(frozen=True)
class Point:
    places: tuple[int, ...]  # along each axis
    varied: dict[str, object]
    tables: Tables
    files: dict[str, InputFile]  # by the key that names each
    is_random: bool

    @property
    def label(self) -> str:
        return " ".join(f"{key}={as_text(value):.60}" for key, value in self.varied.items())

    @cached_property
    def fingerprint(self) -> str:
        """Of all that fixes the result but the seed."""
        tables = with_values(self.tables, {key: file.sha256 for key, file in self.files.items()})
        tables.pop("seed", None)
        labels = [as_text(value) for value in self.varied.values()]
        return json.dumps([tables, labels], sort_keys=True)


@dataclass(frozen=True)
class Run:
    point: Point
    seed: int

    @cached_property
    def id(self) -> str:
        return hashlib.sha256(f"{self.point.fingerprint} {self.seed}".encode()).hexdigest()[:20]


Outcomes = Generator[tuple[int, Result | Failure], None, None]  # with each run's place
Backend = Callable[[Sequence[Run]], Outcomes]


@dataclass(frozen=True)
class Grid:
    axes: list[Axis]
    points: list[Point]
    runs: list[Run]
    repeats: list[Run]  # further seeds of the points that have nothing random, which are not run

    @property
    def keys(self) -> list[str]:
        return [key for axis in self.axes for key in axis.keys]

    @property
    def is_physical(self) -> bool:
        return Units.of(load_scenario(None, self.points[0].tables)).joules is not None

    @property
    def inputs(self) -> list[Path]:
        return [Path(file.path) for file in self.files]

    @property
    def files(self) -> set[InputFile]:
        return {file for point in self.points for file in point.files.values()}


def make_grid(load: Loader, axes: Sequence[Axis], seed_count: int | None) -> Grid:
    """Raises InputError if any point has a wrong key or value, or if no point can run."""
    if repeated := first_repeat([key for axis in axes for key in axis.keys]):
        raise InputError(f"{repeated:.80} is varied twice. Give all its values in one --vary.")
    listed = next((axis for axis in axes if "seed" in axis.keys), None)
    if listed and (seed_count is not None or len(listed.keys) > 1):
        raise InputError("--vary seed=... stands alone and replaces --seeds. Keep one of them.")
    if seed_count is None:
        seed_count = len(listed.values) if listed else DEFAULT_SEEDS
    axes = [axis for axis in axes if axis is not listed]
    total = seed_count * math.prod(len(axis.values) for axis in axes)
    if not 1 <= total <= MAX_RUNS:
        raise InputError(
            f"this sweep has {total:,} runs, and must have from 1 to {MAX_RUNS:,}. "
            "Change --seeds or the values of --vary."
        )

    files: dict[str, InputFile] = {}
    every_place = itertools.product(*(range(len(axis.values)) for axis in axes))
    points = [_point(load, axes, places, files) for places in every_place]
    if listed:
        seeds = [load_scenario(None, {"seed": seed}).seed for seed in listed.values]
    else:
        first = load_scenario(None, points[0].tables).seed
        seeds = list(range(first, load_scenario(None, {"seed": first + seed_count - 1}).seed + 1))
    _require_one_that_can_run(points)
    runs, repeats = [], []
    for point in points:
        needed = len(seeds) if listed or point.is_random else 1
        runs += [Run(point, seed) for seed in seeds[:needed]]
        repeats += [Run(point, seed) for seed in seeds[needed:]]
    return Grid(axes, points, runs, repeats)


def _point(
    load: Loader, axes: Sequence[Axis], places: tuple[int, ...], files: dict[str, InputFile]
) -> Point:
    chosen = [(key, axis, at) for axis, at in zip(axes, places, strict=True) for key in axis.keys]
    varied = {key: axis.values[at] for key, axis, at in chosen}
    scenario = load(varied)
    return Point(
        places, varied, scenario.given(), input_files(scenario, files), is_random(scenario)
    )


def _require_one_that_can_run(points: Sequence[Point]) -> None:
    """A fault that a spread of points all share lies in the scenario, not in one corner."""
    errors = []
    for point in (*points[: -1 : math.ceil(len(points) / _POINTS_TRIED)], points[-1]):
        try:
            make_plan(load_scenario(None, point.tables))
        except InputError as error:
            errors.append(error)
        else:
            return
    raise errors[0]
