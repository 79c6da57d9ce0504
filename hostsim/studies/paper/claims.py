"""A claim of the paper, and what the runs say of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum

from hostsim.studies.paper.points import Point, Runs


class Outcome(StrEnum):
    HOLDS = "holds"
    CONDITIONAL = "holds with a condition"
    FAILS = "fails"
    UNKNOWN = "not enough data"


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    evidence: str
    figures: dict[str, float]
    condition: str | None = None


@dataclass(frozen=True)
class Claim:
    name: str
    statement: str
    points: Sequence[Point]  # the runs that it needs
    judge: Callable[[Runs], Verdict]


def claim(statement: str, points: Sequence[Point]) -> Callable[[Callable[[Runs], Verdict]], Claim]:
    """Turns the function that judges a claim into the claim, which takes its name."""
    return lambda judge: Claim(judge.__name__, statement, points, judge)


def holds_if(
    true: bool, evidence: str, figures: dict[str, float], conditions: Sequence[str] = ()
) -> Verdict:
    if true and conditions:
        return Verdict(Outcome.CONDITIONAL, evidence, figures, " and ".join(conditions))
    return Verdict(Outcome.HOLDS if true else Outcome.FAILS, evidence, figures)


def too_short(reason: str) -> Verdict:
    return Verdict(Outcome.UNKNOWN, f"{reason} Raise --slots.", {})
