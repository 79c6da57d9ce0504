"""`dualeh flash`."""

import sys
from typing import Annotated

import typer

from boards.catalog import all_boards, find_board
from hostsim.cli.commands import options
from hostsim.cli.commands.build import BoardName, Pulses, make_image
from hostsim.cli.terminal import print_json
from hostsim.errors import InputError
from hostsim.text import plain

_FAMILIES = ", ".join(name for name, board in all_boards().items() if board.fqbn_advice)


def flash(
    name: BoardName,
    port: Annotated[
        str,
        typer.Argument(metavar="PORT", help="A serial port, or a board's USB drive."),
    ],
    scenario_file: options.ScenarioFile = None,
    settings: options.Settings = None,
    policy: options.Policy = None,
    pulses: Pulses = None,
    fqbn: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=f"{_FAMILIES}: which board, as VENDOR:CORE:BOARD."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Build a board's image and put it on the board, in place of the program that is there."""
    board, port = find_board(name), port.removeprefix("serial:")
    if isinstance(board.flash, str):
        raise InputError(board.flash)
    if board.fqbn_advice and not fqbn:
        raise InputError(board.fqbn_advice)
    if fqbn and not board.fqbn_advice:
        raise InputError(f"--fqbn is for `dualeh flash {_FAMILIES}` only. Leave it out for {name}.")
    image = make_image(board, scenario_file, settings, policy, pulses)
    if sys.stderr.isatty():
        print(plain(f"Flashing {port} ..."), file=sys.stderr)
    board.flash(image, port, *([fqbn] if fqbn else []))
    if as_json:
        print_json({"board": name, "port": port})
    else:
        print(plain(f"Flashed {name} to {port}"))
