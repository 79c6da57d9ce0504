"""The lowest versions that pyproject.toml allows, extras included, give what the newest give.

`make test-lowest` runs it. The packages are kept inside the virtual environment for the next time.
"""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pandas
import pytest

from boards.catalog import find_board
from boards.toolchain.contents import Contents
from tests.support import ROOT, SAMPLES, dualeh, dualeh_json, needs

pytestmark = pytest.mark.timeout(600)  # the first test downloads


def pins():
    """A requirement without a lowest version is an error."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    optional = [each for name in extras if name not in ("all", "dev") for each in extras[name]]
    for requirement in project["dependencies"] + optional:
        yield "==".join(re.fullmatch(r"(.+)>=([\d.]+)", requirement).groups())


@pytest.fixture(scope="session")
def programs():
    """The folder of programs of an environment that has this tree and those versions."""
    home = Path(sys.prefix) / "lowest" / hashlib.sha256(repr([*pins()]).encode()).hexdigest()[:12]
    pip = [sys.executable, "-m", "pip", "--python", home / "bin" / "python"]
    install = [*pip, "install", "--quiet", "--no-compile", "--only-binary=:all:"]
    if not (home / "ready").exists():
        shutil.rmtree(home.parent, ignore_errors=True)
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", home], check=True)
        subprocess.run([*install, *pins()], check=True)
        (home / "ready").touch()
    subprocess.run([*install, "--no-deps", "--force-reinstall", ROOT], check=True)
    subprocess.run([*pip, "check"], check=True)
    return home / "bin"


@pytest.fixture
def lowest(programs, tmp_path, tmp_path_factory):
    """Runs one of them, on a machine whose only C compiler is ziglang."""
    cache = tmp_path_factory.getbasetemp() / "cache"
    environment = {"PATH": str(programs), "HOME": os.environ["HOME"], "DUALEH_CACHE": str(cache)}
    environment |= {"DUALEH_WERROR": "1"}

    def start(*command):
        options = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
        command = [*map(str, command)]
        return subprocess.Popen(command, env=environment, cwd=tmp_path, text=True, **options)

    def run(*command, status=0):
        output, errors = (process := start(*command)).communicate()
        assert "Traceback" not in errors, errors
        assert process.returncode == status, output + errors
        return output if status == 0 else errors

    run.json = lambda *arguments: json.loads(run("dualeh", *arguments, "--json"))
    run.start = start
    return run


def test_these_are_the_lowest_versions(lowest):
    program = "import numpy, h5py; print(numpy.__version__, h5py.__version__)"
    assert lowest("python", "-c", program).split() == ["2.0.0", "3.11.0"]


def test_ziglang_builds_the_native_node_and_auto_finds_it(lowest):
    result = lowest.json("run", "--slots=1e4", "--tx=auto", "--rx=native")
    assert (result["tx"]["build"], result["rx"]["build"]) == ("native", "native")
    assert result["digest"] == dualeh_json("run", "--slots=1e4", "--tx=python")["digest"]
    report = lowest.json("conform", "native")
    assert report["passed"] == len(report["cases"]) > 300


def test_a_design_in_units_is_run_recorded_and_drawn(lowest, tmp_path):
    lowest("dualeh", "init", "lora")
    run = ["run", "lora/scenario.toml", "--slots=5000"]
    assert (
        lowest.json(*run, "--record=a.rec")["digest"] == (dualeh_json(*run, cwd=tmp_path)["digest"])
    )
    dualeh("replay", "a.rec", cwd=tmp_path)
    lowest("dualeh", "replay", SAMPLES / "record-v1.rec")
    lowest("dualeh", "report", "a.rec", "-o", "report.html")
    assert re.search("<svg|<img", (tmp_path / "report.html").read_text())


def test_help_and_bad_input(lowest):
    assert "--slots" in lowest("dualeh", "run", "--help")
    assert "tx.battery" in lowest("dualeh", "run", "--set=tx.battery=-1", status=2)
    assert "--nothing" in lowest("dualeh", "run", "--nothing", status=2)


def write_shepherd(table, path):
    with h5py.File(path, "w") as file:
        file["data/time"] = np.arange(len(table)) * 10**9
        for name in ("voltage", "current"):
            file[f"data/{name}"] = table.iloc[:, 1].to_numpy()
            file[f"data/{name}"].attrs["gain"] = 1e-3


WRITERS = {
    "h5": write_shepherd,
    "parquet": lambda table, path: table.to_parquet(path),
    "xlsx": lambda table, path: table.to_excel(path, index=False),
    "csv": lambda table, path: table.to_csv(path, index=False, encoding="cp1252"),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_each_kind_of_recording_is_read_alike(lowest, tmp_path, suffix):
    times = pandas.date_range("2024-06-01", periods=200, freq="min")
    table = pandas.DataFrame({"time": times, "power (µW)": np.arange(200) * 37 % 101 + 0.5})
    WRITERS[suffix](table, path := tmp_path / f"harvest.{suffix}")
    assert lowest.json("trace", path) == dualeh_json("trace", path)


def test_a_sweep_on_a_dask_cluster(lowest, tmp_path):
    cluster = lowest.start(
        "python",
        "-c",
        "import distributed, time\n"
        "cluster = distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False,"
        " protocol='tcp', host='127.0.0.1', scheduler_port=0, dashboard_address=None,"
        " worker_dashboard_address='127.0.0.1:0')\n"
        "print(cluster.scheduler_address, flush=True)\n"
        "time.sleep(600)",
    )
    sweep = ["sweep", "--set=slots=2000", "--vary=tx.battery=4,50", "--seeds=2"]
    try:
        address = cluster.stdout.readline().strip()
        assert address, cluster.stderr.read()
        lowest("dualeh", *sweep, "--scheduler", address, "-o", "lowest.csv")
    finally:
        cluster.kill()
        cluster.communicate()
    dualeh(*sweep, "--jobs=1", "-o", "newest.csv", cwd=tmp_path)
    ours, newest = (pandas.read_csv(tmp_path / f"{name}.csv") for name in ("lowest", "newest"))
    assert list(ours.digest) == list(newest.digest)
    assert len(set(ours.digest)) == 4


def test_the_plugin_runs_the_example_suite(lowest):
    lowest("dualeh", "init", "hil")
    said = lowest("pytest", "-q", "hil", "-k", "resets or rx/feedback", "--dualeh-rx=python")
    assert re.search(r"^\d\d+ passed, \d+ deselected in ", said, re.MULTILINE), said


@needs("arm-none-eabi-gcc")
def test_images_are_read_as_hex_and_as_elf(lowest):
    image = find_board("nucleo").build(Contents())
    for suffix in (".hex", ".elf"):
        node = f"--tx=emu:microbit:{image.with_suffix(suffix)}"
        assert "is not an image for the nRF51822" in lowest("dualeh", "run", node, status=2)


def test_mpremote_starts_and_takes_a_ports_name_as_we_give_it(lowest):
    process = lowest.start("mpremote", "connect", "port:absent")
    assert "failed to access absent" in "".join(process.communicate())
