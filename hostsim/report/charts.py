"""The charts of a whole run."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.ticker import PercentFormatter

from hostsim.report import style
from hostsim.report.facts import FATES, fates
from hostsim.report.series import FlaggedSlots
from hostsim.report.statistics import RecordStatistics
from hostsim.report.style import BLUE, GREEN, GREY, INK, ORANGE, PINK, RED, SAND, SKY, YELLOW, held
from hostsim.result.readings import UNDELIVERED
from hostsim.text import rate_unit, show_energy

FATE_COLOURS = dict(
    zip(FATES, (GREEN, RED, ORANGE, PINK, YELLOW, SAND, BLUE, SKY, GREY), strict=True)
)
PACKET_COLOURS = {"delivered": GREEN, "missed": ORANGE, "corrupt": RED}
READING_COLOURS = {"delivered": GREEN, "lost": ORANGE, "dropped": RED, "missed": INK}
VISIBLE_SILENCE = 0.002  # of the run
LABEL_INCHES = 0.5
SMALL_SWING = 0.1  # of the capacity; a battery that moves less is drawn on its own scale


def batteries(figure: FigureBase, stats: RecordStatistics) -> None:
    panels = figure.subplots(len(stats.roles), sharex=True, squeeze=False)[:, 0]
    for role, axes in zip(stats.roles, panels, strict=True):
        node, levels = stats.header.node(role), stats.battery[role]
        x = levels.edges * style.run_axis(axes, stats, label=role == stats.roles[-1])
        unit, colour = node.energy_per_count, style.NODE_COLOURS[role]
        low, high = held(levels.low * unit), held(levels.high * unit)
        # The outline keeps a dip of one bin visible.
        axes.fill_between(
            x,
            low,
            high,
            step="post",
            color=colour,
            alpha=0.3,
            linewidth=0.6,
            label=f"{role.upper()}: lowest to highest",
        )
        axes.step(
            x,
            held(levels.mean * unit),
            where="post",
            color=colour,
            linewidth=0.9,
            label=f"{role.upper()}: mean",
        )
        capacity = node.capacity * unit
        name, bottom, swing = f"{role.upper()} battery", low.min(), high.max() - low.min()
        if 0 < swing < SMALL_SWING * capacity:
            name += f"\n(of {show_energy(capacity, stats.header.energy_unit)})"
        else:
            bottom, swing = 0, capacity
            axes.axhline(capacity, color=GREY, linewidth=0.7, linestyle="--", label="capacity")
        axes.set_ylim(bottom - 0.14 * swing, bottom + 1.14 * swing)
        _mark(axes, x, stats.empty[role], (0.015, 0.075), RED, "empty")
        _mark(axes, x, stats.unpowered[role], (0.925, 0.985), INK, "no power")
        style.value_axis(axes, name, stats.header.energy_unit)
    style.legend_above(*panels)
    figure.align_ylabels()


def _mark(
    axes: Axes,
    x: np.ndarray,
    spells: FlaggedSlots,
    band: tuple[float, float],
    colour: str,
    label: str,
) -> None:
    """A strip that is marked wherever even one slot of the bin is in a spell."""
    if spells.count:
        turns = x[np.flatnonzero(np.diff(spells.bins.high, prepend=0, append=0))]
        bars = [(start, end - start) for start, end in turns.reshape(-1, 2)]
        axes.broken_barh(
            bars,
            (band[0], band[1] - band[0]),
            color=colour,
            linewidth=0.5,
            transform=axes.get_xaxis_transform(),
            label=label,
        )


def throughput(figure: FigureBase, stats: RecordStatistics) -> None:
    axes, header, rate = figure.subplots(), stats.header, stats.rate
    per_slot = style.run_axis(axes, stats)
    x = rate.edges * per_slot
    top = max(rate.mean.max(), stats.harvest_bound)
    # The ticks start at about a tenth of the top.
    seconds, unit = rate_unit(top * (header.bandwidth_hz or 0) / 10)
    scale = (header.bandwidth_hz or 1.0) * seconds
    axes.fill_between(
        x,
        held(rate.mean * scale),
        step="post",
        color=SKY,
        alpha=0.45,
        linewidth=0,
        label="throughput",
    )
    if header.channel_uses:
        goodput = stats.payload_bytes.mean * 8 / header.channel_uses
        axes.step(x, held(goodput * scale), where="post", color=GREEN, label="goodput")
    so_far = rate.sums.cumsum() / rate.edges[1:]
    axes.plot(x, np.r_[so_far[0], so_far] * scale, color=BLUE, label="mean throughput so far")
    axes.axhline(
        stats.harvest_bound * scale,
        color=INK,
        linestyle="--",
        linewidth=1,
        label="bound on the run's mean",
    )
    if len(silence := stats.silent.longest) > VISIBLE_SILENCE * stats.slots:
        ends = (silence.start * per_slot, silence.stop * per_slot)
        axes.axvspan(*ends, color=RED, alpha=0.2, linewidth=0, label="longest silence")
    _mark(axes, stats.slips.bins.edges * per_slot, stats.slips, (0.95, 1), ORANGE, "clock slip")
    axes.set_ylim(0, 1.12 * scale * (top or 1))
    style.value_axis(
        axes, *(("rate", unit) if header.bandwidth_hz else ("bit per channel use", None))
    )
    style.legend_above(axes)


def readings(figure: FigureBase, stats: RecordStatistics) -> None:
    assert stats.readings
    axes, shares = figure.subplots(), stats.readings.shares()
    shown = [fate for fate in READING_COLOURS if shares[fate].any()] or ["delivered"]
    layers = [(UNDELIVERED.get(fate, fate), READING_COLOURS[fate], shares[fate]) for fate in shown]
    _stack(axes, stats.readings.edges * style.run_axis(axes, stats), layers)
    axes.set_ylim(0, 1)
    axes.set_ylabel("of those due")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    style.legend_above(axes)


def packets(figure: FigureBase, stats: RecordStatistics) -> None:
    axes = figure.subplots()
    layers = [(fate, colour, stats.packets[fate].mean) for fate, colour in PACKET_COLOURS.items()]
    _stack(axes, stats.rate.edges * style.run_axis(axes, stats), layers)
    axes.set_ylim(bottom=0)
    style.value_axis(axes, "packets a slot", None)
    style.legend_above(axes)


def _stack(axes: Axes, x: np.ndarray, layers: list[tuple[str, str, np.ndarray]]) -> None:
    labels, colours, values = zip(*layers, strict=True)
    axes.stackplot(x, *map(held, values), labels=labels, colors=colours, step="post", linewidth=0)


def energy(figure: FigureBase, stats: RecordStatistics) -> None:
    axes = figure.subplots()
    filled, labelled = np.zeros(len(stats.roles)), LABEL_INCHES / style.width_inches(axes)
    for fate, label in (fates(stats) | {"stored_end": "added to the store"}).items():
        shares = np.array([stats.accounts[role].share(fate) for role in stats.roles])
        if shares.any() or fate == "useful":
            names = [role.upper() for role in stats.roles]
            bars = axes.barh(names, shares, left=filled, color=FATE_COLOURS[fate], label=label)
            texts = [f"{share:.1%}" if share >= labelled else "" for share in shares]
            dark = FATE_COLOURS[fate] in (GREEN, RED, BLUE)
            axes.bar_label(bars, texts, label_type="center", color="white" if dark else INK)
            filled += shares
    axes.set_xlim(0, 1)
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    style.legend_above(axes)
