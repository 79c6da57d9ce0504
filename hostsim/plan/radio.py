"""From a scenario's keys for the radio and the link to the radio that the channel runs."""

import math
from dataclasses import replace
from fractions import Fraction

from channel.radio import Radio
from hostsim.errors import InputError
from hostsim.scenario.model import Scenario
from hostsim.scenario.quantities import exact, read_positive
from hostsim.scenario.units import Units

MAX_MARGIN_DB = 100


def share_on_air(scenario: Scenario, units: Units) -> Fraction:
    """Of its slot, how long a packet lasts."""
    link, key = scenario.link, "link.airtime"
    if link.airtime is None:
        return Fraction(1)
    if link.model != "fixed":
        raise InputError(
            f"{key} is the length of a packet, and on the {link.model} link a burst fills its "
            'slot. Set link.model = "fixed", or remove it.'
        )
    share = read_positive(key, link.airtime, "s").value / units.require_slot_s(key)
    if share > 1:
        raise InputError(
            f"{key} ({link.airtime}) is longer than slot_duration ({scenario.slot_duration}), and "
            "a packet must fit its slot. Lengthen the slot."
        )
    return share


def build_radio(scenario: Scenario, units: Units, on_air: Fraction) -> Radio:
    tx = scenario.tx
    cost, efficiency = units.per_slot("tx.cost", tx.cost, on_air), exact(tx.amplifier_efficiency)
    weakest, strongest = (
        None if power is None else units.per_slot(key, power, on_air)
        for key, power in (("tx.min_power", tx.min_power), ("tx.max_power", tx.max_power))
    )
    if strongest == 0:
        raise InputError("tx.max_power must be above 0. Leave it out for no limit.")
    if weakest is not None and strongest is not None and weakest > strongest:
        raise InputError("tx.min_power is above tx.max_power. Swap them, or remove one.")
    radio = Radio(scenario.link.gain / on_air, float(cost), float(efficiency), on_air=float(on_air))
    if scenario.link.model == "fixed":
        radio = _with_one_rate(radio, scenario, units)
        weakest = strongest = max(
            _power_that_closes(radio, scenario, strongest), weakest or Fraction(0)
        )

    if strongest is not None:
        radio = replace(radio, most=float(cost + strongest / efficiency))
    least = radio.thriftiest_burst() if weakest is None else float(cost + weakest / efficiency)
    return replace(radio, least=least)


def _with_one_rate(radio: Radio, scenario: Scenario, units: Units) -> Radio:
    link = scenario.link
    if link.rate is None or link.sensitivity is None:
        key = "link.rate" if link.rate is None else "link.sensitivity"
        raise InputError(f"{key} is missing: the fixed link needs link.rate and link.sensitivity.")
    if units.bandwidth_hz is None or units.noise_w is None:
        bits = units.energy("link.rate", link.rate)
        sensitivity = units.energy("link.sensitivity", link.sensitivity)
        if not (bits and sensitivity):
            raise InputError("link.rate and link.sensitivity must be above 0.")
    else:
        bits = read_positive("link.rate", link.rate, "bit/s").value / units.bandwidth_hz
        sensitivity = read_positive("link.sensitivity", link.sensitivity, "W").value / units.noise_w
    return replace(radio, fixed_bits=float(bits) * radio.on_air, sensitivity=float(sensitivity))


def _power_that_closes(radio: Radio, scenario: Scenario, strongest: Fraction | None) -> Fraction:
    margin_db = scenario.link.margin_db
    if not 0 <= margin_db <= MAX_MARGIN_DB:
        raise InputError(f"link.margin_db must be from 0 to {MAX_MARGIN_DB} on the fixed link.")
    if not radio.gain:
        raise InputError("link.gain is 0, so no power reaches link.sensitivity. Raise it.")
    needed = Fraction(radio.sensitivity * 10 ** (margin_db / 10) / radio.gain)
    if strongest is None or needed <= strongest * (1 + Fraction(1, 10**10)):
        return needed
    shortfall_db = 10 * math.log10(needed / strongest)
    margin = f" with the margin of {margin_db:g} dB" if margin_db else ""
    raise InputError(
        f"tx.max_power is {shortfall_db:.3g} dB short of reaching link.sensitivity{margin}. Raise "
        "it, or lower link.path_loss, link.sensitivity or link.margin_db."
    )
