"""Flashing through the USB drive of a board's debug chip, such as DAPLink or ST-Link."""

import contextlib
import glob
import os
import re
import string
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from boards.errors import NodeError, NodeUnavailable

REMOUNT_TIMEOUT_S = 20.0
_ANSWER_S = 1.0  # the board has had all that time to start
_REPLUG = "Plug the board in again, which renews its drive"


def mbed_id(drive: Path) -> str | None:
    """The board's unique ID, whose first four digits say what kind it is."""
    found = re.search(r"^Unique ID: *(\w+)", text_of(drive / "DETAILS.TXT"), re.MULTILINE)
    found = found or re.search(r"\?code=(\w+)", text_of(drive / "MBED.HTM"))
    return found[1].lower() if found else None


def text_of(path: Path) -> str:
    try:
        with path.open(errors="replace") as file:
            return file.read(4096)
    except OSError:
        return ""


@dataclass(frozen=True)
class UsbDrive:
    board: str  # as messages name it
    kinds: tuple[str, ...]  # what its ID may start with
    labels: tuple[str, ...]  # what the drive's name may start with
    usb_vendor: int
    for_other_kinds: str  # advice
    identify: Callable[[Path], str | None] = mbed_id

    def flash(self, image: Path, place: str) -> None:
        """`place` is the board's USB drive, or its serial port if the drive is mounted."""
        from boards.host.devices import canonical

        given = [Path(place)] if os.path.isdir(place) else []
        ports = self._ports_of([*given, *mounted(self.labels)])
        behind = [drive for drive, port in ports.items() if canonical(port) == canonical(place)]
        if not given + behind:
            raise NodeUnavailable(
                f"cannot tell which drive belongs to {place}. Mount the drive named like "
                f"{self.labels[0]} and give its folder."
            )
        drive = (given + behind)[0]
        identity = self.identify(drive)
        if identity is None:
            raise NodeUnavailable(
                f"{drive} is not a {self.board}'s drive: no DETAILS.TXT or MBED.HTM there names a "
                f"board. Give the folder named like {self.labels[0]}."
            )
        if not identity.startswith(self.kinds):
            raise NodeUnavailable(
                f"the board at {drive} has the ID {identity[:4]}, and this image is for the "
                f"{self.board} ({' or '.join(self.kinds)}). {self.for_other_kinds}"
            )
        copy = drive / f"dualeh{image.suffix}"
        try:
            with copy.open("wb") as file:
                file.write(image.read_bytes())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise NodeError(f"cannot write to {drive}: {error.strerror}. {_REPLUG}.") from None
        self._await_verdict(drive, copy, ports.get(drive))

    def _await_verdict(self, drive: Path, copy: Path, port: str | None) -> None:
        """The drive goes away and comes back without the file, and with FAIL.TXT if that failed."""
        deadline = time.monotonic() + REMOUNT_TIMEOUT_S
        while os.path.exists(copy) or self.identify(drive) is None:
            if time.monotonic() > deadline:
                return _let_the_board_decide(drive, port)
            time.sleep(0.1)
        if failure := " ".join(text_of(drive / "FAIL.TXT").split()).rstrip("."):
            raise NodeError(f"the {self.board} refused the image: {failure}. {_REPLUG}.")

    def _ports_of(self, folders: list[Path]) -> dict[Path, str]:
        """A drive's port has its ID for a serial number, or is the only one if the drive is too."""
        from serial.tools.list_ports import comports

        ports = [each for each in comports() if each.vid == self.usb_vendor]
        drives = {drive: known for drive in folders if (known := self.identify(drive))}
        alone = len(ports) == len({drive.resolve() for drive in drives}) == 1
        return {
            drive: port.device
            for drive, identity in drives.items()
            for port in ports
            if alone or identity == (port.serial_number or "").lower()
        }


def _let_the_board_decide(drive: Path, port: str | None) -> None:
    """An ST-Link's drive may stay away after a copy that worked."""
    from boards.host.launch import open_node
    from boards.host.transport import NodeOptions

    doubt = f"the image was copied, but {drive} did not come back to confirm it"
    with contextlib.suppress(NodeError, NodeUnavailable):
        if port:
            open_node(f"serial:{port}", NodeOptions(timeout_s=_ANSWER_S)).close()
            print(f"Note: {doubt}. The board answers on {port}. {_REPLUG}.", file=sys.stderr)
            return
    raise NodeError(f"{doubt}, and no board answered. {_REPLUG}, and flash it once more.")


def mounted(labels: tuple[str, ...]) -> Iterator[Path]:
    if sys.platform == "win32":
        yield from (Path(f"{letter}:/") for letter in string.ascii_uppercase[2:])
    for parent in ("/media", "/media/*", "/run/media/*", "/Volumes"):
        for label in labels:
            yield from map(Path, glob.glob(f"{parent}/{label}*"))
