"""Warnings about inputs that can be run, but that no hardware has: a slip of a sign or a prefix."""

import math
from collections.abc import Iterator
from fractions import Fraction

from hostsim.plan.conditions import Conditions
from hostsim.text import show_quantity

THERMAL_NOISE_W_PER_HZ = 4e-21  # at room temperature

# What is found in radios and harvesters, with a wide margin: least, most and unit.
_RECEIVED = (1e-22, 1e-3, "W")
_RADIATED = (1e-9, 1e2, "W")
_DRAWN = (1e-12, 1e2, "W")
_HARVESTED = (1e-12, 1e3, "W")
_STORED = (1e-12, 1e7, "J")


def implausible_inputs(conditions: Conditions) -> Iterator[str]:
    scenario, units = conditions.scenario, conditions.units
    if scenario.link.model != "fixed":
        for key in ("rate", "sensitivity"):
            if getattr(scenario.link, key) is not None:
                yield f"link.{key} has no effect unless link.model is fixed."
    if (
        conditions.channel_uses
        and conditions.symbols
        and conditions.symbols < math.floor(conditions.channel_uses)
    ):
        yield (
            f"link.symbols: a packet of {conditions.symbols:,} symbols fills only "
            f"{conditions.symbols / conditions.channel_uses:.1%} of a slot, and the rest of the "
            "slot's energy is wasted. Shorten slot_duration to fit."
        )
    if not (units.joules and units.slot_s and units.noise_w and units.bandwidth_hz):
        return
    watts, radio, air = float(units.joules / units.slot_s), conditions.radio, conditions.air
    values: dict[str, tuple[Fraction | float, tuple[float, float, str]]] = {
        "link.path_loss": (10 * math.log10(watts / units.noise_w), (10, 250, "dB")),
        "slot_duration": (units.slot_s, (0, 86_400, "s")),
        "rx.cost": (conditions.cost * watts, _DRAWN),
        "rx.edge_cost": (conditions.edge_cost * units.joules, (1e-15, 1, "J")),
        "rx.beacon_cost": (air.beacon * units.joules, (1e-15, 1, "J")),
        "tx.check_cost": (air.check * units.joules, (1e-15, 1, "J")),
        "tx.search_cost": (air.search * watts, _DRAWN),
        "tx.cost": (radio.cost * watts, _DRAWN),
        "link.sensitivity": (radio.sensitivity * units.noise_w, _RECEIVED),
    }
    if scenario.link.bandwidth is not None:
        values["link.bandwidth"] = (units.bandwidth_hz, (1, 1e11, "Hz"))
        values["slot_duration"] = (units.slot_s, (1 / float(units.bandwidth_hz), 86_400, "s"))
    if radio.fixed_bits:  # a packet must have room for one bit
        rate_bps = radio.fixed_bits * units.bandwidth_hz / radio.on_air
        values["link.rate"] = (rate_bps, (1 / float(units.slot_s) / radio.on_air, 1e11, "bit/s"))
    if scenario.link.noise is not None:
        coldest = THERMAL_NOISE_W_PER_HZ * float(units.bandwidth_hz) / 100
        values["link.noise"] = (units.noise_w, (coldest, *_RECEIVED[1:]))
    for key in ("min_power", "max_power"):
        if (power := getattr(scenario.tx, key)) is not None:
            values[f"tx.{key}"] = (units.per_slot(f"tx.{key}", power) * watts, _RADIATED)
    for node in conditions.harvesting:
        values[f"{node.role}.battery"] = (node.capacity * units.joules, _STORED)
        values[f"{node.role}.leakage"] = (node.leakage * watts, _DRAWN)
        values[f"{node.role}.harvest"] = (node.harvest.mean * watts, _HARVESTED)
    for key, (value, (least, most, unit)) in values.items():
        if (value or unit == "dB") and not least <= value <= most:
            side, limit = ("below", least) if value < least else ("above", most)
            yield (
                f"{key} is {_shown(float(value), unit)}, and {side} {_shown(limit, unit)} is not "
                "plausible. Check its sign and its unit."
            )


def _shown(value: float, unit: str) -> str:
    return f"{value:.4g} dB" if unit == "dB" else show_quantity(value, unit)
