"""`dualeh run` as a user meets it: output, faults, Ctrl-C and leftover processes."""

import json
import os
import pty
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import hostsim
from tests.support import DUALEH, dualeh, dualeh_json, is_gone, wait_until

PATIENCE_S = 60
FAULTY = Path(__file__).with_name("faulty_node.py")


def faulty(fault):
    return f"exec:{shlex.join([sys.executable, str(FAULTY), fault])}"


def alive(processes):
    return [process for process in processes if not is_gone(process)]


def test_the_json_is_the_result_of_the_api_and_nothing_else_is_printed():
    done = dualeh("run", "--slots", "2e3", "--seed", 4, "--set", "rx.cost=.4", "--json")
    expected = hostsim.run(None, {"slots": 2000, "seed": 4, "rx.cost": 0.4})
    assert json.loads(done.stdout) == expected.to_dict()
    assert done.stderr == ""


def test_the_summary_shows_the_figures_within_80_columns():
    summary = dualeh("run", "--slots", 2000).stdout
    result = hostsim.run(None, {"slots": 2000})
    for figure in (f"{result.harvest_efficiency:.2%}", f"{result.tx.spent:,.2f}", result.digest):
        assert figure in summary
    assert max(map(len, summary.splitlines())) <= 80


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pty.openpty()
    options = {"stdout": subprocess.PIPE, "stderr": theirs, "env": os.environ | {"TERM": "xterm"}}
    done = subprocess.run([DUALEH, "run", "--slots", "1000", "--json"], **options)
    assert b"Running" in os.read(ours, 65536)
    assert json.loads(done.stdout)["slots"] == 1000


def test_a_node_started_by_hand_gives_the_same_digest_and_keeps_to_its_role():
    tx, rx = (f"exec:{shlex.quote(DUALEH)} node {role}" for role in ("tx", "rx"))
    by_hand = dualeh_json("run", "--slots", 3000, "--tx", tx, "--rx", rx)
    assert by_hand["digest"] == hostsim.run(None, {"slots": 3000}).digest
    assert "offers the role rx only" in dualeh("run", "--tx", rx, status=1).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "tx.harvest.probability=1.2"], "tx.harvest.probability"),
        (["--set", "slots"], "--set takes KEY=VALUE"),
        (["absent.toml"], "cannot read the scenario absent.toml"),
        (["--block", "0"], "--block must be from 1"),
        (["--realtime", "nan"], "--realtime must be above 0"),
        (["--rx", "exec:no-such-program"], "rx.node: cannot start 'no-such-program'"),
        (["--send", __file__], "Set link.model=waveform"),
        (["--receive", "out.bin"], "Add --send FILE"),
    ],
)
def test_bad_input_exits_2_with_one_line(arguments, message):
    done = dualeh("run", *arguments, "--json", status=2)
    assert message in done.stderr
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)


@pytest.mark.parametrize(
    ("role", "fault", "message"),
    [
        ("tx", "die", "exited with status 3"),
        ("rx", "hang", "gave no answer in 3 s"),
        ("tx", "chatter", "not a protocol message: b'debug: hello"),
        ("rx", "flood", "not a protocol message"),
        ("tx", "short", "answered 50 slots with columns of [199] bytes"),
    ],
)
def test_a_failing_node_is_named_with_its_slot_and_its_last_words(role, fault, message):
    arguments = [f"--{role}", faulty(fault), "--block", 50, "--set", f"{role}.timeout_s=3"]
    done = dualeh("run", *arguments, "--json", status=1)
    assert done.stderr.startswith(f"dualeh: the {role} node (exec:")
    assert "failed at slot 100" in done.stderr
    assert message in done.stderr
    assert "  | brown-out on the  [31m3V3 rail" in done.stderr
    partial = json.loads(done.stdout)
    assert partial["status"] == "failed"
    assert partial["digest"] == hostsim.run(None, {"slots": 100}).digest


def test_one_count_from_nowhere_fails_the_energy_check():
    before = set(psutil.Process().children())
    with pytest.raises(hostsim.RunError, match="energy check between slot 100 and slot 149"):
        hostsim.run(None, {"rx.node": faulty("mint")}, block=50)
    assert set(psutil.Process().children()) <= before


@pytest.mark.parametrize(("ending", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_ctrl_c_and_sigterm_print_the_results_so_far(ending, status):
    command = [DUALEH, "run", "--slots", "1e11", "--block", "5000", "--json"]
    host = psutil.Popen(command, stdout=subprocess.PIPE, start_new_session=True)
    wait_until(lambda: any(child.cpu_times().user > 0.3 for child in host.children()), PATIENCE_S)
    children = host.children()
    os.killpg(host.pid, ending)  # as a terminal and `timeout` do
    partial = json.loads(host.communicate()[0])
    assert (host.returncode, partial["status"], alive(children)) == (status, "interrupted", [])
    whole = hostsim.run(None, {"slots": partial["slots"]}).to_dict()
    assert partial == whole | {"status": "interrupted"}


@pytest.mark.parametrize(
    "arguments", ["run --slots 10", "run --slots 10 --json", "header", "conform --list", "--help"]
)
def test_a_full_standard_output_ends_in_one_message(arguments):
    with open("/dev/full", "w") as full:
        done = subprocess.run([DUALEH, *arguments.split()], stdout=full, stderr=subprocess.PIPE)
    message = b"dualeh: cannot write to standard output: No space left on device.\n"
    assert (done.returncode, done.stderr) == (1, message)


def test_a_reader_that_has_left_gets_no_complaint():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([DUALEH, "run", "--slots", "10"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (1, b"")


@pytest.mark.parametrize("command", [[], ["run"]])
def test_help_gives_a_switch_no_type(command):
    text = dualeh(*command, "--help").stdout
    assert "--help" in text
    assert "bool" not in text.lower()


def test_nothing_outlives_a_killed_host_not_even_a_hung_nodes_child():
    arguments = ["--tx", faulty("hang"), "--block", "50", "--set", "tx.timeout_s=200"]
    host = psutil.Popen([DUALEH, "run", *arguments])
    wait_until(lambda: any(child.children() for child in host.children()), PATIENCE_S)
    family = host.children(recursive=True)
    host.kill()
    host.wait()
    wait_until(lambda: not alive(family), PATIENCE_S)


def test_it_works_inside_a_repository_with_folders_of_the_same_names(tmp_path):
    for name in ("firmware", "boards", "channel"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("raise SystemExit('the wrong package')")
    digest = hostsim.run(None, {"slots": 500}).digest
    arguments = ["run", "--slots", "500", "--rx", "micropython"]
    assert digest in dualeh(*arguments, cwd=tmp_path).stdout
    script = "import hostsim; print(hostsim.run(None, {'slots': 500}).digest)"
    for command in (["-m", "hostsim", *arguments], ["-c", script]):
        assert digest in subprocess.check_output(
            [sys.executable, *command], cwd=tmp_path, text=True
        )


def test_a_plain_run_imports_nothing_heavy():
    imported = dualeh("run", "--slots", 1, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert "numpy" in imported
    for heavy in ("pandas", "matplotlib", "scipy", "pint", "dask", "h5py"):
        assert f" {heavy}\n" not in imported
