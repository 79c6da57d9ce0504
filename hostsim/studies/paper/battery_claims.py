"""The paper's claims on how rare an empty or a full battery becomes as it grows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from hostsim.studies.estimates import Line, fit_line
from hostsim.studies.paper.claims import Verdict, claim, holds_if, too_short
from hostsim.studies.paper.points import BETA, Point, Runs

MIN_EVENTS = 100  # they come in clusters, so fewer say little
MIN_SIZES = 5
MIN_FALL = 2  # from the smallest size to the largest, to count as falling at all
BETTER_FIT = 2  # a law wins if the other one scatters this many times as much

# Small, since at larger sizes a run sees no such events.
_SIZES = (6, 8, 12, 16, 24, 32, 48)
FRACTIONAL_N = [Point("feedback", 0.5, 0.2, size) for size in _SIZES]
WHOLE_N = [Point("feedback", 0.5, 0.1, size) for size in _SIZES]

_UNCLEAR = "Too few batteries ran empty or overflowed to tell a power law from an exponential."


@dataclass(frozen=True)
class Decay:
    law: str  # "polynomial", "exponential" or "flat"
    power: Line  # ln p against ln B
    exponential: Line  # ln p against B
    sizes: tuple[int, int]

    def __str__(self) -> str:
        formula = {
            "polynomial": f"B^{self.power.slope:.2f}",
            "exponential": f"exp({self.exponential.slope:.3f} B)",
            "flat": "a constant or worse",
        }[self.law]
        return f"{formula} (B = {self.sizes[0]} to {self.sizes[1]})"


def fit_decay(runs: Runs, points: Sequence[Point], field: str) -> Decay | None:
    """None if the runs cannot tell which law it is."""
    seen = [(point.battery, getattr(runs[point], field), runs[point].slots) for point in points]
    usable = [(size, math.log(share)) for size, share, slots in seen if share * slots >= MIN_EVENTS]
    if len(usable) < MIN_SIZES:
        return None
    sizes, logs = zip(*usable, strict=True)
    power, exponential = fit_line(list(map(math.log, sizes)), logs), fit_line(sizes, logs)
    if logs[0] - logs[-1] < math.log(MIN_FALL):
        law = "flat"
    elif BETTER_FIT * power.scatter < exponential.scatter:
        law = "polynomial"
    elif BETTER_FIT * exponential.scatter < power.scatter:
        law = "exponential"
    else:
        return None
    return Decay(law, power, exponential, (sizes[0], sizes[-1]))


@claim("At TX, empty-battery and overflow probabilities fall polynomially with size.", FRACTIONAL_N)
def tx_decay(runs: Runs) -> Verdict:
    empty, overflow = (fit_decay(runs, FRACTIONAL_N, name) for name in ("tx_empty", "tx_overflow"))
    if empty is None or overflow is None:
        return too_short(_UNCLEAR)
    evidence = f"Empty slots go as {empty} and overflow as {overflow}. The paper gives B^-{BETA}."
    figures = {"empty_exponent": empty.power.slope, "overflow_exponent": overflow.power.slope}
    return holds_if(empty.law == overflow.law == "polynomial", evidence, figures)


@claim(
    "At RX, empty-battery and overflow probabilities fall exponentially with size.",
    FRACTIONAL_N + WHOLE_N,
)
def rx_decay(runs: Runs) -> Verdict:
    empty, overflow, whole_empty, whole_overflow = (
        fit_decay(runs, points, name)
        for points in (FRACTIONAL_N, WHOLE_N)
        for name in ("rx_empty", "rx_overflow")
    )
    if empty is None or overflow is None or whole_empty is None or whole_overflow is None:
        return too_short(_UNCLEAR)
    gap, rho = FRACTIONAL_N[0].mean_gap, FRACTIONAL_N[0].rho_rx
    papers_rate = float(math.ceil(gap) - gap) / (1 - rho)  # mu delta / sigma^2
    evidence = (
        f"At N = {float(gap):g}, empty slots go as {empty} and overflow as {overflow}. The paper "
        f"gives exp(-{papers_rate:.3f} B). At N = {WHOLE_N[0].mean_gap}, which leaves the battery "
        f"no drift, they go as {whole_empty} and {whole_overflow}."
    )
    figures = {
        "empty_rate": -empty.exponential.slope,
        "overflow_rate": -overflow.exponential.slope,
        "papers_rate": papers_rate,
        "empty_exponent_at_whole_n": whole_empty.power.slope,
    }
    always = whole_empty.law == whole_overflow.law == "exponential"
    conditions = [] if always else ["N is not whole"]
    return holds_if(empty.law == overflow.law == "exponential", evidence, figures, conditions)
