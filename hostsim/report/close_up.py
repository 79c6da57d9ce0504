"""The chart of a few slots, one by one."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from firmware.serving.protocol import ROLE_NAMES
from hostsim.records.catalogue import Arrays
from hostsim.records.reader import read_columns
from hostsim.report import style
from hostsim.report.charts import PACKET_COLOURS
from hostsim.report.statistics import PACKET_COLUMNS, PACKET_FATES, SLOT_COLUMNS, RecordStatistics
from hostsim.report.style import BLUE, GREEN, GREY, INK, ORANGE, PINK, RED, held

LANE_HEIGHT = 0.6
BAR_POINTS_AN_INCH = 36  # so that bars take about half the width
TINY_SWING = 1e-3  # of the level; the change is drawn instead, which needs fewer digits


def slot_by_slot(figure: FigureBase, stats: RecordStatistics, span: range) -> None:
    header = stats.header
    columns = read_columns(stats.archive, span, SLOT_COLUMNS + PACKET_COLUMNS)
    edges = np.arange(span.start, span.stop + 1)
    lanes = _lanes(columns, stats)
    heights = [*(3 for _ in stats.roles), 5, len(lanes) + 1]
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)
    *batteries, bursts, logic = panels[:, 0]
    for role, axes in zip(stats.roles, batteries, strict=True):
        levels, node = columns[f"{role}_battery"], header.node(role)
        is_tiny = 0 < np.ptp(levels) < TINY_SWING * levels.max()
        zero, name = (levels[0], " level\nchange") if is_tiny else (0, "\nbattery")
        axes.step(*_turns(edges, levels - zero), where="post", color=style.NODE_COLOURS[role])
        half = node.half * node.energy_per_count
        if levels.min() <= half <= levels.max():
            axes.axhline(half - zero, color=GREY, linestyle=":", linewidth=1, label="half mark")
        style.value_axis(axes, f"{role.upper()}{name}", header.energy_unit)
        axes.locator_params(axis="y", nbins=2, min_n_ticks=2)
    _bursts(bursts, columns, edges, stats)
    for place, (flags, colour) in enumerate(lanes.values()):
        x, levels = _turns(edges, flags * LANE_HEIGHT - place)
        logic.fill_between(x, -place, levels, step="post", color=colour, alpha=0.25, linewidth=0)
        logic.step(x, levels, where="post", color=colour, linewidth=1)
    logic.set_yticks(LANE_HEIGHT / 2 - np.arange(len(lanes)), list(lanes))
    logic.tick_params(left=False)
    logic.set_xlabel("slot")
    style.slot_ticks(logic, span.stop)
    style.legend_above(*batteries, bursts)
    figure.align_ylabels()


def _turns(edges: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Only the points at which a stepped line turns, so that a wide view stays a small file."""
    turns = np.flatnonzero(np.r_[True, values[1:] != values[:-1], True])
    return edges[turns], held(values)[turns]


def _lanes(columns: Arrays, stats: RecordStatistics) -> dict[str, tuple[np.ndarray, str]]:
    lanes = {"pin": (columns["pin"], INK)}
    if stats.sums["wire_errors"]:
        lanes["misread"] = (columns["wire"] != columns["pin"], RED)
    if stats.slips.count:
        lanes["TX slips"] = (columns["tx_slip"] != 0, ORANGE)
    lanes["RX listens"] = (columns["rx_on"], GREEN)
    for role in ROLE_NAMES:
        if stats.unpowered[role].count:
            lanes[f"{role.upper()} power"] = (columns[f"{role}_powered"], INK)
    return lanes


def _bursts(axes: Axes, columns: Arrays, edges: np.ndarray, stats: RecordStatistics) -> None:
    energy, listening = columns["tx_energy"], columns["rx_on"]
    mistimed, carried = columns["mistimed"], columns["rate"] > 0
    cut = energy < stats.radio.least * stats.header.tx.energy_per_count
    kinds = {
        "burst heard": (carried, BLUE),
        "burst not heard": (~listening, RED),
        "burst outside the guard": (listening & mistimed, ORANGE),
        "burst too weak": (listening & ~mistimed & ~carried & ~cut, GREY),
        "burst cut short": (cut, INK),
    }
    if stats.header.symbols:
        outcome = columns["packet_outcome"]
        kinds = {
            f"packet {fate}": (outcome == PACKET_FATES[fate], colour)
            for fate, colour in PACKET_COLOURS.items()
        } | {"burst without a packet": (outcome == 0, GREY)}
    for label, (chosen, colour) in kinds.items():
        if (shown := chosen & (energy > 0)).any():
            points = np.clip(BAR_POINTS_AN_INCH * style.width_inches(axes) / len(energy), 1.5, 6)
            x = edges[:-1][shown] + 0.5
            axes.vlines(x, 0, energy[shown], colour, linewidth=points, label=label, zorder=3)
    if columns["supercap"].any():
        staged = _turns(edges, columns["supercap"])
        axes.step(*staged, where="post", color=PINK, linewidth=1, label="super-capacitor")
    axes.set_ylim(bottom=0)
    style.value_axis(axes, "energy", stats.header.energy_unit)
    if not (energy.any() or columns["supercap"].any()):
        axes.set_yticks([])
        axes.text(0.5, 0.5, "no burst", ha="center", va="center", transform=axes.transAxes)
