"""The Arduino sketch behind real boot loaders in simavr, reset at each opening of the port."""

import contextlib
import subprocess
from pathlib import Path

import pytest

import hostsim
from boards.arduino import board as arduino
from boards.errors import NodeError
from boards.host import serial_transport
from boards.host.emulator import announced_pty
from boards.host.launch import open_node
from boards.host.process import Child
from boards.host.transport import NodeOptions
from boards.toolchain.cache import run_tool
from boards.toolchain.contents import Contents
from tests.boards.serial_rig import no_boot_loader
from tests.support import dualeh_json, needs

pytestmark = needs("cc", "simavr", "arduino-builder", "avr-objcopy")

HARDWARE = Path("/usr/share/arduino/hardware")
LOADERS = HARDWARE / "arduino" / "avr" / "bootloaders"


def mega_loader(folder):
    return LOADERS / "stk500v2" / "stk500boot_v2_mega2560.hex"


def optiboot(folder):
    """Debian's build of it runs past the end of flash, so this one starts 512 bytes lower."""
    flags = "-mmcu=atmega328p -Os -DF_CPU=16000000L -DBAUD_RATE=115200 -DLED_START_FLASHES=3"
    flags += " -nostartfiles -nostdlib -Wl,--section-start=.text=0x7c00"
    elf, loader = folder / "optiboot.elf", folder / "optiboot.hex"
    run_tool(["avr-gcc", *flags.split(), LOADERS / "optiboot" / "optiboot.c", "-o", elf])
    run_tool(["avr-objcopy", "-j", ".text", "-O", "ihex", elf, loader])
    return loader


BOARDS = {  # the Arduino's name, its chip, and its boot loader's address and image
    "mega": ("mega:cpu=atmega2560", "atmega2560", 0x3E000, mega_loader),
    "uno": ("uno", "atmega328p", 0x7C00, optiboot),
}


@contextlib.contextmanager
def plugged_in(board, folder):
    """Yields the node's name, a function that counts its resets, and its reset button."""
    fqbn, chip, start, loader = BOARDS[board]
    libraries, built = arduino.build(Contents()).parent, folder / "built"
    built.mkdir()
    run_tool(
        [
            *("arduino-builder", "-fqbn", f"arduino:avr:{fqbn}", "-tools", "/usr/bin"),
            *("-hardware", HARDWARE, "-hardware", "/usr/share/arduino-builder"),
            *("-libraries", libraries, "-build-path", built),
            *("-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"),
            libraries / "dualeh" / "examples" / "Node" / "Node.ino",
        ]
    )
    images = [folder / "loader.bin", folder / "sketch.bin"]
    sources = [loader(folder), built / "Node.ino.hex"]
    for source, image in zip(sources, images, strict=True):
        run_tool(["avr-objcopy", "-I", "ihex", "-O", "binary", source, image])
    harness, program = Path(__file__).with_name("serial_boot_loader.c"), folder / "board"
    flags = ["-O2", "-Wall", "-Wextra", "-Werror", "-isystem", "/usr/include/simavr"]
    subprocess.run(["cc", *flags, harness, "-lsimavr", "-o", program], check=True)
    with contextlib.closing(
        Child([str(each) for each in (program, chip, start, *images)])
    ) as child:
        node = f"serial:{announced_pty(child)}"
        yield node, lambda: child.stderr_tail().count("reset"), lambda: child.stdin.write(b"r")


@pytest.mark.slow
def test_a_mega_starts_only_because_the_host_is_silent_at_first(tmp_path):
    with plugged_in("mega", tmp_path) as (node, resets, _):
        with no_boot_loader(), pytest.raises(NodeError, match="It is silent"):
            open_node(node, NodeOptions(timeout_s=1.5))
        result = hostsim.run(None, {"slots": 300, "tx.node": node, "tx.timeout_s": 60})
        assert resets() == 2
    assert (result.digest, result.tx.build) == (hostsim.run(None, {"slots": 300}).digest, "arduino")


@pytest.mark.slow
def test_a_mega_that_resets_in_mid_run_needs_the_long_silence(tmp_path, monkeypatch):
    with plugged_in("mega", tmp_path) as (node, resets, press_reset):

        def run(timeout_s):
            keys = {"slots": 600, "tx.node": node, "tx.timeout_s": timeout_s}
            return hostsim.run(None, keys, block=100, progress=lambda n: n == 100 and press_reset())

        result = run(timeout_s=5)
        assert (result.digest, result.tx.resets) == (hostsim.run(None, {"slots": 600}).digest, 1)
        assert resets() == 2

        monkeypatch.setattr(serial_transport, "LONG_BOOT_LOADER_S", serial_transport.BOOT_LOADER_S)
        with pytest.raises(hostsim.RunError, match="hung or lost power"):
            run(timeout_s=2)


@pytest.mark.slow
@pytest.mark.parametrize("board", BOARDS)
def test_the_sketch_conforms_behind_its_boot_loader(tmp_path, board):
    with plugged_in(board, tmp_path) as (node, resets, _):
        open_node(node, NodeOptions(timeout_s=60)).close()
        report = dualeh_json("conform", node, "--set", "timeout_s=60")
        assert resets() == 2
    assert report["passed"] == len(report["cases"]) > 300
