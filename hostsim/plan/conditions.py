"""A scenario worked out in the paper's units, with every check that spans several keys."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from channel.bounds import listening_share
from channel.errors import ChannelError
from channel.harvest import correlate
from channel.radio import Radio
from firmware.arithmetic import WORD_MASK
from hostsim.errors import InputError
from hostsim.plan.nodes import NodeConditions, gateway, node_conditions, require_within_battery
from hostsim.plan.radio import build_radio, share_on_air
from hostsim.scenario import Scenario, model
from hostsim.scenario.quantities import exact
from hostsim.scenario.units import Units

WAVEFORM_SLOTS = 20_000  # the default length there, since every packet is decoded


@dataclass(frozen=True)
class Traffic:
    period: int  # in slots
    queue: int


@dataclass(frozen=True)
class Air:
    """What the pin costs over the radios. All are 0 on a wire."""

    beacon: Fraction = Fraction(0)
    check: Fraction = Fraction(0)
    search: Fraction = Fraction(0)  # a whole slot, and never less than a check
    widening: Fraction = Fraction(0)  # of a check, for each slot since the last beacon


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
    traffic: Traffic | None = None
    air: Air = Air()

    def node(self, role: str) -> NodeConditions:
        return self.tx if role == "tx" else self.rx

    @property
    def harvesting(self) -> tuple[NodeConditions, ...]:
        """The nodes that have a store."""
        return (self.tx,) if self.rx.mains else (self.tx, self.rx)

    @property
    def drifts(self) -> bool:
        """Whether the host keeps TX's timer. A chip has its own, and a gateway needs none."""
        return bool(self.scenario.tx.clock_ppm) and not (self.rx.mains or self.tx.is_chip)

    def bound(self, faded: bool = False) -> float:
        share = listening_share(float(self.rx.mean), float(self.cost))
        return self.radio.bound(float(self.tx.mean), share, self.fading_k if faded else None)


def work_out(scenario: Scenario) -> Conditions:
    units = Units.of(scenario)
    tx, spec = node_conditions("tx", scenario.tx, units), scenario.rx
    if scenario.link.duty_limit and units.slot_s is None:
        raise InputError('link.duty_limit is a share of an hour, so set slot_duration too: "1 s".')
    on_air, cost, edge_cost = share_on_air(scenario, units), Fraction(0), Fraction(0)
    if spec.mains:
        rx = gateway(spec, units)
    else:
        rx = _correlated(tx, node_conditions("rx", spec, units), scenario.harvest_correlation)
        cost = units.per_slot("rx.cost", spec.cost, listening_window(scenario, on_air))
        edge_cost = units.energy("rx.edge_cost", spec.edge_cost)
    require_within_battery("rx.cost", cost, rx.capacity, units)
    require_within_battery("rx.edge_cost", edge_cost, rx.capacity, units)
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
        radio=build_radio(scenario, units, on_air),
        symbols=symbols,
        channel_uses=channel_uses,
        traffic=_traffic(scenario, units),
        air=Air() if spec.mains else _air(scenario, units, tx, rx),
    )


def listening_window(scenario: Scenario, on_air: Fraction) -> Fraction:
    """Of its slot, how long RX's radio is on."""
    return min(on_air + 2 * exact(scenario.link.guard), Fraction(1))


def _correlated(tx: NodeConditions, rx: NodeConditions, correlation: float) -> NodeConditions:
    try:
        return replace(rx, harvest=correlate(tx.harvest, rx.harvest, correlation))
    except ChannelError as error:
        raise InputError(f"harvest_correlation: {error}") from None


def _traffic(scenario: Scenario, units: Units) -> Traffic | None:
    spec, link = scenario.traffic, scenario.link.model
    if not spec.model_fields_set:
        return None
    if link != "fixed":
        raise InputError(
            f"traffic: a reading is one packet of one size, and on the {link} link a burst "
            'carries as many bits as its energy allows. Set link.model = "fixed".'
        )
    if spec.period is None:
        raise InputError('traffic.period is missing. Say how often TX makes a reading: "10 min".')
    return Traffic(units.slots("traffic.period", spec.period, least=1, most=WORD_MASK), spec.queue)


def _air(scenario: Scenario, units: Units, tx: NodeConditions, rx: NodeConditions) -> Air:
    spec = scenario.tx
    beacon = units.energy("rx.beacon_cost", scenario.rx.beacon_cost)
    check = units.energy("tx.check_cost", spec.check_cost)
    search = units.per_slot("tx.search_cost", spec.search_cost)
    require_within_battery("rx.beacon_cost", beacon, rx.capacity, units)
    require_within_battery("tx.check_cost", check, tx.capacity, units)
    require_within_battery("tx.search_cost", search, tx.capacity, units)
    is_allowed_for = check or search or "clock_tolerance_ppm" in spec.model_fields_set
    if is_allowed_for and abs(spec.clock_ppm) > spec.clock_tolerance_ppm:
        raise InputError(
            f"tx.clock_ppm ({spec.clock_ppm:g}) is beyond tx.clock_tolerance_ppm "
            f"({spec.clock_tolerance_ppm:g}), so beacons would fall outside TX's checks. Raise "
            "the tolerance."
        )
    widening = search * 2 * exact(spec.clock_tolerance_ppm) / 10**6
    return Air(beacon, check, max(search, check), widening)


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


def _ranges(key: str, pairs: list[list[int | str]], units: Units) -> list[tuple[int, int]]:
    ranges = [(units.slots(key, first), units.slots(key, end)) for first, end in pairs]
    for first, end in ranges:
        if end <= first:
            raise InputError(f"{key}: [{first}, {end}] is empty. The end must be after the first.")
    return ranges
