"""`dualeh conform`."""

import shlex
from collections import Counter
from dataclasses import asdict, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firmware.serving.protocol import FEATURE_COMPACT
from hostsim import files
from hostsim.cli.commands import options
from hostsim.cli.commands.gdb_options import StopBefore, stop_slot
from hostsim.cli.terminal import claim_outputs, print_json, progress_bar
from hostsim.errors import InputError, RunError
from hostsim.text import plain

if TYPE_CHECKING:
    from boards.host.identity import Identity
    from boards.host.transport import NodeOptions
    from hostsim.conformance import Case, Verdict

MAX_RANDOM_CASES = 1000
SHOWN_FAILURES = 5


def conform(
    node: Annotated[str | None, typer.Argument(metavar="NODE", help=options.NODE_HELP)] = None,
    scenario_file: Annotated[
        Path | None,
        typer.Argument(metavar="SCENARIO", help="Adds cases from this scenario's constants."),
    ] = None,
    scenario_flag: Annotated[
        Path | None, typer.Option("--scenario", metavar="FILE", help="SCENARIO, with no NODE.")
    ] = None,
    pattern: Annotated[
        str, typer.Option("--case", metavar="PATTERN", help="Only these cases, such as 'rx/*'.")
    ] = "*",
    seed: Annotated[int, typer.Option(metavar="S", help="Of the random cases.")] = 1,
    random: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, max=MAX_RANDOM_CASES, help="Random cases for each role and policy."
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="timeout_s, serial.baud, serial.dtr, serial.rts; a key of SCENARIO or --policy.",
        ),
    ] = None,
    policy: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Judge the node against your own policy.py too."),
    ] = None,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write JUnit XML.")] = None,
    vectors: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write golden vectors. Needs no NODE.")
    ] = None,
    vectors_version: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            max=3,
            help="Of --vectors: 1, or what --policy or a scenario needs. 3 has every case.",
        ),
    ] = None,
    list_cases: Annotated[bool, typer.Option("--list", help="Name the cases and stop.")] = False,
    log: options.Log = None,
    gdb: options.Gdb = None,
    stop_before: StopBefore = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Judge a port against the reference firmware."""
    from boards.host.launch import gdb_ports
    from hostsim.assignments import NODE_KEYS, node_options_from, user_policy_from
    from hostsim.conformance import DEFAULT_RANDOM_CASES, all_cases
    from hostsim.loading import make_plan

    user, parameters, of_node = user_policy_from(policy, settings or [])
    plan = None
    if scenario_file := scenario_file or scenario_flag:
        of_node = [each for each in settings or () if each.partition("=")[0].strip() in NODE_KEYS]
        keys = [each for each in settings or () if each not in of_node]
        plan = make_plan(options.scenario_from(scenario_file, keys, {"policy.name": policy}))
    count = DEFAULT_RANDOM_CASES if random is None else random
    everything = all_cases(seed, count, user, parameters, plan)
    cases = [case for case in everything if fnmatchcase(case.name, pattern)]
    if not cases:
        raise InputError(f"no case matches {pattern!r:.80}. `dualeh conform --list` names them.")
    if list_cases:
        names = [case.name for case in cases]
        print_json({"cases": names}) if as_json else print("\n".join(names))
        return
    outputs = [(junit, files.JUNIT), (vectors, files.VECTORS), (log, files.LINE_LOG)]
    claim_outputs(outputs, force, as_json, [scenario_file])
    if vectors is not None:
        needed = [case.version for case in cases if "/scenario-" in case.name]
        version = vectors_version or max([2 if user or plan else 1, *needed])
        written = _write_vectors(vectors, cases, version)
        if node is None:
            summary = {"vectors": str(vectors), "cases": written}
            message = plain(f"Wrote {written} cases to {files.shown(vectors)}")
            print_json(summary) if as_json else print(message)
            return
    if node is None:
        raise InputError("name the node to judge, such as `dualeh conform native`.")

    (gdb_port,) = gdb_ports(gdb, [node])
    node_options = replace(
        node_options_from(of_node),
        user_policy=user.user if user else None,
        log=files.openable(log),
        gdb_port=gdb_port,
    )
    node_options = replace(node_options, stop_before=stop_slot(stop_before, gdb))
    identity, verdicts = _judge(node, node_options, cases)
    flags = [] if random is None else ["--random", str(random)]
    flags += [] if scenario_file is None else ["--scenario", str(scenario_file)]
    flags += [] if policy is None else ["--policy", policy]
    flags += [word for setting in settings or () for word in ("--set", setting)]
    for place, verdict in enumerate(verdicts):
        if verdict.status == "failed":
            words = ["dualeh", "conform", node, "--case", verdict.case, "--seed", str(seed), *flags]
            verdicts[place] = replace(verdict, replay=shlex.join(words))
    if junit is not None:
        from hostsim.conformance.outputs import junit_xml

        with files.writing(junit) as file:
            file.write(junit_xml(node, verdicts))
    (_print_document if as_json else _print_text)(node, identity, verdicts)
    statuses = {verdict.status for verdict in verdicts}
    if "failed" in statuses or "passed" not in statuses:
        raise typer.Exit(1)


def _write_vectors(path: Path, cases: "list[Case]", version: int) -> int:
    from hostsim.conformance.outputs import vector_lines
    from hostsim.conformance.steps import StepCase

    stepping = [case for case in cases if isinstance(case, StepCase) and case.version <= version]
    with files.writing(path) as file:
        file.writelines(f"{line}\n".encode() for line in vector_lines(stepping, version))
    return len(stepping)


def _judge(
    node: str, node_options: "NodeOptions", cases: "list[Case]"
) -> "tuple[Identity, list[Verdict]]":
    from boards.errors import NodeError
    from hostsim.conformance import Judge

    try:
        judge = Judge(node, node_options)
    except NodeError as error:
        raise RunError(f"the node ({node}) did not greet: {error}") from None
    verdicts = []
    with judge, progress_bar("Judging", len(cases)) as show:
        for case in cases:
            verdicts.append(judge.check(case))
            show(len(verdicts))
    return judge.identity, verdicts


def _print_document(node: str, identity: "Identity", verdicts: "list[Verdict]") -> None:
    counts = Counter(verdict.status for verdict in verdicts)
    print_json(
        {
            "node": node,
            "identity": asdict(identity),
            "passed": counts["passed"],
            "failed": counts["failed"],
            "unsupported": counts["unsupported"],
            "cases": [asdict(each) for each in verdicts],
        }
    )


def _print_text(node: str, identity: "Identity", verdicts: "list[Verdict]") -> None:
    lines = [
        f"{node}: build {identity.build}, protocol {identity.version}, "
        f"frames of {identity.max_frame:,} bytes, "
        f"roles {' and '.join(identity.roles)}",
        f"Policies: {', '.join(identity.policies)}",
        f"Compact columns: {'offered' if identity.features & FEATURE_COMPACT else 'not offered'}",
        f"Optional parts: {', '.join(identity.parts) or 'none'}",
    ]
    failures = [verdict for verdict in verdicts if verdict.status == "failed"]
    for verdict in failures[:SHOWN_FAILURES]:
        details = [*verdict.message.split("\n"), f"Replay: {verdict.replay}"]
        lines += ["", f"FAILED {verdict.case}", *(f"  {line}" for line in details)]
    if len(failures) > SHOWN_FAILURES:
        lines += ["", f"... and {len(failures) - SHOWN_FAILURES} more; --json lists them all."]
    counts = Counter(verdict.status for verdict in verdicts)
    tally = f"Cases: {counts['passed']} passed, {counts['failed']} failed"
    if counts["unsupported"]:
        lacking = "a role, policy, part or protocol that the node does not announce"
        tally += f", {counts['unsupported']} for {lacking}"
    if identity.version == 1:
        tally += (
            "\nThe node speaks protocol 1. Protocol 2 adds large stores, tiny drains, the radio's "
            "limits,\ndrifting clocks and later policies. To get them, flash or build it again."
        )
    print(plain("\n".join([*lines, "", tally])))
