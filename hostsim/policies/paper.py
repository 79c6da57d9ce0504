"""What the policies that are told their mean harvests share. docs/policies.md has the formulas."""

import math
from fractions import Fraction

from firmware.arithmetic import WORD_MASK
from hostsim.plan.conditions import Conditions
from hostsim.plan.policy import Registers
from hostsim.plan.scale import Scale

MAX_STEERING = Fraction(3, 4)  # of the mean harvest, so that a low budget is never near zero
TOLD_BOTH = "both mean harvests, TX's variance"
NO_ATTEMPTS = {"schedule.limit_high": 1, "schedule.limit_low": 1}  # a stride of 0 never gets there


def capped(value: float, cap: Fraction) -> Fraction:
    return Fraction(value) if value < cap else cap


def budgets(conditions: Conditions) -> tuple[Fraction, Fraction]:
    """What TX draws in a slot, with its battery low and high."""
    tx, capacity = conditions.tx, float(conditions.tx.capacity)
    delta = (
        conditions.parameters["beta"] * tx.usable_variance * math.log(max(capacity, 2)) / capacity
    )
    delta = capped(delta, MAX_STEERING * tx.usable_mean)
    return tx.usable_mean - delta, tx.usable_mean + delta


def high_budget(conditions: Conditions) -> Fraction:
    return budgets(conditions)[1]


def budget_registers(conditions: Conditions, scale: Scale, used: bool = True) -> Registers:
    # Rounded apart, so that the two budgets always lie on both sides of the mean.
    low, high = (budget * scale.per_unit for budget in budgets(conditions))
    registers = {"budget_high": math.ceil(high), "budget_low": math.floor(low)}
    if used and high:
        worst = max(registers["budget_high"] - high, low - registers["budget_low"])
        scale.note("TX's budget", worst / ((low + high) / 2))
    return registers


def mean_gap(conditions: Conditions) -> Fraction | None:
    """N, the slots of harvest that pay for one slot of listening; None if RX never can."""
    if conditions.cost <= conditions.rx.usable_mean:
        return Fraction(1)
    return conditions.cost / conditions.rx.usable_mean if conditions.rx.usable_mean else None


def gap_registers(conditions: Conditions, scale: Scale, stride: int = 1) -> Registers:
    """The whole numbers of slots, on either side of the mean, that hold `stride` attempts."""
    gap = mean_gap(conditions)
    if gap is None:
        return dict(NO_ATTEMPTS)
    short, long = math.floor(stride * gap), math.ceil(stride * gap)
    if long > WORD_MASK:
        scale.note("the wait between attempts", Fraction(long, WORD_MASK))
    return {"schedule.stride": stride, "schedule.limit_high": short, "schedule.limit_low": long}


def budgets_of_a_gap(conditions: Conditions, more_slots: int = 0) -> Fraction:
    gap = mean_gap(conditions)
    return Fraction(0) if gap is None else high_budget(conditions) * (math.ceil(gap) + more_slots)
