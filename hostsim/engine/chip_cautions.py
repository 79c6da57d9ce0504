"""What a chip's bench saw that is wrong with its image, or with the keys that describe it."""

from collections.abc import Iterator, Mapping

from boards.pins import Settings, powered_cycles
from hostsim.engine.tally import Totals
from hostsim.plan.chip import pin_name, radio_share
from hostsim.plan.conditions import Conditions
from hostsim.plan.plan import Plan
from hostsim.text import with_prefix

LEFT_ON = 1.5  # times what a packet needs
ENOUGH_SLOTS = 8  # with power, in which any image sets its pins up

Tallies = Mapping[str, int]


def about_an_image(plan: Plan, role: str, settings: Settings, seen: Tallies) -> list[str]:
    found = [*_sleep(seen), *_radio(plan, role, settings, seen)]
    if powered_cycles(seen) >= ENOUGH_SLOTS * settings.slot_cycles:
        found += _pins(plan, role, settings, seen)
    if seen["clipped"]:
        found.append(
            f"read its store {seen['clipped']:,} times above the ADC's reference. Raise "
            f"{role}.chip.divider, and the image's divider with it."
        )
    return [f"{role.upper()}'s image {each}" for each in found]


def unseen_readings(conditions: Conditions, totals: Totals) -> Iterator[str]:
    if conditions.traffic and conditions.tx.is_chip:
        arrived = totals.tx.active_slots - totals.tx.unmatched_slots
        yield (
            f"A chip's pins do not show its readings, so they are not followed. {arrived:,} "
            f"packets were heard in {totals.slots / conditions.traffic.period:,.0f} periods."
        )


def _sleep(seen: Tallies) -> Iterator[str]:
    if seen["active_cycles"] and not seen["idle_cycles"] + seen["sleep_cycles"]:
        yield "never sleeps. Call sleep_enable() and sleep_cpu() where it waits."
    elif seen["active_cycles"] > seen["idle_cycles"] + seen["sleep_cycles"]:
        yield "hardly sleeps: it is awake most of the time. Call sleep_cpu() where it waits."
    elif seen["idle_cycles"] > seen["sleep_cycles"]:
        yield "sleeps mostly in idle mode. Power-save mode draws hundreds of times less."
    if seen["slept_with_adc"]:
        yield "sleeps with its ADC on, whose current is not counted here. Clear ADEN first."
    if seen["slept_too_soon"]:
        yield (
            "sleeps before timer 2 has taken a write, so a real chip may never wake. Wait for the "
            "busy bits of ASSR first."
        )


def _radio(plan: Plan, role: str, settings: Settings, seen: Tallies) -> Iterator[str]:
    pin, needed = pin_name(settings.radio_pin), radio_share(plan, role)
    longest = seen["longest_pulse_cycles"] / settings.slot_cycles
    slot_s = float(plan.conditions.units.slot_s or 0)
    high_for = f"{pin} was high for up to {with_prefix(longest * slot_s, 's')}"
    # Where a packet takes its whole slot, the radio may stay on from one to the next.
    may_stay_on = LEFT_ON * needed > 1 and seen["lowered"] >> settings.radio_pin & 1
    if longest > LEFT_ON * needed and not may_stay_on:
        yield (
            f"leaves its radio on: {high_for}, and a packet needs "
            f"{with_prefix(needed * slot_s, 's')}. Lower the pin after each packet, or check "
            "chip.clock and link.airtime."
        )
    elif 0 < longest < settings.airtime and seen["lowered"] >> settings.radio_pin & 1:
        yield (
            f"never keeps its radio on for a whole packet: {high_for}. Set link.airtime to the "
            "length of its packets, and check chip.clock."
        )


def _pins(plan: Plan, role: str, settings: Settings, seen: Tallies) -> Iterator[str]:
    has_feedback = plan.policy.reads_pin and not plan.conditions.rx.mains
    outputs = {"radio_pin": True, "check_pin": settings.search}
    outputs["wire_pin"] = has_feedback and role == "rx"
    driven = ", ".join(pin_name(pin) for pin in range(24) if seen["outputs"] >> pin & 1) or "none"
    for key, is_needed in outputs.items():
        if is_needed and not seen["outputs"] >> (pin := getattr(settings, key)) & 1:
            yield f"never drives {pin_name(pin)}, its {role}.chip.{key}. Its outputs are: {driven}."
    # A TX that is set up for beacons may just never have been able to afford a look.
    never_looked = settings.search and (seen["outputs"] & ~seen["raised"]) >> settings.check_pin & 1
    if has_feedback and role == "tx" and not (seen["read_wire"] or never_looked):
        yield f"never reads {pin_name(settings.wire_pin)}, its tx.chip.wire_pin."
    is_named = "store_pin" in getattr(plan.conditions.scenario, role).chip.model_fields_set
    is_meant = is_named or seen["channels"] or plan.policy.self_starting
    if is_meant and not seen["channels"] >> settings.store_pin & 1:
        read = ", ".join(f"ADC{at}" for at in range(16) if seen["channels"] >> at & 1) or "none"
        yield f"never reads ADC{settings.store_pin}, its {role}.chip.store_pin. It reads: {read}."
