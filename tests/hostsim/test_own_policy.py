"""A user's own policy, from `dualeh init policy` on."""

import os
import re
import shlex
import subprocess
import sys

import pytest

import dualeh as api
from boards.toolchain.cache import FIRMWARE_C
from tests.firmware.test_c_port import CORE, STRICT
from tests.support import ROOT, dualeh, dualeh_json, needs


@pytest.fixture
def folder(tmp_path):
    dualeh("init", "policy", tmp_path / "my policy")
    return tmp_path / "my policy"


def edit(file, right, wrong):
    assert file.read_text().count(right) == 1
    file.write_text(file.read_text().replace(right, wrong))


def run(folder, node="python", **keys):
    keys = {
        "policy.name": folder / "policy.py",
        "slots": 500,
        "tx.node": node,
        "rx.node": node,
    } | keys
    return api.run(None, keys)


def test_init_lists_and_replaces_nothing(folder):
    assert "policy" in dualeh_json("init")["starting_points"]
    (folder / "policy.c").unlink()
    assert "replaces nothing" in dualeh("init", "policy", folder, status=2).stderr
    assert not (folder / "policy.c").exists()
    assert "Did you mean policy?" in dualeh("init", "polcy", status=2).stderr


@needs("cc", "avr-gcc", "simavr")
def test_the_template_gives_one_digest_everywhere(folder):
    keys = {"policy.fraction": 0.2, "tx.power_loss.probability": 0.01, "tx.clock_ppm": 9000}
    digests = {
        run(folder, node, **keys).digest for node in ("python", "micropython", "native", "emu:uno")
    }
    assert len(digests) == 1
    assert run(folder, **keys | {"policy.threshold": 0.1}).digest not in digests


@needs("cc")
@pytest.mark.slow
def test_its_own_tests_pass_and_conform_catches_a_fault_in_its_c(folder):
    (folder / "test_cases.py").write_text("def test_case(dualeh_case):\n    dualeh_case.check()\n")
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "--dualeh-rx=native",
        "--dualeh-policy=policy.py",
    ]
    command += ["-k", "test_policy.py or at-threshold"]
    assert "6 passed" in subprocess.check_output(command, cwd=folder, text=True)
    edit(folder / "policy.c", "level >= rx", "level > rx")
    # The three cases at the threshold fail, and so does the comparison with the Python.
    assert "4 failed" in subprocess.run(command, cwd=folder, text=True, capture_output=True).stdout
    text = dualeh("conform", "native", "--policy", folder, "--case", "*/user/*", status=1).stdout
    assert "FAILED rx/user/at-threshold\n  in slot 0, listening is 0 and should be 1" in text


def test_its_record_shows_its_registers_and_never_runs_its_file(folder):
    record = folder.parent / "a.rec"
    dualeh("run", "--policy", folder / "policy.py", "--slots", 300, "--record", record)
    columns = api.open_record(record).read()
    assert columns["tx_own_bursts"][-1] == columns["wire"][:-1].sum()
    assert " rx_own_threshold $end" in dualeh("export", record, "--vcd", "-").stdout
    assert "matched" in dualeh("replay", record, "--policy", folder / "policy.py").stdout
    (folder / "policy.py").write_text("raise SystemExit('the file was run')")
    assert dualeh_json("report", record, "-o", folder / "a.html")["slots"] == 300
    assert "Give its file with --policy" in dualeh("replay", record, status=2).stderr


def test_a_scenario_file_may_set_its_keys_but_not_name_it(folder):
    (folder / "a.toml").write_text("[policy]\nfraction = 0.5\n")
    shown = dualeh("header", folder / "a.toml", "--policy", folder).stdout
    assert ".own[0] = UINT32_C(2048)" in shown
    assert ".policy = DUALEH_USER" in shown
    (folder / "a.toml").write_text('[policy]\nname = "policy.py"\n')
    assert "may not run a policy file" in dualeh("run", "a.toml", cwd=folder, status=2).stderr


def test_without_its_c_file_it_runs_on_python_nodes_only(folder):
    os.remove(folder / "policy.c")
    assert run(folder, "auto").tx.build == "python"
    with pytest.raises(api.InputError, match="has no C file beside it"):
        run(folder, "native")


def test_a_node_that_was_not_built_with_it_says_so(folder):
    with pytest.raises(api.RunError, match=r"was not built with .*policy\.py"):
        run(folder, **{"rx.node": f"exec:{sys.executable} -m hostsim node rx"})


@pytest.mark.parametrize("node", ["python", "micropython"])
@pytest.mark.parametrize(
    ("burst", "message"),
    [
        ("2.5", "tx_burst returned 2.5, not an integer"),
        ("-3", "tx_burst returned -3, not an integer"),
        ("charge + 1", r"tx_burst overspent: of \d+ it took \d+"),
        ("[][0]", "tx_burst raised IndexError"),
        ("setattr(tx.own, 'share', 2**29) or 0", "tx_burst set own.share to 536870912"),
        ("setattr(tx.own, 'shre', 1) or 0", "tx_burst set own.shre, which is not declared"),
        (
            "setattr(tx, 'burst_most', 7) or 0",
            "tx_burst changed burst_most, which a policy may only",
        ),
        ("setattr(tx.battery, 'leak', 7) or 0", "tx_burst changed battery.leak, which"),
        ("setattr(tx.battery, 'fine', 7) or 0", "tx_burst changed battery.fine, which"),
    ],
)
def test_a_broken_rule_names_the_file_the_slot_and_the_value(folder, node, burst, message):
    edit(folder / "policy.py", "    return pin\n", "    return True\n")
    edit(
        folder / "policy.py",
        "(charge >> 12) * tx.own.share",
        f"{burst} if tx.own.bursts == 8 else 1",
    )
    with pytest.raises(api.RunError, match=rf"policy\.py: in slot 7, {message}"):
        run(folder, node)


@needs("cc")
@pytest.mark.slow
def test_so_does_overspending_in_c(folder):
    edit(folder / "policy.c", "(charge >> 12) * tx->own[MY_SHARE]", "charge + 1")
    with pytest.raises(
        api.RunError, match=r"policy\.c: in slot 0, TX overspent: it took 209715201"
    ):
        run(folder, "native")


@needs("cc")
@pytest.mark.parametrize(
    ("restored", "message"),
    [("", "it changed burst_most"), ("tx->burst_most = kept;", "above its")],
)
@pytest.mark.slow
def test_c_that_lifts_the_radios_limit_is_stopped(folder, restored, message):
    c = folder / "policy.c"
    edit(c, "enum { MY_THRESHOLD };", "enum { MY_THRESHOLD };\nstatic uint32_t kept;")
    edit(c, "    (void)tx;", f"    kept = kept ? kept : tx->burst_most; {restored}")
    edit(c, "    return pin;", "    return pin && tx->own[MY_BURSTS] < 9;")
    edit(c, "    return (charge", "    tx->burst_most = 0;\n    return (charge")
    with pytest.raises(api.RunError, match=message):
        run(folder, "native", **{"tx.max_power": 0.1})


def test_a_policy_may_tune_the_constants_that_are_its_own(folder):
    edit(folder / "policy.py", "    return pin\n", "    tx.budget_high += 1\n    return pin\n")
    assert run(folder).throughput > 0


@needs("cc")
@pytest.mark.slow
def test_c_that_has_fallen_behind_the_python_never_stands_in_for_it(folder):
    edit(folder / "policy.py", "    return pin\n", "    print('a note')\n    return False\n")
    assert run(folder).throughput == 0
    message = "policy.c differs from policy.py: in slot"
    with pytest.raises(api.RunError, match=f"{message} 0, TX's energy is .* and 0 in Python"):
        run(folder, "auto")
    assert message in run(folder, "native").warnings[0]
    for study in (["sweep", "-o", "a.csv"], ["size"], ["compare"]):
        done = dualeh(
            *study, "--policy", folder, "--slots=500", "--jobs=1", "--json", cwd=folder, status=1
        )
        assert message in done.stdout + done.stderr
        assert "a note" not in done.stdout


@needs("cc")
@pytest.mark.slow
def test_so_is_a_difference_that_shows_only_late_in_a_run(folder):
    edit(folder / "policy.py", "    return pin\n", "    return pin and tx.own.bursts < 30_000\n")
    assert run(folder, "auto", slots=30_000).warnings == []
    with pytest.raises(api.RunError, match="differs"):
        run(folder, "auto", slots=200_000)


BLE = ROOT / "tests/samples/ble-on-a-wire.toml"
CELLS = {f"{role}.battery": "1000 mAh at 3.7 V" for role in ("tx", "rx")} | {"slots": 2000}


@pytest.mark.slow
def test_the_template_runs_on_a_large_cell_and_without_largest_flow_is_told_to_give_it(folder):
    keys = CELLS | {"policy.name": folder / "policy.py"}
    assert api.run(BLE, keys).tx.active_slots
    edit(folder / "policy.py", "def largest_flow(", "def unused(")
    with pytest.raises(api.InputError, match="largest_flow") as refusal:
        api.run(BLE, keys)
    flow = re.search(r"returns (\S+)", str(refusal.value))[1]
    edit(folder / "policy.py", "def unused(", f"largest_flow = lambda _: {flow}\ndef unused(")
    assert api.run(BLE, keys).tx.active_slots


@needs("cc")
@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("(charge >> 12)", "(tx->battery.level >> 12) % (charge / 4096 + 1)"),
        ("rx->battery.level >=", "dualeh_battery_held(&rx->battery, &rx->extra) >="),
    ],
)
@pytest.mark.slow
def test_conform_catches_c_that_takes_the_level_for_the_counts(folder, right, wrong):
    edit(folder / "policy.c", right, wrong)
    assert run(folder, "native").digest == run(folder).digest  # a small store hides it

    def failed(*arguments):
        command = ["conform", "native", *arguments, "--policy", folder, "--case", "*/user/*"]
        cases = dualeh_json(*command, status=1)["cases"]
        return [case for case in cases if case["status"] == "failed"]

    assert any("-store-" in case["case"] for case in failed())
    cells = [f"--set={key}={value}" for key, value in CELLS.items()]
    first = next(case for case in failed(BLE, *cells) if "/scenario-" in case["case"])
    assert f"FAILED {first['case']}" in dualeh(*shlex.split(first["replay"])[1:], status=1).stdout


@needs("cc")
def test_its_header_links_only_with_a_core_that_has_it(folder):
    dualeh("header", "--policy", folder, "-o", folder / "dualeh_config.h")
    (folder / "main.c").write_text(
        '#include "dualeh_config.h"\nstatic dualeh_transmitter tx = DUALEH_TX_INIT;\n'
        "int main(void) { return dualeh_transmitter_step(&tx, 0, false) != 0; }\n"
    )

    def cc(*arguments):
        command = ["cc", *STRICT, "-O2", "-flto", f"-I{FIRMWARE_C}", *arguments]
        return subprocess.run(command, cwd=folder, capture_output=True, text=True)

    assert cc("-c", "main.c").returncode == 0
    assert "dualeh_needs_DUALEH_USER_POLICY" in cc("main.o", *CORE).stderr
    assert cc("main.o", *CORE, f'-DDUALEH_USER_POLICY="{folder / "policy.c"}"').returncode == 0
    assert subprocess.run([folder / "a.out"]).returncode == 0


@pytest.mark.parametrize(
    ("right", "wrong", "keys", "message"),
    [
        ("TOLD =", "TOLD = =", {}, "raised SyntaxError"),
        ('("threshold",)', '("threshold")', {}, "RX_REGISTERS must be up to 20 different names"),
        (
            "round(fraction * 4096)",
            "fraction * 4096",
            {},
            "sets own.share to 204.8, not an integer",
        ),
        ('"own.share"', '"battery.level"', {}, "may set only own.share"),
        (
            "TOLD",
            "TOLD",
            {"policy.fraction": 2},
            r"ValueError in line \d+: policy.fraction must be",
        ),
        ("TOLD", "TOLD", {"policy.fracton": 2}, "Did you mean policy.fraction?"),
        ("TOLD", "TOLD", {"policy.fraction": "half"}, "policy.fraction must be a number"),
    ],
)
def test_a_mistake_on_the_hosts_side_is_bad_input(folder, right, wrong, keys, message):
    edit(folder / "policy.py", right, wrong)
    with pytest.raises(api.InputError, match=message):
        run(folder, **keys)


def test_both_names_of_the_api_are_the_same_things():
    import hostsim

    assert all(getattr(api, name) is getattr(hostsim, name) for name in hostsim.__all__)
    with pytest.raises(api.InputError, match="Give keys as the second argument"):
        api.run({"slots": 1000})
