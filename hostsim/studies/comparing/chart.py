"""The chart of a comparison: a bar for each policy, in three panels."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from hostsim.scenario.units import Units
from hostsim.studies.comparing.comparison import Comparison
from hostsim.studies.outputs import COLOURS, drawing
from hostsim.text import show_delivered, show_rate, show_slots

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw(path: Path, comparison: Comparison, units: Units) -> None:
    rows, bound = comparison.policies, comparison.offline_bound
    ran = [row for row in rows if row.result]  # these come first
    with drawing(path, 10, 1.3 + 0.45 * len(rows)) as figure:
        rate, silence, waste = figure.subplots(1, 3, sharey=True, width_ratios=(2, 1, 1))
        rate.set_yticks(range(len(rows)), [f"{row.policy:.30}" for row in rows])
        rate.set_ylim(len(rows) - 0.4, -0.6)

        rates = [row.throughput or 0.0 for row in ran]
        labels = [show_rate(each, units.bandwidth_hz) for each in rates]
        if bound:
            line = rate.axvline(bound, color=COLOURS[-1], linestyle="--", zorder=0.5)
            line.set_label(f"ideal controller, {show_rate(bound, units.bandwidth_hz)}")
        titles = ("Rate", "Longest silence")
        silences = [row.longest_silence_slots or 0 for row in ran]
        if traffic := [row.traffic for row in ran if row.traffic]:
            titles = ("Readings delivered", "Longest delay")
            rates = [each.delivered_share for each in traffic]
            labels = [show_delivered(share) for share in rates]
            silences = [each.delay_max_slots or 0 for each in traffic]
        _bars(rate, titles[0], rates, labels, bound or 0.0)
        for place in range(len(ran), len(rows)):
            rate.text(0, place, " no result", va="center", color=COLOURS[-1], style="italic")

        _bars(silence, titles[1], silences, [show_slots(each, units.slot_s) for each in silences])

        by_node = {"TX": [row.tx_wasted for row in ran], "RX": [row.rx_wasted for row in ran]}
        for (node, given), shift, colour in zip(
            by_node.items(), (-0.2, 0.2), COLOURS[1:], strict=False
        ):
            shares = [share or 0.0 for share in given]
            places = [place + shift for place in range(len(ran))]
            bars = waste.barh(places, shares, 0.36, color=colour, label=node)
            waste.bar_label(bars, [f"{share:.1%}" for share in shares], padding=3, fontsize=8)
        _frame(waste, "Energy wasted", max(s or 0.0 for each in by_node.values() for s in each))
        figure.legend(loc="outside lower center", ncols=3)


def _bars(
    panel: "Axes", title: str, values: Sequence[float], labels: list[str], reach: float = 0.0
) -> None:
    """The labels stand beyond `reach`."""
    panel.barh(range(len(values)), values, 0.6, color=COLOURS[0])
    for place, (value, label) in enumerate(zip(values, labels, strict=True)):
        panel.annotate(
            label, (max(value, reach), place), (4, 0), textcoords="offset points", va="center"
        )
    _frame(panel, title, max(reach, *values))


def _frame(panel: "Axes", title: str, largest: float) -> None:
    """Each bar carries its figure, so there is no scale to read."""
    panel.set_title(title, loc="left")
    panel.set_xlim(0, 1.5 * largest or 1)
    panel.set_xticks([])
    panel.grid(False)
    panel.spines["bottom"].set_visible(False)
    panel.tick_params(left=False)
