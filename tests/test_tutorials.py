"""The tutorials and starting points work as typed in an empty folder, and print what they show."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import hostsim
from hostsim.starters import starters
from tests.support import ROOT, dualeh, needs

BLOCK = re.compile(r"^```(sh|diff|text)\n(.*?)^```$", re.M | re.S)
REPLACE = """
import pathlib, sys
file, old, new = pathlib.Path(sys.argv[1]), *sys.argv[2:]
assert file.read_text().count(old) == 1, old
file.write_text(file.read_text().replace(old, new))
"""


def as_edit(diff):
    """The command for what the reader does in an editor."""
    heading, *lines = diff.splitlines()
    old, new = ("\n".join(line[1:] for line in lines if line[0] == sign) for sign in "-+")
    return shlex.join([sys.executable, "-c", REPLACE, heading.removeprefix("--- "), old, new])


def follow(page, folder):
    """In one shell. Each `text` block must be among the lines printed since the last one."""
    script, shown = [], []
    for kind, body in BLOCK.findall(page.read_text()):
        if kind == "text":
            shown.append(body)
        script.append({"sh": str, "diff": as_edit, "text": lambda _: r"printf '\0'"}[kind](body))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": folder, "env": os.environ | {"PATH": path}, "text": True}
    command = ["bash", "-euo", "pipefail", "-c", "\n".join(script)]
    done = subprocess.run(command, capture_output=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    assert shown
    for body, printed in zip(shown, done.stdout.split("\0"), strict=False):
        unread = iter(" ".join(line.split()) for line in printed.splitlines())
        for line in body.splitlines():
            start = " ".join(line.removesuffix("...").split())
            assert not start or any(each.startswith(start) for each in unread), line + printed


def test_the_readme(tmp_path):
    follow(ROOT / "README.md", tmp_path)


@pytest.mark.slow
@needs("cc", "cmake", "arm-none-eabi-gcc", "qemu-system-arm")
@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/tutorials/*.md")), ids=lambda p: p.stem)
def test_a_tutorial(page, tmp_path):
    follow(page, tmp_path)


@pytest.mark.parametrize(
    ("name", "packet_j", "dbm"),
    [
        ("gateway", 28e-3 * 3.3 * 0.185, 13),
        ("lora", 28e-3 * 3.3 * 0.185, 13),
        ("ble", 7.1e-3 * 3 * 516e-6, 0),
        ("tag", 3 * (0.4e-3 * 1.5e-3 + 8e-3 * 130e-6 + 11.3e-3 * 165e-6), 0),
    ],
)
@needs("cc")
def test_a_design_draws_what_its_datasheet_says_and_gets_no_warning(name, packet_j, dbm, tmp_path):
    dualeh("init", name, tmp_path)
    result = hostsim.run(tmp_path / "scenario.toml")
    tx = result.tx
    assert (tx.spent - tx.unmatched_energy) / result.traffic.delivered == pytest.approx(
        packet_j, rel=0.005
    )
    assert tx.peak_power_w == pytest.approx(10 ** (dbm / 10) / 1000, rel=0.001)
    assert (result.warnings, tx.booted > 0) == ([], True)
    assert result.rx.node == "mains" or min(tx.signalled, result.rx.signalled) > 0
    assert result.traffic.delivered_share > 0.95 or (name == "tag" and tx.brownouts > 0)


def test_the_paper_starting_point_is_the_default_scenario():
    ours = hostsim.run(starters()["paper"].folder / "scenario.toml", {"slots": 5000})
    assert ours.digest == hostsim.run(None, {"slots": 5000}).digest


def test_the_walk_through_a_slot_names_real_code_and_real_values(tmp_path):
    page = (ROOT / "CONTRIBUTING.md").read_text()
    places = re.findall(r"`([\w.]+)`\s+\(`([\w/]+\.py)`\)", page)
    assert len(places) == page.count(".py`)") > 10
    for name, file in places:
        for part in name.split("."):
            assert re.search(rf"^ *\w+ {part}[(:]", (ROOT / file).read_text(), re.M), name

    hostsim.run(None, {"slots": 3}, record=tmp_path / "three.rec")
    slot = hostsim.open_record(tmp_path / "three.rec").read(1, 2)
    said = re.search(r"holds (\d+) of 50.*budget, (\d\.\d+).*counts (\d\.\d+) bits", page, re.S)
    assert [*map(float, said.groups())] == [
        round(float(slot[name][0]), 3) for name in ("rx_battery", "tx_energy", "rate")
    ]
