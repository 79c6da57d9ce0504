"""`dualeh sweep`."""

import difflib
from dataclasses import asdict
from itertools import islice
from pathlib import Path
from typing import Annotated, Any

import typer

from hostsim.cli.commands import options
from hostsim.cli.terminal import claim_outputs, print_error, print_json, progress_bar
from hostsim.errors import InputError, RunError
from hostsim.files import is_standard_output, shown
from hostsim.text import plain

MAX_METRICS = 6


def sweep(
    output: Annotated[Path, options.output("The CSV to write or resume.")],
    scenario_file: options.ScenarioFile = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,C", help="An axis of the grid. KEY,KEY=A,B moves two keys together."
        ),
    ] = None,
    seeds: Annotated[
        str | None, typer.Option(metavar="N", help="Runs of each point, 5 by default.")
    ] = None,
    settings: options.Settings = None,
    policy: options.Policy = None,
    slots: options.Slots = None,
    seed: options.Seed = None,
    tx: options.Tx = None,
    rx: options.Rx = None,
    metric: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="What to plot, in place of the rate and efficiency."),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .png, .svg or .pdf. By default a .png by the CSV."),
    ] = None,
    jobs: options.Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Run a grid of scenarios over several seeds. The same command again resumes it."""
    from hostsim.assignments import typed_overrides
    from hostsim.loading import load_scenario
    from hostsim.studies.outputs import plot_output, write_lines
    from hostsim.studies.sweep import summary
    from hostsim.studies.sweep.axes import parse_axis
    from hostsim.studies.sweep.grid import make_grid
    from hostsim.studies.sweep.plot import draw
    from hostsim.studies.sweep.running import fill, open_backend
    from hostsim.studies.sweep.table import SWEEP, open_table

    overrides = typed_overrides(settings, options.run_flags(policy, slots, seed, tx, rx))
    metrics = _checked_metrics(metric or [])
    grid = make_grid(
        lambda varied: load_scenario(scenario_file, {**overrides, **varied}),
        [parse_axis(text) for text in vary or ()],
        None if seeds is None else options.parse_count("--seeds", seeds),
    )
    streams = is_standard_output(output)
    table = open_table(output, grid, force, scenario_file)
    if plot is None and not streams:
        plot = output.with_suffix(".png")
    outputs = [(output, SWEEP), plot_output(plot)]
    claim_outputs(outputs, force, as_json, [scenario_file, *grid.inputs])
    table.require(metrics)
    if table.caveat:
        print_error(table.caveat)

    missing = [run for run in grid.runs if run not in table]
    resumed = len(grid.runs) - len(missing)
    with open_backend(grid, jobs, scheduler, print_error) as backend:
        try:
            with progress_bar(f"Sweeping {len(grid.runs):,} runs", len(grid.runs)) as show:
                show(resumed)
                account = fill(table, missing, backend, lambda done: show(resumed + done))
        except KeyboardInterrupt:
            done = sum(run in table for run in grid.runs)
            again = f" The same command{' without --force' if force else ''} resumes it."
            print_error(
                f"interrupted with {done:,} of {len(grid.runs):,} runs in {shown(output)}."
                + ("" if streams else again)
            )
            raise
        finally:
            if streams:
                write_lines(output, table.lines())

    stored = filter(None, (table.row(run).get("warnings") for run in grid.runs))
    for warning in account.warnings or islice(stored, 1):  # which a resumed run gave
        print_error(f"warning: {warning}")
    plotted = metrics or summary.default_metrics(grid, table)
    means = summary.average(grid, table, metrics or ["throughput", "efficiency", *plotted])
    if plot:
        draw(plot, grid, means, plotted)
    failed = [(run, error) for run in missing if (error := table.row(run)["error"])]
    document: dict[str, Any] = {
        "csv": str(output),
        "plot": str(plot),
        "runs": len(grid.runs),
        "resumed": resumed,
        "failed": len(failed),
        "nodes": sorted(account.nodes),
        "notes": account.notes,
    }
    if as_json:
        document["points"] = [
            {**mean.point.varied, **{name: asdict(each) for name, each in mean.estimates.items()}}
            for mean in means
        ]
        print_json(document)
    else:
        print(plain(f"{summary.tabulate(grid, means, plotted)}\n"))
        for note in account.notes:
            print(plain(note))
        written = " and ".join(shown(path) for path in (output, plot) if path)
        print(plain(f"Runs: {_count_runs(document)}. Wrote {written}."))
        if grid.repeats:
            print("A point with nothing random in it needs only one seed.")
    if failed:
        run, error = failed[0]
        raise RunError(
            f"{len(failed):,} of {len(grid.runs):,} runs failed; the same command tries them "
            f"again. The first, at {run.point.label} seed={run.seed}: {error}"
        )


def _checked_metrics(names: list[str]) -> list[str]:
    from hostsim.studies.sweep.table import METRICS

    for name in names:
        if name not in METRICS:
            nearest = difflib.get_close_matches(name, METRICS, n=1, cutoff=0)[0]
            raise InputError(f"--metric: {name!r:.60} is not a result. Did you mean {nearest}?")
    if len(set(names)) > MAX_METRICS:
        raise InputError(f"a plot has room for {MAX_METRICS} metrics. The CSV holds them all.")
    return list(dict.fromkeys(names))


def _count_runs(document: dict[str, Any]) -> str:
    done = document["runs"] - document["resumed"] - document["failed"]
    parts = [f"{done:,} on {' and '.join(document['nodes'])} nodes"] if done else []
    parts += [f"{document[name]:,} {name}" for name in ("resumed", "failed") if document[name]]
    return ", ".join(parts)
