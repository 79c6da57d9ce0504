"""A run's result, for a person to read."""

from collections.abc import Callable

from hostsim.result.fields import NodeResult, RunFields, Transfer
from hostsim.result.readings import reading_rows
from hostsim.text import (
    plain,
    show_bps,
    show_duration,
    show_efficiency,
    show_energy,
    show_power,
    with_prefix,
)

_LABEL, _COLUMN = 26, 24
_SHOWN_RANGES = 4
_IN_VAIN = "  with the other end off"
HIGH_POWER_W = 1.0
LONG_RUN_SLOTS = 5_000_000

# Field, label, and whether the row is shown even when it is zero at both nodes.
_ENERGY_ROWS = (
    ("stored_start", "stored at the start", True),
    ("harvested", "harvested", True),
    ("spent", "spent on the radio", True),
    ("unmatched_energy", _IN_VAIN, False),
    ("overflowed", "overflowed", True),
    ("charging_loss", "lost in charging", False),
    ("awake", "processor awake", False),
    ("asleep", "processor asleep", False),
    ("leaked", "leaked", False),
    ("booted", "  in boots", False),
    ("signalled", "spent on feedback", False),
    ("stored_end", "stored at the end", True),
)
_NOT_FLOWS = ("stored_start", "harvested", "stored_end")
_SLOT_ROWS = (
    ("active_slots", "radio on", True),
    ("unmatched_slots", _IN_VAIN, False),
    ("depleted_slots", "empty", True),
    ("starved_slots", "  could not pay its leak", False),
    ("unpowered_slots", "without power", False),
)


def summarise(result: RunFields) -> str:
    sections = [_heading(result), _readings(result), _link(result), _nodes(result), _notes(result)]
    return plain("\n\n".join("\n".join(lines) for lines in sections if lines))


def _heading(result: RunFields) -> list[str]:
    policy = f"{result.policy} {result.pattern}" if result.pattern else result.policy
    length = f" ({show_duration(result.duration_s)})" if result.duration_s else ""
    lines = [f"Policy {policy}, {result.slots:,} slots{length}, seed {result.seed}"]
    if result.status != "complete":
        ending = "failed" if result.status == "failed" else "was interrupted"
        lines.append(f"The run {ending}: these are the results so far.")
    return lines


def _readings(result: RunFields) -> list[str]:
    slot_s = result.duration_s / result.slots if result.duration_s else None
    return _labelled(reading_rows(result.traffic, slot_s)) if result.traffic else []


def _labelled(rows: dict[str, str]) -> list[str]:
    return [f"{label:<{_LABEL}}{text}" for label, text in rows.items()]


def _link(result: RunFields) -> list[str]:
    def rate(per_use: float, per_second: float | None) -> str:
        text = f"{per_use:#.4g} bit per channel use"
        return text if per_second is None else f"{show_bps(per_second)}, {text}"

    rows = {"Throughput": rate(result.throughput, result.throughput_bps)}
    if not result.traffic:  # the bound is for a node that always has data
        rows["Bound"] = rate(result.harvest_bound, result.harvest_bound_bps)
        rows["Efficiency"] = f"{show_efficiency(result.harvest_efficiency)} of the bound"
    silence = f"{result.longest_silence_slots:,} slots"
    if result.longest_silence_s:
        silence = f"{show_duration(result.longest_silence_s)} ({silence})"
    rows["Longest silence"] = silence
    if result.tx.peak_power_w and result.tx.mean_burst_power_w:
        powers = map(show_power, (result.tx.mean_burst_power_w, result.tx.peak_power_w))
        rows["Radiated in a burst"] = "mean {}, peak {}".format(*powers)
    if result.goodput is not None and (packets := result.packets):
        rows["Goodput"] = rate(result.goodput, result.goodput_bps)
        if result.throughput:
            rows["Goodput"] += f" ({result.goodput / result.throughput:.1%} of throughput)"
        rows["Packets"] = (
            f"{packets.sent:,} sent, {packets.delivered:,} delivered, {packets.missed:,} missed, "
            f"{packets.corrupt:,} corrupt"
        )
        if packets.too_weak:
            rows["Bursts too weak to use"] = f"{packets.too_weak:,}"
        used = ", ".join(f"{mode} ({count:,})" for mode, count in packets.modes.items())
        rows["Modes"] = used or "none"
    if result.transfer:
        rows["File"] = _transfer(result.transfer)
    if result.busiest_hour is not None:
        rows["On the air"] = f"{100 * result.busiest_hour:.4g}% of the busiest hour"
    if result.tx.brownouts or result.rx.brownouts:
        counts = {"TX": result.tx.brownouts, "RX": result.rx.brownouts}
        rows["Brown-outs"] = ", ".join(f"{n:,} at {role}" for role, n in counts.items() if n)
    if result.cut_bursts:
        rows["Bursts cut short"] = f"{result.cut_bursts:,}"
    if not _is_gateway(result.rx):
        edges = result.feedback_edges
        rows["Feedback edges"] = f"{edges:,} ({edges / max(result.slots, 1):.2%} of slots)"
    if result.wire_errors:
        rows["Wrong reads of the pin"] = f"{result.wire_errors:,}"
    if result.clock_slips or result.mistimed_bursts:
        rows["TX's clock"] = (
            f"{result.clock_slips:,} slips, {result.mistimed_bursts:,} bursts lost to the guard"
        )
    if result.tx.supercap_peak:
        rows["Super-capacitor's peak"] = show_energy(result.tx.supercap_peak, result.energy_unit)
    for role, node in (("TX", result.tx), ("RX", result.rx)):
        if node.chip:
            rows[f"{role}'s processor"] = (
                f"{with_prefix(node.chip.mean_current_a, 'A')} on average, awake for "
                f"{100 * node.chip.awake_share:.3g}% of the time"
            )
    if paced := result.realtime:
        worst = f", at worst by {with_prefix(paced.worst_lateness_s, 's')}"
        rows["Missed deadlines"] = (
            f"{paced.missed_deadlines:,}{worst if paced.missed_deadlines else ''}"
        )
    rows["Digest"] = result.digest or "none"
    return _labelled(rows)


def _is_gateway(node: NodeResult) -> bool:
    return node.node == "mains"


def _transfer(transfer: Transfer) -> str:
    if transfer.complete:
        took = (
            show_duration(transfer.duration_s)
            if transfer.duration_s
            else f"{transfer.slots:,} slots"
        )
        return f"all {transfer.bytes:,} bytes arrived in {took}"
    shown = [f"{first}-{end - 1}" for first, end in transfer.ranges[:_SHOWN_RANGES]]
    if hidden := len(transfer.ranges) - len(shown):
        shown.append(f"and {hidden:,} more ranges (see --json)")
    arrived = f"{transfer.received_bytes:,} of {transfer.bytes:,} bytes arrived"
    return f"{arrived}: {', '.join(shown)}" if shown else arrived


def _nodes(result: RunFields) -> list[str]:
    nodes = (result.tx,) if _is_gateway(result.rx) else (result.tx, result.rx)

    relabelled = {_IN_VAIN: "  unheard or cut short"} if result.cut_bursts else {}
    if any(node.chip for node in nodes):  # whose radio can also be on for longer than a packet
        relabelled = {_IN_VAIN: "  in vain"}

    def energy(node: NodeResult, name: str) -> str:
        value = _amount(node, name)
        share = "" if name in _NOT_FLOWS else f"{node.share(value):.1%}"
        return f"{show_energy(value, result.energy_unit)}{share:>8}"

    def slots(node: NodeResult, name: str) -> str:
        return f"{getattr(node, name):,}{getattr(node, name) / max(result.slots, 1):>8.1%}"

    def rows(
        table: tuple[tuple[str, str, bool], ...], cell: Callable[[NodeResult, str], str]
    ) -> list[str]:
        return [
            _row(f"  {relabelled.get(label, label)}", *(cell(node, name) for node in nodes))
            for name, label, always in table
            if always or any(_amount(node, name) for node in nodes)
        ]

    names = (
        f"{role} ({node.build:.11}){'':8}" for role, node in zip(("TX", "RX"), nodes, strict=False)
    )
    heading = _row("Energy", *names)
    return [heading, *rows(_ENERGY_ROWS, energy), "Slots", *rows(_SLOT_ROWS, slots)]


def _amount(node: NodeResult, name: str) -> float:
    """A chip's processor has rows of its own, so it is taken out of what leaked."""
    if name in ("awake", "asleep"):
        return getattr(node.chip, name, 0.0)
    if name == "leaked" and node.chip:
        return max(0.0, round(node.leaked - node.chip.awake - node.chip.asleep, 12))
    amount: float = getattr(node, name)
    return amount


def _row(label: str, tx: str, rx: str = "") -> str:
    return f"{label:<{_LABEL}}{tx:>{_COLUMN}} {rx:>{_COLUMN}}".rstrip()


def _notes(result: RunFields) -> list[str]:
    notes = [f"Warning: {warning}" for warning in result.warnings] + result.notes
    if (result.tx.peak_power_w or 0) > HIGH_POWER_W:
        notes.append("Few radios send over 1 W. Set tx.max_power and tx.cost to those of yours.")
    if result.slots >= LONG_RUN_SLOTS and "python" in (result.tx.build, result.rx.build):
        flags = "" if "auto" in (result.tx.node, result.rx.node) else "--tx auto --rx auto and "
        notes.append(
            f"This ran on Python nodes. With {flags}a C compiler, it gives the same result much "
            "sooner. `pip install 'dualeh[zig]'` installs one."
        )
    if result.transfer and not result.transfer.complete:
        notes.append(
            "To fill the file's holes, raise --repeat, link.margin_db or the run's length."
        )
    for role, node in (("TX", result.tx), ("RX", result.rx)):
        if node.quantisation_error >= 1e-4:
            error = f"up to {node.quantisation_error:.2%} of a flow"
            notes.append(f"{role} quantisation error: {error}.")
        if node.resets or node.retries or node.discarded_bytes:
            notes.append(
                f"{role} serial line: resets {node.resets:,}, retries {node.retries:,}, "
                f"bytes discarded {node.discarded_bytes:,}."
            )
    return notes
