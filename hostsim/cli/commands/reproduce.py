"""`dualeh reproduce`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from hostsim.cli.commands import options
from hostsim.cli.terminal import print_json, progress_bar
from hostsim.text import plain, wrapped

PAPERS_SLOTS = "1e7"


def reproduce(
    output: Annotated[Path, options.output("The folder to fill.", "DIR")],
    slots: Annotated[
        str, typer.Option(metavar="N", help="Slots a point. Fewer give a quicker look.")
    ] = PAPERS_SLOTS,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Regenerate the paper's figures and test its claims."""
    from boards.host.launch import fastest_node
    from hostsim.studies.paper import reproduction
    from hostsim.studies.runs import count_jobs

    scenario = options.scenario_from(None, None, {"slots": slots, "seed": seed})
    jobs = count_jobs(jobs)
    reproduction.prepare_folder(output, force)
    count, node = len(reproduction.POINTS), fastest_node()
    work = f"{count} runs of {scenario.slots:,} slots on {node} nodes"
    with progress_bar(work, count) as show:
        runs = reproduction.run_points(scenario.slots, scenario.seed, jobs, show)
    verdicts = reproduction.judge(runs)
    reproduction.write_folder(output, runs, verdicts)
    if not as_json:
        print(reproduction.describe(verdicts))
        closing = f"Made {work}. The figures, their tables and these verdicts are in {output}."
        print(f"\n{wrapped(plain(closing))}")
        return
    print_json(
        {
            "folder": str(output),
            "nodes": [node],
            "runs": count,
            "slots": scenario.slots,
            "seed": scenario.seed,
            "claims": [
                {"name": claim.name, "claim": claim.statement, **asdict(verdict)}
                for claim, verdict in verdicts
            ],
        }
    )
