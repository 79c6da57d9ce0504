"""`dualeh compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hostsim.cli.commands import options
from hostsim.cli.terminal import claim_outputs, print_json, progress_bar
from hostsim.errors import RunError
from hostsim.files import scenario_inputs, shown
from hostsim.text import (
    aligned,
    plain,
    show_delivered,
    show_efficiency,
    show_rate,
    show_slots,
    wrapped,
)

if TYPE_CHECKING:
    from hostsim.scenario.units import Units
    from hostsim.studies.comparing.comparison import Comparison, Standing

_HEADINGS = (
    ("", "", "", "longest", "wasted", "wasted", "pin", ""),
    ("policy", "rate", "efficiency", "silence", "at TX", "at RX", "edges", "told"),
)
_HEADINGS_WITH_TRAFFIC = (
    ("", "readings", "median", "longest", "not", "", "", ""),
    ("policy", "delivered", "delay", "delay", "heard", "dropped", "missed", "told"),
)


def compare(
    scenario_file: options.ScenarioFile = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="A policy.py of your own to add. Can be repeated."),
    ] = None,
    output: Annotated[Path | None, options.output("A chart: .png, .svg or .pdf.")] = None,
    settings: options.Settings = None,
    slots: options.Slots = None,
    seed: options.Seed = None,
    tx: options.Tx = None,
    rx: options.Rx = None,
    jobs: options.Jobs = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Run every policy on one harvest, and measure each against the most that was possible."""
    from hostsim.assignments import typed_overrides
    from hostsim.scenario.units import Units
    from hostsim.studies.comparing.chart import draw
    from hostsim.studies.comparing.comparison import run_comparison, scenarios_to_compare
    from hostsim.studies.outputs import plot_output

    overrides = typed_overrides(settings, options.run_flags(None, slots, seed, tx, rx))
    scenarios = scenarios_to_compare(scenario_file, overrides, policy or [])
    inputs = [path for scenario in scenarios for path in scenario_inputs(scenario)]
    claim_outputs([plot_output(output)], force, as_json, [scenario_file, *inputs])
    # The bound is the last step.
    with progress_bar(f"Comparing {len(scenarios)} policies", len(scenarios) + 1) as show:
        comparison = run_comparison(scenarios, jobs, show)
    units = Units.of(scenarios[0])
    if as_json:
        print_json(comparison.to_dict())
    else:
        print(plain("\n\n".join(_paragraphs(comparison, units))))
    if output:
        draw(output, comparison, units)
        if not as_json:
            print(plain(f"Wrote {shown(output)}."))
    if comparison.failed:
        raise RunError(f"the run failed under {' and '.join(comparison.failed)}.")


def _paragraphs(comparison: "Comparison", units: "Units") -> list[str]:
    ran = [row for row in comparison.policies if row.result]
    # What a policy is told is too long for a cell, and several are told the same.
    briefings = dict.fromkeys(row.told for row in ran if row.told != "nothing")
    marks = {told: f"({number})" for number, told in enumerate(briefings, start=1)}
    rows = [[*_cells(row, units), marks.get(row.told, row.told)] for row in ran]
    cells = [*(_HEADINGS_WITH_TRAFFIC if ran[0].traffic else _HEADINGS), *rows]
    lines = aligned(cells, gap=2)
    indent = max(len(row[0]) for row in cells) + 2
    for row in comparison.policies[len(ran) :]:
        verdict = "failed" if row.policy in comparison.failed else "cannot run this"
        lines.append(
            wrapped(f"{verdict}: {row.error}", f"{row.policy}  ".ljust(indent), " " * indent)
        )
    paragraphs = ["\n".join(lines)]
    if ran[0].summary:
        paragraphs.append(wrapped(f"Best here is {ran[0].policy}. {ran[0].summary.rstrip('.')}."))
    if marks:
        notes = (wrapped(told, f"  {mark} ", " " * 6) for told, mark in marks.items())
        paragraphs.append("\n".join(["Told in advance:", *notes]))
    sentences = comparison.notes
    if (ideal := comparison.offline_bound) is not None:
        best = ran[0].throughput
        gain = f", or {ideal / best - 1:.1%} more than {ran[0].policy}" if best else ""
        sentences = [
            "With these stores and this radio, an ideal controller that knew both harvests in "
            f"advance could deliver up to {show_rate(ideal, units.bandwidth_hz)}{gain}.",
            *sentences,
        ]
    nodes = " and ".join(comparison.nodes)
    work = f"Each ran for {comparison.slots:,} slots with seed {comparison.seed}, on {nodes} nodes."
    return [*paragraphs, *filter(None, ["\n".join(map(wrapped, sentences))]), wrapped(work)]


def _cells(row: "Standing", units: "Units") -> list[str]:
    if traffic := row.traffic:
        delays = (traffic.delay_median_slots, traffic.delay_max_slots)
        return [
            row.policy,
            show_delivered(traffic.delivered_share),
            *("-" if delay is None else show_slots(delay, units.slot_s) for delay in delays),
            *(f"{count:,}" for count in (traffic.lost, traffic.dropped, traffic.missed)),
        ]
    return [
        row.policy,
        show_rate(row.throughput or 0.0, units.bandwidth_hz),
        show_efficiency(row.harvest_efficiency or 0.0),
        show_slots(row.longest_silence_slots or 0, units.slot_s),
        f"{row.tx_wasted:.1%}",
        f"{row.rx_wasted:.1%}",
        f"{row.feedback_edges:,}",
    ]
