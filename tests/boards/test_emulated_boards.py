"""The images that a user would flash, booted in simavr and in QEMU."""

import contextlib
import dataclasses
import itertools
import random
import re
import subprocess
import time
import zipfile

import psutil
import pytest

import hostsim
from boards.arduino import board as arduino
from boards.catalog import find_board
from boards.errors import NodeError
from boards.host.client import NodeClient
from boards.host.emulator import EmulatorTransport
from boards.host.launch import open_node
from boards.toolchain.contents import Contents
from boards.toolchain.image_file import Image, read_image
from hostsim.codegen.standalone import CLOCK_HZ, measures_store, shortest_slot_s
from hostsim.policies import find_policy
from tests.boards.uno_rig import (
    ARDUINO,
    EMULATED,
    IMPAIRED,
    PATIENT,
    needs_arduino,
    needs_arm,
    needs_uno,
    probe,
    run_hard_states,
    simavr,
    sizes,
)
from tests.support import DUALEH, POLICIES, dualeh, dualeh_json, observe

each_emulator = pytest.mark.parametrize("node", EMULATED)


def assert_conforms(node, build):
    report = dualeh_json("conform", node, "--set", f"timeout_s={PATIENT.timeout_s}")
    assert (report["identity"]["build"], report["identity"]["max_frame"]) == (build, 256)
    assert report["passed"] == len(report["cases"]) > 100


@pytest.mark.slow
@each_emulator
def test_an_emulated_board_conforms(node):
    assert_conforms(node, node.removeprefix("emu:"))


@pytest.mark.slow
@needs_uno
@needs_arduino
def test_the_arduino_sketch_built_from_the_zip_conforms(tmp_path):
    zipfile.ZipFile(arduino.build(Contents())).extractall(tmp_path / "libraries")
    library, built = tmp_path / "libraries" / "dualeh", tmp_path / "built"
    built.mkdir()
    printed = subprocess.check_output(
        [
            *("arduino-builder", "-fqbn", "arduino:avr:uno", "-warnings", "all"),
            *(
                "-hardware",
                ARDUINO,
                "-hardware",
                "/usr/share/arduino-builder",
                "-tools",
                "/usr/bin",
            ),
            *("-libraries", library.parent, "-build-path", built),
            *("-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"),
            library / "examples" / "Node" / "Node.ino",
        ],
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert str(library) not in printed, "the library gave a warning"
    with simavr(built / "Node.ino.hex") as (_, pty):
        assert_conforms(f"serial:{pty}", "arduino")


@needs_uno
@needs_arm
@pytest.mark.parametrize("policy", POLICIES)
def test_an_uno_and_a_microbit_give_the_python_digest(policy):
    scenario = {**IMPAIRED, "slots": 4000, "policy.name": policy}
    result = hostsim.run(None, {**scenario, "tx.node": "emu:uno", "rx.node": "emu:microbit"})
    assert result.digest == hostsim.run(None, scenario).digest
    for node, build in ((result.tx, "uno"), (result.rx, "microbit")):
        assert (node.build, node.resets, node.retries) == (build, 0, 0)


@needs_uno
def test_a_file_arrives_whole_from_an_uno(tmp_path):
    sent, received = tmp_path / "sent", tmp_path / "received"
    sent.write_bytes(random.Random(1).randbytes(100_000))
    flags = ["--set", "link.model=waveform", "--set", "tx.timeout_s=30", "--tx", "emu:uno"]
    dualeh("run", *flags, "--send", sent, "--receive", received, "--repeat", 0)
    assert received.read_bytes() == sent.read_bytes()


WRITES = "memory_region_ops_write"
PIN_SCENARIO = {"slots": 2000, "rx.timeout_s": PATIENT.timeout_s}


def reference_levels():
    """The levels of the feedback pin, from the high at which it idles, with repeats dropped."""
    pins = observe(PIN_SCENARIO)[2].column(lambda block: block.pin)
    levels = "".join(str(int(level)) for level, _ in itertools.groupby([1, *pins]))
    assert len(levels) > 100
    return levels


def run_as_receiver(node):
    hostsim.run(None, {**PIN_SCENARIO, "rx.node": node})


@needs_uno
def test_the_uno_drives_d7_as_rx_and_sets_up_its_uart():
    seen = probe(run_as_receiver)
    assert seen["levels"] == reference_levels()
    # The datasheet's nearest rate to 115200 at 16 MHz, and 8N1. A pty would pass any.
    assert (seen["baud"], seen["UCSR0C"]) == (117_647, 0b110)


def traced_as_receiver(name, log, *flags):
    """What QEMU logs, given these flags, while the board runs as RX."""
    _, plan, keeper = observe(PIN_SCENARIO)
    board = find_board(name)
    traced = dataclasses.replace(
        board.emulator, command=lambda boot: [*board.emulator.command(boot), *flags, "-D", str(log)]
    )
    image = read_image(board.build(Contents()), traced)
    with NodeClient(EmulatorTransport(traced, image, PATIENT), PATIENT.timeout_s) as client:
        client.start("rx", plan.policy.name)
        client.load(plan.rx.registers)
        for inputs in (block.rx.inputs for block in keeper.blocks):
            client.run(len(inputs.harvest.values), inputs.columns(), [], inputs.harvest.shift)
    return log.read_text()


def writes_in(trace):
    """Addresses and values, in order."""
    found = re.findall(r"memory_region_ops_write .* addr (\w+) value (\w+)", trace)
    return [(int(address, 16), int(value, 16)) for address, value in found]


@needs_arm
def test_the_nucleo_drives_d7_as_rx_and_sets_up_what_qemu_would_forgive(tmp_path):
    writes = writes_in(traced_as_receiver("nucleo", tmp_path / "log", "-trace", WRITES))
    rcc, gpioa, usart2 = 0x4002_3800, 0x4002_0000, 0x4000_4400
    assert writes[:2] == [(rcc + 0x30, 1), (rcc + 0x40, 1 << 17)]  # the clocks come first
    levels = [{1 << 8: "1", 1 << 24: "0"}[value] for at, value in writes if at == gpioa + 0x18]
    assert "".join(level for level, _ in itertools.groupby(levels)) == reference_levels()

    # QEMU reads these registers as 0, so each write shows only the field that it sets.
    def field(address, width, pin):
        return sum(value for at, value in writes if at == address) >> width * pin & 2**width - 1

    assert [field(gpioa, 2, pin) for pin in (2, 3, 8)] == [2, 2, 1]  # alternate, and an output
    assert [field(gpioa + 0x20, 4, pin) for pin in (2, 3)] == [7, 7]
    assert 16e6 / dict(writes)[usart2 + 0x08] == pytest.approx(115_200, rel=0.001)
    assert dict(writes)[usart2 + 0x0C] == 0x202C  # 8 bits, no parity, oversampling by 16


@needs_arm
def test_the_microbit_drives_pad_0_as_rx_and_sets_up_its_ram_and_usb_uart(tmp_path):
    events = ("nrf51_gpio_update_output_irq", "nrf51_uart_write", WRITES)
    flags = [word for event in events for word in ("-trace", event)]
    trace = traced_as_receiver("microbit", tmp_path / "log", *flags)
    assert [(at, value & 3) for at, value in writes_in(trace)[:2]] == [
        (0x4000_0524, 3),  # RAMON
        (0x4000_0554, 3),  # RAMONB
    ]
    assert "".join(re.findall(r"output_irq line 3 value (\d)", trace)) == reference_levels()

    # QEMU's UART works whatever its pins and rate, so look at what was written before ENABLE.
    writes = re.findall(r"uart_write addr (\w+) value (\w+)", trace)
    before = dict(writes[: writes.index(("0x500", "0x4"))])
    txd, rxd, rate = (int(before[address], 16) for address in ("0x50c", "0x514", "0x524"))
    assert (txd, rxd) == (24, 25)
    assert rate * 16e6 / 2**32 == pytest.approx(115_200, rel=0.001)


@needs_uno
@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.slow
def test_the_uno_fits_its_chip_and_the_shortest_slot(policy):
    seen, (flash, static) = probe(run_hard_states, policy), sizes()
    assert flash <= 32 * 1024 - 512  # below the boot loader
    assert static + 200 < static + seen["stack"] <= 2048
    # With no host, an eighth of a slot holds a step and a conversion: 13 ADC clocks of 128 cycles.
    traits = find_policy(policy)
    for role in ("tx", "rx"):
        room = CLOCK_HZ * shortest_slot_s(traits) / 8 - 13 * 128 * measures_store(traits)
        assert 100 < seen[role] < room


def guarded_emulator(host):
    """None until the host has an emulator and also its guardian, which carries its process id."""
    with contextlib.suppress(psutil.NoSuchProcess):  # a compiler may come and go meanwhile
        children = host.children()
        guarded = [word for child in children for word in child.cmdline()]
        for child in children:
            if re.match("simavr|qemu", child.name()) and str(child.pid) in guarded:
                return child
    return None


@each_emulator
def test_an_emulator_sleeps_when_idle_and_its_death_is_named(node):
    with open_node(node, PATIENT) as client:
        emulator = guarded_emulator(psutil.Process())
        before_s = sum(emulator.cpu_times()[:2])
        time.sleep(0.5)
        assert sum(emulator.cpu_times()[:2]) - before_s < 0.05
        emulator.kill()
        with pytest.raises(NodeError, match="its emulator was ended by signal 9"):
            client.start("tx", "greedy")


@each_emulator
def test_an_emulator_ends_with_a_host_that_is_killed(node):
    with psutil.Popen([DUALEH, "run", "--slots", "1e9", "--tx", node]) as host:
        while not (emulator := guarded_emulator(host)):
            assert host.poll() is None
            time.sleep(0.05)
        host.kill()
    deadline = time.monotonic() + 20
    with contextlib.suppress(psutil.NoSuchProcess):
        while emulator.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.05)


@needs_uno
def test_an_emulator_that_cannot_boot_says_why(tmp_path):
    with pytest.raises(NodeError, match=r"(?s)exited with status 1.*absent\.hex"):
        EmulatorTransport(find_board("uno").emulator, Image(tmp_path / "absent.hex", None), PATIENT)
