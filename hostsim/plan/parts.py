"""The registers of a node's optional parts. A node gets only those that its scenario needs."""

from fractions import Fraction

from firmware.air import IN_STEP
from firmware.arithmetic import WORD
from firmware.serving.protocol import SLIP_AHEAD, SLIP_BEHIND
from hostsim.plan.conditions import Conditions
from hostsim.plan.nodes import NodeConditions
from hostsim.plan.policy import Policy, Registers, registers_of
from hostsim.plan.scale import Scale
from hostsim.scenario.quantities import exact


def largest_flow(conditions: Conditions, role: str) -> Fraction:
    flows = [conditions.air.search if role == "tx" else conditions.air.beacon]
    if brown_out := conditions.node(role).brown_out:
        flows += [brown_out.boot_energy, brown_out.off_leakage]
    return max(flows)


def looks_over_the_air(conditions: Conditions, policy: Policy) -> bool:
    """Whether TX sees the pin only when it looks."""
    return policy.looks or bool(policy.reads_pin and conditions.air.search)


def supply(node: NodeConditions, scale: Scale) -> Registers:
    brown_out, role = node.brown_out, node.role
    assert brown_out
    # Rounded as the initial charge is. Above 0, so that a flat node stays off for a slot at least.
    turn_on = min(max(scale.counts(brown_out.turn_on) >> scale.shift, 1), scale.capacity)
    values = {"turn_on": turn_on, "leak_owed": WORD // 2}
    values["boot_cost"], _ = scale.drain(f"{role}.boot_energy", brown_out.boot_energy, False)
    for name, key, energy in (
        ("leak", "leakage", node.leakage),
        ("off_leak", "off_leakage", brown_out.off_leakage),
    ):
        values[name], values[f"{name}_fraction"] = scale.drain(f"{role}.{key}", energy, True)
    missing = scale.counts(brown_out.missing)
    for name, counts in (("missing", missing), ("below", scale.counts(brown_out.depth) - missing)):
        values[f"{name}.high"], values[f"{name}.low"] = divmod(counts, WORD)
    if values["below.high"] + values["missing.high"] >= WORD - 1:
        scale.note(f"{role}.battery", 1)
    no_leak = dict.fromkeys(("battery.leak", "battery.leak_fraction", "battery.leak_owed"), 0)
    return no_leak | registers_of("supply", **values)


def queue_and_air(conditions: Conditions, policy: Policy, role: str, scale: Scale) -> Registers:
    air, traffic, registers = conditions.air, conditions.traffic, {}
    if role == "rx":
        if air.beacon:
            registers["air.beacon_cost"], _ = scale.drain("rx.beacon_cost", air.beacon, False)
        return registers
    if traffic and not conditions.tx.is_chip:  # whose readings its pins do not show
        registers |= {"queue.period": traffic.period, "queue.capacity": traffic.queue}
    if looks_over_the_air(conditions, policy):
        registers |= registers_of("air", **_looking(conditions, scale))
    return registers


def _looking(conditions: Conditions, scale: Scale) -> Registers:
    air, spec = conditions.air, conditions.scenario.tx
    values = {}
    values["check_cost"], _ = scale.drain("tx.check_cost", air.check, False)
    values["search_cost"], _ = scale.drain("tx.search_cost", air.search, False)
    values["widening"], values["widening_fraction"] = scale.drain(
        "the widening of a check", air.widening, True
    )
    if air.check and air.widening:  # a window is paid in whole counts
        scale.note("tx.check_cost", Fraction(3, 2) / (air.check * scale.per_unit))
    # Only the node knows which beacons it has heard, so it keeps the timer that they set.
    if conditions.drifts and spec.clock_sync == "edges":
        drift = round(exact(abs(spec.clock_ppm)) * WORD / 10**6)
        slip = SLIP_AHEAD if spec.clock_ppm > 0 else SLIP_BEHIND
        values |= {"drift": drift, "slip": slip, "offset": IN_STEP - drift}
    return values
