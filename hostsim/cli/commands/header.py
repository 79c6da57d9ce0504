"""`dualeh header`."""

from pathlib import Path
from typing import Annotated

from hostsim import files
from hostsim.cli.commands import options


def header(
    scenario_file: options.ScenarioFile = None,
    settings: options.Settings = None,
    policy: options.Policy = None,
    output: Annotated[Path | None, options.output("Write here, not to standard output.")] = None,
    force: options.Force = False,
) -> None:
    """Write a C header for the policy core: constants, the slot, and levels from an ADC."""
    from hostsim.codegen.config_header import c_header
    from hostsim.loading import make_plan

    scenario = options.scenario_from(scenario_file, settings, {"policy.name": policy})
    text = c_header(make_plan(scenario))
    output = output or Path("-")
    inputs = [scenario_file, *files.scenario_inputs(scenario)]
    files.check_outputs([(output, files.C_HEADER)], force, inputs)
    with files.writing(output) as file:
        file.write(text.encode())
