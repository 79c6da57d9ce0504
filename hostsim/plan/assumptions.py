"""What a run takes for granted where its scenario is silent, and the key that says otherwise."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial

from boards.host.launch import PLAIN_NAMES
from channel.harvest import Recorded
from hostsim.plan.conditions import Conditions
from hostsim.plan.fixed_point import TOLERANCE
from hostsim.plan.nodes import NodeConditions
from hostsim.plan.plausibility import implausible_inputs
from hostsim.scenario import Scenario
from hostsim.scenario.quantities import read_quantity
from hostsim.text import show_duration, show_slots, with_prefix

DAY_S = 86_400
ODD_PART = 0.05  # of a recording: what it may have beyond whole days, or lack of them
_OF_THE_PIN = ("check_cost", "search_cost", "clock_ppm")


def warnings_about(conditions: Conditions) -> list[str]:
    checks = [implausible_inputs, _chance_harvests, _clocks_apart, parts_of_days, _late_faults]
    checks += [_rounded_period, _half_priced_air]
    return [warning for check in checks for warning in check(conditions)]


def notes_about(conditions: Conditions) -> list[str]:
    """What was repaired in each recording, and how often it repeats."""
    notes, slot_s = [], conditions.units.slot_s
    for node in (conditions.tx, conditions.rx):
        if node.recording and isinstance(node.harvest, Recorded):
            one_pass, found = node.harvest.series.slots_per_pass, list(node.recording["notes"])
            if conditions.slots > round(one_pass):
                length = show_slots(one_pass, slot_s)
                times = f"{conditions.slots / one_pass:,.2f}".rstrip("0").rstrip(".")
                found.append(f"It lasts {length}, so the run repeats it: {times} times in all.")
            notes += [f"{node.role.upper()} recording: {note}" for note in found]
    if conditions.rx.mains and (unused := _unused_on_mains(conditions.scenario)):
        notes.append(f"RX is on mains and always listens, so these have no effect: {unused}.")
    return notes


def _unused_on_mains(scenario: Scenario) -> str:
    given = scenario.given()
    kept = {"mains", "power_loss"} | ({"node"} if scenario.rx.node in PLAIN_NAMES else set())
    keys = [f"rx.{key}" for key in given["rx"] if key not in kept]
    keys += [f"tx.{key}" for key in _OF_THE_PIN if key in given.get("tx", ())]
    keys = [key for key in keys if not (key == "tx.clock_ppm" and scenario.tx.is_chip)]
    return ", ".join(keys + [f"wire.{key}" for key in given.get("wire", ())])


def _rounded_period(conditions: Conditions) -> Iterator[str]:
    given, slot_s = conditions.scenario.traffic.period, conditions.units.slot_s
    if conditions.traffic and slot_s and isinstance(given, str):
        period_s = conditions.traffic.period * slot_s
        if abs(period_s / read_quantity("traffic.period", given, "s").value - 1) > TOLERANCE:
            yield (
                f"traffic.period is rounded to whole slots, which makes it "
                f"{show_duration(float(period_s))}. Choose a slot_duration that divides it."
            )


def _half_priced_air(conditions: Conditions) -> Iterator[str]:
    """A wake-up receiver has no search to pay for, but every radio pays to send a beacon."""
    air = conditions.air
    if air.search and not air.beacon:
        yield "TX pays to read the pin, but RX sends its beacons for nothing. Set rx.beacon_cost."
    if air.beacon and not air.search:
        yield "RX pays for its beacons, but TX hears them for nothing. Set tx.check_cost."


def parts_of_days(conditions: Conditions) -> Iterator[str]:
    run_s = conditions.slots * (conditions.units.slot_s or 0)
    for node in (conditions.tx, conditions.rx):
        pass_s = _pass_s(conditions, node)
        odd_s = abs(pass_s - DAY_S * max(1, round(pass_s / DAY_S)))
        if pass_s and run_s >= DAY_S and run_s > round(pass_s) and odd_s > ODD_PART * pass_s:
            yield (
                f"{node.role}.harvest: the recording lasts {show_duration(pass_s)} and repeats, so "
                "a part of a day stands in for whole days. Extend the file to whole days, with "
                f"rows of 0 for the night, or set duration = {_as_typed(pass_s)}."
            )


def _chance_harvests(conditions: Conditions) -> Iterator[str]:
    """Whoever writes "4 mW" seldom means the paper's coin toss."""
    for node in (conditions.tx, conditions.rx):
        spec, units = getattr(conditions.scenario, node.role).harvest, conditions.units
        if units.joules and units.slot_s and not {"kind", "probability"} & spec.model_fields_set:
            watts = float(node.harvest.mean * units.joules / units.slot_s)
            if watts:
                yield (
                    f"{node.role}.harvest.amount arrives in only {spec.probability:.0%} of slots, "
                    f"as in the paper, for a mean of {with_prefix(watts, 'W')}. For a steady "
                    f'harvest set {node.role}.harvest.kind = "constant", or else give its '
                    "probability."
                )


def _clocks_apart(conditions: Conditions) -> Iterator[str]:
    """Two dated recordings start at their first rows, whatever their stamps say."""
    tx, rx, slot_s = conditions.tx.recording, conditions.rx.recording, conditions.units.slot_s
    if not (slot_s and tx and rx and tx["start"] and rx["start"] and tx["start"] != rx["start"]):
        return
    offsets = {
        role: float(slot_s * conditions.units.slots(role, spec.harvest.offset))
        for role, spec in (("tx", conditions.scenario.tx), ("rx", conditions.scenario.rx))
    }
    lead_s = _lead_s(conditions, *(datetime.fromisoformat(each["start"]) for each in (tx, rx)))
    apart_s = lead_s + offsets["rx"] - offsets["tx"]
    # Whoever gives an offset may mean another day.
    felt_s = _within_half_a_day(apart_s) if any(offsets.values()) else apart_s
    if abs(felt_s) > max(slot_s, min(tx["step_s"], rx["step_s"]) / 2):
        early = "tx" if apart_s > 0 else "rx"
        starts = [each["start"].replace("T", " ") for each in (tx, rx)]
        yield (
            f"TX's recording starts at {starts[0]} and RX's at {starts[1]}, so the nodes run "
            f"{show_duration(abs(apart_s))} apart. To align their clocks, set "
            f"{early}.harvest.offset = {_as_typed(offsets[early] + abs(apart_s))}."
        )


def _lead_s(conditions: Conditions, tx: datetime, rx: datetime) -> float:
    """How much later RX's begins: by the date, else the season, else the time of day."""
    in_year = (rx - datetime(rx.year, 1, 1)) - (tx - datetime(tx.year, 1, 1))
    tx_s, rx_s = (_pass_s(conditions, node) for node in (conditions.tx, conditions.rx))
    leads = (lead.total_seconds() for lead in (rx - tx, in_year))
    overlapping = (lead_s for lead_s in leads if -rx_s < lead_s < tx_s)
    return next(overlapping, _within_half_a_day(in_year.total_seconds()))


def _within_half_a_day(seconds: float) -> float:
    return (seconds + DAY_S / 2) % DAY_S - DAY_S / 2


def _late_faults(conditions: Conditions) -> Iterator[str]:
    starts = {f"{node.role}.power_loss.at": node.loss_at for node in (conditions.tx, conditions.rx)}
    starts["wire.stuck_high"] = [first for first, _ in conditions.stuck_high]
    starts["wire.stuck_low"] = [first for first, _ in conditions.stuck_low]
    show = partial(show_slots, slot_s=conditions.units.slot_s)
    for key, slots in starts.items():
        if late := [slot for slot in slots if slot >= conditions.slots]:
            yield (
                f"{key}: the fault after {show(min(late))} never happens, since the run ends after "
                f"{show(conditions.slots)}. Move it earlier, or lengthen the run."
            )


def _pass_s(conditions: Conditions, node: NodeConditions) -> float:
    """0 unless the node has a recording that is placed in time."""
    if not isinstance(node.harvest, Recorded):
        return 0.0
    return node.harvest.series.slots_per_pass * float(conditions.units.slot_s or 0)


def _as_typed(seconds: float) -> str:
    length, unit = next(
        (each for each in ((3600, "h"), (60, "min")) if round(seconds, 6) % each[0] == 0), (1, "s")
    )
    return f'"{seconds / length:.12g} {unit}"'
