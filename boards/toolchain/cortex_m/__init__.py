"""What Cortex-M boards share: start-up code, a linker script, and QEMU."""

import struct
from dataclasses import dataclass
from pathlib import Path

from boards.catalog import Boot, Emulator, Flash
from boards.toolchain import tools
from boards.toolchain.contents import Contents
from boards.toolchain.cross import Chip, cross_compile, sources_beside

BUILD_TOOLS = (tools.ARM_GCC, tools.ARM_OBJCOPY)
RAM_START = 0x2000_0000


def build(name: str, cpu: str, board_file: str, contents: Contents) -> Path:
    """The board's folder has a main.c, and a linker script that gives FLASH and RAM."""
    chip = Chip(*BUILD_TOOLS, (f"-mcpu={cpu}", "-mthumb", "-O2", "-ffreestanding", "-nostdlib"))
    return cross_compile(
        name, chip, sources_beside(board_file) + sources_beside(__file__), contents
    )


@dataclass(frozen=True)
class Qemu:
    machine: str
    chip: str
    flash: range
    ram_bytes: int
    uart: str
    uart_number: int = 0  # among the machine's serial ports
    settings: range = range(0)  # of the chip, which an image may hold and QEMU does not need

    def emulator(self) -> Emulator:
        return Emulator(
            self.command,
            (tools.QEMU,),
            gdb=tools.ARM_GDB,
            chip=self.chip,
            cpu="ARM",
            uart=self.uart,
            flash=self.flash,
            not_flash=self.settings,
            objection=self.objection,
        )

    def command(self, boot: Boot) -> list[str]:
        flags = ["-M", self.machine, "-display", "none", "-monitor", "stdio"]
        flags += ["-serial", "null"] * self.uart_number + ["-serial", "pty"]
        flags += ["-device", f"loader,file={_escaped(boot.hex_file)}"]
        if boot.gdb_socket:
            server = f"socket,id=gdb,path={_escaped(boot.gdb_socket)},server=on,wait=off"
            flags += ["-chardev", server, "-gdb", "chardev:gdb"]
        return [tools.QEMU.require(), *flags, *(["-S"] if boot.halted else [])]

    def objection(self, flash: Flash) -> str | None:
        stack, reset = struct.unpack("<2I", flash.first(8))
        if not RAM_START < stack <= RAM_START + self.ram_bytes:
            return (
                f"its stack starts at {stack:#x}, outside the {self.ram_bytes // 1024} KiB of RAM"
            )
        if reset not in self.flash or reset % 2 == 0:
            return f"its reset vector, {reset:#x}, is not Thumb code in the flash"
        return None


def _escaped(path: Path) -> str:
    return str(path).replace(",", ",,")
