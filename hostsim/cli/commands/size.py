"""`dualeh size`."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from hostsim.cli.commands import options
from hostsim.cli.terminal import console, print_json
from hostsim.errors import RunError
from hostsim.text import plain, show_efficiency, show_rate, show_slots

if TYPE_CHECKING:
    from hostsim.scenario.units import Units
    from hostsim.studies.sizing.parts import Parts
    from hostsim.studies.sizing.sizer import Sizing
    from hostsim.studies.sizing.target import Figures


def size(
    scenario_file: options.ScenarioFile = None,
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
    settings: options.Settings = None,
    policy: options.Policy = None,
    slots: options.Slots = None,
    seed: options.Seed = None,
    tx: options.Tx = None,
    rx: options.Rx = None,
    jobs: options.Jobs = None,
    as_json: options.Json = False,
) -> None:
    """Find the smallest stores, or harvesters, that meet a target."""
    from hostsim.scenario.units import Units
    from hostsim.studies.sizing.sizer import Sizer
    from hostsim.studies.sizing.target import Target

    flags = options.run_flags(policy, slots, seed, tx, rx)
    scenario = options.scenario_from(scenario_file, settings, flags)
    units = Units.of(scenario)
    target = Target.read(units, efficiency, max_empty, max_silence, min_rate)
    sizer = Sizer(scenario, target, harvester)
    with _counting_runs() as show:
        answer = sizer.solve(jobs, show)
    if as_json:
        print_json(answer.to_dict())
    else:
        print(plain("\n\n".join(_paragraphs(sizer.parts, answer))))
    if answer.sizes is None:
        raise RunError(f"no size gives {target.describe(units)}.")
    if not answer.reachable:
        raise RunError(
            f"no size in the search's range gives {target.describe(units)} under {answer.policy}."
        )


@contextlib.contextmanager
def _counting_runs() -> Iterator[Callable[[int], None]]:
    """A search does not know its length, so it shows what it has used."""
    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    with Progress(
        SpinnerColumn(),
        "Sizing: {task.completed:,} runs in",
        TimeElapsedColumn(),
        console=console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    ) as progress:
        task = progress.add_task("", total=None)
        yield lambda runs: progress.update(task, completed=runs)


def _paragraphs(parts: "Parts", answer: "Sizing") -> list[str]:
    from hostsim.studies.outputs import aligned, wrapped

    notes, units = [wrapped(note) for note in answer.notes], parts.conditions.units
    if answer.sizes is None:
        return notes
    target = answer.target.describe(units)
    heading = f"The best sizes tried, which miss {target}:"
    if answer.confirmed:
        heading = f"The smallest sizes for {target}:"
    elif answer.reachable:
        heading = f"The scenario's own run can miss {target}. These sizes give it in the long run:"
    lines = [wrapped(heading)]
    shown = {key: parts.show(size) for key, size in answer.sizes.items() if size is not None}
    if answer.settings:
        shown = {
            key: f'"{value}"' if isinstance(value, str) else f"{value:g}"
            for key, value in answer.settings.items()
        }
    lines += [f"  {key:<{max(map(len, shown))}} = {value}" for key, value in shown.items()]
    if answer.reachable and None in answer.sizes.values():
        lines.append("  This policy uses no super-capacitor.")

    columns = {
        "in the long run": answer.long_run,
        "in its own run": answer.as_given,
        f"with half the {parts.name}": answer.half_batteries or answer.half_harvesters,
    }
    cells = [["", "rate", "longest silence", "efficiency", "TX empty", "RX empty"]]
    cells += [[label, *_cells(figures, units)] for label, figures in columns.items() if figures]
    table = "\n".join(aligned(list(zip(*cells, strict=True)), gap=2))
    work = f"From {answer.runs:,} runs on {' and '.join(answer.nodes)} nodes."
    return ["\n".join(lines), table, *notes, work]


def _cells(figures: "Figures", units: "Units") -> list[str]:
    return [
        show_rate(figures.throughput, units.bandwidth_hz),
        show_slots(figures.longest_silence_slots, units.slot_s),
        show_efficiency(figures.harvest_efficiency),
        *(f"{100 * share:.3g}%" for share in (figures.tx_empty, figures.rx_empty)),
    ]
