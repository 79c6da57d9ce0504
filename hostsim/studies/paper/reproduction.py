"""Runs every point that the figures and claims need, and writes the folder."""

from collections.abc import Callable, Iterable
from dataclasses import astuple, fields
from pathlib import Path

from hostsim.errors import InputError
from hostsim.files import Kind, check_outputs, is_standard_output
from hostsim.studies.outputs import PLOT, cell, csv_line, write_lines
from hostsim.studies.paper.battery_claims import rx_decay, tx_decay
from hostsim.studies.paper.claims import Claim, Verdict
from hostsim.studies.paper.figures import FIGURES, draw
from hostsim.studies.paper.points import Measured, Point, Runs, measure
from hostsim.studies.paper.throughput_claims import (
    bound,
    dilation,
    one_bit,
    shrinking_gap,
    uncoordinated,
)
from hostsim.studies.pool import Failure, Pool
from hostsim.text import wrapped

CLAIMS = (bound, one_bit, shrinking_gap, tx_decay, rx_decay, dilation, uncoordinated)
POINTS = list(dict.fromkeys(point for user in (*FIGURES, *CLAIMS) for point in user.points))
RUNS_FILE, VERDICTS_FILE = "runs.csv", "verdicts.txt"
_HEADER = csv_line(field.name for field in (*fields(Point), *fields(Measured)))
_VERDICTS_HEADING = "The paper's claims, judged by the runs"
_INDENT = "   "
_TABLE = Kind("a table by dualeh reproduce", _HEADER)
_VERDICTS = Kind("a file of verdicts", _VERDICTS_HEADING.encode())

Verdicts = list[tuple[Claim, Verdict]]


def prepare_folder(folder: Path, force: bool) -> None:
    if is_standard_output(folder):
        raise InputError("the figures cannot go to standard output. Give -o the name of a folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make the folder {folder}: {error.strerror}. Choose another name."
        ) from None
    outputs = [(folder / RUNS_FILE, _TABLE), (folder / VERDICTS_FILE, _VERDICTS)]
    for figure in FIGURES:
        outputs += [(folder / f"{figure.name}.png", PLOT), (folder / f"{figure.name}.csv", _TABLE)]
    check_outputs(outputs, force)


def run_points(slots: int, seed: int, jobs: int, progress: Callable[[int], object]) -> Runs:
    runs = {}
    with Pool(jobs) as pool:
        for place, outcome in pool.as_done(measure, [(point, slots, seed) for point in POINTS]):
            if isinstance(outcome, Failure):
                raise outcome.error()
            runs[POINTS[place]] = outcome
            progress(len(runs))
    return runs


def judge(runs: Runs) -> Verdicts:
    return [(claim, claim.judge(runs)) for claim in CLAIMS]


def describe(verdicts: Verdicts) -> str:
    paragraphs = [_VERDICTS_HEADING]
    for number, (claim, verdict) in enumerate(verdicts, start=1):
        condition = f": {verdict.condition}" if verdict.condition else ""
        lines = [
            wrapped(claim.statement, f"{number}. ", _INDENT),
            wrapped(f"{verdict.outcome.upper()}{condition}", _INDENT, _INDENT),
            wrapped(verdict.evidence, _INDENT, _INDENT),
        ]
        paragraphs.append("\n".join(lines))
    return "\n\n".join(paragraphs)


def write_folder(folder: Path, runs: Runs, verdicts: Verdicts) -> None:
    _write_table(folder / RUNS_FILE, runs, POINTS)
    write_lines(folder / VERDICTS_FILE, [f"{describe(verdicts)}\n".encode()])
    for figure in FIGURES:
        _write_table(folder / f"{figure.name}.csv", runs, figure.points)
        draw(figure, runs, folder / f"{figure.name}.png")


def _write_table(path: Path, runs: Runs, points: Iterable[Point]) -> None:
    rows = (csv_line(map(cell, astuple(point) + astuple(runs[point]))) for point in points)
    write_lines(path, [_HEADER, *rows])
