"""Windows' Python, under Wine, gives what this machine gives. `make test-windows` runs it."""

import json
import re
import shutil

import pandas
import pytest

import hostsim
from boards import native
from tests.support import POLICIES, ROOT, dualeh, needs

MINGW = "x86_64-w64-mingw32-gcc"
pytestmark = [needs("wine", MINGW), pytest.mark.timeout(600)]  # the first test downloads

SCENARIO = """
# Café ☀
slots = 5000
seed = 3
wire.flip = 0.01
tx.harvest = { kind = "trace", file = "sol à.csv" }
rx.harvest = { kind = "markov", idle = 0.1 }
rx.power_loss.probability = 0.01
"""


@pytest.fixture
def folder(tmp_path):
    """With a space and a letter outside the code page in its name, and CRLF in its files."""
    (folder := tmp_path / "my łink").mkdir()
    (folder / "link.toml").write_text(SCENARIO, "utf-8", newline="\r\n")
    samples = "".join(f"{n * 37 % 101 / 100}\n" for n in range(500))
    (folder / "sol à.csv").write_text(samples, newline="\r\n")
    return folder


@pytest.fixture
def windows(wine, folder):
    """Runs the command line under Wine, and returns what it printed."""
    return lambda *words, **options: wine.run("-m", "hostsim", *words, cwd=folder, **options)[0]


def digest(printed):
    return json.loads(printed)["digest"]


def linux_digest(folder, keys=None, **flags):
    return hostsim.run(folder / "link.toml", keys, **flags).digest


@pytest.fixture(scope="session")
def c_node(tmp_path_factory):
    program = tmp_path_factory.mktemp("c") / "node.exe"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CC", MINGW)
        # Without the old names, as Microsoft's own headers would have it.
        native.compile_node(program, flags=[*native.FLAGS, "-DNO_OLDNAMES"])
    return f"exec:Z:{program}"


def test_it_is_windows_on_the_oldest_dependencies(wine):
    program = "import sys, numpy; print(sys.platform, numpy.__version__[:4], sys.stdout.encoding)"
    assert wine.run("-c", program)[0].split() == ["win32", "2.0.", "cp1252"]


def test_every_policy_gives_linuxs_digest_with_a_python_and_a_c_node(wine, folder, c_node):
    program = (
        "import hostsim, sys\n"
        "for policy in sys.argv[2:]:\n"
        "    for node in ('python', sys.argv[1]):\n"
        "        keys = {'policy.name': policy, 'tx.node': node, 'rx.node': node}\n"
        "        print(hostsim.run('link.toml', keys).digest)"
    )
    printed = wine.run("-c", program, c_node, *POLICIES, cwd=folder)[0].split()
    expected = [linux_digest(folder, {"policy.name": policy}) for policy in POLICIES]
    assert printed[::2] == printed[1::2] == expected
    assert len(set(expected)) > 4


def test_the_c_node_conforms(windows, c_node):
    report = json.loads(windows("conform", c_node, "--json"))
    assert report["passed"] == len(report["cases"]) > 300


def test_records_pass_between_the_systems(windows, folder):
    expected = linux_digest(folder, record=folder / "linux.rec")
    assert expected in windows("run", "link.toml", "--record", "windows.rec")
    assert "matched the record in all 5,000" in windows("replay", "linux.rec")
    assert "matched the record in all 5,000" in dualeh("replay", "windows.rec", cwd=folder).stdout
    windows("report", "windows.rec", "-o", "report.html")
    assert "sol à.csv" in (folder / "report.html").read_text("utf-8")


def test_a_sweep_on_two_cores_gives_linuxs_digests(windows, folder):
    sweep = ["sweep", "link.toml", "--vary", "tx.battery=4,50", "--seeds", "2", "--jobs", "2"]
    windows(*sweep, "-o", "windows.csv")
    dualeh(*sweep, "-o", "linux.csv", cwd=folder)
    ours, linux = (pandas.read_csv(folder / f"{name}.csv") for name in ("windows", "linux"))
    assert list(ours.digest) == list(linux.digest)
    assert len(set(ours.digest)) == 4


def test_a_node_behind_a_socket_with_a_log(wine, windows, folder):
    server = wine.start("-m", "hostsim", "node", "rx", "--serial", "socket://127.0.0.1:0")
    try:
        url = next(word for word in server.stderr.readline().split() if "://" in word)
        printed = windows("run", "link.toml", f"--rx=serial:{url}", "--log=line.log", "--json")
    finally:
        server.kill()
    assert digest(printed) == linux_digest(folder)
    assert "rx < RUN tag" in (folder / "line.log").read_text("utf-8")


def test_a_missing_com_port(wine):
    arguments = ["run", "--rx=serial:COM77", "--set=rx.timeout_s=0.2"]
    assert "there is no port COM77" in wine.run("-m", "hostsim", *arguments, status=2)[1]


def test_a_node_that_hangs_is_ended(wine):
    node = f'exec:Z:{wine.python} -c "import time; time.sleep(3600)"'
    arguments = ["run", f"--tx={node}", "--set=tx.timeout_s=0.2"]
    assert "gave no answer" in wine.run("-m", "hostsim", *arguments, status=1)[1]


def test_the_plugin_runs_the_example_suite(wine, folder, c_node):
    shutil.copytree(ROOT / "examples" / "hil", folder / "hil")
    printed = wine.run(
        "-m",
        "pytest",
        "-q",
        "-k",
        "resets or rx/feedback",
        f"--dualeh-rx={c_node}",
        cwd=folder / "hil",
    )[0]
    assert re.search(r"^\d\d+ passed, \d+ deselected in ", printed, re.MULTILINE), printed


INTERRUPTED = """
import pathlib, signal, threading, time
from hostsim.cli import main

def press_ctrl_c(log=pathlib.Path("line.log")):
    while not log.exists() or log.read_bytes().count(b"tx < RUN") < 3:
        time.sleep(0.05)
    signal.raise_signal(signal.SIGINT)  # from another thread, as a console does

threading.Thread(target=press_ctrl_c, daemon=True).start()
main()
"""


def test_an_interrupt_ends_a_run_with_the_results_so_far(wine, folder, c_node):
    arguments = ["run", "link.toml", "--slots=1e9", "--json", "--log=line.log"]
    nodes = [f"--tx={c_node}", f"--rx={c_node}"]
    printed = wine.run("-c", INTERRUPTED, *arguments, *nodes, cwd=folder, status=130)[0]
    assert digest(printed) == linux_digest(folder, {"slots": json.loads(printed)["slots"]})
