"""`dualeh node`."""

import sys
from typing import Annotated

import typer

from hostsim.errors import InputError, RunError
from hostsim.text import plain

SERIAL_FRAME = 256  # a damaged byte costs a whole frame
SOCKET_FRAME = 1 << 16


def node(
    role: Annotated[str, typer.Argument(metavar="ROLE", help="tx or rx.")],
    serial: Annotated[
        str | None,
        typer.Option(
            metavar="PORT",
            help="Serve on this serial port, or listen on socket://127.0.0.1:NUMBER.",
        ),
    ] = None,
    baud: Annotated[
        int, typer.Option(metavar="N", min=300, max=10**8, help="The serial port's rate.")
    ] = 115_200,
) -> None:
    """Be one node, on standard input and output, a serial port or a socket."""
    from boards.host.transport import LARGEST_FRAME
    from firmware.serving.node import Node
    from firmware.serving.protocol import ROLE_NAMES
    from firmware.serving.stream import serve_stdio

    if role not in ROLE_NAMES:
        raise InputError(f"a node's role is tx or rx, not {role!r:.40}.")
    roles = 1 << ROLE_NAMES.index(role)
    if serial is not None:
        _serve_on_port(role, roles, serial.removeprefix("serial:"), baud)
    elif sys.stdin.isatty():
        raise InputError(
            "a node speaks a binary protocol. Give it a port with --serial, or let a host start "
            f'it: dualeh run --{role} "exec:dualeh node {role}".'
        )
    elif serve_stdio(Node("python", LARGEST_FRAME, roles)):
        raise RunError("the node was sent something that is not a protocol message.")


def _serve_on_port(role: str, roles: int, port: str, baud: int) -> None:
    from boards.errors import NodeError
    from boards.host.ports import is_socket
    from boards.host.serving import serve
    from boards.host.transport import NodeOptions
    from firmware.serving.node import Node

    def announce(name: str) -> None:
        print(f"The {role} node is serving on {plain(name)} until Ctrl-C.", file=sys.stderr)

    frame = SOCKET_FRAME if is_socket(port) else SERIAL_FRAME
    try:
        serve(Node("python", frame, roles, compact=True), port, NodeOptions(baud=baud), announce)
    except NodeError as error:
        raise RunError(f"the {role} node stopped: {str(error).rstrip('.')}.") from None
