"""The axes of a sweep: their values as typed, and their places on a plot."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from hostsim.errors import InputError
from hostsim.scenario import parse_value
from hostsim.scenario.quantities import read_quantity
from hostsim.scenario.units import Units
from hostsim.studies.outputs import as_text

_NUMBER_FIRST = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?)\s*(%|[^\W\d].*)")
_SI = Units(slot_s=Fraction(1), joules=Fraction(1))


@dataclass(frozen=True)
class Scale:
    """Where an axis's values lie on a line of numbers."""

    places: list[float]
    unit: str = ""


@dataclass(frozen=True)
class Axis:
    keys: tuple[str, ...]  # several keys take each value together
    values: Sequence[object]

    def __post_init__(self) -> None:
        if repeated := first_repeat([as_text(value) for value in self.values]):
            raise InputError(
                f"--vary {self.name:.80} has {repeated:.60} twice. Give each value once."
            )

    @property
    def name(self) -> str:
        return ", ".join(self.keys)

    @cached_property
    def scale(self) -> Scale | None:
        """None unless the values are numbers, or quantities of one kind."""
        texts = [as_text(value) for value in self.values]
        if all(type(value) in (int, float) for value in self.values):
            return Scale([float(text) for text in texts])
        parts = [found for text in texts if (found := _NUMBER_FIRST.fullmatch(text))]
        if len(parts) + texts.count("0") < len(texts):  # a 0 needs no unit
            return None
        if len({found[2] for found in parts}) == 1:
            numbers = {found[0]: float(found[1]) for found in parts}
            return Scale([numbers.get(text, 0.0) for text in texts], parts[0][2])
        for unit in ("J", "W", "s", "Hz", "V", "ohm", "m^2", "W/lx"):
            with contextlib.suppress(InputError):
                places = [0.0 if text == "0" else float(_read(text, unit)) for text in texts]
                return Scale(places, unit)
        return None


def _read(text: str, unit: str) -> Fraction:
    if unit == "J":
        return _SI.stored("", text)
    if unit != "W":
        return read_quantity("", text, unit).value
    if _SI.per_slot("", text) == replace(_SI, slot_s=Fraction(2)).per_slot("", text) != 0:
        raise InputError("an energy for each slot is not a power.")
    return _SI.per_slot("", text)


def parse_axis(assignment: str) -> Axis:
    names, equals, values = assignment.partition("=")
    keys, texts = tuple(name.strip() for name in names.split(",")), split_values(values)
    if not equals or not all(keys) or not all(texts):
        raise InputError(
            f"--vary takes KEY=A,B,C, such as tx.battery=10,50,100, not {assignment!r:.80}."
        )
    return Axis(keys, [parse_value(text) for text in texts])


def split_values(text: str) -> list[str]:
    """Split at each comma that is outside quotes and brackets."""
    values, depth, start = [], 0, 0
    quoted = r"""(?<![^\s,=\[{])(?:"(?:[^"\\]|\\.)*"|'[^']*')"""
    for token in re.finditer(quoted + r"|[\[\]{},]", text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if token[0] == "," and depth <= 0:
            values.append(text[start : token.start()].strip())
            start = token.end()
    return [*values, text[start:].strip()]


def first_repeat(texts: Sequence[str]) -> str | None:
    seen = set()
    for text in texts:
        if text in seen:
            return text
        seen.add(text)
    return None
