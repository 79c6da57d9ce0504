"""Cases that start from the constants of real scenarios: ours for a user's policy, or theirs."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from random import Random

from firmware.arithmetic import WORD_MASK
from firmware.serving.protocol import ROLE_NAMES, SLIP_AHEAD, SLIP_BEHIND
from hostsim.conformance.parts import random_part_cases
from hostsim.conformance.random_cases import harvest_in_spells
from hostsim.conformance.steps import StepCase
from hostsim.errors import InputError
from hostsim.loading import load_scenario, make_plan
from hostsim.plan.plan import Plan
from hostsim.plan.policy import Policy

EDGE_SLOTS, RANDOM_SLOTS = 8, 200

_SCENARIOS: tuple[Mapping[str, object], ...] = (
    {
        "tx": {"battery": 7, "leakage": 0.01},
        "rx": {"battery": 5, "leakage": 0.01, "edge_cost": 0.02},
    },
    {"tx": {"battery": 20, "cost": 0.2, "max_power": 1.5}, "rx": {"battery": 1e8, "leakage": 1e-9}},
)


# By the start of their cases' titles. In these, a battery's level is not the counts that it holds.
_LARGE_STORES: Mapping[str, Mapping[str, object]] = {
    title: {
        "tx": {"battery": battery, "leakage": leakage, "max_power": 1.5},
        "rx": {"battery": battery, "leakage": leakage},
    }
    for title, battery, leakage in (("large-store", 1e6, 1e-5), ("vast-store", 1e9, 1e-9))
}


def cases_of_user(
    policy: Policy, parameters: Mapping[str, object], seed: int, random_cases: int
) -> Iterator[StepCase]:
    """The default scenario must work. A policy may refuse the others."""
    assert policy.user
    keys = {"policy.name": str(policy.user.python), **parameters}
    plans = [make_plan(load_scenario(None, keys))]
    plans += filter(None, (_plan_if_accepted({**changes, **keys}) for changes in _SCENARIOS))
    numbers = range(1, random_cases + 1)
    for role in ROLE_NAMES:
        yield from planned_boundaries(role, plans[0])
        yield from (planned_random(role, plans, seed, number) for number in numbers)
        for number in numbers[::3]:
            yield from random_part_cases(planned_random(role, plans, seed, number + 1), seed)
    for title, changes in _LARGE_STORES.items():
        if plan := _plan_if_accepted({**changes, **keys}):
            yield from cases_of_plan(title, plan, seed, random_cases)


def cases_of_plan(title: str, plan: Plan, seed: int, random_cases: int) -> Iterator[StepCase]:
    for role in ROLE_NAMES:
        # Not the unit of the paper, which in another scenario may be nothing or too much.
        peak = plan.program(role).scale.counts(plan.conditions.node(role).harvest.peak)
        flow = max(1, min(peak, WORD_MASK) // 2)
        randoms = (planned_random(role, [plan], seed, n + 1, flow) for n in range(random_cases))
        for case in (*planned_boundaries(role, plan, flow), *randoms):
            yield replace(case, title=f"{title}-{case.title}")


def _plan_if_accepted(keys: Mapping[str, object]) -> Plan | None:
    try:
        return make_plan(load_scenario(None, keys))
    except InputError:
        return None


def planned_boundaries(role: str, plan: Plan, flow: int | None = None) -> Iterator[StepCase]:
    """The battery's own marks, and each constant that could be a threshold on its level."""
    registers = plan.program(role).registers
    capacity = registers["battery.capacity"]
    marks = {"empty": 0, "half": registers["battery.half"], "full": capacity}
    if shift := registers["battery.shift"]:  # from here up, one register cannot hold the charge
        marks["one-word"] = WORD_MASK >> shift
    marks |= {
        name.removeprefix("own."): value
        for name, value in registers.items()
        if (name == "cost" or name.startswith("own.")) and 1 < value < capacity
    }
    unit = flow or plan.program(role).scale.counts(1)
    harvest = [unit * (slot % 3 == 1) for slot in range(EDGE_SLOTS)]
    for mark, level in marks.items():
        for side, step in (("below", -1), ("at", 0), ("above", 1)):
            for pin in (0, 1) if role == "tx" else (1,):
                if 0 <= level + step <= capacity:
                    wire = [(pin + slot // 2) % 2 for slot in range(EDGE_SLOTS)]
                    title = f"{side}-{mark}{'' if pin else '-pin-low'}"
                    start = registers | {"battery.level": level + step}
                    power = [1] * EDGE_SLOTS
                    yield StepCase(role, plan.policy, title, start, harvest, wire, power)


def planned_random(
    role: str, plans: list[Plan], seed: int, number: int, flow: int | None = None
) -> StepCase:
    plan = plans[(number - 1) % len(plans)]
    policy, program = plan.policy, plan.program(role)
    random = Random(f"{seed}/{role}/{policy.announced_as}/{number}")
    registers = program.registers | {
        "slot": random.randrange(WORD_MASK),
        "battery.level": random.randint(0, program.scale.capacity),
        "battery.fine": 0,
    }
    harvest = harvest_in_spells(random, flow or program.scale.counts(0.5), RANDOM_SLOTS)
    wire = [random.randrange(2) for _ in harvest]
    faults = 0.0 if number == 1 else 0.02
    power = [int(random.random() >= faults) for _ in harvest]
    slips = [random.choice((SLIP_AHEAD, SLIP_BEHIND)) * (random.random() < faults) for _ in harvest]
    slips = slips if role == "tx" else []
    return StepCase(role, policy, f"random-{number}", registers, harvest, wire, power, slips=slips)
