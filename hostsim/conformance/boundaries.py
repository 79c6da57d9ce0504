"""Cases whose first slot lies exactly on an edge."""

from collections.abc import Callable, Iterator

from firmware.arithmetic import WORD, WORD_MASK
from firmware.serving.protocol import SLIP_AHEAD, SLIP_BEHIND
from hostsim.conformance.steps import StepCase
from hostsim.plan.policy import Policy, Registers
from hostsim.policies.cases import CASES

# Past 16 bits, so that a narrow intermediate shows in every case.
CAPACITY, HALF, COST, BUDGET_HIGH, BUDGET_LOW = 5_000_001, 2_500_001, 150_000, 170_003, 130_001
HARVEST = (0, 100_000, 0, 400_000, 0, 0, 1, 300_000)
WIRE = (1, 0, 0, 1, 0, 1, 1, 0)
TOTALS = ("battery.spent", "battery.overflowed", "battery.leaked", "battery.empty_slots")

_ROLES: dict[str, Registers] = {
    "tx": {
        "budget_high": BUDGET_HIGH,
        "budget_low": BUDGET_LOW,
        "share_high": BUDGET_HIGH // 3,
        "share_low": BUDGET_LOW // 3,
        "burst_base": 250_000,
        "burst_shift": 13,
        "burst_gain": 301,
        "supercap_capacity": WORD_MASK,
        "supercap": 70_000,
    },
    "rx": {"cost": COST},
}

_Maker = Callable[..., StepCase]  # the plain case's `variant`


def plain_case(role: str, policy: Policy) -> StepCase:
    """What every boundary case is a variant of."""
    registers = {
        "awake": 1,
        "battery.capacity": CAPACITY,
        "battery.half": HALF,
        "battery.level": HALF,
        "schedule.pin": 1,
        **_ROLES[role],
        **CASES[policy.name].boundary_registers,
    }
    return StepCase(role, policy, "plain", registers, HARVEST, WIRE, (1,) * len(HARVEST))


def boundary_cases(plain: StepCase) -> Iterator[StepCase]:
    case, is_tx = plain.variant, plain.role == "tx"
    yield from _battery_cases(case)
    yield from _power_cases(case)
    yield from _transmitter_cases(case) if is_tx else _receiver_cases(case)
    yield from _edge_cases(plain.role, plain.policy, plain.registers)
    yield from _two_word_cases(case)
    yield from _radio_and_clock_cases(case, plain.policy) if is_tx else _edge_fraction_cases(case)


def _edge_cases(role: str, policy: Policy, start: Registers) -> Iterator[StepCase]:
    """The policy's own. Each changes `start`."""
    for edge in CASES[policy.name].edge_cases(role):
        registers = start | edge.registers
        registers["battery.level"] = min(registers["battery.level"], registers["battery.capacity"])
        slots = len(edge.harvest or edge.wire or edge.power or HARVEST)
        harvest = edge.harvest or (HARVEST * slots)[:slots]
        wire, power = edge.wire or (WIRE * slots)[:slots], edge.power or (1,) * slots
        yield StepCase(role, policy, edge.title, registers, harvest, wire, power)


def _battery_cases(case: _Maker) -> Iterator[StepCase]:
    generous = (900_000, *HARVEST[1:])
    yield case("empty", 0, harvest=generous)
    yield case("one-count", 1)
    yield case("full", CAPACITY, harvest=generous)
    yield case("exactly-half", HALF)
    yield case("below-half", HALF - 1)
    yield case("leak", COST + BUDGET_HIGH, {"battery.leak": 90_000})
    yield case("leak-past-empty", 5, {"battery.leak": 90_000}, harvest=generous)
    yield case("byte-harvest", HALF, harvest=[n << 21 for n in (255, 0, 1, 128) * 2], shift=21)

    largest = {"battery.capacity": WORD_MASK, "battery.half": WORD // 2, "supercap": 0}
    largest |= dict.fromkeys(("budget_high", "budget_low", "cost"), WORD_MASK)
    largest |= {"share_high": WORD_MASK // 3, "share_low": WORD_MASK // 3}
    largest |= {"burst_base": 0, "burst_shift": 14, "burst_gain": 1 << 14}
    yield case("largest-values", WORD_MASK, largest, harvest=(WORD_MASK,) * len(HARVEST))

    # In the first slot the battery is empty and one count overflows: both totals reach WORD.
    lows = {f"{name}.low": WORD_MASK for name in (*TOTALS, "signalled")}
    highs = {f"{name}.high": WORD_MASK for name in (*TOTALS, "signalled")}
    costs = {"battery.leak": 3, "edge_cost": 5, "schedule.pin": 1}
    yield case("total-carry", 0, lows | costs, harvest=(CAPACITY + 1, *HARVEST[1:]))
    yield case("total-wrap", 0, lows | highs | costs, harvest=(CAPACITY + 1, *HARVEST[1:]))


def _power_cases(case: _Maker) -> Iterator[StepCase]:
    yield case("power-on-at-half", HALF, {"awake": 0})
    yield case("power-on-below-half", HALF - 1, {"awake": 0}, wire=(0,) * len(WIRE))
    lost = {"slot": 123_456_789, "battery.leak": 1000, "schedule.pin": 0}
    yield case("power-loss", HALF - 1, lost, power=(0, 0, 1, 1, 1, 0, 1, 1))
    yield case("power-loss-when-empty", 0, power=(0, 0, 0, 1, 1, 1, 1, 1))
    yield case("slot-wrap", HALF, {"slot": WORD_MASK - 2, "awake": 0}, power=(1, 0, 1, 0) * 2)


def _transmitter_cases(case: _Maker) -> Iterator[StepCase]:
    yield case("exactly-the-budget", BUDGET_LOW)
    yield case("below-the-budget", BUDGET_LOW - 1)
    yield case("small-supercap", CAPACITY, {"supercap_capacity": 100_000})
    yield case("supercap-saturation", CAPACITY, {"supercap": WORD_MASK - 7})
    yield case("supercap-nearly-empty", 9, {"supercap": 0, "supercap_peak": 10})


def _receiver_cases(case: _Maker) -> Iterator[StepCase]:
    yield case("exactly-the-cost", COST)
    yield case("below-the-cost", COST - 1)
    yield case("edge-cost", HALF - 1, {"edge_cost": 70_000, "awake": 0})
    yield case("edge-before-listening", COST + 69_999, {"edge_cost": 70_000})
    yield case("edge-past-empty", 9, {"edge_cost": 70_000, "awake": 0})


def _two_word_cases(case: _Maker) -> Iterator[StepCase]:
    def wide(shift: int, fine: int) -> Registers:
        return {"battery.shift": shift, "battery.fine": fine, "battery.leak": 70_001}

    yield case("two-words-borrow", HALF, wide(18, 5))
    yield case("two-words-only-the-fine", 0, wide(20, COST + 70_001))
    yield case("two-words-just-one-register", WORD_MASK >> 17, wide(17, 99))
    yield case("two-words-past-one-register", WORD >> 17, wide(17, 0))
    yield case("two-words-full", CAPACITY, wide(20, 0), harvest=(900_000, *HARVEST[1:]))
    yield case("two-words-largest", 1, wide(29, WORD_MASK), harvest=(WORD_MASK,) * len(HARVEST))

    fraction = {"battery.leak_fraction": WORD // 4, "battery.leak_owed": WORD - WORD // 4}
    yield case("leak-fraction", HALF, fraction)
    carry = {f"{name}.low": WORD_MASK for name in ("battery.starved_slots", "starved_only")}
    just_enough, asleep = {"battery.leak": COST} | carry, (0, 0, 1, 1, 1, 1, 1, 1)
    yield case("leak-just-paid", COST, just_enough, power=asleep)
    yield case(
        "leak-short-by-a-fraction", COST, just_enough | {"battery.leak_fraction": 1}, power=asleep
    )
    lost = {"slot": 123_456_789, "slot_offset": WORD - 5, "awake": 0}
    yield case("slot-offset", HALF, lost, power=(1, 1, 0, 0, 1, 1, 1, 1))
    yield case("slot-forgotten", HALF, lost | {"forgets_slot": 1}, power=(1, 1, 0, 0, 1, 1, 1, 1))


def _radio_and_clock_cases(case: _Maker, policy: Policy) -> Iterator[StepCase]:
    def only(charge: int, least: int, most: int) -> Registers:
        """All that TX has, wherever its policy takes a burst from."""
        store = "supercap" if policy.staged else "battery.level"
        return {"supercap": 0, store: charge, "burst_least": least, "burst_most": most}

    yield case("exactly-the-least", 0, only(100_000, 100_000, 0))
    yield case("below-the-least", 0, only(99_999, 100_000, 0))
    yield case("above-the-most", 0, only(100_001, 0, 100_000))
    yield case("one-burst-size", CAPACITY, {"burst_least": 500_000, "burst_most": 500_000})
    slips = (SLIP_AHEAD, 0, SLIP_BEHIND, 0, SLIP_AHEAD, SLIP_BEHIND, SLIP_BEHIND, 0)
    yield case("slips", HALF, slips=slips)
    yield case(
        "slips-without-power", HALF, {"awake": 0}, power=(1, 1, 0, 1, 0, 0, 1, 1), slips=slips
    )


def _edge_fraction_cases(case: _Maker) -> Iterator[StepCase]:
    fraction = {"edge_fraction": WORD // 2, "edge_owed": WORD // 2, "awake": 0}
    yield case("edge-fraction", HALF - 1, fraction)
    yield case("edge-cost-and-fraction", HALF - 1, fraction | {"edge_cost": 70_000})
