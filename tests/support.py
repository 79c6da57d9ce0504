"""What many tests share: the command line, and the tools that a test needs."""

import json
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from firmware.policies import NAMES
from hostsim.engine.observer import Observer
from hostsim.engine.session import RunOptions, execute
from hostsim.loading import load_scenario, make_plan

ROOT = Path(__file__).resolve().parent.parent
POLICIES = tuple(name for name in NAMES if name != "blind")  # which run any scenario
SAMPLES = ROOT / "tests" / "samples"
DUALEH = shutil.which("dualeh", path=Path(sys.executable).parent)


def dualeh(*arguments, status=0, **options):
    """Run the installed command, and check its exit status and that it showed no traceback."""
    done = subprocess.run([DUALEH, *map(str, arguments)], capture_output=True, text=True, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def dualeh_json(*arguments, **options):
    return json.loads(dualeh(*arguments, "--json", **options).stdout)


def stated(page, pattern):
    """The numbers that a page of the manual gives where `pattern` has its groups.

    A space in the pattern also matches a line's end or a table's padding.
    """
    loose = re.sub(r" (?![*+?{])", r"\\s+", pattern)
    found = re.search(loose, (ROOT / "docs" / f"{page}.md").read_text())
    return [float(number.replace(",", "")) for number in found.groups()]


def needs(*tools):
    """A mark that skips a test, and says why, unless these programs are installed."""
    missing = [tool for tool in tools if shutil.which(tool) is None]
    reason = f"needs {', '.join(missing)}: run `make toolchains`"
    return pytest.mark.skipif(bool(missing), reason=reason)


def wait_until(condition, patience_s):
    deadline = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Keeper(Observer):
    """Keeps every block of a run."""

    def __init__(self, watches):
        self.watches = watches
        self.blocks = []

    def block(self, block, totals):
        self.blocks.append(block)

    def column(self, pick):
        return np.concatenate([pick(block) for block in self.blocks])


def observe(overrides, block=None, watches=None):
    """Returns the result, the plan, and a Keeper with every slot."""
    plan, keeper = make_plan(load_scenario(None, overrides)), Keeper(watches or {})
    return execute(plan, RunOptions(block), [keeper]), plan, keeper
