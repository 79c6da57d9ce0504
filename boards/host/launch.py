"""From a node's name, such as `native` or `serial:COM7`, to a client that has greeted it."""

import difflib
import shlex
import sys
from collections.abc import Sequence

from boards.catalog import emulated_nodes
from boards.errors import NodeError, NodeUnavailable
from boards.host.client import NodeClient
from boards.host.interpreted import micropython_command, python_command
from boards.host.pipe import PipeTransport
from boards.host.transport import NodeOptions, Transport
from boards.toolchain.user_policy import UserPolicy

PLAIN_NAMES = ("python", "native", "auto", "micropython")
PREFIXES = {"exec": "COMMAND", "serial": "PORT"}
CHIP = "chip:atmega328p:"
URLS_IN_FILES = ("socket", "rfc2217", "hwgrep")


def check_name(name: str) -> None:
    kind, _, argument = name.partition(":")
    if name in PLAIN_NAMES or (kind in PREFIXES and argument.strip()):
        return
    if name.startswith(CHIP) and name != CHIP:
        return
    emulated = emulated_nodes()
    board, _, image = argument.partition(":")
    if name in emulated or (f"{kind}:{board}" in emulated and image):
        return
    forms = [*PLAIN_NAMES, *emulated, "emu:BOARD:PATH", f"{CHIP}PATH"]
    forms += [f"{prefix}:{what}" for prefix, what in PREFIXES.items()]
    if name.startswith(("/dev/", "COM")) or "://" in name:
        nearest = [f"serial:{name}"]
    elif name.lower().endswith((".elf", ".hex", ".bin")):
        path = image or argument or name
        boards = difflib.get_close_matches(f"emu:{board}", emulated, n=1, cutoff=0.8)
        home = CHIP if kind == "chip" else f"{boards[0] if boards else 'emu:BOARD'}:"
        nearest = [home + path]
    else:
        nearest = difflib.get_close_matches(name, forms, n=1)
    hint = f" Did you mean {nearest[0]}?" if nearest else ""
    raise NodeUnavailable(f"{name!r} is not a node.{hint} A node is one of {', '.join(forms)}.")


def check_allowed_in_file(name: str) -> None:
    """A file from someone else must not start a program, nor write to a file as spy:// can."""
    kind, _, argument = name.partition(":")
    scheme, is_url, _ = argument.lower().partition("://")
    if kind in ("exec", "chip") or (kind == "emu" and ":" in argument):
        raise NodeUnavailable("a scenario file may not start a program.")
    if kind == "serial" and is_url and scheme not in URLS_IN_FILES:
        allowed = ", ".join(f"{each}://" for each in URLS_IN_FILES)
        raise NodeUnavailable(f"a scenario file may name a port, or a URL of the kinds {allowed}.")


def open_node(name: str, options: NodeOptions | None = None) -> NodeClient:
    options = options or NodeOptions()
    try:
        return NodeClient(open_transport(name, options), options.timeout_s)
    except (NodeError, NodeUnavailable) as error:
        if name.startswith("exec:"):
            from boards.host.misplaced import explain_misplaced

            explain_misplaced(_split_command(name.removeprefix("exec:")), error)
        raise


def fastest_node(user_policy: UserPolicy | None = None) -> str:
    """What `auto` stands for. The two give the same results."""
    from boards.native import native_program

    if user_policy and user_policy.c is None:
        return "python"
    try:
        native_program()  # without the user's C, whose faults must show
    except NodeUnavailable:
        return "python"
    return "native"


def open_transport(name: str, options: NodeOptions) -> Transport:
    check_name(name)
    name = fastest_node(options.user_policy) if name == "auto" else name
    kind, _, argument = name.partition(":")
    if kind == "chip":
        raise NodeUnavailable(
            "a chip behind its pins speaks no protocol, so it can only be run with `dualeh run`."
        )
    if kind == "python":
        return PipeTransport(python_command(options.user_policy), options)
    if kind == "micropython":
        return PipeTransport(micropython_command(options.user_policy), options)
    if kind == "native":
        from boards.native import native_program

        return PipeTransport([str(native_program(options.user_policy))], options)
    if kind == "serial":
        from boards.host.serial_transport import SerialTransport

        return SerialTransport(argument, options)
    if kind == "emu":
        from boards.host.emulator import open_emulator

        return open_emulator(argument, options)
    return PipeTransport(_split_command(argument), options)


def _split_command(command: str) -> list[str] | str:
    """No shell is involved. Windows takes the line whole."""
    if sys.platform == "win32":
        return command
    try:
        return shlex.split(command)
    except ValueError as error:
        raise NodeUnavailable(f"cannot read the command {command!r}: {error}.") from None


def gdb_ports(first: int | None, names: Sequence[str]) -> list[int | None]:
    """A port for each emulated board among these nodes, counting up from `first`."""
    if first is None:
        return [None] * len(names)
    emulated = [name.startswith(("emu:", CHIP)) for name in names]
    if not any(emulated):
        raise NodeUnavailable(
            f"--gdb needs an emulated board: {', '.join(emulated_nodes())} or {CHIP}PATH."
        )
    return [first + sum(emulated[:at]) if emulated[at] else None for at in range(len(names))]


def check_distinct(tx: str, rx: str) -> None:
    """One port cannot serve both nodes, under whatever names."""
    if tx.startswith("serial:") and rx.startswith("serial:"):
        from boards.host.devices import canonical

        port, other = (name.removeprefix("serial:") for name in (tx, rx))
        if canonical(port) == canonical(other):
            raise NodeUnavailable(f"both nodes are on the port {port}. Each needs its own board.")
