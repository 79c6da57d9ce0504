"""What a radio's driver needs from the header: the optional parts, and the bursts by power."""

import math
from fractions import Fraction

from firmware.arithmetic import WORD_MASK
from firmware.serving.registers import AIR
from hostsim.plan.plan import Plan

WEAKEST_DBM, STRONGEST_DBM = -20, 22  # the usual settings, where the scenario gives no limits
_EMULATED = ("drift", "slip", "offset")
_ROUNDING_DB = 1e-6


def link_lines(plan: Plan) -> list[str]:
    conditions, lines = plan.conditions, []
    if slot_s := conditions.units.slot_s:
        slot_us, guard = 1e6 * float(slot_s), conditions.scenario.link.guard
        lines += [
            "/* How long a packet lasts, and how long RX listens on either side of it. */",
            f"#define DUALEH_AIRTIME_US {round(slot_us * conditions.radio.on_air)}ULL",
            f"#define DUALEH_GUARD_US {round(slot_us * guard)}ULL",
        ]
    if conditions.rx.mains:
        lines.append("/* RX is on mains. There is no wire, and TX takes this for its level. */")
        lines.append(f"#define DUALEH_GATEWAY_PIN {plan.policy.mains_pin}")
    elif conditions.air.search:
        tolerance = math.ceil(conditions.scenario.tx.clock_tolerance_ppm)
        lines.append("/* The feedback goes over the air. TX allows for this much drift. */")
        lines.append(f"#define DUALEH_BEACON_TOLERANCE_PPM {tolerance}ULL")
    return lines


def part_lines(plan: Plan, role: str) -> list[str]:
    registers, prefix, lines = plan.program(role).registers, f"DUALEH_{role.upper()}", []
    if "queue.period" in registers:
        constants = (
            f"UINT32_C({registers['queue.period']}), UINT32_C({registers['queue.capacity']})"
        )
        lines += [
            "/* static dualeh_queue queue = DUALEH_QUEUE_INIT; */",
            f"#define DUALEH_QUEUE_INIT {{{constants}, 0, 0}}",
        ]
    if "air.check_cost" in registers:
        names = AIR.split()[:-2]
        values = [0 if name in _EMULATED else registers.get(f"air.{name}", 0) for name in names]
        lines += [
            "/* static dualeh_air air = DUALEH_AIR_INIT; */",
            f"#define DUALEH_AIR_INIT {{{', '.join(map(str, values))}, {{0, 0}}}}",
        ]
    if lines:
        lines.insert(0, '#include "dualeh_parts.h"')
    if "air.beacon_cost" in registers:
        lines.append(f"#define {prefix}_BEACON_COST UINT32_C({registers['air.beacon_cost']})")
    if "supply.turn_on" in registers:
        lines.append(f"#define {prefix}_TURN_ON_LEVEL UINT32_C({registers['supply.turn_on']})")
    return [*lines, ""] if lines else []


def power_settings(plan: Plan) -> list[str]:
    """A burst for each whole dBm that the radio has. It is rounded up, as `burst_least` is."""
    units, radio, spec = plan.conditions.units, plan.conditions.radio, plan.conditions.scenario.tx
    if not (units.joules and units.slot_s):
        return []
    milliwatt = float(units.slot_s / units.joules / 1000) * radio.on_air  # as a burst radiates it

    def dbm(energy: float | Fraction) -> float:
        return 10 * math.log10(max(float(energy) / milliwatt, 1e-30))

    weakest, strongest = (
        None if power is None else dbm(units.per_slot(key, power, Fraction(radio.on_air)))
        for key, power in (("tx.min_power", spec.min_power), ("tx.max_power", spec.max_power))
    )
    needed = math.ceil(dbm(radio.radiated(radio.least)) - _ROUNDING_DB)
    last = max(STRONGEST_DBM, needed) if strongest is None else math.floor(strongest + _ROUNDING_DB)
    first = min(WEAKEST_DBM, last) if weakest is None else math.ceil(weakest - _ROUNDING_DB)
    energies = {
        setting: radio.cost + 10 ** (setting / 10) * milliwatt / radio.efficiency
        for setting in range(max(first, last - 100), last + 1)
    }
    per_unit = float(plan.tx.counts_per_unit)
    counts = {setting: math.ceil(energy * per_unit - 1e-6) for setting, energy in energies.items()}
    counts = {setting: burst for setting, burst in counts.items() if burst <= WORD_MASK}
    if not counts:
        return ["/* There is no dualeh_tx_burst_at: no whole dBm lies in the radio's range. */", ""]
    lines = [
        "/* What a burst takes, in counts, at each power setting of the radio. */",
        f"#define DUALEH_TX_WEAKEST_DBM ({min(counts)})",
        f"#define DUALEH_TX_STRONGEST_DBM ({max(counts)})",
        "static inline uint32_t dualeh_tx_burst_at(int dbm)",
        "{",
        "    switch (dbm) {",
        *(f"    case {setting}: return UINT32_C({burst});" for setting, burst in counts.items()),
        "    default: return 0;",
        "    }",
        "}",
        "",
    ]
    if radio.fixed_bits is None:
        return lines + _SETTING_FOR
    return [
        *lines,
        "/* The setting that closes the link. */",
        f"#define DUALEH_TX_DBM ({needed})",
        "",
    ]


_SETTING_FOR = [
    "/* The strongest setting that a step's burst pays for, or else the weakest. */",
    "static inline int dualeh_tx_dbm_for(uint32_t burst)",
    "{",
    "    int dbm = DUALEH_TX_STRONGEST_DBM;",
    "    while (dbm > DUALEH_TX_WEAKEST_DBM && dualeh_tx_burst_at(dbm) > burst + 1)",
    "        dbm--;",
    "    return dbm;",
    "}",
    "",
]
