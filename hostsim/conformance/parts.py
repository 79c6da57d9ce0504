"""Cases for the optional parts. Each adds a part's registers to a case that has none."""

from collections.abc import Iterator
from dataclasses import replace
from random import Random

from firmware.air import IN_STEP
from firmware.arithmetic import WORD, WORD_MASK
from firmware.serving.protocol import SLIP_AHEAD, SLIP_BEHIND
from firmware.serving.registers import PARTS, parts_for
from hostsim.conformance.boundaries import COST, HALF
from hostsim.conformance.steps import StepCase
from hostsim.plan.policy import Registers, registers_of

BOOT, LEAK, CHECK, SEARCH = 80_001, 70_001, 66_001, 90_001

_WATCHED = {"queue": "queue.waiting", "supply": "supply.missing.low", "air": "air.window"}
_NO_LEAK = {"battery.leak": 0, "battery.leak_fraction": 0}


def random_part_cases(plain: StepCase, seed: int) -> Iterator[StepCase]:
    """One for each part that the role has, and one with them all."""
    names = [name for name, bit in PARTS.items() if bit & parts_for(int(plain.role == "rx"))]
    for chosen in (*([name] for name in names), names):
        title = f"{'-'.join(chosen)}-{plain.title}"
        random = Random(f"{seed}/{plain.name}/{title}")
        flow, registers, cold = max(*plain.harvest, 4) // 2, dict(plain.registers), []
        if "queue" in chosen:
            period, capacity = random.randint(1, 9), random.randint(1, 3)
            registers |= registers_of("queue", period=period, capacity=capacity)
        if "supply" in chosen:
            registers |= _NO_LEAK | _random_supply(random, flow, registers["battery.capacity"])
            cold = [random.randint(0, harvest) for harvest in plain.harvest]
        if "air" in chosen:
            registers |= _random_air(random, flow)
        watched = [_WATCHED[name] for name in chosen] if len(chosen) > 1 else []
        yield replace(plain, title=title, registers=registers, cold=cold, watched=watched)


def _random_supply(random: Random, flow: int, capacity: int) -> Registers:
    return registers_of(
        "supply",
        turn_on=random.randint(1, max(1, min(capacity, flow) >> random.randrange(8))),
        boot_cost=random.randrange(flow),
        leak=random.randrange(flow) // 2,
        leak_fraction=random.randrange(WORD),
        off_leak=random.randrange(flow) // 8,
        off_leak_fraction=random.randrange(WORD),
    ) | {"supply.below.low": random.randrange(flow)}


def _random_air(random: Random, flow: int) -> Registers:
    search = random.randrange(flow)
    return registers_of(
        "air",
        beacon_cost=random.randrange(flow),
        check_cost=search // 8,
        search_cost=search,
        widening=search // 16,
        widening_fraction=random.randrange(WORD),
        drift=random.randrange(WORD // 4),
        slip=random.choice((SLIP_AHEAD, SLIP_BEHIND)),
    )


def part_boundaries(plain: StepCase) -> Iterator[StepCase]:
    """`plain` has the boundary cases' registers. Each case's first slot lies on an edge."""

    def case(title: str, level: int, changes: Registers, first_harvest: int = 0) -> StepCase:
        harvest = [first_harvest, *plain.harvest[1:]]
        cold = [amount // 4 for amount in harvest] if title.startswith("supply") else []
        return plain.variant(title, level, {"supercap": 0} | changes, harvest=harvest, cold=cold)

    supply = registers_of("supply", turn_on=HALF, boot_cost=BOOT, leak=LEAK, off_leak=LEAK // 2)
    supply |= {"burst_least": COST, "burst_most": COST, "awake": 0}
    yield case("supply-at-turn-on", HALF, supply)
    yield case("supply-below-turn-on", HALF - 1, supply)
    starting = supply | {"supply.turn_on": 1}
    yield case("supply-boot-just-paid", BOOT - 9, starting, 9)
    yield case("supply-boot-not-paid", BOOT - 10, starting, 9)
    on = supply | {"supply.on": 1, "awake": 1}
    yield case("supply-leak-just-paid", LEAK - 9, on, 9)
    yield case("supply-leak-not-paid", LEAK - 10, on, 9)
    yield case("supply-harvest-finishes-the-radio", 9, on, COST + LEAK - 9)
    yield case("supply-radio-cut-short", 9, on, COST - 10)
    yield case("supply-sinks-to-nothing", 0, supply | {"supply.below.low": LEAK // 2 + 1})
    yield case("supply-sinks-past-a-word", 0, supply | {"supply.below.high": 1})
    yield case("supply-rises-to-its-window", 0, starting | {"supply.missing.low": 1}, 900_000)
    yield case("supply-far-below", HALF, supply | {"supply.missing.high": 1}, 900_000)

    if plain.role == "rx":
        air = {"air.beacon_cost": CHECK, "edge_cost": 9}
        yield case("air-beacon-just-paid", CHECK, air)
        yield case("air-beacon-not-paid", CHECK - 1, air)
        yield case("air-beacon-before-listening", CHECK + COST, air)
        return
    air = registers_of("air", check_cost=CHECK, search_cost=SEARCH, widening=7, window=5)
    yield case("air-check-just-paid", CHECK + 12, air)
    yield case("air-check-not-paid", CHECK + 11, air)
    widest = case("air-window-fills-the-slot", HALF, air | {"air.window": SEARCH - 9})
    yield replace(widest, wire=(1,) * len(widest.wire))  # a beacon would close it again
    for slip in (SLIP_AHEAD, SLIP_BEHIND):
        drift = registers_of("air", drift=IN_STEP, slip=slip, offset=WORD - IN_STEP)
        yield case(f"air-slip-{slip}", HALF, air | drift)
    queue = registers_of("queue", period=3, capacity=2)
    yield case("queue-empty", HALF, queue | {"queue.phase": 1})
    yield case("queue-full", 0, queue | {"queue.waiting": 2})
    longest = registers_of("queue", period=WORD_MASK, phase=WORD_MASK - 1)
    yield case("queue-longest", HALF, queue | longest)
    forgetting = case("queue-power-loss", 0, queue | {"queue.waiting": 2})
    yield replace(forgetting, power=(1, 0, 1, 0, 1, 1, 1, 1))
