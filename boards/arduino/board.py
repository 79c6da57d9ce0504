"""A library for any Arduino, with an example sketch that makes the board a node."""

import json
import re
from pathlib import Path

from boards.catalog import Board
from boards.toolchain.c_library import c_files, top_level_file
from boards.toolchain.cache import cached_files, members_of
from boards.toolchain.contents import Contents
from boards.toolchain.flashing import run_on_port
from boards.toolchain.tools import Tool

ARDUINO_CLI = Tool("arduino-cli", "see https://arduino.github.io/arduino-cli/")


def build(contents: Contents) -> Path:
    """A zip for the Arduino IDE. The same library lies unpacked beside it, in `dualeh`."""
    members = members_of(Path(__file__).parent, "dualeh")
    del members["dualeh/board.py"]
    members["dualeh/LICENSE"] = top_level_file("LICENSE")
    release = json.loads(top_level_file("library.json"))["version"]
    members["dualeh/library.properties"] += f"version={release}\n".encode()
    members |= {f"dualeh/src/{name}": data for name, data in _core(contents).items()}
    return cached_files("arduino", members | {"library.zip": _zipped(members)}) / "library.zip"


def _core(contents: Contents) -> dict[str, bytes]:
    """The IDE compiles every .c that it finds, so a C file that is only included becomes a .c.h."""
    files = {}
    for name, data in c_files(contents, "user/policy.c.h").items():
        included = "/" in name
        # At the top, such a file is named with its folder. Beside it, it may be named without.
        named = rb'(#\s*include "[^"]*\.c)"' if included else rb'(#\s*include "[^"]*/[^"]*\.c)"'
        name += ".h" if included and name.endswith(".c") else ""
        files[name] = re.sub(named, rb'\1.h"', data)
    return files


def _zipped(members: dict[str, bytes]) -> bytes:
    import io
    import zipfile

    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name in sorted(members):
            entry = zipfile.ZipInfo(name)  # with a fixed date
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, members[name], zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def flash(library_zip: Path, port: str, fqbn: str) -> None:
    library = library_zip.with_name("dualeh")
    flags = [f"--fqbn={fqbn}", f"--port={port}", f"--library={library}"]
    sketch = str(library / "examples" / "Node")
    run_on_port(
        [ARDUINO_CLI.require(), "compile", "--upload", *flags, sketch],
        port,
        f"Check --fqbn against `arduino-cli board list`, and that the core for {fqbn} is installed",
    )


BOARDS = [
    Board(
        "arduino",
        "Library for any Arduino",
        build,
        flash,
        flash_tools=(ARDUINO_CLI,),
        fqbn_advice="say which Arduino this is, such as --fqbn arduino:avr:mega. "
        "`arduino-cli board list` names the ones that are plugged in.",
    )
]
