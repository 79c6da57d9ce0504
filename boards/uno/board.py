"""The Arduino Uno R3, bare metal: flashed through its boot loader and emulated in simavr."""

import struct
from dataclasses import replace
from pathlib import Path

from boards.catalog import Board, Boot, Emulator, Flash
from boards.errors import NodeUnavailable
from boards.toolchain import tools
from boards.toolchain.cache import cached_build, run_tool, warning_flags
from boards.toolchain.contents import Contents
from boards.toolchain.cross import Chip, cross_compile, sources_beside
from boards.toolchain.flashing import check_port, run_on_port
from boards.toolchain.tools import Tool

AVRDUDE = Tool("avrdude", "apt install avrdude")
SIMAVR = Tool("simavr", "apt install simavr libsimavr-dev")
ATMEGA328P = Chip(
    tools.AVR_GCC,
    tools.AVR_OBJCOPY,
    (
        *("-mmcu=atmega328p", "-DF_CPU=16000000UL", "-O2", "-mrelax"),
        "-fno-gcse",  # it spills registers, which costs RX 65 cycles a step
        "-Wno-array-bounds",  # GCC 12 takes a register's low address for a null pointer
    ),
)
# Every policy and part, with room to spare for a user's, fits the flash only if built for size.
FOR_SIZE = replace(ATMEGA328P, flags=(*ATMEGA328P.flags, "-Os", "-mcall-prologues"))
HEADER = Path(__file__).with_name("uno.h")
_SIMAVR = Path(__file__).with_name("simavr")
_VECTORS, _JMP, _RJMP = 26, 0x940C, 0xC


def build(contents: Contents) -> Path:
    return cross_compile("uno", FOR_SIZE, sources_beside(__file__), contents)


def flash(image: Path, port: str) -> None:
    """Through the boot loader. avrdude reads the flash back to verify it."""
    check_port(port)  # avrdude itself would break into a run that holds the port
    chip = ["-p", "atmega328p", "-c", "arduino", "-b", "115200", "-D"]
    run_on_port(
        [AVRDUDE.require(), "-q", *chip, "-P", port, "-U", f"flash:w:{image}:i"],
        port,
        "Check that it is an Uno R3 with nothing wired to D0 and D1",
    )


def emulate(boot: Boot) -> list[str]:
    arguments = [simavr_program(), boot.hex_file, boot.gdb_socket, boot.halted and "halted"]
    return [str(argument) for argument in arguments if argument]


def objection(flash: Flash) -> str | None:
    """An image starts with a jump for each of its chip's interrupts."""
    words = struct.unpack(f"<{2 * _VECTORS + 2}H", flash.first(4 * _VECTORS + 4))
    if words[0] != _JMP and words[0] >> 12 != _RJMP:
        return "it does not start with an AVR's jump"
    if all(word == _JMP for word in words[::2]):
        return f"it has more than the chip's {_VECTORS} interrupts, as for a Mega or a Leonardo"
    return None


def simavr_program(main: Path = _SIMAVR / "simavr_main.c") -> Path:
    """`main`, linked with the Uno of simavr_uno.c."""
    compiler = tools.HOST_CC.require()
    prefix = Path(SIMAVR.require()).resolve().parent.parent
    headers = prefix / "include" / "simavr"
    if not headers.is_dir():
        raise NodeUnavailable(f"{headers} was not found. Install it: {SIMAVR.install}")
    units = [main, _SIMAVR / "simavr_uno.c"]
    flags = ["-std=gnu99", "-O2", *warning_flags(), "-isystem", str(headers)]
    flags += [f"-L{prefix / 'lib'}", "-lsimavr", "-lm"]

    def build(folder: Path) -> None:
        run_tool([compiler, f"-I{_SIMAVR}", *units, *flags, "-o", folder / "simavr"])

    # The headers count as sources: the program reaches into simavr's structures.
    sources = [*units, *main.parent.glob("*.h"), _SIMAVR / "simavr_uno.h", headers / "sim_avr.h"]
    return cached_build("simavr", sources, [compiler, *flags], build) / "simavr"


EMULATOR = Emulator(
    emulate,
    (tools.HOST_CC, SIMAVR),
    gdb=tools.AVR_GDB,
    chip="ATmega328P",
    cpu="AVR",
    uart="USART0",
    flash=range(32 << 10),
    objection=objection,
    not_flash=range(0x81_0000, 0x85_0000),  # EEPROM, fuses, locks and signature
    link=simavr_program,
)
BOARDS = [
    Board(
        "uno",
        "Arduino Uno R3",
        build,
        flash,
        build_tools=ATMEGA328P.tools,
        flash_tools=(AVRDUDE,),
        emulator=EMULATOR,
    )
]
