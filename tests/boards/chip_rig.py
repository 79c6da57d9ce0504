"""Images for `chip:` nodes: the low-power pair, and a pulser of a few lines with planted faults."""

import functools
import subprocess
import tempfile
from pathlib import Path

import hostsim
from boards.catalog import find_board
from hostsim.cli.commands.build import image_for
from hostsim.loading import make_plan
from tests.support import ROOT

PROJECT = ROOT / "examples/firmware-atmega328p/scenario.toml"
ON_A_WIRE = {"tx.check_cost": "0 J", "tx.search_cost": "0 W", "rx.beacon_cost": "0 J"}
_BUILT = tempfile.TemporaryDirectory()


def chip(image):
    return f"chip:atmega328p:{image}"


def image_of(board, keys):
    plan = make_plan(hostsim.load_scenario(PROJECT, keys))
    return image_for(find_board(board), plan).with_suffix(".elf")


def run_pair(keys, world=None, roles=("tx", "rx"), board="lowpower", **flags):
    """The images are built for `keys`, and run with `world` on top of those."""
    nodes = {f"{role}.node": chip(image_of(f"{board}-{role}", keys)) for role in roles}
    return hostsim.run(PROJECT, keys | (world or {}) | nodes, **flags)


@functools.cache
def pulser(*defines):
    image = Path(_BUILT.name) / f"pulser{len(list(Path(_BUILT.name).iterdir()))}.elf"
    flags = ["-mmcu=atmega328p", "-Os", "-g", "-Wall", "-Werror", "-Wno-array-bounds"]
    source = Path(__file__).with_name("chip_pulser.c")
    subprocess.run(
        ["avr-gcc", *flags, *(f"-D{each}" for each in defines), source, "-o", image], check=True
    )
    return chip(image)
