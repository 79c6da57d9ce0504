"""`dualeh size`."""

from functools import partial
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
    from hostsim.studies.sizing.parts import Parts
    from hostsim.studies.sizing.sizer import Sizing, TradePoint
    from hostsim.studies.sizing.target import Figures


def size(
    scenario_file: options.ScenarioFile = None,
    min_delivered: Annotated[
        str | None,
        typer.Option(metavar="SHARE", help="The least share of readings. With traffic, 99%."),
    ] = None,
    max_delay: Annotated[
        str | None, typer.Option(metavar="TIME", help="The longest that a reading may wait.")
    ] = None,
    min_rate: Annotated[
        str | None,
        typer.Option(metavar="RATE", help='The least mean data rate, such as "2 kbit/s".'),
    ] = None,
    max_silence: Annotated[
        str | None,
        typer.Option(metavar="TIME", help='The longest with nothing delivered, such as "10 min".'),
    ] = None,
    max_empty: Annotated[
        str | None,
        typer.Option(metavar="SHARE", help="The largest share of slots that a node may be empty."),
    ] = None,
    efficiency: Annotated[
        str | None,
        typer.Option(
            metavar="SHARE", help="The least efficiency, such as 98%. With no other target, 95%."
        ),
    ] = None,
    harvester: Annotated[
        bool, typer.Option("--harvester", help="Keep the stores, and size the two harvesters.")
    ] = False,
    trade: Annotated[
        bool, typer.Option("--trade", help="Size the stores for each of several harvesters.")
    ] = False,
    output: Annotated[Path | None, options.output("Plot the trade: .png, .svg or .pdf.")] = None,
    turn_on: Annotated[
        bool, typer.Option("--turn-on", help="Keep the stores, and find the best turn_on.")
    ] = False,
    settings: options.Settings = None,
    policy: options.Policy = None,
    slots: options.Slots = None,
    seed: options.Seed = None,
    tx: options.Tx = None,
    rx: options.Rx = None,
    jobs: options.Jobs = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Find the smallest stores, or harvesters, that meet a target."""
    from hostsim.studies.outputs import plot_output
    from hostsim.studies.sizing.chart import draw
    from hostsim.studies.sizing.request import find_trade, parts_to_size
    from hostsim.studies.sizing.sizer import Sizer
    from hostsim.studies.sizing.target import Target

    flags = options.run_flags(policy, slots, seed, tx, rx)
    scenario = options.scenario_from(scenario_file, settings, flags)
    target = Target.read(
        scenario, efficiency, max_empty, max_silence, min_rate, min_delivered, max_delay
    )
    trade = trade or output is not None
    parts = parts_to_size(scenario, target, harvester, turn_on, trade)
    units = parts.conditions.units
    claim_outputs(
        [plot_output(output)], force, as_json, [scenario_file, *scenario_inputs(scenario)]
    )
    solve = partial(find_trade, scenario, target) if trade else Sizer(scenario, target, parts).solve
    with progress_bar("Sizing", None) as show:
        answer = solve(jobs, show)
    if as_json:
        print_json(answer.to_dict())
    else:
        print(plain("\n\n".join(_paragraphs(parts, answer))))
    if output and answer.trade and answer.confirmed:
        draw(output, answer.trade, parts, target.describe(units))
        if not as_json:
            print(plain(f"Wrote {shown(output)}."))
    if answer.sizes is None:
        raise RunError(f"no size gives {target.describe(units)}.")
    if not answer.reachable:
        raise RunError(
            f"no size in the search's range gives {target.describe(units)} under {answer.policy}."
        )


def _paragraphs(parts: "Parts", answer: "Sizing") -> list[str]:
    notes, units = [wrapped(note) for note in answer.notes], parts.conditions.units
    if answer.sizes is None:
        return notes
    target = answer.target.describe(units)
    work = f"From {answer.runs:,} runs on {' and '.join(answer.nodes)} nodes."
    if answer.trade and answer.confirmed:
        table = "\n".join(aligned(_trade_cells(answer.trade)))
        return [
            wrapped(f"The smallest stores for {target}, by the harvester:"),
            table,
            *notes,
            work,
        ]
    heading = f"The best sizes tried, which miss {target}:"
    if parts.name == "thresholds":
        how = "best give" if answer.confirmed else "come nearest to"
        heading = f"The thresholds that {how} {target}:"
    elif answer.confirmed:
        heading = f"The smallest sizes for {target}:"
    elif answer.reachable:
        heading = f"The scenario's own run can miss {target}. These sizes give it in the long run:"
    lines = [wrapped(heading)]
    values = {key: parts.show(size) for key, size in answer.sizes.items() if size is not None}
    if answer.settings:
        values = {
            key: f'"{value}"' if isinstance(value, str) else f"{value:g}"
            for key, value in answer.settings.items()
        }
    lines += [f"  {key:<{max(map(len, values))}} = {value}" for key, value in values.items()]
    if answer.reachable and None in answer.sizes.values():
        lines.append("  This policy uses no super-capacitor.")

    columns = {
        "in the long run": answer.long_run,
        "in its own run": answer.as_given,
        f"with half the {parts.name}": answer.half_batteries or answer.half_harvesters,
    }
    cells = {label: _cells(figures, parts) for label, figures in columns.items() if figures}
    rows = [
        [name, *(column[name] for column in cells.values())] for name in next(iter(cells.values()))
    ]
    return ["\n".join(lines), "\n".join(aligned([["", *cells], *rows], gap=2)), *notes, work]


def _cells(figures: "Figures", parts: "Parts") -> dict[str, str]:
    units = parts.conditions.units
    cells = {
        "rate": show_rate(figures.throughput, units.bandwidth_hz),
        "longest silence": show_slots(figures.longest_silence_slots, units.slot_s),
        "efficiency": show_efficiency(figures.harvest_efficiency),
    }
    if figures.delivered_share is not None:
        cells = {
            "delivered": show_delivered(figures.delivered_share),
            "longest delay": show_slots(figures.longest_delay_slots or 0, units.slot_s),
            "longest silence": cells["longest silence"],
        }
    for node in parts.conditions.harvesting:
        label = f"{node.role.upper()} {'off' if node.brown_out else 'empty'}"
        cells[label] = f"{100 * getattr(figures, f'{node.role}_empty'):.3g}%"
    return cells


def _trade_cells(points: "list[TradePoint]") -> list[list[str]]:
    keys = max((list(point.settings) for point in points), key=len)
    rows = [[str(point.settings.get(key, "none found")) for key in keys] for point in points]
    return [keys, *rows]
