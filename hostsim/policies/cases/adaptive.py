"""The conformance cases of `adaptive`."""

from collections.abc import Iterator
from functools import partial
from random import Random

from firmware.arithmetic import WORD_MASK
from firmware.policies.learning import BIAS, CREDIT_BITS, FRAME_SPAN, GRAIN_BITS, OCTAVE, WINDOW_TOP
from hostsim.plan.policy import Registers, registers_of
from hostsim.policies.cases.kinds import EdgeCase, PolicyCases

own = partial(registers_of, "own")

# For the conformance cases' battery, which is 19,531 grains and half full, and their cost.
CAPACITY, LEVEL, PRICE = 19_531, 9_765, 585
BOUNDARY_REGISTERS = {
    "schedule.cycle": 8,
    "own.scale": BIAS + 9 * OCTAVE + 77,
    "own.seed": 305,
    "own.slow_spent": 90_001,
    "own.slow_start": 7_001,
    "own.slow_span": 301,
    "own.fast_spent": 201,
    "own.fast_start": 9_601,
    "own.fast_span": 57,
    "own.votes": 4,
    "own.credit": 250_001,
    "own.burst": 130_001,
    "own.least_run": 1,
    "own.longest_run": 8,
    "own.price": PRICE,
    "own.queue_bits": 3,
}


def random_registers(random: Random, capacity: int, flow: int) -> Registers:
    frame, full = random.choice((8, 9, 13, 32)), capacity >> GRAIN_BITS
    bits, least = (frame - 1).bit_length(), random.choice((1, 1, 3, 4))
    values = {
        "scale": BIAS + random.randrange(18 * OCTAVE),
        "seed": 1 + random.randint(0, full >> 6),
        "forgetful": random.randrange(2),
        "least_run": least,
        "longest_run": random.randint(least, frame),
        "price": flow >> GRAIN_BITS + 1,
        "lag": random.randrange(frame),
        "queue_bits": bits,
        "queue_shift": bits * random.randrange(3),
    }
    for window in ("slow", "fast"):
        values[f"{window}_spent"] = random.randint(0, full << 6 >> random.randrange(14))
        values[f"{window}_start"] = random.randint(0, full)
        values[f"{window}_span"] = random.randrange(1 << random.choice((0, 6, 12, 28)))
    return own(**values) | {"schedule.cycle": frame}


def edge_cases(role: str) -> Iterator[EdgeCase]:
    """Each starts with a plan, and puts one of its comparisons on the edge."""
    limit = CAPACITY << 5
    yield EdgeCase("nothing-learned", own(slow_span=0, fast_span=0, mark=12_345))
    yield EdgeCase("learning-forgotten", own(forgetful=1), wire=(0,) * 8, power=(1, 0, *[1] * 6))
    yield EdgeCase("window-at-limit", own(slow_spent=limit, fast_spent=CAPACITY >> 6))
    yield EdgeCase("window-past-limit", own(slow_spent=limit + 1, fast_spent=(CAPACITY >> 6) + 1))
    yield EdgeCase("window-saturates", own(slow_spent=WINDOW_TOP, mark=1))
    yield EdgeCase("longest-window", own(slow_span=WINDOW_TOP, fast_span=WINDOW_TOP - FRAME_SPAN))
    yield EdgeCase("battery-lost-more", own(slow_spent=5, slow_start=CAPACITY, fast_start=CAPACITY))
    yield EdgeCase("largest-rate", own(scale=2 * BIAS))
    yield EdgeCase("smallest-rate", own(scale=BIAS - 8 * OCTAVE))
    yield EdgeCase("nearly-full", grains(CAPACITY - 400))
    yield EdgeCase("below-an-eighth", grains(CAPACITY // 11))
    spent = {"battery.spent.low": 123_456_789, "battery.spent.high": WORD_MASK - 1}
    for shift in (0, 20, 21, 25):
        yield EdgeCase(f"spent-at-shift-{shift}", spent | {"battery.shift": shift, "own.mark": 7})
    yield EdgeCase("spent-total-wraps", {"battery.shift": 25, "own.mark": (WORD_MASK >> 4) - 2})
    yield from _tx_edge_cases() if role == "tx" else _rx_edge_cases()


def _tx_edge_cases() -> Iterator[EdgeCase]:
    sixteenth = CAPACITY >> 4
    yield EdgeCase("debounce", {}, wire=(1, 1, 1, 1, 1, 0, 0, 1, 0, 0, 1, 0, 0, 0, 0, 1, 1, 1))
    for name, step in (("stands", sixteenth), ("lapses", sixteenth + 1)):
        yield EdgeCase(f"plan-{name}-above", own(planned_at=LEVEL - step))
        yield EdgeCase(f"plan-{name}-below", own(planned_at=LEVEL + step))
    standing = own(planned_at=LEVEL, burst=1_001)
    yield EdgeCase("plan-ages", standing | {"schedule.attempts": 30})
    yield EdgeCase("young-plan-ages", standing | own(slow_span=16))
    yield EdgeCase("boost-limited", grains(CAPACITY) | own(slow_span=130))
    for name, level in (("rationed", sixteenth), ("not-rationed", sixteenth + 1)):
        low = grains(level) | own(planned_at=level, burst=1_000, credit=68_000)
        yield EdgeCase(f"least-{name}", low | {"burst_least": 70_000}, harvest=(0,) * 8)
    owed = grains(200) | own(planned_at=200, burst=1_000, credit=69_500)
    yield EdgeCase("least-owed-but-not-held", owed | {"burst_least": 70_000})


def _rx_edge_cases() -> Iterator[EdgeCase]:
    def frames(title: str, attempts: int, changes: Registers, count: int = 1) -> EdgeCase:
        credit = own(scale=0, votes=0, credit=attempts << CREDIT_BITS)
        return EdgeCase(title, credit | changes, harvest=(100_000,) * 8 * count)

    for attempts in (0, 1, 2, 3, 5, 6, 7, 8):
        yield frames(f"run-of-{attempts}", attempts, {})
    yield frames("full-with-no-credit", 0, grains(CAPACITY - 50) | own(least_run=3))
    yield frames("not-quite-full", 0, grains(CAPACITY - 100))
    yield frames("run-just-affordable", 5, grains(5 * PRICE))
    yield frames("run-not-affordable", 5, grains(5 * PRICE - 1))
    long_frame = {"schedule.cycle": 4096} | own(longest_run=4096, queue_bits=12)
    yield frames("long-run-not-affordable", 4096, long_frame)
    yield frames("run-below-the-least", 3, own(least_run=4))
    yield frames("run-above-the-longest", 7, own(longest_run=4))
    yield frames("delay", 5, own(lag=3, queue_shift=3, queue=WORD_MASK - 3), count=3)
    lost = own(lag=3, queue_shift=3, queue=WORD_MASK, echo=5)
    yield EdgeCase("power-loss-in-a-pulse", lost, power=(1, 0, 1, 1, 1, 1, 1, 1))


def grains(level: int) -> Registers:
    return {"battery.level": level << GRAIN_BITS}


CASES = PolicyCases(BOUNDARY_REGISTERS, random_registers, edge_cases)
