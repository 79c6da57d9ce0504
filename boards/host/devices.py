"""Knows the device behind a port again after it has been away, perhaps under another name."""

import contextlib
import os
import re
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from serial.tools.list_ports_common import ListPortInfo

_DEFAULT_SERIAL_NUMBER = "0001"  # that of every unprogrammed CP2102
_PTY = re.compile(r"/dev/(pts/|ttys)\d+")


@dataclass(frozen=True)
class UsbDevice:
    name: str
    vendor: int | None
    product: int | None  # its boot loader may have another
    serial_number: str
    place: str  # SOCKET:INTERFACE, the socket alone, or the name where the system does not tell
    unique: bool = False  # its serial number told it from every other port

    @classmethod
    def behind(cls, name: str) -> "UsbDevice | None":
        ports = _usb_ports()
        for port in ports:
            if canonical(port.name) == canonical(name):
                alone = sum(map(port._same_model, ports)) == 1
                numbered = port.serial_number not in ("", _DEFAULT_SERIAL_NUMBER)
                return replace(port, unique=alone and numbered)
        return None

    def find(self) -> "UsbDevice | None":
        """As it is now, or None while it is away."""
        ports = _usb_ports()
        found = [port for port in ports if self.unique and self._same_model(port)]
        if len(found) != 1:
            found = [port for port in ports if self._same_place(port)]
        return replace(found[0], unique=self.unique) if len(found) == 1 else None

    def _same_model(self, other: Self) -> bool:
        return self._same_make(other) and self.product == other.product

    def _same_make(self, other: Self) -> bool:
        return (self.vendor, self.serial_number) == (other.vendor, other.serial_number)

    def _same_place(self, other: Self) -> bool:
        """Windows names the interface of a Leonardo's sketch, and not that of its boot loader."""
        if self.product == other.product or self.place == self.name:
            return self._same_model(other) and self.place == other.place
        shorter, longer = sorted((self.place, other.place), key=len)
        return self._same_make(other) and shorter in (longer, longer.partition(":")[0])


@dataclass(frozen=True)
class NamedDevice:
    """One that is known by nothing but its name: a server, a built-in UART or a link to a pty."""

    name: str
    link: tuple[int, int, str] | None  # to a pty
    product = None

    @classmethod
    def behind(cls, name: str) -> Self | None:
        """None for a pty under its own name, which never comes back."""
        if not _PTY.fullmatch(canonical(name)):
            return cls(name, None)
        return cls(name, link) if (link := _link(name)) else None

    def find(self) -> Self | None:
        # A pty's number passes to whoever asks next, so only a link that was made anew counts.
        found = None if UsbDevice.behind(self.name) else self.behind(self.name)
        return None if self.link and found == self else found


def other_users(name: str) -> list[str]:
    """The other programs that have the port open, as far as the system shows them."""
    device, users = canonical(name), []
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if int(process.name) != os.getpid() and _holds(process, device):
                program = os.fsdecode((process / "comm").read_bytes()).strip()
                users.append(f"{program!r} (process {process.name})")
    return users


def _holds(process: Path, device: str) -> bool:
    for descriptor in (process / "fd").iterdir():
        with contextlib.suppress(OSError):
            if os.readlink(descriptor) == device:
                return True
    return False


def _usb_ports() -> list[UsbDevice]:
    # pyserial raises all sorts when a device leaves in mid-listing, or where it cannot list at all.
    try:
        from serial.tools import list_ports

        return [_described(port) for port in list_ports.comports() if port.vid is not None]
    except Exception:
        return []


def _described(port: ListPortInfo) -> UsbDevice:
    place = port.location or port.device
    return UsbDevice(port.device, port.vid, port.pid, port.serial_number or "", place)


def canonical(name: str) -> str:
    """The same for all of a port's names. macOS has two, and pyserial lists only /dev/cu.*."""
    if sys.platform == "win32":  # where realpath would open the port, and so reset the board
        return name.upper().removeprefix("\\\\.\\")
    return re.sub(r"/tty\.(?=[^/]+$)", "/cu.", os.path.realpath(name))


def _link(name: str) -> tuple[int, int, str] | None:
    try:
        status = os.lstat(name)
        return status.st_ino, status.st_ctime_ns, os.readlink(name)
    except OSError:
        return None
