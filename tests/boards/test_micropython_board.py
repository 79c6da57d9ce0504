"""boards/micropython/main.py under MicroPython's unix port, with a small heap, behind a pty."""

import contextlib
import shutil
import signal
import subprocess
import time

import pytest

import hostsim
from boards.host.interpreted import MICROPYTHON_HEAP, find_micropython
from boards.host.launch import open_node
from tests.boards.serial_rig import open_pty
from tests.support import POLICIES, ROOT, dualeh_json, observe

# What main.py needs of a board's `machine`. It logs every change of the pin's mode and level.
MACHINE = """
import sys

class Pin:
    IN, OUT = "input", "output"

    def __init__(self, number, mode):
        print("gpio", number, mode, file=sys.stderr)

    def init(self, mode, value):
        print(mode, file=sys.stderr)

    def value(self, level):
        print(int(level), file=sys.stderr)
"""

# Ctrl-C in mid-slot. A board raises it between bytecodes, as here; a signal to the unix port can
# strike inside the garbage collector, which no board would see.
INTERRUPTING = """
    calls = 0

    def value(self, level):
        Pin.calls += 1
        if Pin.calls == 1500:
            raise KeyboardInterrupt
"""


@contextlib.contextmanager
def board(folder, machine=None, pause_ms=500):
    """Yields the node's name and the process. `folder` holds what a board's flash would."""
    shutil.copytree(
        ROOT / "firmware", folder / "firmware", ignore=shutil.ignore_patterns("c", "__pycache__")
    )
    main = (ROOT / "boards" / "micropython" / "main.py").read_text()
    (folder / "main.py").write_text(main.replace("PAUSE_MS = 500", f"PAUSE_MS = {pause_ms}"))
    if machine:
        (folder / "machine.py").write_text(machine)
    command = [find_micropython(), "-X", f"heapsize={MICROPYTHON_HEAP}", "main.py"]
    with open_pty() as (far, port), (folder / "log").open("w") as log:
        process = subprocess.Popen(command, cwd=folder, stdin=far, stdout=far, stderr=log)
        try:
            yield f"serial:{port}", process
        finally:
            process.kill()
            process.wait()


def test_two_boards_give_the_python_digest_for_every_policy(tmp_path):
    with board(tmp_path / "tx") as (tx, _), board(tmp_path / "rx") as (rx, _):
        for policy in POLICIES:
            keys = {"slots": 3000, "policy.name": policy, "tx.battery": 10, "rx.battery": 10}
            result = hostsim.run(None, {**keys, "tx.node": tx, "rx.node": rx})
            assert result.digest == hostsim.run(None, keys).digest, policy
            assert result.tx.build.startswith("micropython")
            assert result.tx.resets == result.rx.resets == 0


@pytest.mark.slow
def test_it_conforms(tmp_path):
    with board(tmp_path) as (node, _):
        report = dualeh_json("conform", node)
    assert report["passed"] == len(report["cases"]) > 100


def test_rx_drives_its_gpio_in_every_slot_and_tx_leaves_it_an_input(tmp_path):
    with board(tmp_path / "tx", MACHINE) as (tx, _), board(tmp_path / "rx", MACHINE) as (rx, _):
        _, _, kept = observe({"slots": 1000, "rx.battery": 4, "tx.node": tx, "rx.node": rx})
    levels = [str(int(level)) for level in kept.column(lambda block: block.pin)]
    assert set(levels) == {"0", "1"}
    assert (tmp_path / "rx" / "log").read_text().splitlines() == ["gpio 4 input", "output", *levels]
    assert (tmp_path / "tx" / "log").read_text().splitlines() == ["gpio 4 input"]


def test_a_stray_ctrl_c_in_mid_run_is_a_reset(tmp_path):
    # A busy host pauses for longer.
    with board(tmp_path, MACHINE + INTERRUPTING, pause_ms=60_000) as (node, _):
        result = hostsim.run(None, {"slots": 10_000, "rx.node": node})
    assert (result.digest, result.rx.resets) == (hostsim.run(None, {"slots": 10_000}).digest, 1)


def test_ctrl_c_on_an_idle_board_ends_main_so_that_it_can_be_flashed(tmp_path):
    with board(tmp_path) as (node, process):
        open_node(node).close()
        time.sleep(0.6)
        assert process.poll() is None
        process.send_signal(signal.SIGINT)
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            pytest.fail("main.py swallowed the Ctrl-C")
