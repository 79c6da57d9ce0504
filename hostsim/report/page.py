"""A report as one HTML page that needs no script, no network and no other file."""

import base64
import html
import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.style import context

from firmware.serving.protocol import ROLE_NAMES
from hostsim.report import facts, style
from hostsim.report.conclusion import cause_name, percent
from hostsim.report.losses import losses
from hostsim.report.radio_facts import radio_rows
from hostsim.report.readings import ReadingStatistics
from hostsim.report.sections import Section, sections
from hostsim.report.statistics import RecordStatistics
from hostsim.result.readings import UNDELIVERED
from hostsim.text import plain, show_energy

LEGEND_INCHES = 0.8  # more for a narrow chart, whose legend takes several rows
SMALLEST_LOSS = 0.0001  # that is worth a row

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.45 system-ui, sans-serif; color: #222; background: #fff; max-width: 64rem;
  margin: 1.5rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.5rem; margin: 0; }
h2 { font-size: 1.15rem; margin: 1.8rem 0 .4rem; }
img { width: 100%; }
.table { overflow-x: auto; }
.verdict, .warning { border-left: 4px solid #0072b2; background: #eef5fa; padding: .7rem 1rem; }
.warning { border-color: #d55e00; background: #fcf0e8; }
.quiet, dt { color: #555; margin: 0; font-size: .9rem; }
dl { display: flex; flex-wrap: wrap; gap: .6rem 2.2rem; }
dd { margin: 0; font-size: 1.25rem; font-weight: 600; }
table { border-collapse: collapse; margin: .6rem 0; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .7rem; border-bottom: 1px solid #ddd; text-align: right; }
th:first-child, td:first-child, details td, details th { text-align: left; }
details td { overflow-wrap: anywhere; }
td:not(:first-child) { white-space: nowrap; }
details td:not(:first-child) { white-space: normal; }
summary { cursor: pointer; margin-top: 1.8rem; font-weight: 600; }
@media (max-width: 46rem) {
  body { padding: 0 .6rem; }
  img { max-width: 32rem; }
  table { font-size: .8rem; }
  th, td { padding: .2rem .25rem; }
}
</style>"""


def page(stats: RecordStatistics, close_up: range) -> bytes:
    name, shortfall = stats.archive.path.name, stats.archive.shortfall
    figures = facts.headline_figures(stats).items()
    parts = [
        _HEAD,
        _element("title", f"{name}: dualeh report"),
        _element("h1", name),
        _element("p", facts.subtitle(stats), "quiet"),
        _element("p", shortfall, "warning") if shortfall else "",
        *(_element("p", text, "warning") for text in facts.cautions(stats)),
        _element("p", facts.conclusion(stats), "verdict"),
        *(_element("p", text, "quiet") for text in facts.from_the_run(stats, "notes")),
        "<dl>",
        *(f"<div>{_element('dt', label)}{_element('dd', text)}</div>" for label, text in figures),
        "</dl>",
        *(_chart(section, stats) for section in sections(stats, close_up)),
        _table(
            ["Energy", "TX", "share", "RX", "share"][: 1 + 2 * len(stats.roles)],
            _energy_rows(stats),
        ),
    ]
    lost = [
        (cause_name(stats, cause), f"{share:.2%}")
        for cause, share in losses(stats).items()
        if abs(share) >= SMALLEST_LOSS
    ]
    undelivered = list(_undelivered_rows(stats.readings)) if stats.readings else []
    modes = [(mode, f"{count:,}") for mode, count in facts.modes_used(stats).items()]
    for title, heading, rows in (
        ("What the link lost", ["Cause", "Estimated share of the bound"], lost),
        ("Why readings were lost", ["Fate and reason", "Readings"], undelivered),
        ("TX's radio", ["Figure", "Value"], radio_rows(stats).items()),
        ("Modes", ["Mode", "Packets sent"], modes),
    ):
        if rows:
            parts += [_element("h2", title), _table(heading, rows)]
    header = stats.header
    builds = {f"{role} firmware": header.node(role).identity.get("build") for role in ROLE_NAMES}
    settings = _dotted({"dualeh": header.dualeh, **builds, **header.scenario})
    parts.append("<details><summary>Scenario and nodes</summary>")
    parts.append(f"{_table(['Key', 'Value'], settings)}</details>\n</html>\n")
    return "\n".join(filter(None, parts)).encode()


def _element(tag: str, text: object, style_class: str = "") -> str:
    """Text enters the page only through here."""
    attribute = f' class="{style_class}"' if style_class else ""
    return f"<{tag}{attribute}>{html.escape(plain(text))}</{tag}>"


def _table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [[_element("th", cell) for cell in heading]]
    lines += [[_element("td", cell) for cell in row] for row in rows]
    body = "\n".join(f"<tr>{''.join(cells)}</tr>" for cells in lines)
    return f'<div class="table"><table>\n{body}\n</table></div>'


def _chart(section: Section, stats: RecordStatistics) -> str:
    """Drawn twice, since a wide chart that shrinks to a phone's width cannot be read."""
    wide = _drawing(section, stats, style.WIDTH_INCHES, section.height_inches)
    narrow = _drawing(section, stats, style.PHONE_INCHES, section.height_inches + LEGEND_INCHES)
    return (
        f"{_element('h2', section.title)}\n"
        f'<picture><source media="(max-width: 46rem)" srcset="{narrow}">\n'
        f'<img alt="Chart: {section.title}" src="{wide}"></picture>'
    )


def _drawing(section: Section, stats: RecordStatistics, width: float, height: float) -> str:
    drawing = io.BytesIO()
    with context(["default", style.SETTINGS]):
        figure = Figure((width, height), layout="constrained")
        section.draw(figure, stats)
        figure.savefig(drawing, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(drawing.getvalue()).decode()}"


def _energy_rows(stats: RecordStatistics) -> Iterator[list[str]]:
    """The flows, with their shares of the usable energy, between the charge at the two ends."""
    nodes = {role: facts.energies(stats, role) for role in stats.roles}
    ends = {"stored_start": "stored at the start", "harvested": "harvested"}
    for name, label in (ends | facts.fates(stats)).items():
        if any(node[name] for node in nodes.values()):
            row = [label.capitalize()]
            for role, node in nodes.items():
                is_flow = name in facts.FATES and name != "stored_end"
                row.append(show_energy(node[name], stats.header.energy_unit))
                row.append(percent(stats.accounts[role].share(name)) if is_flow else "")
            yield row


def _undelivered_rows(statistics: ReadingStatistics) -> Iterator[list[str]]:
    for fate, label in UNDELIVERED.items():
        for reason, count in statistics.why(fate).items():
            yield [f"{label.capitalize()}: {reason}", f"{count:,}"]
    if missed := statistics.readings.counts.missed:
        yield [UNDELIVERED["missed"].replace("due", "Due"), f"{missed:,}"]


def _dotted(tables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in tables.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            text = value if isinstance(value, str) else json.dumps(value, default=str)
            yield f"{prefix}{key}", text
