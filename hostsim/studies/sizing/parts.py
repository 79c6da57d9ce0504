"""What can be sized: the range worth trying for each part, and the scenario keys that set it."""

import math
import re
from dataclasses import replace
from fractions import Fraction
from typing import Any, Protocol

from firmware.serving.protocol import ROLE_NAMES
from hostsim.errors import InputError
from hostsim.loading import load_scenario
from hostsim.plan.conditions import Conditions, work_out
from hostsim.plan.fixed_point import supercap_need
from hostsim.plan.nodes import NodeConditions
from hostsim.plan.plan import prepared
from hostsim.policies import find_policy
from hostsim.scenario import Scenario
from hostsim.scenario.quantities import SIDES, read_quantity
from hostsim.scenario.units import Units, is_voltage, read_capacitor, threshold_text
from hostsim.studies.sizing.search import Range, Vector, round_up
from hostsim.studies.sizing.trials import FILLS, LONG_WARM_UP, income, slots_per_pass, window_of
from hostsim.text import with_prefix

HARVEST_RANGE = 1024.0  # a harvester is tried up to this many times larger or smaller
MOST_BOOTS = 1024  # a store that holds so many has made the cost of one negligible
UNSIZED = Range(1, 1, 1)  # for a node that has no such part
_HUGE = 1e24  # stands in for the batteries until they are chosen

Settings = dict[str, float | str]


class Parts(Protocol):
    """A vector holds TX's size first and RX's second."""

    name: str
    conditions: Conditions
    ranges: list[Range]
    warm_up_passes: int  # the most passes of a recording that a warm-up may take

    def sizes(self, vector: Vector) -> dict[str, float | None]: ...

    def settings(self, vector: Vector) -> Settings: ...

    def show(self, size: float) -> str: ...


class Stores:
    """The two batteries, and the super-capacitor as a share of the policy's need."""

    name = "batteries"
    warm_up_passes = FILLS

    def __init__(self, scenario: Scenario, may_waste: bool) -> None:
        """Unless `may_waste`, TX must hold a slot's harvest: less is never empty, but of no use."""
        self._units, self._policy = Units.of(scenario), find_policy(scenario.policy.name)
        self._reported = self._units.reported
        self._unit = "J" if self._units.joules else None
        self._given, self._needs = scenario, dict[tuple[float, float], float]()
        self._roles = ROLE_NAMES[:1] if scenario.rx.mains else ROLE_NAMES
        huge = self._stores({f"{role}.battery": _HUGE for role in self._roles})
        self.conditions = work_out(load_scenario(scenario, {**huge, "tx.supercap": None}))
        self.ranges = [self._range(self.conditions.node(role), may_waste) for role in ROLE_NAMES]
        least_share = 0.01 if may_waste and self._policy.staged else 1
        self.ranges.append(Range(least_share, 1, 1, step_exponent=0.25))

    def sizes(self, vector: Vector) -> dict[str, float | None]:
        tx, rx, share = vector
        need = self._supercap_need(tx, rx)
        burst = self.conditions.radio.least * float(self._reported)
        supercap = round_up(max(share * need, burst)) if need else None
        batteries = {
            f"{role}.battery": size for role, size in zip(self._roles, vector, strict=False)
        }
        return {**batteries, "tx.supercap": supercap}

    def settings(self, vector: Vector) -> Settings:
        sizes = self.sizes(vector)
        return self._stores({key: size for key, size in sizes.items() if size is not None})

    def show(self, size: float) -> str:
        return with_prefix(size, self._unit) if self._unit else f"{size:g}"

    def _range(self, node: NodeConditions, may_waste: bool) -> Range:
        if node.mains:
            return UNSIZED
        conditions, gain, policy = self.conditions, income(node) or 1.0, self._policy
        if node.role == "tx":
            burst = 0.0 if policy.staged or policy.blind else conditions.radio.least
            least = max(gain / (64 if may_waste else 1), burst, 2 * float(conditions.air.search))
        else:
            costs = (conditions.cost or gain, conditions.edge_cost, conditions.air.beacon)
            least = max(map(float, costs))
        least = max(least, float(node.leakage))
        first = max(least, float(node.harvest.peak), node.harvest.variance / gain)
        # Beyond the harvest's swings within a trial, a battery is as good as endless.
        swing = 2 * math.sqrt(node.harvest.variance * window_of(conditions))
        start = float(node.brown_out.boot_energy) + conditions.radio.least if node.brown_out else 0
        first = max(first, start)
        wanted = max(16 * first, swing, 4 * gain * slots_per_pass(node))
        affordable = gain * max(LONG_WARM_UP / FILLS, slots_per_pass(node))
        most = max(min(wanted, max(affordable, 16 * least)), MOST_BOOTS * start)
        return Range(*(size * float(self._reported) for size in (least, first, most)))

    def _supercap_need(self, tx: float, rx: float) -> float:
        """The most that the policy puts into it, with these batteries."""
        if (tx, rx) not in self._needs:
            conditions = self.conditions
            nodes: dict[str, Any] = {
                node.role: replace(node, capacity=capacity, initial=capacity / 2)
                for node, size in ((conditions.tx, tx), (conditions.rx, rx))
                for capacity in [Fraction(size) / self._reported]
            }
            conditions = prepared(replace(conditions, **nodes), self._policy)
            self._needs[tx, rx] = float(supercap_need(conditions, self._policy) * self._reported)
        return self._needs[tx, rx]

    def _stores(self, sizes: dict[str, float]) -> Settings:
        """The keys that give these sizes, and those that have to change with them."""
        settings: Settings = {
            key: self.show(size) if self._unit else size for key, size in sizes.items()
        }
        for role in self._roles:
            node, key = getattr(self._given, role), f"{role}.battery"
            # Its voltages decide when a node starts, and how far its store can sink.
            capacitor = node.turn_on is not None and read_capacitor(key, str(node.battery))
            if capacitor:
                _, low, high = map(float, capacitor)
                farads = with_prefix(round_up(2 * sizes[key] / (high**2 - low**2)), "F")
                settings[key] = f"{farads} from {low:g} V to {high:g} V"
            for name in ("initial", "turn_on"):
                value = getattr(node, name)
                if (
                    value is None
                    or str(value).strip().endswith("%")
                    or (capacitor and is_voltage(value))
                ):
                    continue
                energy = self._units.charge(f"{role}.{name}", value, node.battery)
                if name == "turn_on" or is_voltage(value):
                    share = energy / self._units.stored(key, node.battery)
                    settings[f"{role}.{name}"] = f"{float(100 * share):.3f}%"
                elif energy > self._units.stored(key, settings[key]):
                    settings[f"{role}.{name}"] = settings[key]
        return settings


class Harvesters:
    """Each node's harvest, as a multiple of the scenario's."""

    name = "harvesters"
    warm_up_passes = 1  # a large cell could take decades to fill

    def __init__(self, scenario: Scenario) -> None:
        self.conditions = work_out(scenario)
        either = Range(1 / HARVEST_RANGE, 1, HARVEST_RANGE)
        self.ranges = [either, UNSIZED if scenario.rx.mains else either]

    def sizes(self, vector: Vector) -> dict[str, float | None]:
        nodes = zip(self.conditions.harvesting, vector, strict=False)
        return {f"{node.role}.harvest": times for node, times in nodes}

    def settings(self, vector: Vector) -> Settings:
        settings = {}
        for node, times in zip(self.conditions.harvesting, vector, strict=False):
            role, harvest = node.role, getattr(self.conditions.scenario, node.role).harvest
            keys = ["amount", "idle"]
            if harvest.kind == "trace":
                keys = ["scale" if harvest.area is None else "area"]
            for key in (*keys, "mean", "variance"):  # what the policy is told must stay true
                if value := getattr(harvest, key):
                    factor = times**2 if key == "variance" else times
                    settings[f"{role}.harvest.{key}"] = _multiplied(value, factor)
        return settings

    def show(self, size: float) -> str:
        return f"{size:g} times the scenario's harvest"


class Thresholds:
    """Each `turn_on` that the scenario has, as a share of its store."""

    name = "thresholds"
    warm_up_passes = FILLS

    def __init__(self, scenario: Scenario) -> None:
        self.conditions = work_out(scenario)
        nodes = [self.conditions.node(role) for role in ROLE_NAMES]
        self.ranges = [Range(0.001, 0.5, 1) if node.brown_out else UNSIZED for node in nodes]
        if not any(node.brown_out for node in nodes):
            raise InputError(
                "--turn-on tunes a node that browns out, and neither does. Set tx.turn_on or "
                "rx.turn_on to any value first."
            )

    def sizes(self, vector: Vector) -> dict[str, float | None]:
        shares = zip(ROLE_NAMES, vector, strict=True)
        return {
            f"{role}.turn_on": share
            for role, share in shares
            if self.conditions.node(role).brown_out
        }

    def settings(self, vector: Vector) -> Settings:
        scenario = self.conditions.scenario
        return {
            key: threshold_text(getattr(scenario, key[:2]).battery, share or 0)
            for key, share in self.sizes(vector).items()
        }

    def show(self, size: float) -> str:
        return f"{100 * size:g}% of the store"


def _multiplied(value: float | str, factor: float) -> float | str:
    """In the unit that the user wrote, unless that is decibels or two sides."""
    if not isinstance(value, str):
        return float(f"{value * factor:.6g}")
    if "dB" in value:
        return with_prefix(float(read_quantity("", value, "W").value) * factor, "W")
    if SIDES.fullmatch(value):
        return f"{float(read_quantity('', value, 'm^2').value) * factor * 1e4:.6g} cm2"
    number = re.match(r"\s*\+?[\d.]+([eE][-+]?\d+)?", value)
    assert number  # the scenario has been checked
    return f"{float(number[0]) * factor:.6g}{value[number.end() :]}"
