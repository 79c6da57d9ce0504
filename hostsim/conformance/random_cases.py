"""Seeded cases with consistent registers of any size, a noisy wire and power losses."""

from dataclasses import replace
from random import Random

from firmware.arithmetic import WORD, WORD_BITS
from firmware.serving.protocol import SLIP_AHEAD, SLIP_BEHIND
from hostsim.conformance.boundaries import TOTALS
from hostsim.conformance.steps import StepCase
from hostsim.plan.policy import Policy
from hostsim.policies.cases import CASES

SLOTS = 100


def random_case(role: str, policy: Policy, seed: int, number: int) -> StepCase:
    random = Random(f"{seed}/{role}/{policy.name}/{number}")
    capacity = random.randrange(8, 1 << random.choice((5, 12, 20, WORD_BITS, WORD_BITS)))
    flow = max(2, capacity // random.choice((2, 5, 20)))  # the size of a slot's energies

    def sometimes(value: int) -> int:
        return random.choice((0, value))

    registers = {
        "slot": random.randrange(WORD),
        "battery.capacity": capacity,
        "battery.half": (capacity + 1) // 2,
        "battery.leak": sometimes(random.randrange(flow) // 8),
        "battery.level": random.randint(0, capacity),
        "cost": random.randrange(flow),
        "edge_cost": sometimes(random.randrange(flow) // 2),
        **{f"{name}.low": sometimes(random.randrange(WORD)) for name in (*TOTALS, "signalled")},
    }
    registers |= CASES[policy.name].random_registers(random, capacity, flow)

    harvest = harvest_in_spells(random, flow, SLOTS)
    wire = [random.randrange(2) for _ in range(SLOTS)]
    loss = random.choice((0.0, 0.05))
    power = [int(random.random() >= loss) for _ in range(SLOTS)]
    watched = ("battery.level", "schedule.phase") if number % 2 else ()
    title = f"random-{number}"
    return StepCase(role, policy, title, registers, harvest, wire, power, watched=watched)


def random_case_of_protocol_2(role: str, policy: Policy, seed: int, number: int) -> StepCase:
    """With a battery of two words, fractions of a count, the radio's limits and slips."""
    case = random_case(role, policy, seed, -number)
    random = Random(f"{seed}/{policy.name}/{number}")
    shift, flow = random.choice((1, 2, 7)), max(case.harvest) // 4 + 1
    least, most = sorted(random.randrange(flow) for _ in range(2))
    registers = case.registers | {
        "slot_offset": random.randrange(WORD),
        "forgets_slot": random.randrange(2),
        "battery.level": case.registers["battery.level"] >> shift,
        "battery.shift": shift,
        "battery.fine": random.randrange(1 << shift),
        "battery.leak_fraction": random.randrange(WORD),
        "edge_fraction": random.randrange(WORD),
        "burst_least": least,
        "burst_most": random.choice((0, most)),
    }
    slips = [random.choice((SLIP_AHEAD, SLIP_BEHIND, *[0] * 20)) for _ in case.harvest]
    title = f"random-fine-{number}"
    return replace(case, title=title, registers=registers, slips=slips if role == "tx" else ())


def harvest_in_spells(random: Random, flow: int, slots: int) -> list[int]:
    """So that the battery reaches both ends."""
    harvest: list[int] = []
    while len(harvest) < slots:
        chance = random.choice((0.0, 0.3, 0.9))
        spell = range(random.randint(5, 30))
        harvest += [random.randrange(2 * flow) if random.random() < chance else 0 for _ in spell]
    return harvest[:slots]
