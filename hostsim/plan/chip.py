"""From a scenario to the settings of the bench on which a chip runs."""

import math
import re

from boards.pins import Settings
from hostsim.errors import InputError
from hostsim.plan.conditions import listening_window
from hostsim.plan.plan import Plan
from hostsim.scenario.model import Chip
from hostsim.scenario.quantities import exact, read_positive, read_quantity
from hostsim.scenario.units import PHYSICAL_KEYS, read_capacitor

INTERNAL_REFERENCE_MV = 1100
SLOWEST_HZ, FASTEST_HZ = 128_000, 20_000_000
LOWEST_V, HIGHEST_V = 1.8, 5.5
PACKET_SLACK = 0.01  # of the airtime, which a timer's ticks and its drift may take from a pulse
WIRE_PINS = {"tx": "PD2", "rx": "PD7"}


def pin_name(number: int) -> str:
    return f"P{'BCD'[number // 8]}{number % 8}"


def radio_share(plan: Plan, role: str) -> float:
    """Of a slot, how long this node's radio is on for one packet."""
    on_air = plan.conditions.radio.on_air
    if role == "tx":
        return on_air
    return float(listening_window(plan.conditions.scenario, exact(on_air)))


def bench_settings(plan: Plan, role: str) -> Settings:
    conditions, program, is_tx = plan.conditions, plan.program(role), role == "tx"
    node, spec, units = conditions.node(role), getattr(conditions.scenario, role), conditions.units
    if not (units.joules and units.slot_s and node.brown_out):
        raise InputError(f"{role}.node: a chip draws real power, so set {PHYSICAL_KEYS}.")
    if is_tx and conditions.radio.least != conditions.radio.most:
        raise InputError(
            "tx.node: a chip's radio pin has one power, and this link takes bursts of many sizes. "
            'Set link.model = "fixed", or give tx.min_power and tx.max_power one value.'
        )
    chip, key, registers = spec.chip, f"{role}.chip", program.registers
    hertz = _within(f"{key}.clock", chip.clock, "Hz", SLOWEST_HZ, FASTEST_HZ)
    volts = _within(f"{key}.supply", chip.supply, "V", LOWEST_V, HIGHEST_V)
    ppm = chip.clock_ppm + (spec.clock_ppm if is_tx else 0)
    counts, counts_per_watt = float(program.counts_per_unit), float(units.slot_s / units.joules)

    def processor(name: str) -> float:
        drawn = read_quantity(f"{key}.{name}", getattr(chip, name), "W", "A")
        return float(drawn.value) * (volts if drawn.unit == "A" else 1) * counts_per_watt * counts

    _, empty, full = read_capacitor(f"{role}.battery", str(spec.battery)) or (0, 0, 0)
    divider = chip.divider or max(1, math.ceil(1000 * full / INTERNAL_REFERENCE_MV))
    checks = bool(is_tx and registers.get("air.search_cost"))
    shift, use = program.scale.shift, registers["burst_least" if is_tx else "cost"]
    missing = program.scale.counts(node.brown_out.missing)
    charge = (registers["battery.level"] << shift) + registers["battery.fine"] - missing
    return Settings(
        is_tx=is_tx,
        clock_hz=hertz,
        slot_cycles=hertz * float(units.slot_s) * (1 + ppm / 1e6),
        supply_mv=1000 * volts,
        capacity=registers["battery.capacity"] << shift,
        charge=int(float(charge)),  # as the bench will read it
        depth=program.scale.counts(node.brown_out.depth),
        turn_on=registers["supply.turn_on"] << shift,
        empty_below=1 if is_tx else use,
        empty_mv=float(1000 * empty / divider),
        full_mv=float(1000 * full / divider),
        active=processor("active"),
        idle=processor("idle"),
        sleep=processor("sleep"),
        leak=counts * node.leakage,
        off_leak=counts * node.brown_out.off_leakage,
        radio=use / radio_share(plan, role),
        search=counts * conditions.air.search if checks else 0,
        boot_cost=registers["supply.boot_cost"],
        edge_cost=0 if is_tx else counts * conditions.edge_cost,
        beacon_cost=0 if is_tx else counts * conditions.air.beacon,
        check_cost=counts * conditions.air.check,
        burst=use if is_tx else 1,
        airtime=conditions.radio.on_air * (1 - PACKET_SLACK),
        store_pin=_channel(f"{key}.store_pin", chip.store_pin),
        **_pins(role, chip, checks),
    )


def _within(key: str, text: str, unit: str, least: float, most: float) -> float:
    value = float(read_positive(key, text, unit).value)
    if not least <= value <= most:
        raise InputError(f"{key} must be from {least:,} to {most:,} {unit}, not {text!r:.60}.")
    return value


def _channel(key: str, text: str) -> int:
    if found := re.fullmatch(r"(?:ADC|A|PC)?([0-7])", text.strip().upper()):
        return int(found[1])
    raise InputError(f'{key} must be a channel of the ADC, "ADC0" to "ADC7", not {text!r:.60}.')


def _pins(role: str, chip: Chip, checks: bool) -> dict[str, int]:
    names = {"wire_pin": chip.wire_pin or WIRE_PINS[role], "radio_pin": chip.radio_pin}
    numbers, pins = {pin_name(number): number for number in range(24)}, {"check_pin": 0}
    for key, name in (names | ({"check_pin": chip.check_pin} if checks else {})).items():
        if (number := numbers.pop(name.strip().upper(), None)) is None:
            raise InputError(
                f'{role}.chip.{key} must be a pin from "PB0" to "PD7" that no other key names, '
                f"not {name!r:.60}. An Uno's D2 is PD2, and its D8 is PB0."
            )
        pins[key] = number
    return pins
