"""A scenario worked out in the paper's units, with every check that spans several keys."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from boards.host.transport import NodeOptions
from channel.bounds import listening_share
from channel.errors import ChannelError
from channel.harvest import Harvest, correlate
from channel.radio import Radio
from hostsim.errors import InputError
from hostsim.plan.harvesters import build_harvest
from hostsim.plan.radio import build_radio
from hostsim.scenario import Scenario, model
from hostsim.scenario.quantities import exact
from hostsim.scenario.units import Units

WAVEFORM_SLOTS = 20_000  # the default length there, since every packet is decoded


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
    charge_efficiency: float
    leakage: Fraction
    loss_at: list[int]
    loss_probability: float
    loss_duration: int
    forgets_slot: bool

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


@dataclass(frozen=True)
class Conditions:
    scenario: Scenario
    units: Units
    slots: int
    tx: NodeConditions
    rx: NodeConditions
    supercap: Fraction | None
    cost: Fraction
    edge_cost: Fraction
    delay: int
    stuck_high: list[tuple[int, int]]
    stuck_low: list[tuple[int, int]]
    fading_k: float | None  # Rice's factor, 0 for Rayleigh; None without fading
    coherence: int
    radio: Radio
    symbols: int | None  # in a packet; None without packets
    channel_uses: float | None  # in a slot; None without packets
    parameters: Mapping[str, Any] = field(default_factory=dict)  # the policy's

    def node(self, role: str) -> NodeConditions:
        return self.tx if role == "tx" else self.rx

    def bound(self, faded: bool = False) -> float:
        share = listening_share(float(self.rx.mean), float(self.cost))
        return self.radio.bound(float(self.tx.mean), share, self.fading_k if faded else None)


def work_out(scenario: Scenario) -> Conditions:
    units = Units.of(scenario)
    tx, rx = _node("tx", scenario.tx, units), _node("rx", scenario.rx, units)
    try:
        rx = replace(rx, harvest=correlate(tx.harvest, rx.harvest, scenario.harvest_correlation))
    except ChannelError as error:
        raise InputError(f"harvest_correlation: {error}") from None
    cost = units.per_slot("rx.cost", scenario.rx.cost)
    edge_cost = units.energy("rx.edge_cost", scenario.rx.edge_cost)
    _require_within_battery("rx.cost", cost, "rx", rx.capacity, units)
    _require_within_battery("rx.edge_cost", edge_cost, "rx", rx.capacity, units)
    supercap, link, wire = scenario.tx.supercap, scenario.link, scenario.wire
    symbols, channel_uses = _packet_size(link, units)
    return Conditions(
        scenario=scenario,
        units=units,
        slots=_slots(scenario, units),
        tx=tx,
        rx=rx,
        supercap=None if supercap is None else units.stored("tx.supercap", supercap),
        cost=cost,
        edge_cost=edge_cost,
        delay=units.slots("wire.delay", wire.delay, most=model.MAX_DELAY),
        stuck_high=_ranges("wire.stuck_high", wire.stuck_high, units),
        stuck_low=_ranges("wire.stuck_low", wire.stuck_low, units),
        fading_k={"none": None, "rayleigh": 0.0, "rician": link.rician_k}[link.fading],
        coherence=units.slots("link.coherence", link.coherence, least=1),
        radio=build_radio(scenario, units),
        symbols=symbols,
        channel_uses=channel_uses,
    )


def _packet_size(link: model.Link, units: Units) -> tuple[int | None, float | None]:
    """In physical units a slot has room for bandwidth times duration symbols, and no more."""
    if link.model != "waveform":
        return None, None
    if not (units.bandwidth_hz and units.slot_s):
        return link.symbols, link.symbols
    from channel.waveform import MAX_SYMBOLS, MIN_SYMBOLS

    room = units.bandwidth_hz * units.slot_s
    symbols = link.symbols
    if "symbols" not in link.model_fields_set:
        symbols = max(MIN_SYMBOLS, min(math.floor(room), MAX_SYMBOLS))
    if symbols > room:
        raise InputError(
            f"link.symbols: a packet of {symbols:,} symbols does not fit a slot, which has room "
            f"for {math.floor(room):,} (link.bandwidth times slot_duration). Lengthen the slot"
            f"{' or lower link.symbols' if room >= MIN_SYMBOLS else ''}."
        )
    return symbols, float(room)


def _slots(scenario: Scenario, units: Units) -> int:
    slots_given = "slots" in scenario.model_fields_set
    if scenario.duration is not None:
        if slots_given:
            raise InputError("slots and duration both give the run's length. Keep one of them.")
        return units.slots("duration", scenario.duration, least=1)
    if scenario.link.model == "waveform" and not slots_given:
        return WAVEFORM_SLOTS
    return scenario.slots


def _node(role: str, spec: model.Node, units: Units) -> NodeConditions:
    capacity = units.stored(f"{role}.battery", spec.battery)
    if capacity == 0:
        raise InputError(f"{role}.battery must be above 0.")
    initial = capacity / 2
    if spec.initial is not None:
        initial = units.initial(role, spec.initial, spec.battery)
    leakage = units.per_slot(f"{role}.leakage", spec.leakage)
    _require_within_battery(f"{role}.initial", initial, role, capacity, units)
    _require_within_battery(f"{role}.leakage", leakage, role, capacity, units)
    harvest, recording = build_harvest(role, spec.harvest, units)
    mean, variance = harvest.mean, harvest.variance
    if spec.harvest.mean is not None:
        mean = units.per_slot(f"{role}.harvest.mean", spec.harvest.mean)
    if spec.harvest.variance is not None:
        variance = float(units.variance(f"{role}.harvest.variance", spec.harvest.variance))
    loss = spec.power_loss
    return NodeConditions(
        role=role,
        node=spec.node,
        options=replace(spec.options(), label=role),
        harvest=harvest,
        recording=recording,
        mean=mean,
        variance=variance,
        capacity=capacity,
        initial=initial,
        charge_efficiency=spec.charge_efficiency,
        leakage=leakage,
        loss_at=[units.slots(f"{role}.power_loss.at", slot) for slot in loss.at],
        loss_probability=loss.probability,
        loss_duration=units.slots(f"{role}.power_loss.duration", loss.duration, least=1),
        forgets_slot=loss.forgets_slot,
    )


def _require_within_battery(
    key: str, energy: Fraction, role: str, capacity: Fraction, units: Units
) -> None:
    if energy > capacity:
        raise InputError(
            f"{key} ({units.show(energy)}) is more than {role}.battery ({units.show(capacity)}) "
            "can hold. Lower it, or use a larger battery."
        )


def _ranges(key: str, pairs: list[list[int | str]], units: Units) -> list[tuple[int, int]]:
    ranges = [(units.slots(key, first), units.slots(key, end)) for first, end in pairs]
    for first, end in ranges:
        if end <= first:
            raise InputError(f"{key}: [{first}, {end}] is empty. The end must be after the first.")
    return ranges
