"""A report's figures in the scenario's units, for the page, the picture and --json alike."""

from dataclasses import asdict
from typing import Any

from hostsim.engine.ledger import PROCESSOR
from hostsim.report.conclusion import (
    brown_out_verdict,
    charge_verdict,
    main_causes,
    outage_verdict,
    packet_verdict,
    percent,
    reading_verdict,
    verdict,
)
from hostsim.report.losses import losses, losses_of_run_bound
from hostsim.report.radio_facts import radiated, radiated_w
from hostsim.report.statistics import RecordStatistics
from hostsim.result.fields import Traffic
from hostsim.text import show_delivered, show_efficiency, show_rate, show_slots

FATES = {
    "useful": "spent with both ends on",
    "unmatched": "spent with the other end off",
    "overflowed": "overflowed",
    "charging_loss": "lost in charging",
    "awake": "processor awake",
    "asleep": "processor asleep",
    "leaked": "leaked",
    "signalled": "spent on feedback",
    "stored_end": "stored at the end",
}


def fates(stats: RecordStatistics) -> dict[str, str]:
    """What each is called in this run."""
    labels = dict(FATES)
    if stats.sums["cut_bursts"]:
        labels["unmatched"] = "unheard or cut short"
    if stats.total("supply.booted"):
        labels["leaked"] = "leaked, and boots"
    return labels


def conclusion(stats: RecordStatistics) -> str:
    parts = (
        reading_verdict,
        outage_verdict,
        verdict,
        brown_out_verdict,
        charge_verdict,
        packet_verdict,
    )
    return " ".join(filter(None, (part(stats) for part in parts)))


def from_the_run(stats: RecordStatistics, field: str) -> list[str]:
    """Its "warnings" or its "notes", which a record keeps at its end."""
    texts = stats.archive.ending.result.get(field) if stats.archive.ending else None
    return list(map(str, texts)) if isinstance(texts, list) else []


def cautions(stats: RecordStatistics) -> list[str]:
    return [f"Warning: {warning}" for warning in from_the_run(stats, "warnings")]


def paragraphs(stats: RecordStatistics) -> list[str]:
    return [*cautions(stats), conclusion(stats), *from_the_run(stats, "notes")]


def subtitle(stats: RecordStatistics) -> str:
    header = stats.header
    duration = f" ({show_slots(stats.slots, header.slot_s)})" if header.slot_s else ""
    seed = header.scenario.get("seed")
    return f"Policy {header.policy}, {show_slots(stats.slots, None)}{duration}, seed {seed}"


def headline_figures(stats: RecordStatistics) -> dict[str, str]:
    hertz = stats.header.bandwidth_hz
    figures = {
        "Throughput": show_rate(stats.throughput, hertz),
        "Bound": show_rate(stats.harvest_bound, hertz),
        "Efficiency": show_efficiency(stats.harvest_efficiency),
    }
    if stats.traffic:
        figures = _reading_figures(stats.traffic, stats.header.slot_s)
    if stats.goodput is not None:
        figures["Goodput"] = show_rate(stats.goodput, hertz)
    figures["Longest silence"] = show_slots(len(stats.silent.longest), stats.header.slot_s)
    if radiated_w(stats, stats.peak_burst):
        figures["Peak power radiated"] = radiated(stats, stats.peak_burst)
    for role in stats.roles:
        figures[f"Slots with {role.upper()} empty"] = percent(stats.empty[role].count / stats.slots)
    faults = {
        "Wrong reads of the pin": stats.sums["wire_errors"],
        "Slips of TX's clock": stats.slips.count,
        "Bursts lost to the guard": stats.sums["mistimed_bursts"],
    }
    return figures | {label: f"{count:,}" for label, count in faults.items() if count}


def _reading_figures(traffic: Traffic, slot_s: float | None) -> dict[str, str]:
    times = {
        "Median delay": traffic.delay_median_slots,
        "Longest delay": traffic.delay_max_slots,
        "Full store, no harvest": traffic.autonomy_slots,
    }
    return {"Readings delivered": show_delivered(traffic.delivered_share)} | {
        label: show_slots(slots, slot_s) for label, slots in times.items() if slots is not None
    }


def energies(stats: RecordStatistics, role: str) -> dict[str, float]:
    account, unit = stats.accounts[role], stats.header.node(role).energy_per_count
    ledger = account.ledger
    counts = {"stored_start": ledger.stored_start, "harvested": ledger.harvested, **account.fates}
    return {name: count * unit for name, count in counts.items()}


def modes_used(stats: RecordStatistics) -> dict[str, int]:
    names = dict(enumerate(stats.header.packet_modes, start=1))
    return {names.get(mode, str(mode)): count for mode, count in sorted(stats.modes.items())}


def as_document(stats: RecordStatistics) -> dict[str, Any]:
    packets = {fate: round(bins.total) for fate, bins in stats.packets.items()}
    silence, slot_s = len(stats.silent.longest), stats.header.slot_s
    return {
        "slots": stats.slots,
        "complete": stats.archive.complete,
        "verdict": conclusion(stats),
        "warnings": from_the_run(stats, "warnings"),
        "notes": from_the_run(stats, "notes"),
        "limited_by": main_causes(stats),
        "losses": losses_of_run_bound(stats),
        "harvest_losses": losses(stats),
        "throughput": stats.throughput,
        "run_bound": stats.run_bound,
        "efficiency": stats.efficiency,
        "harvest_bound": stats.harvest_bound,
        "harvest_efficiency": stats.harvest_efficiency,
        "goodput": stats.goodput,
        "traffic": asdict(stats.traffic) if stats.traffic else None,
        "packets": {**packets, "modes": modes_used(stats)} if stats.header.symbols else None,
        "longest_silence_slots": silence,
        "longest_silence_s": silence * slot_s if slot_s else None,
        "clock_slips": stats.slips.count,
        "mistimed_bursts": stats.sums["mistimed_bursts"],
        "tx": {
            **_node_document(stats, "tx"),
            "peak_power_w": radiated_w(stats, stats.peak_burst),
            "mean_burst_power_w": radiated_w(stats, stats.mean_burst),
        },
        "rx": _node_document(stats, "rx"),
    }


def _node_document(stats: RecordStatistics, role: str) -> dict[str, Any]:
    """As in a run's result, a chip's processor counts in what leaked."""
    amounts = energies(stats, role)
    chip = {fate: amounts.pop(fate) for fate in PROCESSOR}
    return {
        **amounts,
        "leaked": amounts["leaked"] + sum(chip.values()),
        "chip": chip if stats.accounts[role].ledger.is_chip else None,
        "empty_slots": stats.accounts[role].ledger.total("battery.empty_slots"),
        "depleted_slots": stats.empty[role].count,
        "longest_empty_spell": len(stats.empty[role].longest),
        "unpowered_slots": stats.unpowered[role].count,
        "longest_unpowered_spell": len(stats.unpowered[role].longest),
        "brownouts": stats.accounts[role].ledger.total("supply.brownouts"),
    }
