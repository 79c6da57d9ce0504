"""`run`, the Python form of `dualeh run`."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from hostsim import files
from hostsim.engine.clock import Block
from hostsim.engine.observer import Observer
from hostsim.engine.session import RunOptions, execute
from hostsim.engine.tally import Totals
from hostsim.loading import load_scenario, make_plan
from hostsim.result import Result
from hostsim.scenario import Scenario, ScenarioSource

FILE_SLOTS = 1_000_000  # the most that a file gets, unless the scenario gives a length


def run(
    scenario: ScenarioSource = None,
    overrides: Mapping[str, object] | None = None,
    *,
    block: int | None = None,
    realtime: float | None = None,
    record: str | os.PathLike[str] | None = None,
    force: bool = False,
    send: bytes | None = None,
    repeat: int = 1,
    log: str | os.PathLike[str] | None = None,
    progress: Callable[[int], object] | None = None,
) -> Result:
    """Run a scenario file, a Scenario or the defaults, with dotted keys replaced by `overrides`.

    `progress` is called after each block with the slots done. The other arguments are the flags
    of `dualeh run`. Raises InputError, RunError or Interrupted.
    """
    observers = [_Progress(progress)] if progress else []
    options = RunOptions(block, realtime, send, repeat, None if log is None else Path(log))
    loaded = load_scenario(scenario, overrides)
    files.check_outputs(
        [(None if record is None else Path(record), files.RECORD), (options.log, files.LINE_LOG)],
        force,
        [
            Path(scenario) if isinstance(scenario, str | os.PathLike) else None,
            *files.scenario_inputs(loaded),
        ],
    )
    return run_observed(loaded, options, record, force, observers)


def run_observed(
    scenario: Scenario,
    options: RunOptions,
    record: str | os.PathLike[str] | None,
    force: bool,
    observers: Sequence[Observer],
) -> Result:
    """The caller has checked the outputs with `files.check_outputs`."""
    options = replace(options, log=files.openable(options.log))
    if options.payload is not None and not {"slots", "duration"} & scenario.model_fields_set:
        scenario = load_scenario(scenario, {"slots": FILE_SLOTS})
    if record is not None:
        from hostsim.records.writer import Recorder

        observers = [Recorder(Path(record), force), *observers]
    return execute(make_plan(scenario), options, observers)


class _Progress(Observer):
    def __init__(self, report: Callable[[int], object]) -> None:
        self._report = report

    def block(self, block: Block, totals: Totals) -> None:
        self._report(totals.slots)
