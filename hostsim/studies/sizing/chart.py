"""The plot of the trade between the harvester and the stores."""

from collections.abc import Sequence
from pathlib import Path

from hostsim.studies.outputs import COLOURS, MARKERS, drawing
from hostsim.studies.sizing.parts import Parts
from hostsim.studies.sizing.sizer import TradePoint


def draw(path: Path, points: Sequence[TradePoint], parts: Parts, target: str) -> None:
    with drawing(path, 6.5, 4) as figure:
        axes = figure.subplots(subplot_kw={"xscale": "log", "yscale": "log"})
        for node, colour, marker in zip(
            parts.conditions.harvesting, COLOURS, MARKERS, strict=False
        ):
            key = f"{node.role}.battery"
            line = [(each.harvest, each.sizes[key] or 0.0) for each in points if each.sizes]
            axes.plot(*zip(*line, strict=True), color=colour, marker=marker, label=key)
            for place in line:
                axes.annotate(parts.show(place[1]), place, (5, 5), textcoords="offset points")
        if futile := [each.harvest for each in points if not each.sizes]:
            top, at_the_top = [0.97] * len(futile), axes.get_xaxis_transform()
            label = "no store found"
            axes.plot(futile, top, "x", label=label, color=COLOURS[-1], transform=at_the_top)
        harvests = [each.harvest for each in points]
        axes.set_xticks(harvests, [f"{times:g}" for times in harvests])
        axes.set_xticks([], minor=True)
        axes.set_yticks([], minor=True)
        axes.yaxis.set_major_formatter(lambda size, _: parts.show(size))
        axes.margins(0.12)
        axes.set(xlabel="harvest, as a multiple of the scenario's", ylabel="smallest store")
        axes.set_title(f"For {target}", loc="left", wrap=True)
        figure.legend(loc="outside lower center", ncols=3)
