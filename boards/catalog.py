"""The boards: every folder here whose board.py lists some in `BOARDS`.

Help texts load all of them, so a board.py imports anything heavy where it is used.
"""

import difflib
import functools
import importlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import boards
from boards.errors import NodeUnavailable
from boards.toolchain.contents import Contents
from boards.toolchain.tools import Tool


@dataclass(frozen=True)
class Flash:
    """What an image puts in the chip's flash, from its first address."""

    data: bytes

    def first(self, count: int) -> bytes:
        return self.data[:count].ljust(count, b"\xff")


@dataclass(frozen=True)
class Boot:
    hex_file: Path
    gdb_socket: Path | None = None  # a Unix socket to serve gdb on; the chip halts when it connects
    halted: bool = False


@dataclass(frozen=True)
class Emulator:
    """`command` prints the name of the UART's pty, and answers `info registers` as QEMU does."""

    command: Callable[[Boot], list[str]]
    tools: tuple[Tool, ...]
    gdb: Tool
    chip: str
    cpu: str  # ELF's name for the machine, without EM_
    uart: str  # the one that the host is on
    flash: range  # of addresses
    objection: Callable[[Flash], str | None]  # why an image that fits is not for this chip
    not_flash: range = range(0)  # addresses in an image that are left out, such as of fuses
    link: Callable[[Path], Path] | None = None  # builds a C file into a program around the chip


@dataclass(frozen=True)
class Board:
    name: str
    description: str
    build: Callable[[Contents], Path]  # returns a file or a folder in the cache
    # It takes what `build` returned, a port, and an FQBN if it asks. Text says why there is none.
    flash: Callable[..., None] | str
    build_tools: tuple[Tool, ...] = ()
    flash_tools: tuple[Tool, ...] = ()
    emulator: Emulator | None = None  # makes emu:NAME a node
    standalone_role: str | None = None  # the image has no host, and a scenario is compiled in
    plain_header: bool = False  # and it needs no more of that than `dualeh header` writes
    fqbn_advice: str | None = None  # flashing needs --fqbn, and says this without it

    def jobs(self) -> dict[str, tuple[Tool, ...]]:
        jobs = {"build": self.build_tools}
        if callable(self.flash):
            jobs["flash"] = self.build_tools + self.flash_tools
        if self.emulator:
            jobs["emulate"] = self.build_tools + self.emulator.tools
        return jobs


@functools.cache
def all_boards() -> dict[str, Board]:
    homes = [file.parent for root in boards.__path__ for file in Path(root).glob("*/board.py")]
    modules = [importlib.import_module(f"boards.{home.name}.board") for home in sorted(homes)]
    return {board.name: board for module in modules for board in module.BOARDS}


def emulated_nodes() -> list[str]:
    return [f"emu:{name}" for name, board in all_boards().items() if board.emulator]


def find_board(name: str) -> Board:
    by_name = all_boards()
    if name in by_name:
        return by_name[name]
    nearest = difflib.get_close_matches(name.lower(), by_name, n=1)
    hint = f" Did you mean {nearest[0]}?" if nearest else ""
    raise NodeUnavailable(f"{name!r:.60} is not a board.{hint} The boards: {', '.join(by_name)}.")
