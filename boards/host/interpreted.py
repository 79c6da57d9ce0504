"""Commands that run the Python firmware, under CPython or under MicroPython."""

import os
import shutil
import sys
from pathlib import Path

import firmware
from boards.errors import NodeUnavailable
from boards.host.transport import LARGEST_FRAME
from boards.toolchain.user_policy import UserPolicy

MICROPYTHON_HEAP = "128k"  # of 64-bit words: less than a Pico or an ESP32 has of 32-bit ones
MICROPYTHON_FRAME = 512


def python_command(user_policy: UserPolicy | None = None) -> list[str]:
    return [sys.executable, "-I", "-S", "-c", _program("python", LARGEST_FRAME, user_policy)]


def micropython_command(user_policy: UserPolicy | None = None) -> list[str]:
    # Collect early and often, or compiling the firmware fragments so small a heap.
    program = "import gc; gc.threshold(2048); " + _program(
        "micropython", MICROPYTHON_FRAME, user_policy
    )
    return [find_micropython(), "-X", f"heapsize={MICROPYTHON_HEAP}", "-c", program]


def find_micropython() -> str:
    """$DUALEH_MICROPYTHON, or `micropython` on the PATH or beside this Python."""
    places = os.pathsep.join([os.environ.get("PATH", ""), str(Path(sys.executable).parent)])
    found = shutil.which(os.environ.get("DUALEH_MICROPYTHON") or "micropython", path=places)
    if found is None:
        raise NodeUnavailable(
            "a micropython node needs MicroPython's unix port. Install it as `micropython` on the "
            "PATH, or set DUALEH_MICROPYTHON to the program."
        )
    return found


def _program(build: str, max_frame: int, user_policy: UserPolicy | None) -> str:
    # Our folder leads the path only while `firmware` is imported: the user's working folder may
    # hold a `firmware` too, and ours may hold packages that would shadow the standard library.
    root = str(Path(firmware.__file__).parent.parent)
    loading = "policy = None; "
    if user_policy:
        loading = (
            "from firmware.serving.guard import from_file; "
            f"policy = from_file({str(user_policy.python)!r}); "
        )
    return (
        f"import sys; sys.path.insert(0, {root!r}); import firmware; sys.path.pop(0); "
        "from firmware.serving.node import Node; from firmware.serving.stream import serve_stdio; "
        f"{loading}sys.exit(serve_stdio(Node({build!r}, {max_frame}, user_policy=policy)))"
    )
