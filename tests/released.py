"""The firmwares of earlier releases, taken from git, as nodes."""

import functools
import io
import shlex
import subprocess
import sys
import zipfile

import pytest

from boards.toolchain.cache import cached_files
from tests.support import ROOT

RELEASES = {1: "455e93f", 2: "f85d9e3"}  # by the protocol that each speaks


@functools.cache
def checkout(protocol):
    """A folder with that release's packages and examples."""
    folders = ["firmware", "channel", "boards", "hostsim", "examples"]
    command = ["git", "-C", ROOT, "archive", "--format=zip", RELEASES[protocol], *folders]
    done = subprocess.run(command, capture_output=True)
    if done.returncode:
        pytest.skip("needs the repository's history: clone it in full")
    with zipfile.ZipFile(io.BytesIO(done.stdout)) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/")]
        return cached_files("release", {name: archive.read(name) for name in names})


def python(protocol, program):
    """A command that runs `program` with that release's packages in place of ours."""
    first = f"import sys; sys.path.insert(0, {str(checkout(protocol))!r}); "
    return [sys.executable, "-B", "-c", first + program]


@functools.cache
def node(protocol, language="python"):
    if language == "c":
        build = "from boards.native import native_program; print(native_program())"
        command = [subprocess.check_output(python(protocol, build), text=True).strip()]
    else:
        command = python(
            protocol,
            "from firmware.node import Node; from firmware.stream import serve_stdio; "
            "sys.exit(serve_stdio(Node('old', 4096)))",
        )
    return f"exec:{shlex.join(command)}"
