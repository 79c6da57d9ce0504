"""The example in docs/real-node.md compiles for small chips, and works as a link."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from boards.toolchain.cache import FIRMWARE_C
from hostsim.codegen.config_header import c_header
from hostsim.loading import load_scenario, make_plan
from tests.support import ROOT, needs, observe

PAGE = (ROOT / "docs/real-node.md").read_text()
CORE = ("arithmetic", "battery", "schedule", "transmitter", "receiver")
FLAGS = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-DDUALEH_POLICIES=(1U << DUALEH_ADAPTIVE)"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("node")
    (folder / "node.toml").write_text(re.search(r"<<'END'\n(.*?)^END", PAGE, re.M | re.S)[1])
    (folder / "main.c").write_text(re.search(r"```c\n(.*?)```", PAGE, re.S)[1])
    (folder / "dualeh_config.h").write_text(
        c_header(make_plan(load_scenario(folder / "node.toml")))
    )
    return folder


def compile_in(folder, *command):
    subprocess.run([*command, *FLAGS, "-I", FIRMWARE_C, "-I."], cwd=folder, check=True)


@needs("avr-gcc", "arm-none-eabi-gcc")
@pytest.mark.parametrize("chip", ["avr-gcc -mmcu=atmega328p", "arm-none-eabi-gcc -mcpu=cortex-m0"])
@pytest.mark.parametrize("is_tx", [0, 1])
def test_it_compiles(folder, chip, is_tx):
    compile_in(folder, *chip.split(), "-ffreestanding", "-Os", f"-DIS_TX={is_tx}", "-c", "main.c")


@needs("cc")
@pytest.mark.parametrize("harvest", ["1 mW", "20 mW"])
def test_one_header_delivers_what_the_host_does_at_other_sites(folder, harvest):
    site = {"slots": 100_000, "tx.harvest.amount": harvest, "rx.harvest.amount": harvest}
    _, plan, kept = observe(
        load_scenario(folder / "node.toml", site).model_dump(exclude_unset=True)
    )

    def run(role, wire):
        sources = [Path(__file__).with_name("real_node_bench.c"), "main.c"]
        sources += [FIRMWARE_C / f"{name}.c" for name in CORE]
        compile_in(folder, "cc", f"-DIS_TX={int(role == 'tx')}", *sources, "-lm", "-o", role)
        counts = kept.column(lambda block: getattr(block, role).inputs.harvest.counts())
        slots = zip(counts * plan.energy_per_count(role), wire, strict=True)
        script = "".join(f"{joules} {level:.0f}\n" for joules, level in slots)
        printed = subprocess.check_output(folder / role, input=script, text=True)
        return np.array(printed.split(), float).reshape(-1, 2).T

    listened, wire = run("rx", np.ones(site["slots"]))
    sent, _ = run("tx", wire)
    assert listened[sent > 0].all()
    found = plan.radio.bits(sent / plan.energy_per_count("tx")).sum()
    expected = plan.radio.bits(kept.column(lambda block: block.energy * block.listening)).sum()
    assert found == pytest.approx(expected, rel=0.01)
