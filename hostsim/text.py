"""Numbers and users' words as text, for terminals, pages and files alike."""

import math
import re
import textwrap
from collections.abc import Sequence
from fractions import Fraction

TEXT_WIDTH = 79
_PREFIXES = dict(enumerate(["p", "n", "u", "m", "", "k", "M", "G", "T"], start=-4))


def plain(text: object) -> str:
    """Text from a file or a node, without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "?", str(text))


def aligned(rows: Sequence[Sequence[str]], gap: int = 3, right: bool = False) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    justify = str.rjust if right else str.ljust
    return [(" " * gap).join(map(justify, row, widths)).rstrip() for row in rows]


def wrapped(text: str, first: str = "", rest: str = "") -> str:
    """Lines that a terminal of 80 columns shows whole, with these indents."""
    return textwrap.fill(
        text,
        TEXT_WIDTH,
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )


def with_prefix(value: float, unit: str) -> str:
    """0.047 and "J" give "47 mJ"."""
    value = float(f"{value:.4g}")
    power = math.floor(math.log10(abs(value)) / 3) if value else 0
    power = min(max(power, min(_PREFIXES)), max(_PREFIXES))
    return f"{value / 1000**power:.4g} {_PREFIXES[power]}{unit}"


def rate_unit(per_second: float) -> tuple[int, str]:
    """Seconds, and the unit. A slow rate goes by the hour or day, as mbit/s reads as Mbit/s."""
    units = ((1, "bit/s"), (3600, "bit/h"), (86_400, "bit/day"))
    return next((each for each in units if not 0 < per_second * each[0] < 0.99995), units[-1])


def show_bps(per_second: float, like: float | None = None) -> str:
    """In the unit that suits `like`, or else itself."""
    seconds, unit = rate_unit(like or per_second)
    value = per_second * seconds
    return with_prefix(value, unit) if value >= 1 else f"{value:.4g} {unit}"


def show_quantity(value: float, unit: str) -> str:
    if unit == "bit/s":
        return show_bps(value)
    return show_duration(value) if unit == "s" else with_prefix(value, unit)


def show_rate(per_use: float, hertz: float | Fraction | None) -> str:
    return show_bps(per_use * float(hertz)) if hertz else f"{per_use:.4g} bit/use"


def show_efficiency(share: float) -> str:
    """A small one keeps a digit, so that something never reads as nothing."""
    return f"{100 * share:.1g}%" if 1e-6 <= share < 1e-4 else f"{share:.2%}"


def show_delivered(share: float) -> str:
    """Rounded down, so that only all reads as all."""
    return f"{math.floor(share * 10_000 + 1e-9) / 100:g}%"


def show_energy(value: float, unit: str | None) -> str:
    if unit:
        return with_prefix(value, unit)
    return f"{value:,.2f}" if value == 0 or 0.1 <= abs(value) < 1e12 else f"{value:.3g}"


def show_power(watts: float) -> str:
    return f"{with_prefix(watts, 'W')} ({10 * math.log10(watts) + 30:.1f} dBm)"


def time_unit(seconds: float) -> tuple[int, str]:
    units = ((86_400, "days"), (3600, "h"), (60, "min"))
    return next((each for each in units if seconds >= 2 * each[0]), (1, "s"))


def show_duration(seconds: float) -> str:
    length, unit = time_unit(seconds)
    return with_prefix(seconds, unit) if length == 1 else f"{seconds / length:.4g} {unit}"


def show_slots(slots: float, slot_s: float | Fraction | None) -> str:
    """As a time, if slots have a length."""
    if slot_s:
        return show_duration(float(slots * slot_s))
    return "1 slot" if slots == 1 else f"{slots:,.0f} slots"
