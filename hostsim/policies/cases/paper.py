"""The conformance cases of the policies that both nodes run on one schedule, or on none."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from random import Random

from firmware.arithmetic import WORD, WORD_MASK
from hostsim.plan.policy import Registers, registers_of
from hostsim.policies.anchored import GOLDEN_STRIDE
from hostsim.policies.cases.kinds import EdgeCase, PolicyCases

_schedule = partial(registers_of, "schedule")


def schedule_edge_cases(edge: int, idle_limit: int, top_phase: int) -> Iterator[EdgeCase]:
    """`edge` is the phase at which a high pin starts or stops giving an attempt."""
    full = {"battery.level": WORD_MASK}  # a case keeps the level within the capacity

    yield EdgeCase("phase-at-limit", full | _schedule(phase=edge))
    yield EdgeCase("phase-below-limit", full | _schedule(phase=edge - 1))
    idle = _schedule(stride=0, limit_high=idle_limit, limit_low=idle_limit, phase=0, attempts=0)
    yield EdgeCase("no-attempts", idle)
    yield EdgeCase(
        "largest-limit", _schedule(limit_high=WORD_MASK, limit_low=WORD_MASK, phase=top_phase)
    )


def random_gaps(random: Random, capacity: int, flow: int, batched: bool = False) -> Registers:
    cycle = random.choice((1, 2, 5, 9, 70_000))
    stride = cycle if batched else 1
    short = random.randint(stride, 4 * stride)
    return {
        "schedule.stride": stride,
        "schedule.limit_high": short,
        "schedule.limit_low": short + random.randrange(2),
        "schedule.cycle": cycle,
        "schedule.cycle_high": random.randint(0, cycle),
    } | random_spending(random, capacity, flow, cycle)


def random_spending(random: Random, capacity: int, flow: int, cycle: int = 1) -> Registers:
    low, high = sorted(random.randrange(flow) for _ in range(2))
    shift = random.randrange(capacity.bit_length())
    return {
        "budget_high": high,
        "budget_low": low,
        "share_high": high // cycle,
        "share_low": low // cycle,
        "burst_base": low,
        "burst_shift": shift,
        "burst_gain": flow // (capacity >> shift),
        "supercap_capacity": random.choice((WORD_MASK, random.randrange(2 * flow))),
    }


def random_thresholds(random: Random, capacity: int, flow: int) -> Registers:
    low, high = sorted(random.randrange(WORD) for _ in range(2))
    limits = _schedule(stride=random.randrange(WORD) | 1, limit_high=high, limit_low=low)
    return limits | random_spending(random, capacity, flow)


def _of_gaps(batched: bool = False, **boundary: int) -> PolicyCases:
    edge = boundary["limit_high"] - boundary["stride"]
    return PolicyCases(
        _schedule(**boundary),
        partial(random_gaps, batched=batched),
        lambda role: schedule_edge_cases(edge, idle_limit=1, top_phase=WORD_MASK - 1),
    )


CASES = {
    "unconstrained": PolicyCases({}, random_gaps),
    "greedy": PolicyCases({}, random_gaps),
    "blind": PolicyCases({}, random_gaps, meets_the_parts=True),
    "feedback": replace(
        _of_gaps(stride=1, limit_high=2, limit_low=4, phase=3), meets_the_parts=True
    ),
    "dilated": _of_gaps(True, stride=3, limit_high=7, limit_low=8, cycle=3, phase=6, attempts=1),
    "uncoordinated": _of_gaps(
        stride=1, limit_high=2, limit_low=3, cycle=3, cycle_high=2, phase=1, attempts=1
    ),
    "anchored": PolicyCases(
        _schedule(stride=GOLDEN_STRIDE, limit_high=WORD // 2, limit_low=WORD // 4),
        random_thresholds,
        lambda role: schedule_edge_cases(WORD // 2, idle_limit=0, top_phase=WORD_MASK),
    ),
}
