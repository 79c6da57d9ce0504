"""Which charts a report has, in order."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from matplotlib.figure import FigureBase

from hostsim.report import charts
from hostsim.report.close_up import slot_by_slot
from hostsim.report.statistics import RecordStatistics


@dataclass(frozen=True)
class Section:
    title: str
    height_inches: float
    draw: Callable[[FigureBase, RecordStatistics], None]


def sections(stats: RecordStatistics, close_up: range) -> list[Section]:
    packets = [Section("Packets", 1.8, charts.packets)] if stats.header.symbols else []
    closer = f"Close-up of slots {close_up[0]:,} to {close_up[-1]:,}"
    batteries = Section("Batteries", 0.6 + 1.2 * len(stats.roles), charts.batteries)
    slots = Section(closer, 3.5, partial(slot_by_slot, span=close_up))
    energy = Section("Where the energy went", 1.3, charts.energy)
    if stats.traffic:
        return [Section("Readings", 1.8, charts.readings), batteries, slots, energy]
    throughput = Section("Throughput against the bound", 2.0, charts.throughput)
    return [batteries, slots, throughput, *packets, energy]
