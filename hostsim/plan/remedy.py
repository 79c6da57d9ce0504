"""For a scenario that the registers cannot hold: the change that is nearest, and that works."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from channel.harvest import Recorded
from firmware.serving.protocol import ROLE_NAMES
from hostsim.errors import InputError
from hostsim.plan.conditions import Conditions
from hostsim.plan.fixed_point import TOLERANCE, node_program, supercap_need
from hostsim.plan.policy import Policy

MOST_CHANGES = 4
_DECADES = (*range(1, 13), 16, 20, 24, 28, 32, 40, 64, 100)


@dataclass(frozen=True)
class _Change:
    keys: dict[str, object]
    conditions: Conditions


def refusal(
    conditions: Conditions, policy: Policy, works: Callable[[dict[str, object]], bool]
) -> InputError:
    """`works` plans the scenario with these keys replaced, so that no advice is a guess."""
    error, flow = max(_errors(conditions, policy))
    how = f"would be off by up to {error:.2%}" if error < 1 else "cannot be counted"
    message = (
        f"this scenario spans more than a node's registers can hold: {flow} {how}, and every flow "
        f"must be within {TOLERANCE:.1%}."
    )
    if advice := _smaller_flow(conditions, policy):
        return InputError(f"{message} {advice}")
    keys: dict[str, object] = {}
    for _ in range(MOST_CHANGES):
        best, least_excess = None, _excess(conditions, policy) - 1
        for change in sorted(_changes(conditions), key=lambda each: flow not in each.keys):
            excess = _excess(change.conditions, policy)
            if not excess and works(keys | change.keys):
                flags = [f"--set {_assignment(*pair)}" for pair in (keys | change.keys).items()]
                return InputError(f"{message} It runs with {' '.join(flags)}.")
            if 0 < excess < least_excess:
                best, least_excess = change, excess
        if best is None:
            break
        conditions, keys = best.conditions, keys | best.keys
    return InputError(f"{message} Bring the harvests, stores and costs closer together.")


def _smaller_flow(conditions: Conditions, policy: Policy) -> str | None:
    """A user's policy is taken to move TX's whole battery in a slot, unless it says otherwise."""
    largest = max(policy.largest_flow(conditions), supercap_need(conditions, policy))
    hooks = "largest_flow(conditions)" + " and supercap_need(conditions)" * policy.staged
    for flow in (largest / 10**decades for decades in _DECADES if policy.user):
        if flow >= conditions.radio.least and not _excess(conditions, _moving(policy, flow)):
            return (
                f"The policy may move {conditions.units.show(largest)} in one of TX's slots. If it "
                f"needs less, say so with {hooks} in its file. It runs if that returns "
                f"{float(flow):.3g} of the paper's units, which is {conditions.units.show(flow)}."
            )
    return None


def _moving(policy: Policy, flow: Fraction) -> Policy:
    return replace(policy, largest_flow=lambda _: flow, supercap_need=lambda _: flow)


def _errors(conditions: Conditions, policy: Policy) -> list[tuple[float, str]]:
    programs = (node_program(conditions, policy, role) for role in ROLE_NAMES)
    return [(error, flow) for each in programs for flow, error in each.scale.errors.items()]


def _excess(conditions: Conditions, policy: Policy) -> float:
    """0 for a scenario that can be held. Mending any one flow lowers it."""
    return sum(
        1 + math.log(error / TOLERANCE)
        for error, _ in _errors(conditions, policy)
        if error > TOLERANCE
    )


def _assignment(key: str, value: object) -> str:
    return f"'{key}={value}'" if " " in str(value) else f"{key}={value}"


def _changes(conditions: Conditions) -> Iterator[_Change]:
    """The mildest first."""
    if conditions.tx.initial:
        yield _Change(
            {"tx.initial": 0}, replace(conditions, tx=replace(conditions.tx, initial=Fraction(0)))
        )
    for decades in _DECADES:
        for factor in (Fraction(1, 10**decades), Fraction(10**decades)):
            yield from _scaled(conditions, factor)


def _scaled(conditions: Conditions, factor: Fraction) -> Iterator[_Change]:
    def written(energy: Fraction) -> object:
        value = float(f"{float(energy * conditions.units.reported):.6g}")
        return f"{value:g} J" if conditions.units.joules else value

    if (dilation := round(conditions.parameters["dilation"] * factor)) and factor < 1:
        parameters = {**conditions.parameters, "dilation": dilation}
        yield _Change({"policy.dilation": dilation}, replace(conditions, parameters=parameters))
    for key, name in (
        ("rx.cost", "cost"),
        ("rx.edge_cost", "edge_cost"),
        ("tx.supercap", "supercap"),
    ):
        energy = (getattr(conditions, name) or 0) * factor
        if energy and (name == "supercap" or energy <= conditions.rx.capacity):
            yield _Change({key: written(energy)}, replace(conditions, **{name: energy}))  # type: ignore[arg-type]
    for node in conditions.harvesting:
        role, spec = node.role, getattr(conditions.scenario, node.role)
        nodes = []
        if node.leakage and node.leakage * factor <= node.capacity:
            leakage = node.leakage * factor
            nodes.append(({"leakage": written(leakage)}, replace(node, leakage=leakage)))

        capacity, initial = node.capacity * factor, node.initial * factor
        if capacity >= max(
            node.leakage, max(conditions.cost, conditions.edge_cost) if role == "rx" else 0
        ):
            sizes = {"battery": written(capacity)}
            sizes |= {} if spec.initial is None else {"initial": written(initial)}
            nodes.append((sizes, replace(node, capacity=capacity, initial=initial)))

        harvest = node.harvest
        amounts: dict[str, object]
        if spec.harvest.mean is not None:
            mean = node.mean * factor
            nodes.append(({"harvest.mean": written(mean)}, replace(node, mean=mean)))
        if isinstance(harvest, Recorded):
            amounts = {"harvest.scale": float(f"{spec.harvest.scale * float(factor):.6g}")}
            harvest = replace(harvest, scale=harvest.scale * factor)
        else:
            harvest = replace(harvest, amount=harvest.amount * factor, idle=harvest.idle * factor)
            amounts = {"harvest.amount": written(harvest.amount)}
            amounts |= {"harvest.idle": written(harvest.idle)} if harvest.idle else {}
        if harvest.peak and 1e-100 < harvest.peak < 1e100:
            mean = harvest.mean if spec.harvest.mean is None else node.mean
            variance = harvest.variance if spec.harvest.variance is None else node.variance
            nodes.append((amounts, replace(node, harvest=harvest, mean=mean, variance=variance)))
        for keys, changed in nodes:
            dotted = {f"{role}.{key}": value for key, value in keys.items()}
            yield _Change(dotted, replace(conditions, **{role: changed}))  # type: ignore[arg-type]
