"""Hands an emulated board to gdb, at reset or just before a slot."""

import contextlib
import select
import shlex
import socket
import sys
import tempfile
import threading
from pathlib import Path

import msgpack

from boards.catalog import Emulator
from boards.errors import NodeError, NodeUnavailable
from boards.host.transport import NodeOptions
from firmware.serving import protocol

_LOOPBACK = "127.0.0.1"
_TICK_S = 0.1


class Debugger:
    """Passes bytes between gdb and the emulator's private socket.

    An emulator halts its chip when gdb connects, and only in between can the host see that happen.
    """

    def __init__(self, options: NodeOptions, emulator: Emulator, elf_file: Path | None) -> None:
        try:
            self._listener = socket.create_server((_LOOPBACK, options.gdb_port))
        except OSError as error:
            raise NodeUnavailable(
                f"gdb cannot have port {options.gdb_port}: {(error.strerror or '').split(' (')[0]}."
                " Choose another with --gdb."
            ) from None
        self._folder = tempfile.TemporaryDirectory(prefix="dualeh-gdb-")
        self.socket_path = Path(self._folder.name) / "socket"
        self.stop_before = options.stop_before
        self.in_charge = False  # from now on, gdb may hold the chip for any length of time
        self._who = "The node" if options.label == "node" else options.label.upper()
        gdb, architecture = emulator.gdb, f"set architecture {emulator.cpu.lower()}"
        target = [str(elf_file)] if elf_file else ["-ex", architecture]
        remote = f"target remote {_LOOPBACK}:{options.gdb_port}"
        self._command = shlex.join([gdb.name, *target, "-ex", remote])
        if not gdb.find():
            self._command += f"\n{gdb.name} was not found. Install it: {gdb.install}"
        self._slots = 0
        self._attached, self._closed = threading.Event(), threading.Event()

    def before(self, request: bytes) -> None:
        """Wait for gdb, if this is the request to stop at."""
        if self.in_charge:
            return
        if self.stop_before is None:
            self._await_gdb("is halted at reset")
            return
        with contextlib.suppress(ValueError, TypeError):  # some cases send malformed requests
            kind, _, *fields = msgpack.unpackb(request)
            if kind == protocol.START:
                self._slots = 0
            elif kind == protocol.RUN and fields[1:]:
                if (self._slots, fields[1]) == (self.stop_before, 1):
                    self._await_gdb(f"waits just before slot {self.stop_before}")
                self._slots += fields[1]

    def before_slots(self, span: range) -> None:
        """As `before`, for a chip that stops by itself when it comes to that slot."""
        if self.stop_before in span:
            self._invite_gdb(f"waits where it first runs in slot {self.stop_before} or later")
        elif self.stop_before is None and not self.in_charge:
            self._invite_gdb("is halted at reset")

    def _invite_gdb(self, state: str) -> None:
        self.in_charge = True
        _say(f"{self._who} {state}. Set a breakpoint and `continue` in:\n  {self._command}")
        threading.Thread(target=self._serve, daemon=True).start()

    def _await_gdb(self, state: str) -> None:
        self._invite_gdb(state)
        while not self._attached.wait(_TICK_S):
            if self._closed.is_set():
                raise NodeError("its emulator ended before gdb came")

    def _serve(self) -> None:
        """One gdb after another, until either socket fails."""
        with contextlib.suppress(OSError, ValueError):
            while self._readable(self._listener):
                with self._listener.accept()[0] as gdb, socket.socket(socket.AF_UNIX) as stub:
                    gdb.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    stub.connect(str(self.socket_path))
                    with contextlib.suppress(ConnectionError):
                        self._relay(gdb, stub)
        self._closed.set()

    def _relay(self, gdb: socket.socket, stub: socket.socket) -> None:
        detaching = False
        while ready := self._readable(gdb, stub):
            if not (data := ready[0].recv(65536)):
                return
            if ready[0] is gdb:
                detaching = data.lstrip(b"+").startswith(b"$D")
                stub.sendall(data)
            else:
                self._attached.set()
                # simavr does not know the request, but lets its chip go when gdb hangs up.
                gdb.sendall(data.replace(b"$#00", b"$OK#9a") if detaching else data)

    def _readable(self, *sockets: socket.socket) -> list[socket.socket]:
        """Empty once closed."""
        while not self._closed.is_set():
            if ready := select.select(sockets, [], [], _TICK_S)[0]:
                return ready
        return []

    def close(self) -> None:
        if self.stop_before is not None and not self.in_charge and not self._closed.is_set():
            _say(f"{self._who} never came to slot {self.stop_before} by itself, and did not stop.")
        self._closed.set()
        self._listener.close()
        self._folder.cleanup()


def _say(text: str) -> None:
    """Past any progress bar, which would break a long command into lines."""
    stream = sys.__stderr__ or sys.stderr
    print("\r\x1b[K" * stream.isatty() + text, file=stream, flush=True)
