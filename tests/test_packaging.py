"""The wheel holds everything, and works away from the checkout."""

import json
import os
import re
import subprocess
import sys
import zipfile

import pytest

import hostsim
from hostsim.starters import starters
from tests.support import ROOT, SAMPLES, needs


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    (wheel,) = folder.glob("*.whl")
    zipfile.ZipFile(wheel).extractall(folder / "site")
    return folder / "site"


def python(installed, *arguments, cwd=None, status=0):
    away = installed.parent
    environment = os.environ | {"PYTHONPATH": str(installed), "DUALEH_CACHE": str(away / "cache")}
    options = {"cwd": cwd or away, "env": environment, "capture_output": True, "text": True}
    done = subprocess.run([sys.executable, *arguments], **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


def test_every_source_file_is_in_the_wheel(installed):
    for package in ("firmware", "channel", "boards", "hostsim"):
        for file in (ROOT / package).rglob("*"):
            if file.is_file() and "__pycache__" not in file.parts:
                assert (installed / file.relative_to(ROOT)).is_file()


@needs("cc", "avr-gcc", "simavr")
@pytest.mark.parametrize("node", ["python", "native", "micropython", "emu:uno"])
def test_nodes_build_and_run_from_the_wheel(installed, node):
    assert str(installed) in python(installed, "-c", "import firmware; print(firmware.__file__)")
    output = python(installed, "-m", "hostsim", "run", "--slots", "300", "--tx", node, "--json")
    assert json.loads(output)["digest"] == hostsim.run(None, {"slots": 300}).digest


def test_the_wheel_writes_the_same_starting_point_as_the_checkout(installed, tmp_path):
    python(installed, "-m", "hostsim", "init", "firmware", tmp_path)
    written = {
        path.relative_to(tmp_path).as_posix(): path.read_bytes()
        for path in tmp_path.rglob("*")
        if path.is_file()
    }
    assert written == starters()["firmware"].files()
    assert {"main.c", "dualeh/LICENSE", "dualeh/zephyr/module.yml"} < set(written)
    assert "dualeh/firmware/c/dualeh.h" in written


@pytest.mark.slow
@needs("cmake", "arm-none-eabi-gcc", "qemu-system-arm")
def test_the_firmware_template_passes_its_tests_until_a_fault_is_planted(installed, tmp_path):
    python(installed, "-m", "hostsim", "init", "firmware", "my firmware", cwd=tmp_path)
    project = tmp_path / "my firmware"
    said = python(installed, "-m", "pytest", cwd=project)
    assert f"dualeh tx: emu:nucleo:{project}/build/firmware.elf" in said
    assert re.search(r"= \d{3,} passed in ", said)

    source = project / "dualeh" / "firmware" / "c" / "transmitter.c"
    source.write_text(source.read_text().replace(">= tx->battery.half", "> tx->battery.half"))
    said = python(
        installed, "-m", "pytest", "-x", "-k", "tx/feedback/exactly-half", cwd=project, status=1
    )
    assert re.search(r"tx/feedback/exactly-half on emu:nucleo:.*: in slot 0, energy is ", said)


def test_every_c_file_names_its_licence():
    files = [
        file
        for folder in ("firmware", "boards", "examples", "tests")
        for file in (ROOT / folder).rglob("*")
        if file.suffix in (".c", ".h", ".cpp", ".ino") and file.parent != SAMPLES
    ]
    assert len(files) > 40
    line = "/* SPDX-License-Identifier: MIT */\n"
    assert [str(file) for file in files if not file.read_text().startswith(line)] == []
