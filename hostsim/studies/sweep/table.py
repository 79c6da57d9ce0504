"""The sweep's CSV file, which is also its memory: a row is added as each run ends.

docs/formats.md describes the format. A change to the columns needs a new version.
"""

import csv
import hashlib
import json
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from firmware.serving.protocol import ROLE_NAMES
from hostsim.errors import InputError, RunError
from hostsim.files import Kind, check_outputs, is_standard_output
from hostsim.result import Result
from hostsim.studies.outputs import cell, csv_line, write_lines
from hostsim.studies.pool import Failure
from hostsim.studies.sweep.grid import Grid, Run

if TYPE_CHECKING:
    import pandas

FORMAT_VERSION = 3


def _at_each_node(*names: str) -> list[str]:
    return [f"{role}.{name}" for role in ROLE_NAMES for name in names]


_FIRST_METRICS = (
    *("slots", "throughput", "bound", "run_bound", "fading_bound", "efficiency"),
    *("feedback_edges", "wire_errors", "duration_s", "throughput_bps", "bound_bps"),
    *("goodput", "goodput_bps"),
    *_at_each_node(
        *("harvested", "spent", "overflowed", "charging_loss", "leaked", "signalled"),
        *("stored_start", "stored_end", "supercap_peak", "empty_slots", "active_slots"),
        *("unmatched_slots", "unmatched_energy", "unpowered_slots", "quantisation_error"),
    ),
    *(f"packets.{name}" for name in ("sent", "delivered", "missed", "corrupt", "too_weak")),
)
_SECOND_METRICS = (
    *_FIRST_METRICS,
    *("harvest_bound", "harvest_efficiency", "longest_silence_slots", "longest_silence_s"),
    *("clock_slips", "mistimed_bursts", "tx.peak_power_w", "tx.mean_burst_power_w"),
    *_at_each_node("starved_slots", "depleted_slots"),
)
METRICS = (
    *_SECOND_METRICS,
    *(f"traffic.{name}" for name in ("due", "delivered", "lost", "dropped", "missed", "waiting")),
    *("traffic.delivered_share", "traffic.delay_median_s", "traffic.delay_max_s"),
    *("traffic.delay_median_slots", "traffic.delay_max_slots", "traffic.gap_readings"),
    *("traffic.autonomy_s", "busiest_hour", "cut_bursts"),
    *_at_each_node("brownouts", "booted"),
)
_WORDS = ("energy_unit", "policy", "pattern", "digest")
_RESULTS_BY_VERSION = {
    1: (*_FIRST_METRICS, *_WORDS),
    2: (*_SECOND_METRICS, *_WORDS, "warnings"),
    3: (*METRICS, *_WORDS, "warnings"),
}
_BOOKKEEPING = ("error", "format_version", "run_id", "checksum")
_LONGEST_HEADER = 1 << 16
_LONGEST_ERROR = 1000
SWEEP = Kind("a sweep", rb"[^\n]*format_version,run_id", reach=_LONGEST_HEADER)

Row = dict[str, str]


class SweepTable:
    def __init__(self, path: Path | None, grid: Grid) -> None:
        """Without a path, the rows are kept in memory only."""
        self._path, self._grid = path, grid
        self.version = FORMAT_VERSION  # a file that is resumed keeps its own
        self._columns = self._columns_of(self.version)
        self._lines: dict[str, bytes] = {}  # by run id

    @property
    def caveat(self) -> str | None:
        if self.version == FORMAT_VERSION:
            return None
        return (
            f"{self._path} is from an earlier release and keeps its columns. This release may "
            "have corrected results that it holds; --force runs them afresh, with all columns."
        )

    def require(self, metrics: Iterable[str]) -> None:
        for name in metrics:
            if name not in self._columns:
                raise self._refusal(f"is from an earlier release, and has no column {name}")

    def _columns_of(self, version: int) -> list[str]:
        results = [name for name in _RESULTS_BY_VERSION[version] if name not in self._grid.keys]
        return [*self._grid.keys, "seed", "status", *results, *_BOOKKEEPING]

    def __contains__(self, run: Run) -> bool:
        return run.id in self._lines

    def row(self, run: Run) -> Row:
        return self._parse(self._lines[run.id])

    def resume(self, path: Path) -> None:
        """Take up the complete runs in the file. Raises InputError if it holds anything else."""
        wanted = {run.id for run in (*self._grid.runs, *self._grid.repeats)}
        try:
            with path.open("rb") as file:
                self._adopt_header(file.readline(_LONGEST_HEADER).replace(b"\r\n", b"\n"))
                for number, line in enumerate(file, start=2):
                    if line.endswith(b"\n"):  # otherwise a kill cut it short
                        self._take_up(number, line.rstrip(b"\r\n") + b"\n", wanted)
        except FileNotFoundError:
            pass
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}.") from None

    def add(self, run: Run, outcome: Result | Failure) -> None:
        values: dict[str, Any] = {"status": "failed"}
        if isinstance(outcome, Failure):
            values["error"] = outcome.message[:_LONGEST_ERROR]
        else:
            values = _flatten(outcome.to_dict())
        values |= run.point.varied
        values |= {"seed": run.seed, "format_version": self.version, "run_id": run.id}
        cells = [cell(values.get(name)) for name in self._columns[:-1]]
        line = self._lines[run.id] = csv_line([*cells, _checksum(cells)])
        if self._path is None:
            return
        try:
            with self._path.open("ab") as file:
                file.write(line)
        except OSError as error:
            raise RunError(f"cannot write {self._path}: {error.strerror}.") from None

    def rewrite(self) -> None:
        """Put the rows in the grid's order, so that the file does not show how it was run."""
        if self._path is not None:
            write_lines(self._path, self.lines())

    def lines(self) -> list[bytes]:
        return [_header(self._columns), *(self._lines[run.id] for run in self._held())]

    def to_frame(self) -> "pandas.DataFrame":
        """The file's rows, without its bookkeeping, and with the varied values as given."""
        import pandas

        def read(name: str, text: str) -> object:
            if name in ("seed", *METRICS):
                return json.loads(text) if text else math.nan
            return text or None

        names = self._columns[len(self._grid.keys) : self._columns.index("error") + 1]
        rows = [(run.point.varied, self.row(run)) for run in self._held()]
        return pandas.DataFrame(
            [varied | {name: read(name, row[name]) for name in names} for varied, row in rows]
        )

    def _held(self) -> list[Run]:
        """An earlier release also ran the repeats, and its rows are kept."""
        held = [run for run in (*self._grid.runs, *self._grid.repeats) if run in self]
        return sorted(held, key=lambda run: run.point.places)

    def _parse(self, line: bytes) -> Row:
        cells = next(csv.reader([line.decode()]))
        return dict(zip(self._columns, cells, strict=True))

    def _adopt_header(self, header: bytes) -> None:
        versions = {_header(self._columns_of(version)): version for version in _RESULTS_BY_VERSION}
        if header and header not in versions:
            raise self._refusal("holds a sweep over other keys, or one from a newer dualeh")
        self.version = versions.get(header, FORMAT_VERSION)
        self._columns = self._columns_of(self.version)

    def _take_up(self, number: int, line: bytes, wanted: set[str]) -> None:
        edited = self._refusal(f"has been edited or damaged in line {number}")
        try:
            row = self._parse(line)
        except (ValueError, csv.Error):
            raise edited from None
        if row["format_version"].isdecimal() and row["format_version"] != str(self.version):
            raise self._refusal(f"has format {row['format_version']:.9}, from a newer dualeh")
        if row["checksum"] != _checksum(list(row.values())[:-1]):
            raise edited
        if row["status"] != "complete":
            return
        if row["run_id"] not in wanted:
            raise self._refusal(
                f"holds a run that is not in this sweep (line {number}): the scenario, a "
                "recording or a policy file has changed, or a value or seed has been left out"
            )
        self._lines[row["run_id"]] = line

    def _refusal(self, reason: str) -> InputError:
        return InputError(
            f"{self._path} {reason}. Choose another name, or add --force to replace it."
        )


def open_table(path: Path | None, grid: Grid, force: bool, scenario: Path | None) -> SweepTable:
    """With the runs that the file already holds, unless `force`."""
    if path is None or is_standard_output(path):
        return SweepTable(None, grid)
    check_outputs([(path, SWEEP)], force, [scenario, *grid.inputs])
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path} is not a plain file, which a sweep needs so that it can resume.")
    table = SweepTable(path, grid)
    if not force:
        table.resume(path)
    return table


def _header(columns: list[str]) -> bytes:
    return csv_line(map(cell, columns))


def _flatten(document: Mapping[str, Any]) -> dict[str, Any]:
    inner = {
        f"{table}.{name}": value
        for table in ("tx", "rx", "packets", "traffic")
        for name, value in (document[table] or {}).items()
    }
    return {**document, **inner, "warnings": " ".join(document["warnings"])}


def _checksum(cells: list[str]) -> str:
    return hashlib.sha256(csv_line(cells)).hexdigest()[:8]
