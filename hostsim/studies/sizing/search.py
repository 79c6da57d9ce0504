"""Finds small sizes at which a loss_ratio is at most 1. It knows nothing of runs or units."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

CLIMB = 4.0
DESCENTS = (2.0, 2 ** (1 / 2), 2 ** (1 / 4), 2 ** (1 / 8))
SCAN = tuple(2 ** (step / 2) for step in range(-18, 3))
GROWTHS = (1.0, 1.09, 1.2, 1.4, 2.0, 4.0)

Vector = tuple[float, ...]  # a size for each range
LossRatios = Callable[[Sequence[Vector]], list[float]]


@dataclass(frozen=True)
class Range:
    least: float
    first: float  # where the climb starts
    most: float
    step_exponent: float = 1.0  # below 1 for a size that needs finer steps than the others

    def scaled(self, size: float, factor: float = 1.0) -> float:
        return round_up(max(self.least, min(size * factor**self.step_exponent, self.most)))


def round_up(size: float) -> float:
    """To three digits, so that the sizes tried are the sizes reported."""
    exponent = math.floor(math.log10(size)) - 2
    return float(f"{math.ceil(size / 10.0**exponent - 1e-9)}e{exponent}")


def scaled(ranges: Sequence[Range], sizes: Vector, factor: float) -> Vector:
    return tuple(span.scaled(size, factor) for span, size in zip(ranges, sizes, strict=True))


def ladder(ranges: Sequence[Range]) -> list[Vector]:
    rungs = [tuple(span.scaled(span.first) for span in ranges)]
    while (above := scaled(ranges, rungs[-1], CLIMB)) != rungs[-1]:
        rungs.append(above)
    return rungs


def smallest(ranges: Sequence[Range], loss_ratios: LossRatios) -> Vector:
    """Sizes of which none can lose a tenth, or the best seen if none are enough."""
    seen = {}
    for rung in ladder(ranges):
        (seen[rung],) = loss_ratios([rung])
        if seen[rung] <= 1:
            # From higher up, there is slack for the descent to share between the sizes.
            above = scaled(ranges, rung, DESCENTS[0])
            sizes = above if loss_ratios([above])[0] <= 1 else rung
            for factor in DESCENTS:
                sizes = _descend(ranges, loss_ratios, sizes, factor)
            return sizes
    return min(seen, key=seen.__getitem__)


def best(ranges: Sequence[Range], loss_ratios: LossRatios) -> Vector:
    """Where neither more nor less is safe: each size in turn, over its range and then near by."""
    sizes = tuple(span.first for span in ranges)
    for factors in (SCAN, *((1 / factor, factor) for factor in (*DESCENTS[2:], 2 ** (1 / 16)))):
        for at, span in enumerate(ranges):
            tried = dict.fromkeys(span.scaled(sizes[at], factor) for factor in (1, *factors))
            moves = [(*sizes[:at], size, *sizes[at + 1 :]) for size in tried]
            _, sizes = min(zip(loss_ratios(moves), moves, strict=True))
    return sizes


def nearest_above(ranges: Sequence[Range], loss_ratios: LossRatios, sizes: Vector) -> Vector | None:
    """Grow sizes that a milder test has chosen until they pass this one, then trim them."""
    for growth in GROWTHS:
        grown = scaled(ranges, sizes, growth)
        if loss_ratios([grown])[0] <= 1:
            return _descend(ranges, loss_ratios, grown, DESCENTS[-1]) if growth > 1 else grown
    return None


def _descend(
    ranges: Sequence[Range], loss_ratios: LossRatios, sizes: Vector, factor: float
) -> Vector:
    """Shrink whichever size is missed least, for as long as one can be."""
    (loss_ratio,) = loss_ratios([sizes])
    movable = everything = list(range(len(ranges)))
    while True:
        smaller = scaled(ranges, sizes, 1 / factor)
        moves = {at: (*sizes[:at], smaller[at], *sizes[at + 1 :]) for at in movable}
        moves = {at: move for at, move in moves.items() if move != sizes}
        after = dict(zip(moves, loss_ratios(list(moves.values())), strict=True))
        movable = [at for at in moves if after[at] <= 1]
        if not movable:
            return sizes
        best = min(movable, key=after.__getitem__)
        # A smaller super-capacitor can help, by evening out the bursts.
        if after[best] < loss_ratio:
            movable = everything
        sizes, loss_ratio = moves[best], after[best]
