"""emu:BOARD:PATH, with good images and with each kind of bad one."""

import random
import shutil
import sys

import pytest

import hostsim
from boards.catalog import find_board
from boards.errors import NodeError, NodeUnavailable
from boards.host.launch import check_name, open_node
from boards.host.transport import NodeOptions
from boards.toolchain import cortex_m
from boards.toolchain.cache import run_tool
from boards.toolchain.contents import Contents
from boards.toolchain.image_file import read_image
from tests.boards.uno_rig import EMULATED, PATIENT, needs_arm, needs_uno
from tests.support import ROOT, dualeh

HASTY = NodeOptions(timeout_s=0.6)


def ours(name, suffix=".elf"):
    return find_board(name).build(Contents()).with_suffix(suffix)


def avr_image(folder, code, chip="atmega328p"):
    (folder / "main.c").write_text(f"#include <avr/io.h>\n{code}")
    run_tool(["avr-gcc", f"-mmcu={chip}", "-O1", folder / "main.c", "-o", folder / "mine.elf"])
    return folder / "mine.elf"


def nucleo_image(folder, code):
    (folder / "main.c").write_text(
        f"{code}\nvoid on_fault(void) {{ for (;;); }}\n"
        '__attribute__((section(".vectors"), used)) void *const table[] = '
        "{(void *)0x20001000, on_reset, 0, FAULT};"
    )
    scripts = [ROOT / "boards/nucleo/memory.ld", cortex_m.__path__[0] + "/sections.ld"]
    flags = ["-mcpu=cortex-m4", "-mthumb", "-nostdlib", *(f"-T{path}" for path in scripts)]
    run_tool(["arm-none-eabi-gcc", *flags, folder / "main.c", "-o", folder / "mine.elf"])
    return folder / "mine.elf"


@pytest.mark.parametrize("node", EMULATED)
def test_an_elf_boots_and_every_format_gives_the_same_flash(node, tmp_path):
    name, mine = node.removeprefix("emu:"), tmp_path / "my, own: image.elf"
    shutil.copy(ours(name), mine)
    scenario = {"slots": 300, "tx.timeout_s": PATIENT.timeout_s}
    result = hostsim.run(None, {**scenario, "tx.node": f"{node}:{mine}"})
    assert (result.tx.build, result.digest) == (name, hostsim.run(None, scenario).digest)
    emulator = find_board(name).emulator
    formats = [ours(name, suffix) for suffix in (".elf", ".hex", ".bin")]
    assert len({read_image(path, emulator).hex_file for path in formats}) == 1


def test_a_scenario_file_may_not_name_an_image(tmp_path):
    (tmp_path / "theirs.toml").write_text('[tx]\nnode = "emu:uno:theirs.hex"\n')
    with pytest.raises(hostsim.InputError, match="Give this node with --tx"):
        hostsim.load_scenario(tmp_path / "theirs.toml")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("a.elf", "emu:BOARD:a.elf"), ("emu:a.hex", "emu:BOARD:a.hex"), ("emu:un:a.hex", "emu:uno:a")],
)
def test_an_image_without_its_board_gets_a_hint(typed, meant):
    with pytest.raises(NodeUnavailable, match=f"Did you mean {meant}"):
        check_name(typed)


@needs_uno
@needs_arm
def test_an_image_for_another_chip_is_refused(tmp_path):
    mega = avr_image(tmp_path, "int main(void) { for (;;); }", "atmega2560")
    for node, reason in {
        f"uno:{ours('nucleo')}": "it is ARM code, not AVR",
        f"nucleo:{sys.executable}": "code, not ARM",
        f"uno:{ours('microbit', '.hex')}": "does not start with an AVR's jump",
        f"uno:{mega}": "as for a Mega",
        f"microbit:{ours('uno', '.hex')}": "its stack starts at",
        f"microbit:{ours('nucleo')}": "it lies at 0x8000000",
        f"nucleo:{ours('microbit', '.bin')}": "its reset vector",
    }.items():
        with pytest.raises(NodeUnavailable, match=f"is not an image for the .*{reason}"):
            open_node(f"emu:{node}")


@needs_uno
def test_a_file_that_is_no_image_is_refused(tmp_path):
    lines = ours("uno", ".hex").read_bytes().splitlines(keepends=True)
    for data, reason in {
        b"": "is not an ELF",
        b"int main;": "is not an ELF",
        b":00000001FF\n": "puts nothing in the flash",
        b"".join(lines[:50]): "no end record",
        b"".join(lines).replace(b"0C94", b"0C95", 1): "is damaged",
        ours("uno").read_bytes()[:900]: "is damaged",
    }.items():
        (tmp_path / "image").write_bytes(data)
        with pytest.raises(NodeUnavailable, match=reason):
            open_node(f"emu:uno:{tmp_path}/image")
    with pytest.raises(NodeUnavailable, match="is not a file"):
        open_node(f"emu:uno:{tmp_path}")
    assert "cannot read the image a.hex" in dualeh("conform", "emu:uno:a.hex", status=2).stderr


@needs_uno
def test_a_damaged_elf_is_read_or_refused(tmp_path, monkeypatch):
    whole, draw, refused = ours("uno").read_bytes(), random.Random(1), 0
    monkeypatch.setenv("DUALEH_CACHE", str(tmp_path))
    for _ in range(40):
        data = bytearray(whole)
        for _ in range(8):
            data[draw.randrange(-600, 150)] = draw.randrange(256)  # the headers are at both ends
        (tmp_path / "image").write_bytes(data)
        try:
            read_image(tmp_path / "image", find_board("uno").emulator).function_at(0x100)
        except NodeUnavailable:
            refused += 1
    assert 0 < refused < 40


@needs_uno
@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("for (;;);", r"is silent, and is now at 0x\w+ in main\(\).*USART0"),
        ("*(volatile char *)0x2000 = 1; for (;;);", r"crashed at 0x\w+ in main\(\)"),
        ("UCSR0B = 8; for (;;) if (UCSR0A & 32) UDR0 = 'h';", "sends only b'hhh"),
    ],
)
def test_a_silent_or_crashed_uno_is_located(tmp_path, body, message):
    with pytest.raises(NodeError, match=message):
        open_node(f"emu:uno:{avr_image(tmp_path, f'int main(void) {{ {body} }}')}", HASTY)


@needs_arm
@pytest.mark.parametrize(
    ("body", "handler", "message"),
    [
        ("for (;;);", "0", r"is silent, and is now at 0x\w+ in on_reset\(\).*USART2"),
        ("__builtin_trap();", "on_fault", r"crashed with a HardFault.* in on_fault\(\)"),
        ("__builtin_trap();", "0", "crashed, and so did its fault handler"),
    ],
)
def test_a_silent_or_crashed_cortex_m_is_located(tmp_path, body, handler, message):
    image = nucleo_image(tmp_path, f"#define FAULT {handler}\nvoid on_reset(void) {{ {body} }}")
    with pytest.raises(NodeError, match=message):
        open_node(f"emu:nucleo:{image}", HASTY)


FRAMED = """
import os
from firmware.serving.framing import SerialNode
from firmware.serving.node import Node
line = SerialNode(Node("framed", 256))
while data := os.read(0, 256):
    os.write(1, line.receive(data))
"""


@pytest.mark.parametrize(
    ("program", "message"),
    [
        (FRAMED, "frames of a serial line.*emu:BOARD:PATH"),
        ("print('redirected to /dev/pts/99', flush=True); input()", "names a pty.*serial:"),
    ],
    ids=["framed", "pty"],
)
def test_firmware_for_a_serial_line_is_recognised_behind_exec(tmp_path, program, message):
    (tmp_path / "node.py").write_text(program)
    with pytest.raises(NodeError, match=message):
        open_node(f"exec:{sys.executable} {tmp_path}/node.py", HASTY)


@needs_uno
def test_an_image_behind_exec_is_pointed_to_emu():
    with pytest.raises(NodeUnavailable, match="emu:BOARD:PATH"):
        open_node(f"exec:{ours('uno')}")
