"""The outcome of one case."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Mismatch:
    slot: int | None  # counted from the case's first; None if no slot had run
    register: str  # or the name of an output
    expected: int
    actual: int

    def __str__(self) -> str:
        when = "before slot 0" if self.slot is None else f"in slot {self.slot}"
        return f"{when}, {self.register} is {self.actual} and should be {self.expected}"


@dataclass(frozen=True)
class Verdict:
    case: str
    status: Literal["passed", "failed", "unsupported"]
    message: str = ""
    mismatch: Mismatch | None = None
    replay: str | None = None  # the command that runs a failed case again
