"""A report as one PNG."""

import io
import math
import textwrap
import warnings

from matplotlib.figure import Figure, FigureBase
from matplotlib.style import context

from hostsim.report import facts, style
from hostsim.report.sections import sections
from hostsim.report.statistics import RecordStatistics
from hostsim.text import plain

DOTS_PER_INCH = 110
LINE_CHARACTERS, NAME_CHARACTERS = 130, 32
MARGIN_INCHES, LINE_INCHES, TITLE_INCHES, FIGURES_INCHES = 0.1, 0.19, 0.3, 0.55
LEFT = 0.01
FIGURES_IN_A_ROW = 6


def picture(stats: RecordStatistics, close_up: range) -> bytes:
    parts = sections(stats, close_up)
    paragraphs = [stats.archive.shortfall or "", *facts.paragraphs(stats)]
    lines = [line for text in paragraphs for line in textwrap.wrap(plain(text), LINE_CHARACTERS)]
    rows = math.ceil(len(facts.headline_figures(stats)) / FIGURES_IN_A_ROW)
    heights = [MARGIN_INCHES + TITLE_INCHES + LINE_INCHES * len(lines) + FIGURES_INCHES * rows]
    heights += [TITLE_INCHES + part.height_inches for part in parts]
    image = io.BytesIO()
    with context(["default", style.SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # from a name in another script
        figure = Figure((style.WIDTH_INCHES, sum(heights)), layout="constrained")
        head, *panels = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
        _heading(head, heights[0], stats, lines)
        for part, panel in zip(parts, panels, strict=True):
            panel.suptitle(part.title, x=LEFT, ha="left", size=11, weight="bold")
            part.draw(panel, stats)
        figure.savefig(
            image, format="png", dpi=DOTS_PER_INCH, metadata={"Software": "dualeh report"}
        )
    return image.getvalue()


def _heading(
    head: FigureBase, height_inches: float, stats: RecordStatistics, lines: list[str]
) -> None:
    def write(x: float, down_inches: float, text: str, size: int, weight: str = "normal") -> None:
        head.text(x, 1 - down_inches / height_inches, text, va="top", size=size, weight=weight)

    name = plain(stats.archive.path.name).replace("\n", "?")
    short_name = name[:NAME_CHARACTERS] + "..." * (len(name) > NAME_CHARACTERS)
    write(LEFT, MARGIN_INCHES, f"{short_name}: {facts.subtitle(stats)}", 12, "bold")
    down = MARGIN_INCHES + TITLE_INCHES
    for line in lines:
        write(LEFT, down, line, 10)
        down += LINE_INCHES
    figures = facts.headline_figures(stats)
    columns = math.ceil(len(figures) / math.ceil(len(figures) / FIGURES_IN_A_ROW))
    for place, (label, value) in enumerate(figures.items()):
        row, column = divmod(place, columns)
        x, top = LEFT + column / columns, down + MARGIN_INCHES + row * FIGURES_INCHES
        write(x, top, label, 8)
        write(x, top + LINE_INCHES, value, 11, "bold")
