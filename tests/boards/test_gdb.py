"""A scripted gdb on each emulated board, through the command that dualeh prints."""

import contextlib
import json
import re
import shlex
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import hostsim
from boards.host.transport import NodeOptions
from boards.toolchain import cross
from boards.toolchain.contents import Contents
from boards.uno import board as uno
from hostsim.conformance import Judge, all_cases
from hostsim.conformance.steps import expected_slots
from tests.boards.chip_rig import PROJECT, chip, image_of
from tests.boards.uno_rig import EMULATED, needs_uno
from tests.support import DUALEH, dualeh, needs, observe, wait_until

pytestmark = needs("gdb-multiarch", "avr-gdb")
SLOTS, STOP = 200, 137
IN_THE_STEP = ["break dualeh_transmitter_step", "continue"]
LEVEL = "print tx->battery.level"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def run_gdb(command, *script):
    """The numbers that it printed."""
    steps = [word for line in [*script, "delete", "detach"] for word in ("-ex", line)]
    done = subprocess.run(
        [*shlex.split(command), "-nx", "-batch", *steps], capture_output=True, text=True, timeout=90
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return [int(number) for number in re.findall(r"^\$\d+ = (\d+)$", done.stdout, re.M)]


@contextlib.contextmanager
def debugged(*arguments):
    """Yields dualeh's process, what it says of the board, and the gdb command."""
    command = [DUALEH, *map(str, arguments), "--gdb", str(free_port()), "--json"]
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as host:
        try:
            yield host, host.stderr.readline(), host.stderr.readline()
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                host.terminate()


@pytest.fixture(scope="module")
def levels():
    """TX's battery at the start of each slot, in the Python firmware."""
    kept = observe({"slots": SLOTS}, watches={"tx": ["battery.level"]})[2]
    found = kept.column(lambda block: block.tx.watched["battery.level"]).tolist()
    assert found[STOP - 1] != found[STOP] != found[STOP + 1]
    return found


def listening(host):
    processes = [psutil.Process(host.pid), *host.children()]
    found = [each for process in processes for each in process.net_connections()]
    return [each.laddr.ip for each in found if each.status == "LISTEN"]


@pytest.mark.parametrize("node", EMULATED)
def test_gdb_reads_the_battery_in_the_step_and_the_run_ends_right(node, levels):
    flags = ["--slots", SLOTS, "--tx", node, "--set", "tx.timeout_s=0.01"]
    with debugged("run", *flags) as (host, said, command):
        assert said.startswith("TX is halted at reset")
        assert run_gdb(command, *IN_THE_STEP, LEVEL, "continue 5", LEVEL) == levels[0:6:5]
        result = json.loads(host.stdout.read())
    assert result["digest"] == hostsim.run(None, {"slots": SLOTS}).digest


@needs_uno
@pytest.mark.slow
def test_a_run_stops_just_before_a_slot(levels):
    flags = ["--slots", SLOTS, "--tx", "emu:uno", "--stop-before", STOP]
    with debugged("run", *flags, "--set", "tx.timeout_s=30") as (host, said, command):
        assert f"just before slot {STOP}" in said
        assert run_gdb(command, *IN_THE_STEP, LEVEL) == [levels[STOP]]
        result = json.loads(host.stdout.read())
    assert result["digest"] == hostsim.run(None, {"slots": SLOTS}).digest


@needs_uno
@pytest.mark.slow
@pytest.mark.parametrize(("stop", "phase"), [([], 0), (["--stop-before", 50], 49 % 32)])
def test_gdb_stops_a_chip_and_its_time_with_it(stop, phase):
    """RX's first step is in slot 1, once its crystal has settled."""
    node = chip(image_of("lowpower-rx", {}))
    script = ["break dualeh_receiver_step_with", "continue", "print node.schedule.phase"]
    with debugged("run", PROJECT, "--slots", SLOTS, "--rx", node, *stop) as (host, _, command):
        assert run_gdb(command, *script, "stepi", "continue", script[-1]) == [phase, phase + 1]
        result = json.loads(host.stdout.read())
    assert result["digest"] == hostsim.run(PROJECT, {"slots": SLOTS, "rx.node": node}).digest


@pytest.mark.parametrize("node", EMULATED)
def test_a_replay_stops_just_before_a_slot(node, levels, tmp_path):
    hostsim.run(None, {"slots": SLOTS}, record=tmp_path / "run.rec")
    flags = ["--tx", node, "--stop-before", STOP, "--set", "tx.timeout_s=30"]
    with debugged("replay", tmp_path / "run.rec", *flags) as (host, said, command):
        assert f"just before slot {STOP}" in said
        assert run_gdb(command, *IN_THE_STEP, LEVEL) == [levels[STOP]]
        assert json.loads(host.stdout.read())["equal"]


@needs_uno
def test_only_loopback_is_listened_on_and_nothing_outlives_the_host():
    with debugged("run", "--tx", "emu:uno") as (host, _, command):
        port = int(re.search(r":(\d+)", command)[1])
        assert "already in use" in dualeh("run", "--rx", "emu:uno", "--gdb", port, status=2).stderr
        with socket.create_connection(("127.0.0.1", port)) as gdb:
            gdb.sendall(b"$?#3f")
            assert gdb.recv(1) == b"+"  # so simavr's own server has started
            assert listening(host) == ["127.0.0.1"]
            children = host.children()
            host.terminate()
            host.wait(20)
    assert not psutil.wait_procs(children, 20)[1]


@needs_uno
def test_a_failed_case_stops_before_its_first_wrong_slot(tmp_path, capfd):
    """The image loses a count of the battery in its fourth step after each START."""
    case = next(each for each in all_cases(1, 1) if re.match("tx/.*random", each.name))
    (tmp_path / "fault.c").write_text(
        '#include "dualeh_node.h"\n'
        "void __real_dualeh_runner_run(dualeh_runner *, const dualeh_columns *);\n"
        "void __wrap_dualeh_runner_run(dualeh_runner *runner, const dualeh_columns *columns) {\n"
        "    __real_dualeh_runner_run(runner, columns);\n"
        f"    if (runner->slot >= {case.registers['slot'] + 4}UL)\n"
        "        runner->machine.tx.battery.level ^= 1;\n"
        "}\n"
    )
    flags = (*uno.FOR_SIZE.flags, "-Wl,--wrap=dualeh_runner_run")
    sources = [*cross.sources_beside(uno.__file__), tmp_path / "fault.c"]
    chip = cross.Chip(*uno.ATMEGA328P.tools, flags)
    node = f"emu:uno:{cross.cross_compile('faulty', chip, sources, Contents())}"

    def judged(options):
        with Judge(node, options) as judge:
            return judge.check(case)

    assert judged(NodeOptions(30)).mismatch.slot == 3
    with ThreadPoolExecutor(1) as thread:
        verdict = thread.submit(judged, NodeOptions(30, gdb_port=free_port(), stop_before=3))
        said = []
        wait_until(lambda: said.extend(capfd.readouterr().err.splitlines()) or said[1:], 60)
        script = ["break dualeh_runner_run", "continue", "print runner->machine.tx.battery.level"]
        assert run_gdb(said[1], *script) == [expected_slots(case, 2)[2]["battery.level"]]
    assert verdict.result().mismatch.slot == 3


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--tx emu:uno --stop-before 3", "Add --gdb"),
        ("--tx python --gdb 3333", "needs an emulated board"),
        ("--tx emu:uno --gdb 3333 --stop-before 10", "past the record's 10 slots"),
    ],
)
def test_a_replay_that_cannot_stop_is_refused(tmp_path, flags, message):
    hostsim.run(None, {"slots": 10}, record=tmp_path / "run.rec")
    assert message in dualeh("replay", tmp_path / "run.rec", *flags.split(), status=2).stderr
