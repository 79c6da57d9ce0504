"""The plugin, as pytest loads it in a user's repository."""

import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from firmware import policies
from firmware.serving import framing, protocol
from firmware.serving.node import Node
from hostsim.conformance import all_cases
from tests.boards.serial_rig import Line
from tests.support import ROOT, needs


@pytest.fixture
def repository(tmp_path):
    """The example suite, beside packages with the same names as ours, already imported."""
    shutil.copytree(ROOT / "examples" / "hil", tmp_path, dirs_exist_ok=True)
    for name in ("firmware", "boards", "channel"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("OWNER = 'user'\n")
    (tmp_path / "conftest.py").write_text(
        "import boards, channel, firmware\n"
        "assert boards.OWNER == channel.OWNER == firmware.OWNER == 'user'\n"
    )
    return tmp_path


def run_pytest(folder, *arguments):
    """Returns, for each test, None if it passed and otherwise its outcome and message."""
    plugins = ["--disable-plugin-autoload", "-p", "dualeh", "-p", "timeout"]
    command = [sys.executable, "-m", "pytest", *plugins, "--junitxml=report.xml", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode in (0, 1), done.stdout + done.stderr
    return {
        test.get("name"): next((f"{each.tag}: {each.get('message')}" for each in test), None)
        for test in ElementTree.parse(folder / "report.xml").iter("testcase")
    }


@needs("cc")
@pytest.mark.slow
def test_the_example_suite_passes_on_a_board_which_is_opened_once_for_all_cases(repository):
    with Line() as line:
        outcomes = run_pytest(repository, f"--dualeh-rx={line.node}", "--dualeh-tx=native")
    assert set(outcomes.values()) == {None}
    for case in all_cases():
        roles = ("tx/", "rx/") if case.name.startswith("protocol/") else ("",)
        assert all(f"test_conformance[{role}{case.name}]" in outcomes for role in roles)
    first_greetings = sum(
        frame[1:3] == bytes([protocol.HELLO, 1]) for frame in line.to_board.split(framing.FLAG)
    )
    assert 6 <= first_greetings < 20  # five runs and the cases; a slow start may repeat one


@pytest.mark.parametrize("node", ["serial:missing", ""])
def test_a_requested_board_that_is_absent_fails_every_test(repository, node):
    (repository / "pytest.ini").write_text("[pytest]\n")
    options = [f"--dualeh-rx={node}", "--dualeh-set=rx.timeout_s=0.2"]
    outcomes = run_pytest(repository, *options, "-k", "resets or repeated")
    assert len(outcomes) == 3
    for outcome in outcomes.values():
        assert outcome.startswith("failure")
        assert ("there is no port missing" if node else "'' is not a node") in outcome


class FaultyNode(Node):
    """An RX that announces one policy, and drops each run's harvest."""

    def hello(self, fields):
        version, nonce, _, _, *rest = super().hello(fields)
        return [version, nonce, 1 << protocol.RX, 1 << policies.NAMES.index("feedback"), *rest]

    def run(self, runner, fields):
        return super().run(runner, fields[:4])


def test_a_faulty_port_fails_and_only_a_policy_that_it_lacks_is_skipped(repository):
    board = framing.SerialNode(FaultyNode("faulty", 256))
    board.reset = lambda: None
    with Line(board) as line:
        nodes = [f"--dualeh-tx={line.node}", f"--dualeh-rx={line.node}"]
        outcomes = run_pytest(repository, *nodes, "-k", "random")

    def of(prefix):
        found = [text for name, text in outcomes.items() if f"[{prefix}" in name]
        assert found
        return found

    assert all(text.startswith("failure") and "should be" in text for text in of("rx/feedback/"))
    assert all(text.startswith("skipped") for text in of("rx/dilated/"))
    assert all("does not offer the role tx" in text for text in of("tx/"))


@needs("cc")
def test_options_ini_and_overrides_in_their_order_and_recovery_from_a_timeout(repository):
    (repository / "pytest.ini").write_text(
        "[pytest]\ndualeh_tx = native\ndualeh_rx = native\ndualeh_set =\n  seed=5\n  slots=70\n"
        "dualeh_log = line.log\n"
    )
    (repository / "test_mine.py").write_text(
        """
import sys
import hostsim
import pytest

def test_nothing_is_loaded_before_a_fixture_is_used():
    ours = {name for name in sys.modules if name.startswith("hostsim.")}
    assert ours == {f"hostsim.{x}" for x in ("errors", "siblings", "plugin", "plugin.fixtures")}
    assert not {"numpy", "pydantic", "serial", "msgpack", "typer"} & set(sys.modules)

def test_short(dualeh):
    dualeh.run()

@pytest.mark.timeout(0.5)
def test_too_long(dualeh):
    dualeh.run(None, {"slots": 10**6}, realtime=1)

def test_order(dualeh, tmp_path, monkeypatch):
    (tmp_path / "here.toml").write_text("seed = 2")
    monkeypatch.chdir(tmp_path)
    result = dualeh.run("here.toml")
    assert (result.tx.node, result.rx.node, result.seed, result.slots) == ("native", "python", 5, 9)
    result = dualeh.run(None, {"tx.node": "python", "slots": 11})
    assert (result.tx.node, result.slots) == ("python", 11)
    assert dualeh.reference(None, {"tx.node": "native"}).tx.node == "python"
    with pytest.raises(hostsim.InputError, match="battery"):
        dualeh.run(None, {"tx.battery": -1})
"""
    )
    outcomes = run_pytest(repository, "test_mine.py", "--dualeh-rx=python", "--dualeh-set=slots=9")
    assert "Timeout" in outcomes.pop("test_too_long")
    assert list(outcomes.values()) == [None] * 3, outcomes
    before, _, after = (repository / "line.log").read_text().partition("# test_mine.py::test_order")
    assert "# test_mine.py::test_short" in before  # it outlives the worker
    assert "rx > RUN tag" in after


def test_the_log_has_each_case_under_its_name_and_replaces_no_other_file(repository):
    log, chosen = repository / "line.log", ["--dualeh-rx=python", "-k", "repeated"]
    log.write_text("my notes")
    outcomes = run_pytest(repository, "--dualeh-log=line.log", *chosen)
    assert all("is not a line log" in outcome for outcome in outcomes.values())
    assert log.read_text() == "my notes"
    log.write_text("dualeh line log\nfrom an earlier session\n")
    outcomes = run_pytest(repository, "--dualeh-log=line.log", *chosen)
    heading, *cases = log.read_text().split("\n# ")
    assert "earlier" not in heading
    assert len(cases) == len(outcomes) > 0
    assert all(
        name in case and "< RUN tag" in case for name, case in zip(outcomes, cases, strict=True)
    )
