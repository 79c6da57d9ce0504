"""Builds both images before any test, and runs each as the node that no option names."""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

PROJECT = Path(__file__).parent


def pytest_configure(config):
    for role in ("tx", "rx"):
        if config.getoption(f"dualeh_{role}") is None:
            image = PROJECT / "build" / f"{role}.elf"
            setattr(config.option, f"dualeh_{role}", f"chip:atmega328p:{image}")


@pytest.fixture(scope="session", autouse=True)
def images():
    """Always built afresh, so that an old image cannot pass in place of the code."""
    for tool in ("make", "avr-gcc"):
        if shutil.which(tool) is None:
            pytest.exit(f"{tool} was not found. README.md says what to install.", 1)
    command = ["make", "-B", "-C", PROJECT, f"DUALEH={shlex.quote(sys.executable)} -m hostsim"]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        pytest.exit(f"the build failed:\n{done.stdout}{done.stderr}", 1)
