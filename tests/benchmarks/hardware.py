"""dualeh against the measurements of Botoks, a batteryless node. Draws the manual's plot."""

import csv
import statistics
import sys
from dataclasses import dataclass
from pathlib import Path

import hostsim
from hostsim.studies.outputs import COLOURS, MARKERS, drawing
from tests.support import ROOT

NODES = ROOT.parent / "shared" / "nodes"
SLOT_S = 0.008


@dataclass(frozen=True)
class Row:
    """Each pair is what was measured, and what was emulated. With no packets there is no gap."""

    microfarads: int
    microamps: int
    rate: tuple[float, float]
    gap_s: tuple[float | None, float | None]

    def error(self, name):
        measured, emulated = getattr(self, name)
        return abs(emulated / measured - 1) if measured and emulated is not None else None


def rows(keys=None):
    with (NODES / "botoks.csv").open() as file:
        for line in csv.DictReader(file):
            size, current = int(line["capacitance_uF"]), int(line["harvest_uA"])
            node = {"tx.battery": f"{size} uF from 2.4 V to 3.1 V"}
            node |= {"tx.harvest.amount": f"{current} uA at 2.75 V"}
            result = hostsim.run(NODES / "botoks.toml", node | (keys or {}))
            gap_s = result.longest_silence_s + SLOT_S if result.throughput else None
            rates = (float(line["packets_per_s"]), result.throughput_bps)
            yield Row(size, current, rates, (float(line["longest_gap_s"] or 0) or None, gap_s))


def errors(table, name):
    """The median and the worst on the two larger capacitors."""
    found = [row.error(name) for row in table if row.microfarads > 11]
    return statistics.median(found), max(found)


def draw(path, table):
    with drawing(path, 8.5, 4.2) as figure:
        rates, gaps = figure.subplots(1, 2)
        for size, colour, marker in zip((111, 23, 11), COLOURS, MARKERS, strict=False):
            chosen = [row for row in table if row.microfarads == size]
            style = {
                "color": colour,
                "marker": marker,
                "linestyle": "",
                "fillstyle": "none",
                "ms": 7,
            }
            rates.plot(
                *zip(*(row.rate for row in chosen), strict=True), label=f"{size} µF", **style
            )
            # A row in which only the real node sent is drawn at the top.
            pairs = [
                (1000 * row.gap_s[0], 1000 * (row.gap_s[1] or 1.3))
                for row in chosen
                if row.gap_s[0]
            ]
            gaps.plot(*zip(*pairs, strict=True), **style)
        rates.axline((0, 0), (1, 1), color="#999999", linewidth=0.8, label="perfect agreement")
        rates.annotate("four rows", (0, 0), (9, -5), textcoords="offset points")
        gaps.plot((5, 1600), (5, 1600), color="#999999", linewidth=0.8)
        gaps.annotate(
            "two rows: emulated sends nothing", (24, 1300), (4, -3), textcoords="offset points"
        )
        rates.set(title="Packets a second", xlabel="measured", ylabel="emulated")
        gaps.set(title="Longest gap (ms)", xlabel="measured", xscale="log", yscale="log")
        for axis in (gaps.xaxis, gaps.yaxis):
            axis.set_major_formatter("{x:g}")
        figure.legend(loc="outside lower center", ncols=4)


def main():
    table = list(rows({"tx.initial": "3.1 V"}))  # the real node was already running
    for row in table:
        print(row)
    for name in ("rate", "gap_s"):
        print("{}: median error {:.1%}, worst {:.1%}".format(name, *errors(table, name)))
    draw(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "docs" / "images" / "hardware.png", table)


if __name__ == "__main__":
    main()
