"""Why a port would not open, or why the board on it gave no answer, with the fix."""

import contextlib
import errno
import re
import socket
import sys
from enum import Enum, auto
from urllib.parse import urlsplit

from firmware.serving.framing import FLAG

_SERVERS = ("socket://", "rfc2217://")
_SERVER_WAIT_S = 0.5
_PARTING_BYTES = 200  # more than this is a board that talks


class Obstacle(Enum):
    MISSING = auto()
    BUSY = auto()
    FORBIDDEN = auto()
    OTHER = auto()


def why_not_open(name: str, error: Exception) -> tuple[Obstacle, str]:
    cause, words = error.__context__ or error, str(error)
    code = getattr(error, "errno", None) or getattr(cause, "errno", None)
    reason = (getattr(cause, "strerror", None) or str(cause)).rstrip(".")
    if said := _parting_words(name):
        return Obstacle.BUSY, f"{said}."
    if name.lower().startswith(_SERVERS) and (advice := _remote(name, cause)):
        return Obstacle.OTHER, advice
    # On Windows pyserial keeps only the text of the cause. Error 5, "access denied", is a busy
    # port. Python calls some faults of a driver, such as error 31, a PermissionError too.
    if (windows := re.search(r"PermissionError\(.*, (\d+)\)", words)) and windows[1] != "5":
        advice = "Plug the board in again. If that does not help, try another version of its driver"
        return Obstacle.OTHER, f"the driver of {name} failed with error {windows[1]}. {advice}."
    if code == errno.ENOENT or "FileNotFoundError" in words or "no ports found" in words:
        advice = "Plug the board in; `dualeh boards` lists the ports."
        return Obstacle.MISSING, f"there is no port {name}. {advice}"
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in words:
        return Obstacle.BUSY, (
            f"the port {name} is busy. Close the program that has it open, such as a serial "
            "monitor, Thonny or another dualeh."
        )
    if code in (errno.EACCES, errno.EPERM):
        return Obstacle.FORBIDDEN, (
            f"no permission to open {name}. Join the group that owns it, usually with "
            "`sudo usermod -aG dialout $USER`, and log in again."
        )
    if code == errno.EISDIR or cause.args[:1] == (errno.ENOTTY,):
        return Obstacle.OTHER, f"{name} is not a serial port; `dualeh boards` lists the ports."
    if "://" in name:
        advice = "A URL looks like socket://HOST:PORT or rfc2217://HOST:PORT."
        return Obstacle.OTHER, f"cannot open {name}: {reason}. {advice}"
    return Obstacle.OTHER, f"cannot open the port {name}: {reason}."


def _remote(name: str, cause: BaseException) -> str | None:
    """None if the fault is in the URL. pyserial tells the cases apart only by its words."""
    words = str(cause)
    if "option 'control'" in words:
        return (
            f"the server at {name} does not confirm flow control, DTR or RTS. "
            f"Use {name}{'&' if '?' in name else '?'}ign_set_control, in quotes."
        )
    if "support RFC2217" in words:
        plain = "socket://" + name.partition("://")[2].partition("?")[0]
        return (
            f"the server at {name} does not speak RFC 2217. If it passes plain bytes, use {plain}."
        )
    if "for option" in words or "parameter change" in words:
        return (
            f"the server at {name} did not take the line's settings: {words.partition(':')[0]}. "
            "Check serial.baud, and that the server has its port and no other client."
        )
    if isinstance(cause, OSError) and (cause.errno or isinstance(cause, TimeoutError)):
        reason = cause.strerror or words
        return f"cannot reach {name}: {reason}. Check the address, and that its server runs."
    return None


def _parting_words(name: str) -> str | None:
    """What a server says before it hangs up, as ser2net does. pyserial throws that away."""
    with contextlib.suppress(OSError, ValueError):
        if name.lower().startswith(_SERVERS) and (url := urlsplit(name)).port:
            with socket.create_connection((url.hostname, url.port), _SERVER_WAIT_S) as server:
                said = server.makefile("rb").read(_PARTING_BYTES)
            if len(said) < _PARTING_BYTES and (text := re.search(rb"\w[ -~]+$", said.strip())):
                return f"the server at {name} says {text[0].decode()!r} and hangs up"
    return None


def why_unsteady(name: str, losses: int, words: str) -> str:
    advice = f"Check its cable, supply and driver. {_modem_advice()}"
    if name.lower().startswith(_SERVERS):
        advice = "Check that the server has its board and no other client"
    return f"its port failed {losses} times in a row: {_parting_words(name) or words}. {advice}"


def _modem_advice() -> str:
    """Outside Windows, pyserial opens a port with both lines high, and then clears DTR first."""
    if sys.platform == "win32":
        return "Some ESP32 boards need serial.dtr and serial.rts set to false"
    return "Leave serial.dtr and serial.rts true: here, clearing both resets an ESP32"


def why_no_answer(heard: bytes, losses: int, echoed: bool, greeted: bool, baud: int) -> str:
    """`heard` is the latest bytes, and `losses` counts the pongs that came in place of a reply."""
    if losses > 2:
        return (
            f"It is running, but a request or its reply was lost {losses} times. "
            "Check the wiring, and that it can take the frames that it announces"
        )
    if echoed:
        return "The port echoes what it is sent. Check for a loop or a login console on it"
    if _is_prompt(heard):
        return "It is at a prompt. If it runs MicroPython, flash it and reset it"
    if greeted:
        said = f", after sending {heard!r}" if heard else ""
        return f"It has hung or lost power{said}. If it is only slow, raise timeout_s"
    if heard:
        return (
            f"What it sends is not dualeh's protocol at {baud} baud: {heard[-48:]!r}. "
            "Flash it with `dualeh flash`, or set serial.baud to its rate"
        )
    return (
        "It is silent. Check that this is its port and that `dualeh flash` has been run. "
        "A sketch's Serial may not be this port: on an Arduino Zero use the programming port, and "
        f'on an ESP32-C3 or -S3 build with "USB CDC On Boot". {_modem_advice()}'
    )


def _is_prompt(heard: bytes) -> bool:
    """A line editor echoes the flag of each ping, a tilde, among whatever redraws its line."""
    return b">>>" in heard or (heard[-60:].count(FLAG) >= 3 and heard[-60:].isascii())
