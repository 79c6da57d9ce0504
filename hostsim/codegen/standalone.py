"""The configuration of one board of the stand-alone pair, as C text."""

import math
from fractions import Fraction

from firmware.arithmetic import WORD_MASK
from firmware.serving.registers import parts_of
from hostsim.codegen.config_header import c_header
from hostsim.codegen.store_reading import MOST_MV, window_mv
from hostsim.errors import InputError
from hostsim.plan.plan import Plan
from hostsim.plan.policy import Policy
from hostsim.scenario.quantities import exact

CLOCK_HZ = 16_000_000
DEFAULT_SLOT_S = Fraction(1, 100)
SHORTEST_SLOT_S, LONGEST_SLOT_S = Fraction(1, 1000), Fraction(4)
SHORTEST_MEASURED_SLOT_S = Fraction(6, 1000)
MAX_PULSES = 65_535
REFERENCE_MV = 5000


def measures_store(policy: Policy) -> bool:
    """Told nothing and led by the wire, a built-in policy needs no start and no harvest meter."""
    return policy.self_starting


def shortest_slot_s(policy: Policy) -> Fraction:
    """An eighth of a slot must hold the longest step, and any reading of the ADC before it."""
    return SHORTEST_MEASURED_SLOT_S if measures_store(policy) else SHORTEST_SLOT_S


def standalone_config(plan: Plan, role: str, pulses: int = 1) -> str:
    """`pulses` of them make the largest harvest that the scenario gives this node in a slot."""
    conditions, measured = plan.conditions, measures_store(plan.policy)
    if conditions.rx.mains or parts_of([*plan.tx.registers, *plan.rx.registers]):
        raise InputError(
            "the stand-alone pair has a wire, always has data and never switches itself off. "
            "Remove traffic, turn_on, rx.mains and the costs of beacons, or use a low-power image."
        )
    if measured and pulses != 1:
        raise InputError(
            f"under {plan.policy.name} a stand-alone Uno measures its store on A0 and counts no "
            "pulses. Leave out --pulses."
        )
    slot_s = plan.conditions.units.slot_s or DEFAULT_SLOT_S
    shortest = shortest_slot_s(plan.policy)
    if not shortest <= slot_s <= LONGEST_SLOT_S:
        raise InputError(
            f"slot_duration is {float(slot_s):g} s, and under {plan.policy.name} a stand-alone Uno "
            f"takes {1000 * shortest} ms to {LONGEST_SLOT_S} s."
        )
    defines = {
        "IS_TRANSMITTER": str(int(role == "tx")),
        "MEASURES_STORE": str(int(measured)),
        "SLOT_CYCLES": f"{round(slot_s * CLOCK_HZ)}UL",
        **(_measured(plan, role) if measured else _counted(plan, role, pulses)),
    }
    return c_header(plan) + "".join(f"#define {name} {value}\n" for name, value in defines.items())


def _measured(plan: Plan, role: str) -> dict[str, str]:
    """A capacitor reaches A0 through the least whole divider that keeps it within the reference."""
    window = window_mv(plan, role)
    if window is None:
        return {}
    full_scale = REFERENCE_MV * math.ceil(window[1] / REFERENCE_MV)
    if full_scale > MOST_MV:
        raise InputError(
            f"{role}.battery goes up to {float(window[1] / 1000):g} V, and a stand-alone Uno "
            f"measures up to {MOST_MV // REFERENCE_MV * REFERENCE_MV // 1000} V."
        )
    return {"FULL_SCALE_MV": f"{full_scale}U"}


def _counted(plan: Plan, role: str, pulses: int) -> dict[str, str]:
    node, program = plan.conditions.node(role), plan.program(role)
    stored = node.harvest.peak * exact(node.charge_efficiency) * program.counts_per_unit
    counts = round(stored / pulses)
    if counts == 0:
        raise InputError(
            f"one pulse would hold no energy at {role.upper()}. Raise {role}.harvest"
            f"{' or lower --pulses' if stored else ''}."
        )
    return {
        "COUNTS_PER_PULSE": f"{counts}UL",
        "MAX_PULSES": f"{min(WORD_MASK // counts, MAX_PULSES)}U",
    }
