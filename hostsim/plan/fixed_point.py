"""Picks the size of each node's count, and turns the scenario into register values."""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction

from firmware.arithmetic import WORD, WORD_BITS, WORD_MASK
from hostsim.plan import parts
from hostsim.plan.conditions import Conditions
from hostsim.plan.policy import Policy, Registers
from hostsim.plan.scale import Scale

TOLERANCE = 1e-3  # of any flow, over a run
# With a store of two words, a register keeps this much room above what a slot should move.
FLOW_ROOM = 2
ANY_HARVEST = 256  # times what a radio takes in a slot
SUPERCAP_ROOMS = (8, 2)  # power losses can make it hold more than usual; the less only if need be


@dataclass(frozen=True)
class Program:
    """What is loaded into one node."""

    scale: Scale
    registers: Registers

    @property
    def binary_point(self) -> int:
        return self.scale.binary_point

    @property
    def counts_per_unit(self) -> Fraction:
        return self.scale.per_unit

    @property
    def quantisation_error(self) -> float:
        return max(self.scale.errors.values(), default=0.0)

    @property
    def is_accurate(self) -> bool:
        return self.quantisation_error <= TOLERANCE


def node_program(conditions: Conditions, policy: Policy, role: str) -> Program:
    """Whole counts and a battery of one word, which every node has, if that is accurate enough."""
    node = conditions.node(role)
    if node.mains:
        nothing = dict.fromkeys(("battery.level", "battery.shift", "battery.leak", "cost"), 0)
        return Program(Scale(0, 0, 1), {"battery.capacity": 1, **nothing})
    flow = max(node.harvest.peak, node.leakage, parts.largest_flow(conditions, role))
    staged = Fraction(0)
    if role == "tx":
        flow = max(flow, policy.largest_flow(conditions), Fraction(conditions.radio.least))
        staged = supercap_need(conditions, policy)
        if conditions.supercap is not None:
            staged = min(staged, conditions.supercap)
    else:
        flow = max(
            flow, min(conditions.cost + conditions.edge_cost + conditions.air.beacon, node.capacity)
        )
    point = _finest_point(max(node.capacity, flow, staged))
    program = _program(conditions, policy, role, point, with_fractions=False)
    flows = [flow]
    if policy.self_starting:  # so that its constants do not depend on this site's harvest
        any_harvest = ANY_HARVEST * max(conditions.cost, Fraction(conditions.radio.least))
        flows.insert(0, max(flow, min(any_harvest, node.capacity)))
    for flow, room in itertools.product(flows, SUPERCAP_ROOMS):
        if not program.is_accurate:
            largest = max(FLOW_ROOM * flow, room * staged, node.capacity / WORD)
            program = _program(
                conditions, policy, role, max(point, _finest_point(largest)), with_fractions=True
            )
    return program


def supercap_need(conditions: Conditions, policy: Policy) -> Fraction:
    """The most that the super-capacitor holds, faults aside; 0 if the policy has no use for it."""
    if not policy.staged:
        return Fraction(0)
    need = policy.supercap_need(conditions) if policy.supercap_need else conditions.tx.capacity
    return need and need + Fraction(conditions.radio.least)


def _finest_point(size: Fraction) -> int:
    room = WORD_MASK / size
    point = room.numerator.bit_length() - room.denominator.bit_length()
    return point - 1 if Fraction(2) ** point > room else point


def _program(
    conditions: Conditions, policy: Policy, role: str, point: int, with_fractions: bool
) -> Program:
    node = conditions.node(role)
    shift = max(0, point - _finest_point(node.capacity))
    scale = Scale(point, shift, max(1, round(node.capacity * Fraction(2) ** (point - shift))))

    half = (scale.capacity + 1) // 2
    charge = half << shift if node.initial * 2 == node.capacity else scale.counts(node.initial)
    level, fine = divmod(min(charge, scale.capacity << shift), 1 << shift)
    leak, leak_fraction = scale.drain(f"{role}.leakage", node.leakage, with_fractions)
    registers = {
        "battery.capacity": scale.capacity,
        "battery.half": half,
        "battery.leak": leak,
        "battery.level": level,
        "battery.shift": shift,
        "battery.leak_fraction": leak_fraction,
        "battery.fine": fine,
        "battery.leak_owed": WORD // 2 if leak_fraction else 0,  # so that its total is rounded
        "forgets_slot": int(node.forgets_slot),
    }
    scale.note(
        f"{role}.battery", abs(scale.capacity * 2**shift / (node.capacity * scale.per_unit) - 1)
    )
    # Remainders are carried from slot to slot, so a run's harvest is short by one count at most.
    if node.charge_efficiency and (peak := node.harvest.peak * scale.per_unit):
        total = max(peak, node.harvest.mean * scale.per_unit * conditions.slots)
        whole = node.harvest.is_whole(scale.per_unit) and node.charge_efficiency == 1
        scale.note(
            f"{role}.harvest", 0 if whole else 1 / (total * Fraction(node.charge_efficiency))
        )

    if role == "tx":
        registers |= _transmitter(conditions, policy, scale) | policy.tx_constants(
            conditions, scale
        )
    else:
        # Down, so that a harvest of exactly ten costs pays for ten slots.
        registers["cost"] = math.floor(conditions.cost * scale.per_unit)
        if conditions.cost:
            scale.note("rx.cost", 1 - registers["cost"] / (conditions.cost * scale.per_unit))
        registers["edge_cost"], registers["edge_fraction"] = scale.drain(
            "rx.edge_cost", conditions.edge_cost, with_fractions
        )
        registers |= policy.rx_constants(conditions, scale)
    if node.brown_out:  # the supply pays the leak
        registers |= parts.supply(node, scale)
    return Program(scale, registers | parts.queue_and_air(conditions, policy, role, scale))


def _transmitter(conditions: Conditions, policy: Policy, scale: Scale) -> Registers:
    radio = conditions.radio
    exact_least = Fraction(radio.least) * scale.per_unit
    least, most = math.ceil(exact_least), 0
    if least >= scale.capacity << scale.shift and not (policy.staged or policy.blind):
        # A battery of exactly one burst has no room for a count more.
        least = min(math.floor(exact_least), scale.capacity << scale.shift)
    if least:
        # Relative to what is radiated, since a large cost must not hide a wrong power.
        useful = exact_least - Fraction(radio.cost) * scale.per_unit
        scale.note("the radio's least burst", abs(least - exact_least) / (useful or exact_least))
    if radio.most is not None and (exact_most := Fraction(radio.most) * scale.per_unit) < WORD_MASK:
        most = max(least, math.floor(exact_most))
        scale.note("the radio's greatest burst", abs(most / exact_most - 1))
    registers = {"burst_least": least, "burst_most": most}
    registers["slot_offset"] = conditions.scenario.tx.slot_offset % (1 << WORD_BITS)

    if need := supercap_need(conditions, policy):
        size = WORD_MASK
        if conditions.supercap is not None:
            size = math.floor(conditions.supercap * scale.per_unit)
            if 0 < conditions.supercap < need:
                scale.note("tx.supercap", 1 - size / (conditions.supercap * scale.per_unit))
        elif most:  # or what the radio refuses would pile up there, as in a second battery
            size = math.ceil(need * scale.per_unit) + 2
        registers["supercap_capacity"] = min(max(size, least), WORD_MASK)
    return registers
