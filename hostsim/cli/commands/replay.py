"""`dualeh replay`."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from hostsim.cli.commands import options
from hostsim.cli.commands.gdb_options import StopBefore, stop_slot
from hostsim.cli.commands.record_options import Context, RecordFile, open_archive
from hostsim.cli.terminal import print_json, progress_bar
from hostsim.errors import InputError
from hostsim.text import plain

if TYPE_CHECKING:
    from boards.host.transport import NodeOptions


def replay(
    record: RecordFile,
    tx: options.Tx = None,
    rx: options.Rx = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="A node's timeout_s or serial keys: tx.serial.baud."
        ),
    ] = None,
    policy: Annotated[
        str | None, typer.Option(metavar="FILE", help="Your own policy.py, if the run used one.")
    ] = None,
    context: Context = 3,
    gdb: options.Gdb = None,
    stop_before: StopBefore = None,
    as_json: options.Json = False,
) -> None:
    """Feed a record's inputs to other nodes, and stop at the first difference (exit 1).

    Only the nodes that you name are run. With neither --tx nor --rx, both are python.
    """
    from hostsim.assignments import user_policy_from
    from hostsim.records.findings import Side, as_document, describe
    from hostsim.records.replay import replaying

    nodes = _nodes(tx, rx, settings or [])
    slot = stop_slot(stop_before, gdb)
    nodes = _under_gdb(nodes, gdb, slot)
    archive = open_archive(record)
    if archive.header.rx.is_mains and "rx" in nodes:
        if "tx" not in nodes:
            raise InputError(f"in {record} RX is on mains, and runs no firmware. Replay --tx.")
        del nodes["rx"]
    if slot is not None and slot >= archive.slots:
        raise InputError(f"--stop-before {slot} is past the record's {archive.slots:,} slots.")
    with replaying(archive, nodes, memory=context, user=user_policy_from(policy, [])[0]) as run:
        with progress_bar("Replaying", archive.slots) as show:
            found = run.first_difference(show, alone=slot)
        sides = Side("recorded", archive, archive), Side("replayed", run, archive)
        document = as_document(found, sides, context) if found else None
    names = {role: node for role, (node, _) in nodes.items()}
    if as_json:
        extent = {"slots": archive.slots, "complete": archive.complete}
        tried = {"tx": None, "rx": None} | names
        print_json({"equal": not found, **extent, **tried, "difference": document})
    elif document:
        print(plain(describe(document, sides)))
        if gdb is None and document["wrong_slots"] and names[document["node"]].startswith("emu:"):
            print(f"To step through it, add --gdb 3333 --stop-before {document['wrong_slots'][0]}")
    else:
        who = " and ".join(f"{role.upper()} ({node})" for role, node in names.items())
        print(plain(f"{who} matched the record in all {archive.slots:,} slots."))
    if found:
        raise typer.Exit(1)


def _under_gdb(
    nodes: "dict[str, tuple[str, NodeOptions]]", gdb: int | None, slot: int | None
) -> "dict[str, tuple[str, NodeOptions]]":
    from boards.host.launch import gdb_ports

    ports = gdb_ports(gdb, [node for node, _ in nodes.values()])
    return {
        role: (node, replace(given, label=role, gdb_port=port, stop_before=slot))
        for (role, (node, given)), port in zip(nodes.items(), ports, strict=True)
    }


def _nodes(
    tx: str | None, rx: str | None, settings: list[str]
) -> "dict[str, tuple[str, NodeOptions]]":
    from hostsim.assignments import split_assignment

    for key, _ in (split_assignment("--set", setting) for setting in settings):
        if not re.fullmatch(r"[tr]x\.(timeout_s|serial\..*)", key):
            raise InputError(
                f"a replay cannot change {key}: the record fixes the scenario. It takes only a "
                "node's timeout_s and serial keys, such as tx.serial.baud."
            )
    scenario = options.scenario_from(None, settings, {"tx.node": tx, "rx.node": rx})
    return {
        role: (spec.node, spec.options())
        for role, spec, named in (("tx", scenario.tx, tx), ("rx", scenario.rx, rx))
        if named is not None or (tx is None and rx is None)
    }
