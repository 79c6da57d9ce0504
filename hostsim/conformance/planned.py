"""Cases that start from the constants of real scenarios, for a user's own policy."""

from collections.abc import Iterator, Mapping
from random import Random

from firmware.arithmetic import WORD_MASK
from firmware.serving.protocol import SLIP_AHEAD, SLIP_BEHIND
from hostsim.conformance.random_cases import harvest_in_spells
from hostsim.conformance.steps import StepCase
from hostsim.errors import InputError
from hostsim.loading import load_scenario, make_plan
from hostsim.plan.plan import Plan
from hostsim.plan.policy import Policy

EDGE_SLOTS, RANDOM_SLOTS = 8, 200

_SCENARIOS: tuple[Mapping[str, object], ...] = (
    {},
    {
        "tx": {"battery": 7, "leakage": 0.01},
        "rx": {"battery": 5, "leakage": 0.01, "edge_cost": 0.02},
    },
    {"tx": {"battery": 20, "cost": 0.2, "max_power": 1.5}, "rx": {"battery": 1e8, "leakage": 1e-9}},
)


def plans_for(policy: Policy, parameters: Mapping[str, object]) -> list[Plan]:
    """The first must work. A policy may refuse the others."""
    keys = {"policy.name": str(policy.user.python) if policy.user else policy.name, **parameters}
    plans = []
    for changes in _SCENARIOS:
        try:
            plans.append(make_plan(load_scenario(None, {**changes, **keys})))
        except InputError:
            if not plans:
                raise
    return plans


def planned_boundaries(role: str, plan: Plan) -> Iterator[StepCase]:
    """The battery's own marks, and each constant that could be a threshold on its level."""
    registers = plan.program(role).registers
    capacity = registers["battery.capacity"]
    marks = {"empty": 0, "half": registers["battery.half"], "full": capacity}
    marks |= {
        name.removeprefix("own."): value
        for name, value in registers.items()
        if (name == "cost" or name.startswith("own.")) and 1 < value < capacity
    }
    unit = plan.program(role).scale.counts(1)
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


def planned_random(role: str, plans: list[Plan], seed: int, number: int) -> StepCase:
    plan = plans[(number - 1) % len(plans)]
    policy, program = plan.policy, plan.program(role)
    random = Random(f"{seed}/{role}/{policy.announced_as}/{number}")
    registers = program.registers | {
        "slot": random.randrange(WORD_MASK),
        "battery.level": random.randint(0, program.scale.capacity),
        "battery.fine": 0,
    }
    harvest = harvest_in_spells(random, program.scale.counts(0.5), RANDOM_SLOTS)
    wire = [random.randrange(2) for _ in harvest]
    faults = 0.0 if number == 1 else 0.02
    power = [int(random.random() >= faults) for _ in harvest]
    slips = [random.choice((SLIP_AHEAD, SLIP_BEHIND)) * (random.random() < faults) for _ in harvest]
    slips = slips if role == "tx" else []
    return StepCase(role, policy, f"random-{number}", registers, harvest, wire, power, slips=slips)
