"""Arguments and flags that several commands share."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from boards.catalog import emulated_nodes
from firmware.policies import NAMES
from hostsim.errors import InputError

if TYPE_CHECKING:
    from hostsim.scenario import Scenario

NODE_HELP = (
    f"python, native, auto, micropython, {', '.join(emulated_nodes())}, emu:BOARD:PATH, "
    "chip:atmega328p:PATH, serial:PORT or exec:COMMAND."
)

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document instead of text.")]
Force = Annotated[bool, typer.Option("--force", help="Replace a file that exists.")]
ScenarioFile = Annotated[
    Path | None,
    typer.Argument(metavar="SCENARIO", help="A TOML file. Without it, the defaults."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Replace a scenario key. Can be repeated."),
]
Policy = Annotated[
    str | None,
    typer.Option(
        "--policy",
        metavar="NAME",
        help=f"{', '.join(NAMES)}, or the path of your own policy.py.",
    ),
]
Slots = Annotated[str | None, typer.Option("--slots", metavar="N", help="Length, such as 1e7.")]
Seed = Annotated[str | None, typer.Option("--seed", metavar="S", help="Fixes every random draw.")]
Tx = Annotated[str | None, typer.Option("--tx", metavar="NODE", help=NODE_HELP)]
Rx = Annotated[str | None, typer.Option("--rx", metavar="NODE", help="As for --tx.")]
Log = Annotated[
    Path | None,
    typer.Option("--log", metavar="FILE", help="Write every frame to and from the nodes here."),
]
Gdb = Annotated[
    int | None,
    typer.Option(
        "--gdb", metavar="PORT", min=1, max=65_534, help="Start an emulated board halted, for gdb."
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option("--jobs", "-j", metavar="N", help="Runs at once. By default, one for each core."),
]


def output(text: str, metavar: str = "FILE") -> Any:
    """-o, with the help that suits a command."""
    return typer.Option("--output", "-o", metavar=metavar, help=text)


def run_flags(
    policy: str | None, slots: str | None, seed: str | None, tx: str | None, rx: str | None
) -> dict[str, str | None]:
    """The short forms of --set, by their keys."""
    return {"policy.name": policy, "slots": slots, "seed": seed, "tx.node": tx, "rx.node": rx}


def scenario_from(
    file: Path | None, settings: list[str] | None, flags: Mapping[str, str | None] | None = None
) -> "Scenario":
    """`flags` maps dotted keys to the text of their own flags, which win over --set."""
    from hostsim.assignments import typed_overrides
    from hostsim.loading import load_scenario

    return load_scenario(file, typed_overrides(settings, flags or {}))


def parse_count(flag: str, text: str) -> int:
    """A whole number from 0, which may be written like 1e7 or 10_000."""
    try:
        number = float(text)
    except ValueError:
        number = -1.0
    if not (0 <= number < 2**53 and number.is_integer()):
        raise InputError(f"{flag} takes a whole number, such as 1000 or 1e7, not {text!r:.60}.")
    return int(number)
