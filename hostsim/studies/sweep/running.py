"""Runs what a sweep still lacks, here or on a cluster."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from hostsim.errors import InputError, RunError
from hostsim.result import Result
from hostsim.studies.pool import Pool
from hostsim.studies.runs import count_jobs, nodes_of, run_tables, uses_serial_port
from hostsim.studies.sweep.grid import Backend, Grid, Outcomes, Run
from hostsim.studies.sweep.table import SweepTable

MAX_WARNINGS = 5


@dataclass
class Account:
    """What this invocation has done."""

    nodes: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)  # the first few; the CSV holds them all
    notes: list[str] = field(default_factory=list)

    def add(self, result: Result) -> None:
        self.nodes |= nodes_of(result)
        self.warnings = list(dict.fromkeys(self.warnings + result.warnings))[:MAX_WARNINGS]
        self.notes = list(dict.fromkeys(self.notes + result.notes))[:MAX_WARNINGS]


def open_backend(
    grid: Grid, jobs: int | None, scheduler: str | None, notify: Callable[[str], object]
) -> contextlib.AbstractContextManager[Backend]:
    serial_port = uses_serial_port(point.tables for point in grid.points)
    if scheduler is None:
        return contextlib.nullcontext(partial(run_here, count_jobs(jobs, serial_port)))
    if serial_port:
        raise InputError("a cluster cannot share a serial port. Leave out --scheduler.")
    if jobs is not None:
        raise InputError("on a cluster, the workers' threads set the pace. Leave out --jobs.")
    from hostsim.studies.sweep.cluster import connect

    return connect(scheduler, grid, notify)


def run_here(jobs: int, runs: Sequence[Run]) -> Outcomes:
    with Pool(min(jobs, len(runs))) as pool:
        yield from pool.as_done(
            run_tables, ({**run.point.tables, "seed": run.seed} for run in runs)
        )


def fill(
    table: SweepTable, runs: Sequence[Run], backend: Backend, progress: Callable[[int], object]
) -> Account:
    account = Account()
    table.rewrite()
    with contextlib.closing(backend(runs)) as outcomes:
        for ended, (place, outcome) in enumerate(outcomes, start=1):
            run = runs[place]
            for file in run.point.files.values():
                if file.has_changed():
                    raise RunError(
                        f"{file.path} changed during the sweep. Sweep a copy that stays still."
                    )
            table.add(run, outcome)
            if isinstance(outcome, Result):
                account.add(outcome)
            progress(ended)
    table.rewrite()
    return account
