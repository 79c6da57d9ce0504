"""How many of one unit make another.

pint knows them all, but takes longer to start than most runs do. The usual ones are listed here.
"""

import re
from fractions import Fraction
from functools import cache
from typing import Any

_TERM = r"[^\W\d_\u00b2]{1,16}(?:\^?-?\d|\u00b2)?"
_UNIT = re.compile(rf"{_TERM}(?:\s*[/*\u00b7 ]\s*{_TERM}){{0,3}}")

# Each as a multiple of its SI unit, and the powers in it of joules, seconds, amps, metres and lux.
Measure = tuple[Fraction, tuple[int, ...]]
_PREFIXED = {
    "J": (1, (1, 0, 0, 0, 0)),
    "Wh": (3600, (1, 0, 0, 0, 0)),
    "W": (1, (1, -1, 0, 0, 0)),
    "s": (1, (0, 1, 0, 0, 0)),
    "Hz": (1, (0, -1, 0, 0, 0)),
    "A": (1, (0, 0, 1, 0, 0)),
    "C": (1, (0, 1, 1, 0, 0)),
    "Ah": (3600, (0, 1, 1, 0, 0)),
    "V": (1, (1, -1, -1, 0, 0)),
    "F": (1, (-1, 2, 2, 0, 0)),
    "ohm": (1, (1, -1, -2, 0, 0)),
    "m": (1, (0, 0, 0, 1, 0)),
    "lx": (1, (0, 0, 0, 0, 1)),
    "lux": (1, (0, 0, 0, 0, 1)),
    "bit": (1, (0, 0, 0, 0, 0)),
}
_DECADES = {"p": -12, "n": -9, "u": -6, "\u00b5": -6, "m": -3, "": 0, "k": 3, "M": 6}
_SECONDS = {"min": 60, "h": 3600, "d": 86_400, "y": 31_557_600}
USUAL: dict[str, Measure] = {
    **{
        prefix + name: (size * Fraction(10) ** decades, powers)
        for name, (size, powers) in _PREFIXED.items()
        for prefix, decades in _DECADES.items()
    },
    **{name: (Fraction(seconds), _PREFIXED["s"][1]) for name, seconds in _SECONDS.items()},
    "cm": (Fraction(1, 100), _PREFIXED["m"][1]),
}


@cache
def unit_factor(given: str, unit: str) -> Fraction | None:
    """How many `unit` make one `given`, or None if they measure different things."""
    if not _UNIT.fullmatch(given) or "dB" in given + unit:
        return None
    spelt = re.sub(r"(?<=[^\W\d])(-?\d)", r"^\1", given).replace("Ohm", "ohm").replace("Lux", "lux")
    have, want = _usual(spelt), _usual(unit)
    if not (have and want):
        return factor_by_pint(spelt, unit)
    return Fraction(f"{float(have[0] / want[0]):.14g}") if have[1] == want[1] else None


def _usual(unit: str) -> Measure | None:
    """Of listed units, each perhaps squared, with only `/` between them."""
    size, powers = Fraction(1), [0] * 5
    for place, term in enumerate(unit.split("/")):
        name = term.removesuffix("^2")
        if name not in USUAL:
            return None
        exponent = (1 if name == term else 2) * (-1 if place else 1)
        size *= USUAL[name][0] ** exponent
        powers = [old + new * exponent for old, new in zip(powers, USUAL[name][1], strict=True)]
    return size, tuple(powers)


def factor_by_pint(given: str, unit: str) -> Fraction | None:
    import pint

    try:
        factor = _registry().Quantity(1.0, _registry().parse_units(given)).to(unit).magnitude
    except (pint.PintError, ValueError, TypeError):
        return None
    return Fraction(f"{factor:.14g}")


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("@alias year = y")
    return registry
