"""Our policy for a shared slot number: attempts depend on that number and the pin alone."""

import math
from fractions import Fraction

from firmware.arithmetic import WORD, WORD_MASK
from hostsim.plan.conditions import Conditions
from hostsim.plan.policy import Registers
from hostsim.plan.scale import Scale
from hostsim.policies import paper

GOLDEN_STRIDE = int(WORD * (math.sqrt(5) - 1) / 2) | 1  # the nearest odd number
RATE_STEERING = 3.5
MAX_RATE_STEERING = 0.5
BURST_STEERING = 32.0

SUMMARY = "Attempts follow from the slot number and the pin"
TOLD = "both mean harvests and variances"
TX_RECORDED = RX_RECORDED = ("schedule.phase",)


def largest_flow(conditions: Conditions) -> Fraction:
    return Fraction(0)  # everything passes through the super-capacitor


def bursts(conditions: Conditions) -> tuple[Fraction, Fraction]:
    """At an empty and at a full battery."""
    tx, gap = conditions.tx, paper.mean_gap(conditions) or 0
    steering = BURST_STEERING * tx.usable_variance / float(tx.capacity)
    swing = paper.capped(steering, paper.MAX_STEERING * tx.usable_mean)
    return (tx.usable_mean - swing) * gap, (tx.usable_mean + swing) * gap


def supercap_need(conditions: Conditions) -> Fraction:
    return bursts(conditions)[1]


def rx_constants(conditions: Conditions, scale: Scale) -> Registers:
    rx, rates = conditions.rx, [1.0, 1.0]
    if paper.mean_gap(conditions) is None:
        return {"schedule.limit_high": 0, "schedule.limit_low": 0}
    if conditions.cost:
        spread = RATE_STEERING * rx.usable_variance / float(rx.usable_mean * rx.capacity)
        spread = min(spread, MAX_RATE_STEERING)
        affordable = float(rx.usable_mean / conditions.cost)
        rates = [affordable * (1 - spread), affordable * (1 + spread)]
    exact = [min(rate * WORD, WORD_MASK) for rate in rates]
    low, high = map(round, exact)
    scale.note("the rate of attempts", max(abs(round(each) - each) for each in exact) / exact[1])
    return {
        "schedule.stride": GOLDEN_STRIDE,
        "schedule.limit_high": high,
        "schedule.limit_low": low,
    }


def tx_constants(conditions: Conditions, scale: Scale) -> Registers:
    registers = rx_constants(conditions, scale)
    if not supercap_need(conditions):
        return registers
    # The line is `base + (level >> shift) * gain`, through the mean burst at the half mark.
    # The shift shares the bits of the rise between the level's steps and the gain.
    wanted = [burst * scale.per_unit for burst in bursts(conditions)]
    top = WORD_MASK - math.ceil(Fraction(conditions.radio.least) * scale.per_unit)
    empty, full = (min(burst, Fraction(top)) for burst in wanted)
    rise = max(math.ceil(full - empty), 2)
    shift = max(0, scale.capacity.bit_length() - rise.bit_length() // 2 - 1)
    steps = scale.capacity >> shift
    gain = max(1, rise // steps)
    base = max(0, math.floor((empty + full) / 2) - (steps // 2) * gain)
    base = max(0, min(base, top - steps * gain))
    _note_deviation(conditions, scale, empty, full, base, shift, gain)
    return registers | {"burst_base": base, "burst_shift": shift, "burst_gain": gain}


def _note_deviation(
    conditions: Conditions,
    scale: Scale,
    empty: Fraction,
    full: Fraction,
    base: int,
    shift: int,
    gain: int,
) -> None:
    """How far the stairs can take a run's spending from that under the true line."""
    tx, slots, stair = conditions.tx, conditions.slots, 1 << shift
    lowest = scale.level(max(Fraction(0), tx.initial - 2 * (tx.usable_mean + tx.leakage) * slots))
    highest = scale.level(min(tx.capacity, tx.initial + tx.harvest.peak * slots))
    corners = {lowest, min(lowest | stair - 1, highest), max(highest & -stair, lowest), highest}
    deviation = max(
        abs(base + (level >> shift) * gain - empty - (full - empty) * level / scale.capacity)
        for level in corners
    )
    error = 2 * deviation / (empty + full)
    if full > empty:  # in time the level moves so as to make up for it
        error = min(error, deviation / (full - empty) * tx.capacity / (tx.usable_mean * slots))
    scale.note("TX's burst", error)
