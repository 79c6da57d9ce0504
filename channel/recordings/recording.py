"""A recording after cleaning, with an account of what was done to it."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel.streams import Floats


@dataclass(frozen=True, eq=False)
class Timeline:
    """When each row holds."""

    step_s: float | None = None  # the typical length of a row
    ends_s: Floats | None = None  # when each row gives way to the next; None if all last one step
    # These rows last one step, and nothing is harvested from there to the next row.
    rows_before_gaps: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp))
    step_option: str = "step_s"  # the option that would supply a step that is not known

    @classmethod
    def of_lengths(cls, step_s: float, each_ns: NDArray[Any]) -> "Timeline":
        """Uses up `each_ns`. Sums of whole nanoseconds do not drift, as sums of 0.1 s would."""
        if each_ns.min() == each_ns.max():
            return cls(float(each_ns[0]) / 1e9)
        ends_s = each_ns.view(np.float64)
        ends_s[:] = each_ns
        np.cumsum(ends_s, out=ends_s)
        ends_s /= 1e9
        return cls(step_s, ends_s)

    def lengths_s(self, rows: int) -> Floats:
        """From each row to the next, with any gap. An unknown step counts as 1."""
        if self.ends_s is None:
            return np.full(rows, self.step_s or 1.0)
        return np.diff(self.ends_s, prepend=0)

    def lasting(self, lengths_s: Floats) -> "Timeline":
        """For some of the rows, which last this long."""
        if self.ends_s is None or self.step_s is None:
            return self
        return self.of_lengths(self.step_s, np.rint(lengths_s * 1e9))


@dataclass
class Findings:
    """What was found in the file and what was repaired, filled in as the reading goes on."""

    format: str = "table"
    container: str | None = None  # such as "JSON", unless the file is a text table
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_line: int | None = None
    columns: list[str] = field(default_factory=list)
    time_columns: list[str] = field(default_factory=list)
    start: str | None = None
    rows: int = 0
    missing: int = 0
    negative: int = 0
    mean: float = 0.0
    gaps: int = 0
    gap_s: float = 0.0
    gap_energy_share: float = 0.0  # of the energy with every gap held, the part within the gaps
    repeated_stamps: int = 0
    clock_changes: int = 0
    skipped_lines: int = 0
    notes: list[str] = field(default_factory=list)

    def note(self, count: int | np.integer[Any], thing: str, outcome: str) -> None:
        """Say what became of `count` things, if there were any."""
        if count:
            self.notes.append(f"{count:,} {thing}{'s' * int(count != 1)}: {outcome}.")


@dataclass(frozen=True, eq=False)
class Recording:
    """One value a row in the file's unit, oldest first, none negative and none missing."""

    values: Floats
    unit: str | None  # of the values; for two columns, of their product if that is a power
    column_units: tuple[str | None, ...]
    timeline: Timeline
    findings: Findings

    @property
    def step_s(self) -> float | None:
        return self.timeline.step_s

    @property
    def duration_s(self) -> float | None:
        if self.timeline.ends_s is not None:
            return float(self.timeline.ends_s[-1])
        return None if self.step_s is None else round(self.step_s * len(self.values), 12)

    def integral(self) -> float | None:
        """The area under the values, in their unit times seconds."""
        lengths_s = self.timeline.lengths_s(len(self.values))
        lengths_s[self.timeline.rows_before_gaps] = self.step_s
        return self.step_s and float(self.values @ lengths_s)

    def summary(self) -> dict[str, Any]:
        """Everything that was understood, ready for JSON."""
        return {
            "unit": self.unit,
            "peak": float(self.values.max()),
            "step_s": self.step_s,
            "even": None if self.step_s is None else self.timeline.ends_s is None,
            "duration_s": self.duration_s,
            **asdict(self.findings),
        }

    def notes(self) -> list[str]:
        """Short sentences on what was repaired or assumed."""
        return list(self.findings.notes)
