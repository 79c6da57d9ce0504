"""What can be sized: the range worth trying for each part, and the scenario keys that set it."""

import math
import re
from dataclasses import replace
from fractions import Fraction
from typing import Any, Protocol

from firmware.serving.protocol import ROLE_NAMES
from hostsim.errors import InputError
from hostsim.loading import load_scenario
from hostsim.plan.conditions import Conditions, NodeConditions, work_out
from hostsim.plan.fixed_point import supercap_need
from hostsim.plan.plan import prepared
from hostsim.policies import find_policy
from hostsim.scenario import Scenario
from hostsim.scenario.quantities import SIDES, read_quantity
from hostsim.scenario.units import Units
from hostsim.studies.sizing.search import Range, Vector, round_up
from hostsim.studies.sizing.trials import FILLS, LONG_WARM_UP, income, slots_per_pass, window_of
from hostsim.text import with_prefix

HARVEST_RANGE = 1024.0  # a harvester is tried up to this many times larger or smaller
_HUGE = 1e29  # stands in for the batteries until they are chosen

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
        huge = f"{_HUGE} J" if self._unit else _HUGE
        unsized = {"tx.battery": huge, "rx.battery": huge, "tx.supercap": None}
        self.conditions = work_out(load_scenario(scenario, unsized | self._initial_charges()))
        self.ranges = [self._range(self.conditions.node(role), may_waste) for role in ROLE_NAMES]
        least_share = 0.01 if may_waste and self._policy.staged else 1
        self.ranges.append(Range(least_share, 1, 1, step_exponent=0.25))

    def sizes(self, vector: Vector) -> dict[str, float | None]:
        tx, rx, share = vector
        need, burst = self._supercap_need(tx, rx), self._least_burst
        supercap = round_up(max(share * need, burst)) if need else None
        return {"tx.battery": tx, "rx.battery": rx, "tx.supercap": supercap}

    def settings(self, vector: Vector) -> Settings:
        sizes = {key: size for key, size in self.sizes(vector).items() if size is not None}
        settings = {key: self.show(size) if self._unit else size for key, size in sizes.items()}
        return settings | self._initial_charges(settings)

    def show(self, size: float) -> str:
        return with_prefix(size, self._unit) if self._unit else f"{size:g}"

    def _range(self, node: NodeConditions, may_waste: bool) -> Range:
        conditions, gain = self.conditions, income(node) or 1.0
        if node.role == "tx":
            burst = 0.0 if self._policy.staged else conditions.radio.least
            least = max(gain / (64 if may_waste else 1), burst)
        else:
            least = max(float(conditions.cost) or gain, float(conditions.edge_cost))
        least = max(least, float(node.leakage))
        first = max(least, float(node.harvest.peak), node.harvest.variance / gain)
        # Beyond the harvest's swings within a trial, a battery is as good as endless.
        swing = 2 * math.sqrt(node.harvest.variance * window_of(conditions))
        wanted = max(16 * first, swing, 4 * gain * slots_per_pass(node))
        affordable = gain * max(LONG_WARM_UP / FILLS, slots_per_pass(node))
        most = min(wanted, max(affordable, 16 * least))
        return Range(*(size * float(self._reported) for size in (least, first, most)))

    @property
    def _least_burst(self) -> float:
        return self.conditions.radio.least * float(self._reported)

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

    def _initial_charges(self, batteries: Settings | None = None) -> Settings:
        """Those that do not suit other batteries: a voltage, or more energy than they hold."""
        charges: Settings = {}
        for role in ROLE_NAMES:
            node, key = getattr(self._given, role), f"{role}.initial"
            if node.initial is None or str(node.initial).strip().endswith("%"):
                continue
            energy = self._units.initial(role, node.initial, node.battery)
            try:
                self._units.stored(key, node.initial)
            except InputError:
                charges[key] = f"{float(100 * energy / self._units.stored(key, node.battery)):.3f}%"
            else:
                battery = (batteries or {}).get(f"{role}.battery")
                if battery is not None and energy > self._units.stored(key, battery):
                    charges[key] = battery
        return charges


class Harvesters:
    """Each node's harvest, as a multiple of the scenario's."""

    name = "harvesters"
    warm_up_passes = 1  # a large cell could take decades to fill

    def __init__(self, scenario: Scenario) -> None:
        self.conditions = work_out(scenario)
        self.ranges = [Range(1 / HARVEST_RANGE, 1, HARVEST_RANGE)] * 2

    def sizes(self, vector: Vector) -> dict[str, float | None]:
        return {f"{role}.harvest": times for role, times in zip(ROLE_NAMES, vector, strict=True)}

    def settings(self, vector: Vector) -> Settings:
        settings = {}
        for role, times in zip(ROLE_NAMES, vector, strict=True):
            harvest = getattr(self.conditions.scenario, role).harvest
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
