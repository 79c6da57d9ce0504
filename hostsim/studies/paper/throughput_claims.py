"""The paper's claims on throughput. docs/paper.md explains each test."""

import math
from dataclasses import replace
from statistics import median

from hostsim.studies.estimates import fit_line
from hostsim.studies.paper.claims import Verdict, claim, holds_if, too_short
from hostsim.studies.paper.figures import RHO_RX
from hostsim.studies.paper.points import BETA, Measured, Point, Runs

ROUNDING = 1e-9
MAX_INITIAL_SHARE = 0.002  # of a run's harvest, for the run to stand for the long run
MIXINGS = 20  # times that a run must last as long as its battery takes to forget its start
SLOPE_TOLERANCE = 0.15
CLEARLY_LESS = 0.9
MAX_PACKETS = 2  # lost for each empty slot: its own, and as much again for a run's scatter

# The bound is below one bit at a gain of 1, where even a dead link is within one bit of it.
ONE_BIT = [
    Point("feedback", 0.5, rho_rx, 1000, gain=gain)
    for gain in (1.0, 1e3, 1e6)
    for rho_rx in (0.1, 0.2, 0.3, 0.4)
]
SHRINKING = [Point("unconstrained", 0.5, 0.6, size) for size in (25, 50, 100, 200, 400, 800, 1600)]
DILATED = [Point("dilated", 0.5, rho_rx, 1000, 100) for rho_rx in RHO_RX]
DILATED_SMALL = [
    Point("dilated", 0.5, rho_rx, 50, f) for rho_rx, f in ((0.3, 10), (0.3, 100), (0.2, 100))
]
PATTERNS = [
    [Point("uncoordinated", 0.5, rho_rx, size, pattern) for size in (10, 20, 50, 100, 200)]
    for rho_rx, pattern in ((0.1, "5:1"), (0.2, "1:1"), (0.4, "2:1"), (0.4, "3:1"))
]


def under_feedback(point: Point) -> Point:
    return replace(point, policy="feedback", option=None)


def _with_feedback(points: list[Point]) -> list[Point]:
    return [*points, *map(under_feedback, points)]


def _is_settled(point: Point, run: Measured) -> bool:
    return point.battery / 2 <= MAX_INITIAL_SHARE * min(point.rho_tx, point.rho_rx) * run.slots


@claim("The bound is never exceeded.", [])
def bound(runs: Runs) -> Verdict:
    beyond = sum(run.throughput > run.run_bound * (1 + ROUNDING) for run in runs.values())
    nearest = max(run.efficiency for run in runs.values())
    lucky = [run.throughput / run.bound - 1 for run in runs.values() if run.throughput > run.bound]
    evidence = (
        f"{beyond} of {len(runs)} runs exceed the bound for the energy that they had; the highest "
        f"reaches {nearest:.6f} of it."
    )
    if lucky and not beyond:
        evidence += (
            f" By a lucky harvest or the initial charge, {len(lucky)} pass the bound for the mean "
            f"harvest, by at most {max(lucky):.2%}."
        )
    figures = {"runs": len(runs), "runs_beyond": beyond, "highest_efficiency": nearest}
    return holds_if(not beyond, evidence, figures)


@claim("The feedback policy is within one bit of the bound.", ONE_BIT)
def one_bit(runs: Runs) -> Verdict:
    settled = [runs[point] for point in ONE_BIT if _is_settled(point, runs[point])]
    highest = max((run.bound for run in settled), default=0.0)
    if highest <= 1:
        return too_short("The initial charge of a large battery outweighs runs this short.")
    widest = max(run.gap for run in settled)
    evidence = (
        f"At batteries of {ONE_BIT[0].battery}, with link gains that raise the bound to "
        f"{highest:.1f} bits, the widest gap in {len(settled)} runs is {widest:.3f} bits."
    )
    return holds_if(widest <= 1, evidence, {"widest_gap": widest, "highest_bound": highest})


@claim("The unconstrained policy's gap shrinks as (ln B / B)^2.", SHRINKING)
def shrinking_gap(runs: Runs) -> Verdict:
    def law(point: Point) -> float:
        return (math.log(point.battery) / point.battery) ** 2

    def mixing_slots(point: Point) -> float:
        """variance / delta^2"""
        return 1 / (BETA**2 * point.rho_tx * (1 - point.rho_tx) * law(point))

    points = [point for point in SHRINKING if runs[point].slots >= MIXINGS * mixing_slots(point)]
    if len(points) < 5:
        return too_short(f"Only {len(points)} battery sizes have settled, and a fit needs 5.")
    gaps = [max(runs[point].gap, math.ulp(1)) for point in points]
    slope = fit_line([math.log(law(point)) for point in points], list(map(math.log, gaps))).slope
    factors = [gap / law(point) for gap, point in zip(gaps, points, strict=True)]
    evidence = (
        f"From B = {points[0].battery} to {points[-1].battery} the gap goes from {gaps[0]:.2g} to "
        f"{gaps[-1]:.2g} bits, and is {min(factors):.3f} to {max(factors):.3f} times (ln B / B)^2. "
        f"Its slope against that law is {slope:.2f} on logarithmic axes, where 1 is exact."
    )
    figures = {"slope": slope, "least_factor": min(factors), "greatest_factor": max(factors)}
    return holds_if(abs(slope - 1) <= SLOPE_TOLERANCE, evidence, figures)


@claim(
    "Dilation shrinks both the gap and the feedback rate.", _with_feedback(DILATED + DILATED_SMALL)
)
def dilation(runs: Runs) -> Verdict:
    def ratios(point: Point) -> tuple[float, float]:
        """Of the gap and of the feedback rate, to those of `feedback`."""
        dilated, plain = runs[point], runs[under_feedback(point)]
        edges = dilated.edges_per_slot / max(plain.edges_per_slot, 1 / plain.slots)
        return dilated.gap / max(plain.gap, math.ulp(1)), edges

    def shrinks(point: Point) -> bool:
        return max(ratios(point)) < CLEARLY_LESS

    settled = [point for point in DILATED if _is_settled(point, runs[point])]
    whole = [point for point in settled if point.whole_gap]
    fractional = [point for point in settled if not point.whole_gap]
    if not whole or len(fractional) < 3:
        return too_short("The initial charge of a large battery outweighs runs this short.")
    gap, edges = map(max, zip(*map(ratios, fractional), strict=True))
    whole_gap = median(ratios(point)[0] for point in whole)
    small = ", ".join(
        f"{ratios(point)[0]:.2f} (rho_rx {point.rho_rx}, f {point.option})"
        for point in DILATED_SMALL
    )
    evidence = (
        f"At batteries of {settled[0].battery} and {len(fractional)} values of N that are not "
        f"whole, f {settled[0].option} leaves at most {gap:.1%} of the gap of feedback and "
        f"{edges:.2%} of its pin changes. At a whole N the ratio of the gaps is {whole_gap:.2f}. "
        f"At batteries of {DILATED_SMALL[0].battery} it is {small}."
    )
    figures = {"gap_ratio": gap, "edge_ratio": edges, "gap_ratio_at_whole_n": whole_gap}
    cases = {"N is not whole": whole, "the batteries are large": DILATED_SMALL}
    conditions = [words for words, points in cases.items() if not all(map(shrinks, points))]
    return holds_if(all(map(shrinks, fractional)), evidence, figures, conditions)


@claim(
    "The uncoordinated loss is of the order of the empty-battery probability.",
    _with_feedback([point for family in PATTERNS for point in family]),
)
def uncoordinated(runs: Runs) -> Verdict:
    """If empty batteries explain the loss, each empty slot costs about one packet."""

    def loss(point: Point) -> float:
        return runs[point].gap - runs[under_feedback(point)].gap

    def empty(point: Point) -> float:
        return runs[point].tx_empty + runs[point].rx_empty

    def packets_per_empty_slot(point: Point) -> float:
        packet = math.log2(1 + float(point.mean_gap) * point.rho_tx)
        unseen = 3 / runs[point].slots  # a share that a run could well have missed
        return loss(point) / packet / (empty(point) + unseen)

    def is_mixed(point: Point) -> bool:
        """Without feedback, RX's battery is a random walk."""
        variance = point.rho_rx * (1 - point.rho_rx)
        return runs[point].slots >= MIXINGS * point.battery**2 / variance

    families = [list(filter(is_mixed, family)) for family in PATTERNS]
    if min(map(len, families)) < 3:
        return too_short("RX's battery has not wandered over its range often enough.")
    neutral = [point for family in families for point in family if _is_neutral(point)]
    others = [point for family in families for point in family if not _is_neutral(point)]
    worst, outlier = (max(points, key=packets_per_empty_slot) for points in (neutral, others))
    cost = packets_per_empty_slot(worst)
    evidence = (
        f"With patterns that spend what RX harvests, the loss is at most {cost:.2f} packets for "
        f"each empty slot, at batteries from {neutral[0].battery} to "
        f"{max(point.battery for point in neutral)}. The paper's {outlier.option} at rho_rx "
        f"{outlier.rho_rx} spends less: at batteries of {outlier.battery} it loses "
        f"{loss(outlier):.2g} bits a slot, though a battery is empty in "
        f"{empty(outlier) * runs[outlier].slots:,.0f} slots of the run."
    )
    figures = {
        "packets_per_empty_slot": cost,
        "unbalanced_loss": loss(outlier),
        "unbalanced_empty": empty(outlier),
    }
    conditions = ["the pattern is neutral"] if packets_per_empty_slot(outlier) > MAX_PACKETS else []
    return holds_if(cost <= MAX_PACKETS, evidence, figures, conditions)


def _is_neutral(point: Point) -> bool:
    short, long = map(int, str(point.option).split(":"))
    gap = point.mean_gap
    return short * math.floor(gap) + long * math.ceil(gap) == (short + long) * gap
