"""The conformance cases of `beacon`. They start from those of `adaptive`, whose learning it has."""

from collections.abc import Iterator
from random import Random

from firmware.arithmetic import WORD_MASK
from firmware.policies.beacon import ONE, TRUSTED_FRAMES
from firmware.policies.learning import BIAS, GRAIN_BITS, OCTAVE
from hostsim.plan.policy import Registers
from hostsim.policies.cases import adaptive
from hostsim.policies.cases.adaptive import CAPACITY, LEVEL, grains, own
from hostsim.policies.cases.kinds import EdgeCase, PolicyCases

PRICE = 90_001  # of a slot's search
AIR = {"air.check_cost": 66_001, "air.search_cost": PRICE}
BOUNDARY_REGISTERS = (
    adaptive.BOUNDARY_REGISTERS
    | own(trust=TRUSTED_FRAMES, horizon=BIAS + 12 * OCTAVE, pace=BIAS + 14 * OCTAVE + 9)
    | own(spare=3 * ONE, allowance=16 * PRICE, marks=1, longest_run=6)
    | {"budget_high": 32, "budget_low": PRICE, "burst_base": 110_001}
)


def random_registers(random: Random, capacity: int, flow: int) -> Registers:
    shared = adaptive.random_registers(random, capacity, flow)
    frame, price = shared["schedule.cycle"], random.randrange(flow) // 8 + 1
    registers = own(
        horizon=BIAS + random.randrange(20 * OCTAVE),
        pace=BIAS + random.randrange(24 * OCTAVE),
        spare=random.randint(1, frame) * ONE,
        marks=random.randrange(2),
        lag=random.randrange(3),
        allowance=random.choice((0, 1, 1)) * min(2 * frame * price, WORD_MASK),
        quota=random.choice((0, random.randrange(3 * ONE))),
    )
    registers["budget_high"] = random.choice((32, 512))
    registers["budget_low"] = price
    registers["burst_base"] = random.randrange(flow) // 2
    return shared | registers


def edge_cases(role: str) -> Iterator[EdgeCase]:
    """Each starts at a frame's start, and puts one of its comparisons on the edge."""
    yield EdgeCase("nothing-learned", own(slow_span=0, fast_span=0, mark=12_345))
    yield EdgeCase("learning-forgotten", own(forgetful=1), power=(1, 0, *[1] * 6))
    yield EdgeCase("battery-lost-more", own(slow_spent=5, slow_start=CAPACITY, fast_start=CAPACITY))
    yield EdgeCase(
        "little-seen",
        own(slow_spent=0, fast_spent=0, slow_start=LEVEL, fast_start=LEVEL) | grains(900),
    )
    near = own(horizon=BIAS + 3 * OCTAVE)
    for title, level in (("low", 50), ("middle", LEVEL), ("high", CAPACITY - 50)):
        yield EdgeCase(f"beyond-reach-{title}", near | grains(level))
    yield from _tx_edge_cases() if role == "tx" else _rx_edge_cases()


def _tx_edge_cases() -> Iterator[EdgeCase]:
    def heard(title: str, changes: Registers, *frames: str) -> EdgeCase:
        """In a frame, `b` is a slot with a beacon."""
        wire = [int(slot != "b") for slot in "".join(frames)]
        return EdgeCase(title, AIR | changes, harvest=(100_000,) * len(wire), wire=wire)

    quiet, lost, level = "." * 8, own(trust=0), LEVEL << GRAIN_BITS
    yield EdgeCase("on-a-wire", own(allowance=0), wire=(0, 0, 1, 0, 1, 1, 1, 0))
    yield heard("run", {}, "bbbb....", "b.......")
    yield heard("run-with-a-hole", {}, "bb.b..b.", ".b......")
    yield heard("no-credit", own(credit=0, pace=0, scale=0), "bbbb....")
    yield heard(
        "no-credit-but-counting", own(credit=0, pace=0, scale=BIAS + 20 * OCTAVE), "bbbb...."
    )
    yield heard("mark-is-earlier", {}, "bb.....b", "bb....bb", "b.......")
    yield heard("not-looking-early", own(frames=1), "b......b", "b.......")
    yield heard("trust-runs-out", {}, quiet, quiet, quiet, "...bb...", "...bb...")
    for title, short in (("just", 0), ("not", 1)):
        floor = own(floor=level - PRICE + short)
        yield heard(f"search-{title}-affordable", lost | grains(LEVEL) | floor, quiet)
    yield heard("search-on-a-low-battery", lost | grains(800), quiet, quiet)
    yield heard("search-waits-for-its-slot", lost | own(floor=9, cursor=5), "b.......", quiet)
    yield heard("search-skips-the-old-mark", lost | own(floor=9, cursor=5, frames=1), "b.....b.")
    yield heard("nearly-full", grains(CAPACITY - 400) | own(credit=0, pace=0), "bbbbbb..")
    yield heard("most-earned", own(pace=2 * BIAS, credit=8000 * ONE), "bbb.....")


def _rx_edge_cases() -> Iterator[EdgeCase]:
    def frames(title: str, attempts: int, changes: Registers, count: int = 1) -> EdgeCase:
        return EdgeCase(
            title, own(scale=0, credit=attempts * ONE) | changes, (100_000,) * 8 * count
        )

    for attempts in (0, 1, 2, 6, 7):
        yield frames(f"run-of-{attempts}", attempts, {})
    yield frames("on-a-wire", 3, own(marks=0))
    yield frames("delay", 3, own(lag=2))
    yield frames("quota", 6, own(quota=ONE // 2), count=4)
    yield frames("quota-backlog", 1, own(quota=3 * ONE, wanted=5 * ONE), count=2)


CASES = PolicyCases(BOUNDARY_REGISTERS, random_registers, edge_cases, meets_the_parts=True)
