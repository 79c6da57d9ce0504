"""A node on a MicroPython board, such as a Pico or an ESP32, served on the board's console.

It goes in the board's root folder, beside a folder `firmware` with dualeh's Python firmware.
"""

import gc
import sys
from time import ticks_diff, ticks_ms  # type: ignore[attr-defined]

# Collect early and often, or compiling the firmware fragments a small heap.
gc.threshold(2048)  # type: ignore[attr-defined]

from firmware.serving.framing import FLAG, SerialNode
from firmware.serving.node import Node
from firmware.serving.stream import send

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from firmware.policy import Policy

FEEDBACK_GPIO = 4  # free on the Pico and on the ESP32, -S3 and -C3
MAX_FRAME = 256  # an ESP32's console holds 260 bytes
HOST_PAUSE_MS = 500


def feedback_pin() -> "Callable[[int], object] | None":
    """A function that drives the pin, which stays an input until the board first runs as RX."""
    try:
        from machine import Pin
    except ImportError:  # the unix port
        return None
    pin = Pin(FEEDBACK_GPIO, Pin.IN)
    driven = False

    def set_pin(level: int) -> None:
        nonlocal driven
        if not driven:
            pin.init(Pin.OUT, value=level)
            driven = True
        pin.value(level)

    return set_pin


def user_policy() -> "Policy | None":
    """`dualeh flash micropython --policy FILE` puts it beside this file."""
    try:
        import user_policy as module  # type: ignore[import-not-found]
    except ImportError:
        return None
    from firmware.serving.guard import Guarded

    return Guarded(module.__dict__)


class Board:
    def __init__(self) -> None:
        self.set_pin = feedback_pin()
        self.host_heard_ms = None

    def run(self) -> None:
        """Ctrl-C gives the prompt, except in mid-run, where it can only be a damaged byte.

        That interrupt may have struck inside a step, so the node starts afresh and the host
        restores it.
        """
        while True:
            try:
                return self.serve()
            except KeyboardInterrupt:
                heard_ms = self.host_heard_ms
                if heard_ms is None or not 0 <= ticks_diff(ticks_ms(), heard_ms) < HOST_PAUSE_MS:
                    raise

    def serve(self) -> None:
        build = "micropython-" + sys.platform
        line = SerialNode(Node(build, MAX_FRAME, set_pin=self.set_pin, user_policy=user_policy()))
        # The console reads only an exact count, so bytes come singly, in a loop that allocates
        # nothing.
        read_into = sys.stdin.buffer.readinto  # type: ignore[union-attr]
        byte, chunk, size, flag = bytearray(1), bytearray(MAX_FRAME), 0, FLAG[0]
        while read_into(byte):
            chunk[size] = byte[0]
            size += 1
            if byte[0] == flag:
                self.host_heard_ms = ticks_ms()
            if byte[0] == flag or size == MAX_FRAME:
                send(sys.stdout.buffer, line.receive(bytes(chunk[:size])))
                size = 0


Board().run()
