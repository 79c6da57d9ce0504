"""The C firmware, built for this machine on first use."""

import os
import platform
import shlex
import shutil
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from boards.errors import NodeUnavailable
from boards.toolchain.cache import FIRMWARE_C, cached_build, files_under, run_tool, warning_flags
from boards.toolchain.contents import Contents
from boards.toolchain.user_policy import UserPolicy

MAIN = Path(__file__).with_name("main.c")
FLAGS = ("-std=c99", "-O3", *warning_flags())
PROGRAM = "node.exe" if sys.platform == "win32" else "node"


def find_compiler() -> list[str] | None:
    """The command in $CC, or else the first of ziglang, cc, gcc and clang that is installed.

    ziglang goes first because macOS has a `cc` even where it has no compiler.
    """
    chosen = shlex.split(os.environ.get("CC", ""), posix=sys.platform != "win32")
    usual = [["cc"], ["gcc"], ["clang"]]
    if (package := find_spec("ziglang")) and package.origin:
        zig = Path(package.origin).with_name("zig.exe" if sys.platform == "win32" else "zig")
        usual.insert(0, [str(zig), "cc", "-mcpu=baseline"])  # other machines may share the cache
    for name, *arguments in [chosen] if chosen else usual:
        if path := shutil.which(name):
            return [path, *arguments]
    return None


def compile_node(output: Path, sources: Path = FIRMWARE_C, flags: Sequence[str] = FLAGS) -> None:
    run_tool([*_require_compiler(), *flags, "-I", sources, MAIN, "-o", output])


def native_program(user_policy: UserPolicy | None = None) -> Path:
    contents = Contents(user_policy)
    flags = [*FLAGS, *contents.c_flags()]
    settings = [*_require_compiler(), *flags, platform.machine(), sys.platform]
    sources = [MAIN, *files_under(FIRMWARE_C), *contents.c_sources()]

    def build(folder: Path) -> None:
        compile_node(folder / PROGRAM, flags=flags)

    return cached_build("native", sources, settings, build) / PROGRAM


def _require_compiler() -> list[str]:
    compiler = find_compiler()
    if compiler is None:
        missing = f"CC names {os.environ['CC']!r}, which" if os.environ.get("CC") else "one"
        raise NodeUnavailable(
            f"a native node needs a C compiler, and {missing} was not found. Install gcc or clang "
            "(Debian: apt install gcc; macOS: xcode-select --install; any system: "
            "pip install 'dualeh[zig]'), or use the python node, which gives the same results."
        )
    return compiler
