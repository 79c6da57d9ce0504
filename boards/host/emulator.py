"""Emulated boards. Each boots the file that a user would flash and is reached through a pty."""

import contextlib
import os
import re
import select
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from boards.catalog import Boot, Emulator, find_board
from boards.errors import NodeError, NodeUnavailable
from boards.host.debugging import Debugger
from boards.host.process import Child
from boards.host.serial_transport import SerialTransport, _Exchange
from boards.host.transport import Message, NodeOptions, Transport
from boards.toolchain.contents import Contents
from boards.toolchain.image_file import Image, read_image

_START_TIMEOUT_S = 30.0
_MONITOR_TIMEOUT_S = 2.0
_UNDER_GDB_S = 1e8
_LOCKUP = re.compile("XPSR=|FPSCR:")  # QEMU ends with the registers of a CPU that has locked up
_CORTEX_M_FAULTS = {3: "HardFault", 4: "MemManage fault", 5: "BusFault", 6: "UsageFault"}


def open_emulator(argument: str, options: NodeOptions) -> Transport:
    """`argument` is BOARD, or BOARD:PATH for a user's own image."""
    name, _, own_image = argument.partition(":")
    if sys.platform == "win32":
        raise NodeUnavailable(f"emu:{name} needs a pty, which Windows lacks. Run it under WSL.")
    board = find_board(name)
    assert board.emulator
    if own_image:
        path = Path(os.path.expanduser(own_image))
    else:
        path = board.build(Contents(options.user_policy))
    return EmulatorTransport(board.emulator, read_image(path, board.emulator), options)


class EmulatorTransport(SerialTransport):
    """A serial line to an emulator, which ends with the line."""

    emulated = True

    def __init__(self, emulator: Emulator, image: Image, options: NodeOptions) -> None:
        self._emulator, self._image = emulator, image
        self._debugger: Debugger | None = None
        boot = Boot(image.hex_file)
        with contextlib.ExitStack() as opened:
            if options.gdb_port is not None:
                debugger = self._debugger = Debugger(options, emulator, image.elf_file)
                opened.callback(debugger.close)
                boot = Boot(image.hex_file, debugger.socket_path, debugger.stop_before is None)
                options = replace(options, timeout_s=_UNDER_GDB_S)  # for writing to the port
            self._child = Child(emulator.command(boot))
            opened.callback(self._child.close)
            try:
                super().__init__(announced_pty(self._child), options)
            except NodeUnavailable:
                if not self._child.ending():
                    raise
                raise NodeError(f"{self._why_ended()}.\n{self._last_words()}".rstrip()) from None
            self._resources = opened.pop_all()

    def exchange(
        self, request: bytes, answers: Callable[[Message], bool], timeout_s: float
    ) -> Message:
        if self._debugger:
            self._debugger.before(request)
            timeout_s = _UNDER_GDB_S if self._debugger.in_charge else timeout_s
        try:
            return super().exchange(request, answers, timeout_s)
        except NodeError:
            if self._child.ending():  # advice about cables would mislead
                raise NodeError(self._why_ended()) from None
            raise

    def _ping(self, exchange: _Exchange) -> None:
        """Not under gdb, where each would land a single step in the UART's interrupt."""
        if not (self._greeted and self._debugger and self._debugger.in_charge):
            super()._ping(exchange)

    def _why_ended(self) -> str:
        self._child.kill()  # so that all it wrote has been read
        said = self._child.stderr_tail()
        if crash := re.search(r"stopped at address 0x(\w+)", said):
            place = self._image.place(int(crash[1], 16))
            return f"its program crashed {place}. Step through it with --gdb"
        if _LOCKUP.search(said):
            return "its program crashed, and so did its fault handler. Step through it with --gdb"
        return f"its emulator {self._child.ending()}"

    def _last_words(self) -> str:
        said = self._child.stderr_tail()
        return "" if _LOCKUP.search(said) else said

    def _diagnose(self, exchange: _Exchange) -> str:
        with contextlib.suppress(OSError, ValueError):
            self._child.stdin.write(b"info registers\n")
        found = _await_output(
            self._child, rb"(?:R15|PC)=(\w+)\s+(?:XPSR=(\w+)|SP=\w+)\s", _MONITOR_TIMEOUT_S
        )
        place = self._image.place(int(found[1], 16)) if found else "at an unknown address"
        if found and (fault := _CORTEX_M_FAULTS.get(int(found[2] or b"0", 16) & 0x1FF)):
            why = f"Its program crashed with a {fault}, and is in the handler {place}"
        elif exchange.losses > 2:
            why = f"It answers pings but lost the request {exchange.losses} times"
        elif self._greeted:
            why = f"Its program hangs {place}; if it is only slow, raise timeout_s"
        else:
            state = f"sends only {exchange.heard[-48:]!r}" if exchange.heard else "is silent"
            why = (
                f"Its program {state}, and is now {place}. It must pass each byte from "
                f"{self._emulator.uart} to dualeh_serial_receive, and answer there"
            )
            if self._emulator.cpu == "AVR":
                why += ". An image that needs no host runs as chip:atmega328p:PATH"
        return f"{why}. Step through it with --gdb"

    def postmortem(self) -> str:
        return "\n".join(filter(None, [super().postmortem(), self._last_words()]))

    def close(self) -> None:
        try:
            super().close()
        finally:
            self._resources.close()


def announced_pty(emulator: Child) -> str:
    if name := _await_output(emulator, rb"(/dev/\S+)\s", _START_TIMEOUT_S):
        return os.fsdecode(name[1])
    ending = emulator.ending() or f"made no pty in {_START_TIMEOUT_S:g} s"
    emulator.kill()
    raise NodeError(f"its emulator {ending}\n{emulator.stderr_tail()}".rstrip())


def _await_output(emulator: Child, pattern: bytes, timeout_s: float) -> re.Match[bytes] | None:
    printed = b""
    deadline = time.monotonic() + timeout_s
    with contextlib.suppress(OSError, ValueError):  # closed meanwhile
        while select.select([emulator.stdout], [], [], max(0, deadline - time.monotonic()))[0]:
            if not (data := emulator.stdout.read(4096)):
                break
            printed += data
            if found := re.search(pattern, printed):
                return found
    return None
