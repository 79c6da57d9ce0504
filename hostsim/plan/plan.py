"""Everything that is fixed before slot 0."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from channel.radio import Radio
from firmware.serving.protocol import ROLE_NAMES
from hostsim.errors import InputError
from hostsim.plan.conditions import Conditions, work_out
from hostsim.plan.fixed_point import Program, node_program
from hostsim.plan.parameters import policy_parameters
from hostsim.plan.parts import looks_over_the_air
from hostsim.plan.policy import Policy
from hostsim.plan.remedy import refusal
from hostsim.scenario import Scenario, read_scenario


@dataclass(frozen=True)
class Plan:
    conditions: Conditions
    policy: Policy
    tx: Program
    rx: Program

    def program(self, role: str) -> Program:
        return self.tx if role == "tx" else self.rx

    def energy_per_count(self, role: str) -> float:
        """In the scenario's units."""
        return float(self.conditions.units.reported / self.program(role).counts_per_unit)

    @cached_property
    def radio(self) -> Radio:
        """In TX's counts, with the limits as the node holds them."""
        radio = self.conditions.radio.in_units(float(self.tx.counts_per_unit))
        least, most = (self.tx.registers[name] for name in ("burst_least", "burst_most"))
        if least < radio.least:  # it had to be rounded down, and still closes the link
            snr = radio.gain * radio.radiated(least)
            radio = replace(radio, sensitivity=min(radio.sensitivity, snr))
        return replace(radio, least=float(least), most=float(most) if most else radio.most)


def plan_for(scenario: Scenario, policy: Policy) -> Plan:
    plan = _unchecked_plan(scenario, policy)
    if _is_accurate(plan):
        return plan

    def works(keys: dict[str, object]) -> bool:
        try:
            return _is_accurate(_unchecked_plan(read_scenario(scenario, keys), policy))
        except InputError:
            return False

    raise refusal(plan.conditions, policy, works)


def prepared(conditions: Conditions, policy: Policy) -> Conditions:
    """With the policy's parameters, those that it settles itself included."""
    conditions = replace(conditions, parameters=policy_parameters(conditions.scenario, policy))
    return replace(conditions, parameters={**conditions.parameters, **policy.prepare(conditions)})


def _unchecked_plan(scenario: Scenario, policy: Policy) -> Plan:
    conditions = prepared(work_out(scenario), policy)
    if not policy.blind:  # a slot's harvest can finish its burst
        _check_room_for_a_burst(conditions, policy)
    _check_clock(conditions, policy)
    tx, rx = (node_program(conditions, policy, role) for role in ROLE_NAMES)
    return Plan(conditions, policy, tx, rx)


def _is_accurate(plan: Plan) -> bool:
    return plan.tx.is_accurate and plan.rx.is_accurate


def _check_room_for_a_burst(conditions: Conditions, policy: Policy) -> None:
    key, size = (
        ("tx.supercap", conditions.supercap)
        if policy.staged
        else ("tx.battery", conditions.tx.capacity)
    )
    least = Fraction(conditions.radio.least)
    if size is not None and size < least * (1 - Fraction(1, 10**9)):
        raise InputError(
            f"{key} ({conditions.units.show(size)}) cannot hold the least burst that the radio "
            f"sends ({conditions.units.show(least)}). Enlarge it, or use shorter slots."
        )


def _check_clock(conditions: Conditions, policy: Policy) -> None:
    spec, wire = conditions.scenario.tx, conditions.scenario.wire
    has_edges = policy.reads_pin or wire.flip or wire.stuck_low
    follows_edges = conditions.drifts and spec.clock_sync == "edges"
    on_a_wire = has_edges and not looks_over_the_air(conditions, policy)
    if conditions.tx.brown_out and follows_edges and on_a_wire:
        raise InputError(
            "tx.turn_on cannot go with tx.clock_ppm on a wire: the edges that set TX's timer are "
            "worked out before a block of slots runs, and a brown-out is known only after it. "
            'Remove one of them, set tx.clock_sync = "none", or give tx.check_cost.'
        )
