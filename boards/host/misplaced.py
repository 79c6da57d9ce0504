"""Recognises firmware for a serial line that was started through exec:, which sends no frames."""

import contextlib
import errno
import os
import re
import threading
from collections.abc import Sequence

from boards.errors import NodeError, NodeUnavailable
from boards.host.process import Child
from firmware.serving.framing import FLAG, PING, PONG

_PING_S = 0.1
_PINGS = 20
_ADVICE = (
    "Boot an image with emu:BOARD:PATH. Or start the program yourself, with its UART on a pty or "
    "a socket, and name that: serial:/dev/pts/N or serial:socket://127.0.0.1:PORT"
)


def explain_misplaced(command: Sequence[str] | str, error: Exception) -> None:
    """Raises a better error than the one that the greeting ended in, if there is one."""
    said = str(error)
    if isinstance(error, NodeUnavailable):
        if os.strerror(errno.ENOEXEC) in said:
            raise NodeUnavailable(f"{said} An image for a board is booted by emu:BOARD:PATH.")
    elif re.search(r"not a protocol message.*/dev/(pts/|ttys)\d", said):
        raise NodeError(f"it names a pty, and exec: uses standard input and output. {_ADVICE}")
    elif said.startswith("it gave no answer") and _answers_pings(command):
        raise NodeError(
            f"it speaks in the frames of a serial line, and exec: sends bare messages. {_ADVICE}"
        )


def _answers_pings(command: Sequence[str] | str) -> bool:
    """In a second start of the program: a ping would spoil a slow but proper node's greeting."""
    ponged = threading.Event()

    def listen() -> None:
        heard = b""
        with contextlib.suppress(OSError, ValueError):
            while data := child.stdout.read(4096):
                heard = heard[-1:] + data
                if bytes([PONG]) + FLAG in heard:
                    ponged.set()

    with contextlib.closing(Child(command)) as child, contextlib.suppress(OSError):
        threading.Thread(target=listen, daemon=True).start()
        for _ in range(_PINGS):
            child.stdin.write(FLAG + bytes([PING]) + FLAG)
            if ponged.wait(_PING_S):
                break
    return ponged.is_set()
