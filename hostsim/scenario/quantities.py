"""Reads text such as "47 mJ" into an exact number of SI units."""

import re
from dataclasses import dataclass
from fractions import Fraction

from hostsim.errors import InputError
from hostsim.scenario.unit_factors import unit_factor

QUANTITY = re.compile(r"\s*([-+]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][-+]?\d\d?)?)\s*(.*?)\s*")
AT_A_VOLTAGE = re.compile(r"(.+?)(?:\sat\s|@)(.+)")
SIDES = re.compile(r"\s*([\d.]+)\s*([^\W\dxX]*)\s*[xX\u00d7*]\s*([\d.]+\s*)([^\W\d]+)\s*")
_DECIBELS = {
    "dBm": ("W", Fraction(1, 1000)),
    "dBW": ("W", Fraction(1)),
    "dBm/Hz": ("W/Hz", Fraction(1, 1000)),
    "dBW/Hz": ("W/Hz", Fraction(1)),
    "dB": ("dB", Fraction(1)),
}
_MAX_DECIBELS = 400
_EXAMPLES = {
    "s": 'a time ("100 ms")',
    "J": 'an energy ("47 mJ")',
    "J^2": 'a squared energy ("4 uJ^2")',
    "W": 'a power ("2.5 mW", "-90 dBm", "11 mA at 3.3 V")',
    "A": 'a current ("11 mA")',
    "bit/s": 'a data rate ("250 kbit/s")',
    "W/Hz": 'a noise density ("-174 dBm/Hz")',
    "dB": 'a ratio in decibels ("80 dB")',
    "Hz": 'a frequency ("125 kHz")',
    "C": 'a charge ("20 mAh")',
    "F": 'a capacitance ("100 mF")',
    "V": 'a voltage ("3.3 V")',
    "ohm": 'a resistance ("30 kohm")',
    "m": 'a length ("25 mm")',
    "m^2": 'an area ("4 cm2", "25 mm x 20 mm")',
    "W/lx": 'a power for each lux ("0.1 uW/lux")',
}


@dataclass(frozen=True)
class Quantity:
    value: Fraction
    unit: str  # the SI unit that it matched; for "dB" the value is the linear ratio


def exact(number: float) -> Fraction:
    """The decimal that the user typed, not the binary fraction nearest to it."""
    return Fraction(repr(number))


def odd_space_hint(text: object) -> str:
    """For a refusal of text that looks right, as what is copied from a page or a datasheet can."""
    if re.search("[\u00a0\u2000-\u200b\u202f\u2060\u3000]", str(text)):
        return " It holds a non-breaking space, which looks like a plain one. Type it again."
    return ""


def read_quantity(key: str, text: object, *units: str) -> Quantity:
    """`text` in the first of `units` that it can be converted to."""
    if "W" in units and (drawn := AT_A_VOLTAGE.fullmatch(str(text)[:200])):
        amps, volts = (read_quantity(key, drawn[at], unit) for at, unit in ((1, "A"), (2, "V")))
        return Quantity(amps.value * volts.value, "W")
    if units == ("m^2",) and (sides := SIDES.fullmatch(str(text)[:200])):
        first = f"{sides[1]} {sides[2] or sides[4]}"
        width, height = (read_quantity(key, side, "m") for side in (first, sides[3] + sides[4]))
        return Quantity(width.value * height.value, "m^2")
    wanted = " or ".join(_EXAMPLES[unit] for unit in units)
    parts = QUANTITY.fullmatch(str(text).replace("\u2212", "-"))
    if not parts or not parts[2]:
        raise InputError(f"{key} must be {wanted}, with its unit, not {text!r:.60}.")
    number, given = Fraction(parts[1]), parts[2]
    if re.match(r"[,\d]", given):
        raise InputError(
            f"{key}: write {text!r:.60} with a decimal point and no thousands separator."
            + odd_space_hint(text)
        )
    if given in _DECIBELS and _DECIBELS[given][0] in units:
        if abs(number) > _MAX_DECIBELS:
            raise InputError(f"{key} must be within {_MAX_DECIBELS} dB of 0, not {text!r:.60}.")
        unit, reference = _DECIBELS[given]
        return Quantity(reference * exact(float(f"{10 ** (float(number) / 10):.15g}")), unit)
    for unit in units:
        if (factor := unit_factor(given, unit)) is not None:
            if number < 0:
                raise InputError(f"{key} must not be negative, and is {text!r:.60}.")
            if number and not 1e-30 <= number * factor <= 1e30:
                raise InputError(f"{key} must be between 1e-30 and 1e30 {unit}, not {text!r:.60}.")
            return Quantity(number * factor, unit)
    raise InputError(f"{key} must be {wanted}, and {text!r:.60} is not.{odd_space_hint(text)}")


def read_positive(key: str, text: object, *units: str) -> Quantity:
    quantity = read_quantity(key, text, *units)
    if quantity.value == 0:
        raise InputError(f"{key} must be above 0.")
    return quantity
