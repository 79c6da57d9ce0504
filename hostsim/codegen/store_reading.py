"""C functions that set a node's battery level from a measurement of its store."""

import math
from fractions import Fraction

from hostsim.plan.plan import Plan
from hostsim.scenario.units import read_capacitor

MOST_MV = FULL_SHARE = 65_535  # both are passed in 16 bits

MILLIVOLTS = """\
/* A reading of up to 16 bits. full_scale_mv is the ADC's reference times the divider's ratio. */
static inline uint16_t dualeh_millivolts(uint16_t reading, uint8_t bits, uint16_t full_scale_mv)
{
    return (uint16_t)(((uint32_t)reading * full_scale_mv + (UINT32_C(1) << bits >> 1)) >> bits);
}"""


def window_mv(plan: Plan, role: str) -> tuple[Fraction, Fraction] | None:
    """The voltages of the store when empty and when full, if it is a capacitor."""
    battery = getattr(plan.conditions.scenario, role).battery
    capacitor = read_capacitor(f"{role}.battery", str(battery))
    return capacitor and (1000 * capacitor[1], 1000 * capacitor[2])


def setters(plan: Plan, role: str, struct: str) -> list[str]:
    """Any store can be set from a share. Only a capacitor's voltage tells its energy."""
    capacity, prefix = plan.program(role).scale.capacity, f"DUALEH_{role.upper()}"

    def setter(name: str, value: str, empty: int, full: int) -> list[str]:
        return [
            f"static inline void dualeh_{role}_set_{name}({struct} *{role}, uint16_t {name})",
            "{",
            f"    uint32_t x = {value};",
            f"    {role}->extra.fine = 0;",
            f"    {role}->battery.level = x <= UINT32_C({empty}) ? 0",
            f"        : x >= UINT32_C({full}) ? UINT32_C({capacity})",
            f"        : {_scaled(f'(x - UINT32_C({empty}))', full - empty, capacity)};",
            "}",
        ]

    lines = [
        f"/* Set the level from a gauge: a share of 0 is empty, and {FULL_SHARE} is full. */",
        *setter("share", "share", 0, FULL_SHARE),
        "",
    ]
    missing = f"/* There is no dualeh_{role}_set_millivolts: {role}.battery"
    window = window_mv(plan, role)
    if window is None:
        return [*lines, f"{missing} is not a capacitor. */"]
    low, high = window
    full = f"#define {prefix}_FULL_MV {math.ceil(high)}U"
    if high > MOST_MV:
        return [*lines, f"{missing} goes above {MOST_MV} mV. */", full]
    return [
        *lines,
        "/* Set the level from the capacitor, whose energy goes with its voltage squared. */",
        f"#define {prefix}_EMPTY_MV {math.floor(low)}U",
        full,
        *setter(
            "millivolts",
            "(uint32_t)millivolts * millivolts",
            math.floor(low**2),
            math.ceil(high**2),
        ),
    ]


def _scaled(value: str, span: int, capacity: int) -> str:
    """`value * capacity / span` in 32 bits with no division: 16 bits of each factor are kept."""
    before, after = max(0, span.bit_length() - 16), 32 - capacity.bit_length()
    gain = (capacity << before + after) // span
    return f"({value} >> {before}) * UINT32_C({gain}) >> {after}"
