"""One sweep gives one file, however it is run and whatever is killed on the way."""

import contextlib
import json
import os
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest

from hostsim.studies.pool import Failure, Pool
from tests.hostsim.studies.own_policy import write_policy
from tests.support import DUALEH, dualeh, is_gone, needs, wait_until

pytestmark = needs("gcc")
RUNS = 24
PATIENCE_S = 120
SCENARIO = """
slots = 1e6
[tx.harvest]
kind = "trace"
file = "harvest.csv"
"""


def rows_in(path):
    return path.read_bytes().count(b"\n") - 1 if path.exists() else 0


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenario")
    np.savetxt(folder / "harvest.csv", np.random.default_rng(1).random(500), "%.3f")
    (folder / "link.toml").write_text(SCENARIO)
    grid = ["--vary", "policy.name=feedback,anchored", "--vary", "tx.battery=4,10,50"]
    return ["sweep", folder / "link.toml", *grid, "--seeds", "4"]


@pytest.fixture(scope="module")
def serial(sweep, tmp_path_factory):
    path = tmp_path_factory.mktemp("serial") / "out.csv"
    dualeh(*sweep, "--jobs", "1", "-o", path)
    assert rows_in(path) == RUNS
    return path.read_bytes()


@pytest.fixture
def start():
    """Starts a process, and ends it after the test."""
    with contextlib.ExitStack() as processes:

        def started(*command):
            process = psutil.Popen(
                list(map(str, command)),
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
                # A shell's background job would pass on that it ignores Ctrl-C.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
            processes.enter_context(process)
            processes.callback(lambda: process.poll() is None and process.kill())
            return process

        yield started


def test_two_cores(sweep, serial, tmp_path):
    dualeh(*sweep, "--jobs", "2", "-o", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes() == serial


@pytest.mark.slow
def test_interrupted_then_killed_then_resumed(sweep, serial, start, tmp_path):
    path = tmp_path / "out.csv"
    for ending, status in ((signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)):
        enough = rows_in(path) + 2
        process = start(DUALEH, *sweep, "--jobs", "2", "-o", path)
        wait_until(lambda enough=enough: rows_in(path) >= enough, PATIENCE_S)
        family = process.children(recursive=True)
        process.send_signal(ending)
        assert process.wait() == status
        assert "Traceback" not in process.stderr.read()
        assert len(family) >= 2
        wait_until(lambda family=family: all(map(is_gone, family)), PATIENCE_S)
    kept = rows_in(path)
    assert 4 <= kept < RUNS
    assert json.loads(dualeh(*sweep, "-o", path, "--json").stdout)["resumed"] == kept
    assert path.read_bytes() == serial


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_and_then_its_scheduler(sweep, serial, start, tmp_path):
    def dask(program, *arguments):
        return start(
            sys.executable, "-m", f"distributed.cli.dask_{program}", "--host", "127.0.0.1",
            "--no-dashboard", "--dashboard-address", "127.0.0.1:0", *arguments,
        )  # fmt: skip

    def line_with(words, process):
        return next(line for line in process.stderr if words in line)

    scheduler = dask("scheduler", "--port", "0")
    address = line_with("Scheduler at:", scheduler).split()[-1]
    workers = [
        dask("worker", address, "--no-nanny", "--nthreads", "1", "--local-directory", folder)
        for folder in (tmp_path / "first", tmp_path / "second")
    ]
    for worker in workers:
        line_with("Registered to:", worker)

    path = tmp_path / "out.csv"
    process = start(DUALEH, *sweep, "--scheduler", address, "-o", path)
    wait_until(
        lambda: rows_in(path) >= 2 and any(tmp_path.glob("first/**/recording-*")), PATIENCE_S
    )
    workers[0].kill()
    assert rows_in(path) < RUNS
    output, errors = process.communicate()
    assert (process.returncode, errors) == (0, "")
    assert f"{RUNS} on native nodes" in output
    assert path.read_bytes() == serial
    assert any(tmp_path.glob("second/**/recording-*"))

    policy = write_policy(tmp_path / "mine", with_c=True)
    own = ["sweep", "--policy", policy, "--vary", "policy.burst=1,2", "--slots", "500", "-o", "-"]
    assert dualeh(*own, "--scheduler", address).stdout == dualeh(*own, "--jobs", "1").stdout
    assert any(tmp_path.glob("second/**/mine/policy.c"))

    process = start(DUALEH, *sweep, "--seeds", "40", "--scheduler", address, "-o", path)
    wait_until(lambda: rows_in(path) > RUNS, PATIENCE_S)
    scheduler.kill()
    _, errors = process.communicate()
    assert (process.returncode, errors.count("\n")) == (1, 1), errors
    assert "the scheduler has gone" in errors
    assert set(serial.splitlines()) < set(path.read_bytes().splitlines())


def test_a_worker_that_dies_or_raises_costs_only_its_task():
    with Pool(2) as pool:
        assert "exited with status 3" in dict(pool.as_done(os._exit, [3, 3, 3]))[2].message
        outcomes = dict(pool.as_done(int, ["1", "x", "3"]))
    assert (outcomes[0], type(outcomes[1]), outcomes[2]) == (1, Failure, 3)
