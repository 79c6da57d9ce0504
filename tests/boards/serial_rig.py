"""A board behind a pty, on a line that can be made as slow and as faulty as a real one."""

import contextlib
import ctypes
import functools
import os
import random
import select
import threading
import time
import tty
from collections import Counter, deque
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import pytest

from boards.host import serial_transport
from boards.native import FLAGS, find_compiler
from boards.toolchain.cache import FIRMWARE_C, cached_build, files_under, run_tool

BUFFER_BYTES = 64
BOOT_TEXT = b"\xe0\x1c\x7e\x00\xfe\x7dets Jul 29 2019\r\nrst:0x1 (POWERON_RESET),boot:0x13\r\n"


@functools.cache
def _library():
    if find_compiler() is None:
        pytest.skip("needs cc: run `make toolchains`")
    sources = [Path(__file__).with_name("serial_board.c"), *FIRMWARE_C.glob("*.c")]
    command = [*find_compiler(), *FLAGS, "-shared", "-fPIC", "-I", FIRMWARE_C, *sources, "-o"]
    folder = cached_build(
        "serial-rig",
        [sources[0], *files_under(FIRMWARE_C)],
        FLAGS,
        lambda out: run_tool([*command, out / "board.so"]),
    )
    return ctypes.PyDLL(str(folder / "board.so"))


class CBoard:
    """The C node and the C framing, built for this machine."""

    def __init__(self, max_frame=256):
        self.max_frame = max_frame
        self._state = ctypes.create_string_buffer(_library().board_size())
        self.reset()

    def reset(self):
        _library().board_reset(self._state, self.max_frame)

    def receive(self, data):
        answer = ctypes.create_string_buffer((data.count(0x7E) + 1) * (2 * self.max_frame + 10))
        size = _library().board_receive(self._state, data, len(data), answer)
        return answer.raw[:size]


def no_boot_loader():
    """Spares hosts in this process their silences for a boot loader."""
    return mock.patch.multiple(serial_transport, BOOT_LOADER_S=0, LONG_BOOT_LOADER_S=0)


@contextlib.contextmanager
def open_pty():
    """Yields the far end's descriptor and the port's name."""
    far, near = os.openpty()
    tty.setraw(near)
    try:
        with no_boot_loader():
            yield far, os.ttyname(near)
    finally:
        os.close(near)
        os.close(far)


@dataclass(frozen=True)
class Conditions:
    seed: int = 0
    baud: int | None = None  # None: no pacing
    latency_s: float = 0.0  # added to each answer
    damage: float = 0.0  # chance for each byte of a flip, and of a drop, and of a repeat
    stall: float = 0.0  # chance that the board is not reading when a write comes
    reset: float = 0.0  # chance of a reset in the middle of a write
    boot_text: bytes = b""
    deaf_s: float = 0.0  # after each boot
    busy_s: float = 0.0  # for each request, while further bytes wait in the buffer


class Line:
    """The proxy. `events` counts what it did; `unplug_after` is a number of bytes from the host."""

    def __init__(self, board=None, unplug_after=None, **conditions):
        self.board = board or CBoard()
        self.conditions = Conditions(**conditions)
        self.events = Counter()
        self.to_board, self.to_host = bytearray(), bytearray()  # as they were sent
        self._unplug_after = unplug_after
        self._random = random.Random(self.conditions.seed)
        self._byte_s = 10 / self.conditions.baud if self.conditions.baud else 0.0
        self._outbox = deque()
        self._buffer = b""
        self._deaf_until = self._busy_until = self._inbound_free = self._outbound_free = 0.0
        self._reset_wanted = True
        self._far, self._near = os.openpty()
        tty.setraw(self._near)
        self.port = os.ttyname(self._near)
        self.node = f"serial:{self.port}"
        self._stopped = False
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._haste = no_boot_loader()
        self._haste.start()
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._haste.stop()
        self._stopped = True
        with contextlib.suppress(OSError):
            os.write(self._near, b"\0")  # wakes the thread
        self._thread.join()
        os.close(self._near)

    def reset_board(self):
        """It takes effect with the host's next bytes, as does the first boot."""
        self._reset_wanted = True

    def _run(self):
        while self._unplug_after is None or len(self.to_board) < self._unplug_after:
            now = time.perf_counter()
            if self._buffer and now >= self._busy_until:
                waiting, self._buffer = self._buffer, b""
                self._deliver(waiting, now)
            while self._outbox and self._outbox[0][0] <= now:
                os.write(self._far, self._outbox.popleft()[1])
            wakes = [self._outbox[0][0]] if self._outbox else []
            wakes += [self._busy_until] if self._buffer else []
            readable = select.select([self._far], [], [], max(0, min(wakes, default=now + 1) - now))
            if self._stopped:
                break
            if readable[0]:
                self._carry(os.read(self._far, 4096), time.perf_counter())
        os.close(self._far)

    def _carry(self, data, now):
        self.to_board += data
        self._inbound_free = now = max(now, self._inbound_free) + len(data) * self._byte_s
        data = self._damage(data, "to board")
        if self._reset_wanted:
            self._reset_wanted = False
            self._boot(now)
        elif self._random.random() < self.conditions.reset:
            cut = self._random.randint(0, len(data))
            self.board.receive(data[:cut])  # it may act, but it never answers
            data = data[cut:]
            self.events["reset"] += 1
            self._boot(now)
        if now < self._deaf_until:
            self.events["unheard"] += len(data)
        elif now < self._busy_until or self._buffer or self._stalls():
            self._buffer += data
            self.events["overflow"] += len(self._buffer[BUFFER_BYTES:])
            self._buffer = self._buffer[:BUFFER_BYTES]
        else:
            self._deliver(data, now)

    def _stalls(self):
        return self._random.random() < self.conditions.stall

    def _boot(self, now):
        self.board.reset()
        self._buffer = b""
        self._deaf_until = now + self.conditions.deaf_s
        self.events["boot text"] += len(self.conditions.boot_text)
        self._send(self.conditions.boot_text, now)

    def _deliver(self, data, now):
        answer = self.board.receive(data)
        if any(len(frame) > 1 for frame in answer.split(b"\x7e")):  # more than pongs
            self._busy_until = now = now + self.conditions.busy_s
        self._send(answer, now)

    def _send(self, data, now):
        if data:
            self.to_host += data
            self._outbound_free = max(now, self._outbound_free) + len(data) * self._byte_s
            due = self._outbound_free + self.conditions.latency_s
            self._outbox.append((due, self._damage(data, "to host")))

    def _damage(self, data, direction):
        chance = self.conditions.damage
        if not chance:
            return data
        damaged = bytearray()
        for byte in data:
            draw = self._random.random()
            if draw >= 3 * chance:
                damaged.append(byte)
                continue
            fault = ("flip", "drop", "repeat")[int(draw / chance)]
            flipped = byte ^ 1 << self._random.randrange(8)
            damaged.extend({"flip": [flipped], "drop": [], "repeat": [byte, byte]}[fault])
            self.events[f"{fault} {direction}"] += 1
        return bytes(damaged)
