"""`dualeh run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hostsim import files
from hostsim.cli.commands import options
from hostsim.cli.commands.gdb_options import StopBefore, stop_slot
from hostsim.cli.terminal import claim_outputs, print_json
from hostsim.errors import InputError, Interrupted, RunError

if TYPE_CHECKING:
    from hostsim.result import Result


def run(
    scenario_file: options.ScenarioFile = None,
    settings: options.Settings = None,
    policy: options.Policy = None,
    slots: options.Slots = None,
    seed: options.Seed = None,
    tx: options.Tx = None,
    rx: options.Rx = None,
    block: Annotated[
        str | None, typer.Option(metavar="N", help="Slots in a block. Never changes the result.")
    ] = None,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep every slot in a record.")
    ] = None,
    realtime: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Pace each slot to the wall clock.")
    ] = None,
    live: Annotated[bool, typer.Option("--live", help="Watch the nodes as they run.")] = False,
    send: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Carry this file over the waveform link.")
    ] = None,
    receive: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write what arrived of --send here.")
    ] = None,
    repeat: Annotated[
        int | None, typer.Option(metavar="N", help="Send the file up to N times; 0 for no limit.")
    ] = None,
    log: options.Log = None,
    gdb: options.Gdb = None,
    stop_before: StopBefore = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Run the link and report its throughput and where the energy went."""
    from hostsim.api import run_observed
    from hostsim.cli.progress import progress_view
    from hostsim.engine.session import RunOptions

    flags = options.run_flags(policy, slots, seed, tx, rx)
    scenario = options.scenario_from(scenario_file, settings, flags)
    if send is None and (receive is not None or repeat is not None):
        raise InputError("--receive and --repeat need a file to carry. Add --send FILE.")
    claim_outputs(
        [(record, files.RECORD), (receive, files.RECEIVED), (log, files.LINE_LOG)],
        force,
        as_json,
        reads=[scenario_file, send, *files.scenario_inputs(scenario)],
    )
    run_options = RunOptions(
        block=None if block is None else options.parse_count("--block", block),
        realtime_s=realtime,
        payload=None if send is None else files.read_payload(send),
        passes=1 if repeat is None else repeat,
        log=log,
        gdb_port=gdb,
        stop_before=stop_slot(stop_before, gdb),
    )
    try:
        result = run_observed(scenario, run_options, record, force, [progress_view(live)])
    except (RunError, Interrupted) as failure:
        if failure.partial and (failure.partial.slots or isinstance(failure, Interrupted)):
            _report(failure.partial, receive, as_json)
        raise
    _report(result, receive, as_json)


def _report(result: "Result", receive: Path | None, as_json: bool) -> None:
    try:
        print_json(result.to_dict()) if as_json else print(result)
    finally:
        if receive is not None and result.transfer:
            with files.writing(receive) as file:
                file.write(result.transfer.data)
