"""Warnings about what happened in a run, each with its cure."""

from collections.abc import Iterator
from fractions import Fraction

from hostsim.engine.tally import Tally, Totals
from hostsim.plan.conditions import Conditions
from hostsim.plan.nodes import NodeConditions
from hostsim.plan.plan import Plan
from hostsim.scenario.units import threshold_text
from hostsim.text import show_energy

LOOP_BROWNOUTS = 3
LOOP_USES = 0.1  # of the radio, for each brown-out


def busiest_hour(plan: Plan, tally: Tally) -> float | None:
    """The share of it that TX was on the air. A shorter run is taken to go on as it began."""
    if not tally.busiest_hour:
        return None
    slots = min(tally.busiest_hour.slots, max(tally.totals.slots, 1))
    return tally.busiest_hour.bursts * plan.radio.on_air / slots


def over_the_duty_limit(conditions: Conditions, share: float | None) -> Iterator[str]:
    limit = conditions.scenario.link.duty_limit
    if share and limit and share > limit * (1 + 1e-9):
        cure = "a longer traffic.period" if conditions.traffic else "a traffic.period"
        yield (
            f"TX was on the air for {100 * share:.4g}% of its busiest hour, and link.duty_limit is "
            f"{100 * limit:g}%. Set {cure}, or a shorter link.airtime."
        )


def boot_loops(plan: Plan, totals: Totals) -> Iterator[str]:
    conditions = plan.conditions
    for node, ledger, uses, radio in (
        (
            conditions.tx,
            totals.tx,
            totals.tx.active_slots - totals.cut_bursts,
            conditions.radio.least,
        ),
        (conditions.rx, totals.rx, totals.rx.active_slots, conditions.cost),
    ):
        brownouts = ledger.total("supply.brownouts")
        if brownouts >= LOOP_BROWNOUTS and uses < LOOP_USES * brownouts:
            yield (
                f"{node.role.upper()} is caught in a loop of booting and dying: it browned out "
                f"{brownouts:,} times, and got through {uses:,} slots with its radio on. "
                + _way_out(conditions, node, Fraction(radio))
            )


def _way_out(conditions: Conditions, node: NodeConditions, radio: Fraction) -> str:
    assert node.brown_out
    role, units = node.role, conditions.units
    # TX may have to stay on until a reading is due.
    waiting = conditions.traffic.period if conditions.traffic and role == "tx" else 1
    need = node.brown_out.boot_energy + radio + waiting * node.leakage
    energy = show_energy(float(need * units.reported), "J" if units.joules else None)
    takes = f"A boot and one use of the radio take {energy}"
    if need > node.capacity:
        return f"{takes}, so no threshold frees it. Enlarge {role}.battery."
    if need <= node.brown_out.turn_on:
        return f"It dies before its policy acts. Raise {role}.turn_on, or lower {role}.leakage."
    threshold = threshold_text(
        getattr(conditions.scenario, role).battery, float(need / node.capacity)
    )
    return f'{takes}. To free it, set {role}.turn_on = "{threshold}" or more.'
