"""Reads an ELF, Intel HEX or raw binary image, and refuses one that is not for the chip."""

import io
from dataclasses import dataclass
from pathlib import Path

import bincopy  # type: ignore[import-untyped]
from elftools.elf.elffile import ELFFile
from elftools.elf.sections import SymbolTableSection

from boards.catalog import Emulator, Flash
from boards.errors import NodeUnavailable
from boards.toolchain.cache import cached_files

MAX_FILE_BYTES = 256 << 20  # an ELF file is mostly debugging information
_ELF_MAGIC = b"\x7fELF"


@dataclass(frozen=True)
class Image:
    hex_file: Path
    elf_file: Path | None  # the image itself, or one of the same name beside it

    def place(self, address: int) -> str:
        function = self.function_at(address)
        return f"at {address:#x}" + (f" in {function}()" if function else "")

    def function_at(self, address: int) -> str | None:
        if self.elf_file is None:
            return None
        try:
            table = ELFFile(io.BytesIO(self.elf_file.read_bytes())).get_section_by_name(".symtab")
            for symbol in table.iter_symbols() if isinstance(table, SymbolTableSection) else ():
                start = symbol["st_value"] & ~1  # which marks Thumb code
                is_code = symbol["st_info"]["type"] == "STT_FUNC"
                if is_code and start <= address < start + symbol["st_size"]:
                    return symbol.name if symbol.name.isprintable() else None
        except Exception:  # the name is only a help, and a damaged file fails in many ways
            pass
        return None


def read_image(path: Path, emulator: Emulator) -> Image:
    data = _read(path)
    contents = _parse(path, data, emulator)
    if emulator.not_flash:
        contents.exclude(emulator.not_flash.start, emulator.not_flash.stop)
    if not len(contents.segments):
        raise NodeUnavailable(f"{path} puts nothing in the flash. Give a linked program.")
    start, end, flash = contents.minimum_address, contents.maximum_address, emulator.flash
    if start != flash.start or end > flash.stop:
        objection: str | None = (
            f"it lies at {start:#x} to {end:#x}, and a program starts at {flash.start:#x} and "
            f"ends by {flash.stop:#x}"
        )
    else:
        objection = emulator.objection(Flash(bytes(contents.as_binary())))
    if objection:
        raise _for_another_chip(path, emulator, objection)
    contents.execution_start_address = None  # a chip starts from reset, whatever the file says
    folder = cached_files("image", {"image.hex": contents.as_ihex(16).encode()})
    elf = path if data.startswith(_ELF_MAGIC) else path.with_suffix(".elf")
    return Image(folder / "image.hex", elf.absolute() if elf.is_file() else None)


def _read(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise NodeUnavailable(f"{path} is not a file. Give an ELF or HEX file.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise NodeUnavailable(f"{path} is over 256 MiB, the limit for an image.")
        return path.read_bytes()
    except OSError as error:
        raise NodeUnavailable(f"cannot read the image {path}: {error.strerror}.") from None


def _parse(path: Path, data: bytes, emulator: Emulator) -> bincopy.BinFile:
    contents, cpu = bincopy.BinFile(), emulator.cpu
    is_elf, is_hex = data.startswith(_ELF_MAGIC), data.lstrip().startswith(b":")
    if not (is_elf or is_hex or path.suffix.lower() == ".bin"):
        raise NodeUnavailable(f"{path} is not an ELF, Intel HEX or .bin file.")
    try:
        if is_elf:
            cpu = str(ELFFile(io.BytesIO(data))["e_machine"]).removeprefix("EM_")
            if cpu == emulator.cpu:
                contents.add_elf(data)
        elif is_hex:
            contents.add_ihex(data.decode("ascii"))
        elif data:
            contents.add_binary(data, emulator.flash.start)
    except Exception as error:  # each library has several ways to fail on a damaged file
        raise NodeUnavailable(f"{path} is damaged: {str(error)!r:.100}. Build it again.") from None
    if cpu != emulator.cpu:
        raise _for_another_chip(path, emulator, f"it is {cpu} code, not {emulator.cpu}")
    # Only this record shows that a HEX file is whole.
    if is_hex and b":00000001FF" not in data.upper():
        raise NodeUnavailable(f"{path} is damaged: it has no end record. Build it again.")
    return contents


def _for_another_chip(path: Path, emulator: Emulator, reason: str) -> NodeUnavailable:
    return NodeUnavailable(
        f"{path} is not an image for the {emulator.chip}: {reason}. Build it for that chip, or "
        "name another board."
    )
