"""One node of a scenario in the paper's units: its store, its harvest and its brown-outs."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from boards.host.launch import CHIP
from boards.host.transport import NodeOptions
from channel.charging import ChargingCurve
from channel.harvest import Harvest, TwoState
from hostsim.errors import InputError
from hostsim.plan.harvesters import build_harvest
from hostsim.scenario import model, parse_value
from hostsim.scenario.quantities import exact
from hostsim.scenario.units import Units, outside_window, read_capacitor

MAINS = "mains"  # in place of a node's name
CHIP_TURN_ON = "10%"  # a chip always browns out, so it needs one
_BROWN_OUT_KEYS = ("boot_energy", "off_leakage", "cold_start_efficiency")


@dataclass(frozen=True)
class BrownOut:
    turn_on: Fraction
    boot_energy: Fraction
    off_leakage: Fraction
    cold_efficiency: float | None
    depth: Fraction  # what a capacitor holds at the bottom of its window
    missing: Fraction  # of that, at the start


@dataclass(frozen=True)
class NodeConditions:
    role: str
    node: str
    options: NodeOptions
    harvest: Harvest
    recording: dict[str, Any] | None
    mean: Fraction  # the harvest's, unless the scenario overrides it
    variance: float
    capacity: Fraction
    initial: Fraction
    charge_efficiency: float  # with a curve, its mean over the harvest
    leakage: Fraction
    loss_at: list[int]
    loss_probability: float
    loss_duration: int
    forgets_slot: bool
    curve: ChargingCurve | None = None
    brown_out: BrownOut | None = None

    @property
    def mains(self) -> bool:
        return self.node == MAINS

    @property
    def is_chip(self) -> bool:
        return self.node.startswith(CHIP)

    @property
    def loses_power(self) -> bool:
        return bool(self.loss_at or self.loss_probability)

    @property
    def usable_mean(self) -> Fraction:
        """What a policy can count on once storage has taken its part."""
        return max(Fraction(0), self.mean * exact(self.charge_efficiency) - self.leakage)

    @property
    def usable_variance(self) -> float:
        return self.variance * self.charge_efficiency**2


def gateway(spec: model.Rx, units: Units) -> NodeConditions:
    """A receiver on mains has a store of one unit, which nothing fills or draws on."""
    nothing = Fraction(0)
    return NodeConditions(
        role="rx",
        node=MAINS,
        options=NodeOptions(),
        harvest=TwoState("rx harvest", nothing),
        recording=None,
        mean=nothing,
        variance=0.0,
        capacity=Fraction(1),
        initial=nothing,
        charge_efficiency=1.0,
        leakage=nothing,
        forgets_slot=False,
        **_power_losses("rx", spec.power_loss, units),
    )


def node_conditions(role: str, spec: model.Node, units: Units) -> NodeConditions:
    if spec.is_chip and spec.turn_on is None:
        spec = spec.model_copy(update={"turn_on": CHIP_TURN_ON})
    capacity = units.stored(f"{role}.battery", spec.battery)
    if capacity == 0:
        raise InputError(f"{role}.battery must be above 0.")
    initial = capacity / 2
    if spec.initial is not None:
        initial = units.charge(f"{role}.initial", spec.initial, spec.battery)
    leakage = units.per_slot(f"{role}.leakage", spec.leakage)
    require_within_battery(f"{role}.initial", initial, capacity, units)
    require_within_battery(f"{role}.leakage", leakage, capacity, units)
    harvest, recording = build_harvest(role, spec.harvest, units)
    mean, variance = harvest.mean, harvest.variance
    if spec.harvest.mean is not None:
        mean = units.per_slot(f"{role}.harvest.mean", spec.harvest.mean)
    if spec.harvest.variance is not None:
        variance = float(units.variance(f"{role}.harvest.variance", spec.harvest.variance))
    curve = _curve(f"{role}.charge_efficiency", spec.charge_efficiency, units)
    return NodeConditions(
        role=role,
        node=spec.node,
        options=replace(spec.options(), label=role),
        harvest=harvest,
        recording=recording,
        mean=mean,
        variance=variance,
        capacity=capacity,
        initial=max(initial, Fraction(0)),
        charge_efficiency=curve.mean_share(harvest) if curve else spec.charge_efficiency,
        leakage=leakage,
        forgets_slot=spec.power_loss.forgets_slot or spec.turn_on is not None,
        curve=curve,
        brown_out=_brown_out(role, spec, units, capacity, initial),
        **_power_losses(role, spec.power_loss, units),
    )


def require_within_battery(key: str, energy: Fraction, capacity: Fraction, units: Units) -> None:
    if energy > capacity:
        raise InputError(
            f"{key} ({units.show(energy)}) is more than {key[:2]}.battery "
            f"({units.show(capacity)}) can hold. Lower it, or use a larger battery."
        )


def _power_losses(role: str, loss: model.PowerLoss, units: Units) -> dict[str, Any]:
    return {
        "loss_at": [units.slots(f"{role}.power_loss.at", slot) for slot in loss.at],
        "loss_probability": loss.probability,
        "loss_duration": units.slots(f"{role}.power_loss.duration", loss.duration, least=1),
    }


def _curve(key: str, given: object, units: Units) -> ChargingCurve | None:
    if not isinstance(given, dict):
        return None
    points = {}
    for text, share in given.items():
        power = parse_value(text)
        harvest = units.per_slot(key, power if isinstance(power, int | float) else text)
        if harvest <= 0 or float(harvest) in points:
            raise InputError(f"{key}: its powers must differ and be above 0, unlike {text!r:.40}.")
        points[float(harvest)] = share
    return ChargingCurve(*zip(*sorted(points.items()), strict=True))


def _brown_out(
    role: str, spec: model.Node, units: Units, capacity: Fraction, initial: Fraction
) -> BrownOut | None:
    if spec.turn_on is None:
        for key in _BROWN_OUT_KEYS:
            if getattr(spec, key) is not None:
                raise InputError(
                    f"{role}.{key} belongs to a node that switches off when its store is flat. "
                    f"Set {role}.turn_on, the charge at which it starts again."
                )
        if initial < 0:
            advice = f" Only a node with {role}.turn_on can start below that."
            raise outside_window(f"{role}.initial", spec.battery, advice)
        return None
    turn_on = units.charge(f"{role}.turn_on", spec.turn_on, spec.battery)
    if turn_on < 0:
        raise outside_window(f"{role}.turn_on", spec.battery)
    off_leakage = spec.leakage if spec.off_leakage is None else spec.off_leakage
    off_leak = units.per_slot(f"{role}.off_leakage", off_leakage)
    require_within_battery(f"{role}.turn_on", turn_on, capacity, units)
    require_within_battery(f"{role}.off_leakage", off_leak, capacity, units)
    cold, warm = spec.cold_start_efficiency, spec.charge_efficiency
    is_capacitor = read_capacitor(f"{role}.battery", str(spec.battery))
    if cold and not is_capacitor:
        raise InputError(
            f"{role}.cold_start_efficiency applies below a capacitor's window. Write "
            f'{role}.battery as "100 mF from 1.8 V to 3.3 V", or remove it.'
        )
    if cold and cold > (max(warm.values()) if isinstance(warm, dict) else warm):
        raise InputError(
            f"{role}.cold_start_efficiency is above {role}.charge_efficiency. Swap them, or "
            "remove it."
        )
    return BrownOut(
        turn_on,
        units.energy(f"{role}.boot_energy", spec.boot_energy or 0.0),
        off_leak,
        cold,
        depth=-units.charge(f"{role}.initial", "0 V", spec.battery)
        if is_capacitor
        else Fraction(0),
        missing=max(-initial, Fraction(0)),
    )
