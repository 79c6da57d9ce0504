"""Why a port would not open, or why the board on it gave no answer, with the fix."""

import errno
from enum import Enum, auto

from firmware.serving.framing import FLAG


class Obstacle(Enum):
    MISSING = auto()
    BUSY = auto()
    FORBIDDEN = auto()
    OTHER = auto()


def why_not_open(name: str, error: Exception) -> tuple[Obstacle, str]:
    cause, words = error.__context__ or error, str(error)
    code = getattr(error, "errno", None) or getattr(cause, "errno", None)
    reason = (getattr(cause, "strerror", None) or str(cause)).rstrip(".")
    if name.lower().startswith(("socket://", "rfc2217://")) and (advice := _remote(name, cause)):
        return Obstacle.OTHER, advice
    # On Windows pyserial keeps only the text of the cause, and a busy port is "access denied".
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
        'on an ESP32-C3 or -S3 build with "USB CDC On Boot". '
        "Some ESP32 boards need serial.dtr and serial.rts set to false"
    )


def _is_prompt(heard: bytes) -> bool:
    """A line editor echoes the flag of each ping, a tilde, among whatever redraws its line."""
    return b">>>" in heard or (heard[-60:].count(FLAG) >= 3 and heard[-60:].isascii())
