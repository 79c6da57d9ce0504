"""What the tests of board images share, and the slots that take an Uno's steps the longest."""

import contextlib
import itertools
import json
import struct
from pathlib import Path

import pytest

from boards.catalog import all_boards
from boards.host.emulator import announced_pty
from boards.host.launch import open_node
from boards.host.process import Child
from boards.host.transport import NodeOptions
from boards.toolchain.cache import run_tool
from boards.toolchain.contents import Contents
from boards.uno.board import build, simavr_program
from firmware.arithmetic import WORD_MASK
from firmware.serving.protocol import IN_HARVEST, IN_POWER, IN_WIRE
from tests.support import needs

ARDUINO = Path("/usr/share/arduino/hardware")
needs_uno = needs("avr-gcc", "simavr", "cc")
needs_arm = needs("arm-none-eabi-gcc", "qemu-system-arm")
needs_arduino = needs("arduino-builder")
EMULATED = [
    pytest.param(f"emu:{name}", marks=needs(*(tool.name for tool in board.jobs()["emulate"])))
    for name, board in all_boards().items()
    if board.emulator
]

PATIENT = NodeOptions(timeout_s=30)
CAPACITY = 1 << 28
IMPAIRED = {
    "wire.flip": 0.02,
    "rx.edge_cost": 0.05,
    **{f"{role}.battery": 8 for role in ("tx", "rx")},
    **{f"{role}.leakage": 0.004 for role in ("tx", "rx")},
    **{f"{role}.power_loss.probability": 0.01 for role in ("tx", "rx")},
    **{f"{role}.timeout_s": PATIENT.timeout_s for role in ("tx", "rx")},
}


@contextlib.contextmanager
def simavr(*arguments, main=None):
    """Yields the running program and its pty. `main` names a C file in this folder."""
    program = simavr_program(Path(__file__).with_name(main)) if main else simavr_program()
    with contextlib.closing(Child([str(program), *map(str, arguments)])) as child:
        yield child, announced_pty(child)


def probe(work, *arguments, timed=("dualeh_transmitter_step", "dualeh_receiver_step")):
    """Call `work` with the Uno's node name and these arguments. Returns what the probe saw."""
    image = build(Contents())
    table = [line.split() for line in run_tool(["avr-nm", image.with_suffix(".elf")]).splitlines()]
    address = {row[-1]: int(row[0], 16) for row in table if len(row) == 3}
    steps = [address[name] for name in timed]
    with simavr(image, *steps, main="uno_probe.c") as (child, pty):
        work(f"serial:{pty}", *arguments)
        child.stdin.close()
        return json.loads(child.stdout.read())


def sizes():
    """Bytes of flash and of static RAM."""
    row = run_tool(["avr-size", build(Contents()).with_suffix(".elf")]).splitlines()[1]
    text, data, bss = map(int, row.split()[:3])
    return text + data, data + bss


def run_hard_states(node, policy):
    """One slot from each hard state, with a harvest that overflows the battery."""
    with open_node(node, PATIENT) as client:
        for role in ("tx", "rx"):
            client.start(role, policy)
            for registers, wire in hard_states(role, policy):
                client.load(registers)
                inputs = {IN_HARVEST: struct.pack("<I", WORD_MASK), IN_POWER: b"\1"}
                if role == "tx":
                    inputs[IN_WIRE] = bytes([wire])
                client.run(1, inputs, [0])


def hard_states(role, policy):
    """Every combination of the values that steer a branch, with each total about to carry."""
    totals = [f"battery.{name}" for name in ("spent", "overflowed", "leaked", "empty_slots")]
    choices = {
        "battery.level": [0, 1000, CAPACITY],
        "battery.leak": [1, WORD_MASK],
        "schedule.phase": [0, 6],
        "schedule.attempts": [0, 1],
        "schedule.cycle": [1, 3],
    }
    fixed = {"awake": 1, "battery.capacity": CAPACITY, "battery.half": CAPACITY // 2}
    fixed |= {"schedule.stride": 5, "schedule.cycle_high": 1, "schedule.pin": 1}
    fixed |= {"schedule.limit_high": 5, "schedule.limit_low": 5}
    if policy not in ("dilated", "uncoordinated"):  # the others keep no count of attempts
        choices |= {"schedule.attempts": [0], "schedule.cycle": [1]}
    if policy == "anchored":
        fixed |= {"schedule.limit_high": WORD_MASK}
    if role == "rx":
        totals.append("signalled")
        choices |= {"cost": [500, CAPACITY], "edge_cost": [1, WORD_MASK], "schedule.pin": [0, 1]}
    else:
        fixed |= {"budget_high": 500, "budget_low": 500, "share_high": 1, "share_low": 1}
        fixed |= {"burst_base": 500, "burst_gain": 1, "supercap": 100, "supercap_peak": 0}
        choices |= {"supercap_capacity": [200, WORD_MASK]}
        fixed |= {"burst_shift": 31}  # an AVR shifts one bit at a time
    fixed |= {f"{total}.low": WORD_MASK for total in totals}
    for values in itertools.product(*choices.values()):
        registers = fixed | dict(zip(choices, values, strict=True))
        for wire in (0, 1) if role == "tx" else (None,):
            yield registers, wire
