"""A chip behind its pins: an image that knows no protocol, in simavr, on a bench with a store.

bench.h has the same settings, events and tallies in the same order.
"""

import os
import struct
import sys
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from boards.catalog import all_boards
from boards.errors import NodeError, NodeUnavailable
from boards.host.process import Child
from boards.host.transport import NodeOptions


class Settings(NamedTuple):
    is_tx: bool
    clock_hz: float
    slot_cycles: float
    supply_mv: float
    capacity: int
    charge: int
    depth: int
    turn_on: int
    empty_below: int
    empty_mv: float
    full_mv: float
    active: float
    idle: float
    sleep: float
    leak: float
    off_leak: float
    radio: float
    search: float
    boot_cost: float
    edge_cost: float
    beacon_cost: float
    check_cost: float
    burst: int
    airtime: float
    store_pin: int
    wire_pin: int
    radio_pin: int
    check_pin: int


class Kind(IntEnum):
    COLD, CONNECTED, LOW_READS, HIGH_READS, HARVEST, WIRE, RADIO, PACKET_TIME = range(8)
    CHARGE, ACTION, PIN, ON, MET, ASTRAY, TALLY, FAULT, END = range(8, 17)


TALLIES = (
    *("stored", "spent", "overflowed", "leaked", "forgone", "booted", "signalled"),
    *("awake", "asleep", "brownouts", "empty_slots"),
    *("active_cycles", "idle_cycles", "sleep_cycles", "longest_pulse_cycles"),
    *("outputs", "raised", "lowered", "read_wire", "channels", "clipped"),
    *("slept_with_adc", "slept_too_soon"),
)
EVENT = np.dtype([("time", "f8"), ("kind", "i8"), ("value", "i8")])
Events = NDArray[Any]

_FAULTS = (
    "its program crashed {place}. Step through it with --gdb",
    "its program crashed: it jumped to its reset vector, as an interrupt with no handler or a null "
    "pointer does. Step through it with --gdb",
    "its program never sleeps: it has run for 134 million cycles on end, and is now {place}. Call "
    "sleep_enable() and sleep_cpu() where it waits",
    "its program sets the clock's prescaler, which is not emulated. Leave CLKPR alone, and give "
    "the speed that it runs at as chip.clock",
    "its radio or wire pin changed over 1,000 times in one slot. Check chip.radio_pin and "
    "chip.wire_pin",
)


class ChipFault(NodeError):
    def __init__(self, slot: int, cause: str) -> None:
        super().__init__(cause)
        self.slot = slot


def powered_cycles(tallies: Mapping[str, int]) -> int:
    return tallies["active_cycles"] + tallies["idle_cycles"] + tallies["sleep_cycles"]


def events(kind: Kind, times: ArrayLike, values: ArrayLike) -> Events:
    made = np.empty(np.shape(times), EVENT)
    made["time"], made["kind"], made["value"] = times, kind, values
    return made


class Bench:
    def __init__(self, image_file: str, settings: Settings, options: NodeOptions) -> None:
        # Every run loads this module, and these two take a tenth of its start-up.
        from boards.host.debugging import Debugger
        from boards.toolchain.image_file import read_image

        if sys.platform == "win32":
            raise NodeUnavailable("a chip runs in simavr, which Windows lacks. Run it under WSL.")
        emulators = (board.emulator for board in all_boards().values())
        emulator = next(each for each in emulators if each and each.chip == "ATmega328P")
        assert emulator.link
        self._image = read_image(Path(os.path.expanduser(image_file)), emulator)
        program = emulator.link(Path(__file__).with_name("bench.c"))
        command = [str(program), str(self._image.hex_file)]
        self._debugger: Debugger | None = None
        if options.gdb_port is not None:
            self._debugger = Debugger(options, emulator, self._image.elf_file)
            command += [str(self._debugger.socket_path), str(options.stop_before or 0)]
        self._child = Child(command)
        self._child.stdin.write(struct.pack(f"{len(settings)}d", *settings))
        # The bench answers as it reads, so neither end of its pipes may wait for the other.
        self._reader, self._writer = ThreadPoolExecutor(1), ThreadPoolExecutor(1)

    def submit(self, span: range, inputs: Events) -> Future[tuple[Events, dict[str, int]]]:
        """For what happened in these slots, and the tallies after them."""
        return self._reader.submit(self._exchange, span, inputs)

    def _exchange(self, span: range, inputs: Events) -> tuple[Events, dict[str, int]]:
        if self._debugger:
            self._debugger.before_slots(span)
        ordered = inputs[np.argsort(inputs["time"], kind="stable")]
        self._writer.submit(self._write, np.append(ordered, events(Kind.END, [span.stop], 0)))
        pieces = [self._read()]
        while pieces[-1]["kind"][-1] != Kind.END:
            pieces.append(self._read())
        reply = np.concatenate(pieces)
        for time, _, value in reply[reply["kind"] == Kind.FAULT].tolist():
            cause = _FAULTS[value & 255].format(place=self._image.place(value >> 8))
            raise ChipFault(int(time), cause)
        tallies = reply["value"][reply["kind"] == Kind.TALLY].tolist()
        return reply, dict(zip(TALLIES, tallies, strict=True))

    def _write(self, inputs: Events) -> None:
        data = memoryview(inputs.tobytes())
        while data:
            data = data[self._child.stdin.write(data) :]

    def _read(self) -> Events:
        data = self._child.stdout.read(4096 * EVENT.itemsize)
        while (lack := -len(data) % EVENT.itemsize) and (more := self._child.stdout.read(lack)):
            data += more
        if not data or lack:
            ending = f"its emulator {self._child.ending() or 'fell silent'}"
            raise NodeError(f"{ending}\n{self._child.stderr_tail()}".rstrip())
        return np.frombuffer(data, EVENT)

    def close(self) -> None:
        if self._debugger:
            self._debugger.close()
        self._child.kill()
        self._reader.shutdown(cancel_futures=True)
        self._writer.shutdown()
        self._child.close()
