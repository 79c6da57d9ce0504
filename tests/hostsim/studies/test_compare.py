"""`dualeh compare`: its rows, and a bound that no run passes."""

import math

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import hostsim
from channel.offline import solver
from hostsim.studies.api import compare
from tests.hostsim.studies.own_policy import write_policy
from tests.strategies import scenarios
from tests.support import POLICIES, dualeh, dualeh_json

RADIOS = st.fixed_dictionaries(
    {},
    optional={
        "tx.cost": st.sampled_from([0.01, 0.4]),
        "tx.amplifier_efficiency": st.just(0.5),
        "tx.min_power": st.just(0.1),
        "tx.max_power": st.sampled_from([0.25, 3]),
        "link.gain": st.sampled_from([1, 1000]),
        "link.fading": st.sampled_from(["rayleigh", "rician"]),
        "link.coherence": st.sampled_from([1, 50]),
        "link": st.just({"model": "fixed", "rate": 2, "sensitivity": 0.1, "margin_db": 3}),
    },
)


def assert_no_run_passes_the_bound(keys):
    try:
        found = compare(None, keys, jobs=1)
    except hostsim.InputError:
        reject()
    assert max(row.throughput or 0 for row in found.policies) <= found.offline_bound


@settings(max_examples=8)
@given(scenarios(faults=False), RADIOS)
def test_no_run_passes_the_bound(keys, radio):
    assert_no_run_passes_the_bound(keys | radio)


@pytest.mark.slow
@settings(max_examples=100)
@given(scenarios() | scenarios(faults=False), RADIOS, st.sampled_from([1, 1, 1, 60]))
def test_no_run_passes_the_bound_in_many_more(keys, radio, longer):
    assert_no_run_passes_the_bound(keys | radio | {"slots": keys["slots"] * longer})


def test_a_run_that_dodges_both_leaks_comes_close_to_the_bound():
    """`greedy` empties TX in every slot, and RX in every second: 3/8, less 2/8, and 3/8 more."""
    keys = {"slots": 1000, "rx.harvest": {"kind": "constant", "amount": 0.375}, "rx.leakage": 0.25}
    keys |= {"tx.harvest": {"kind": "constant", "amount": 8}, "tx.leakage": 4, "tx.max_power": 8}
    found = compare(None, keys | {"tx.initial": 0, "rx.initial": 0}, jobs=1)
    greedy = next(row for row in found.policies if row.policy == "greedy")
    assert (greedy.result.tx.leaked, greedy.result.rx.active_slots) == (0, 499)
    assert 0.997 < greedy.share_of_bound <= 1


ALWAYS_LISTENING = {"rx.harvest": {"kind": "constant", "amount": 1}, "slots": 1000, "tx.initial": 0}


@pytest.mark.parametrize(
    ("loss", "bound"),
    [
        ({"tx.charge_efficiency": 0.5}, 1),
        ({"rx.charge_efficiency": 0.2, "rx.initial": 0}, 0.4 * math.log2(1 + 2 / 0.4)),
    ],
)
def test_the_bound_pays_the_loss_in_charging(loss, bound):
    keys = ALWAYS_LISTENING | {"tx.harvest": {"kind": "constant", "amount": 2}} | loss
    assert compare(None, keys, jobs=1).offline_bound == pytest.approx(bound, 1e-3)


def test_the_bound_keeps_energy_in_the_super_capacitor_too(tmp_path):
    """50 arrive in ten slots. The stores take 25 of them, which then last for the other 990."""
    (tmp_path / "flash.csv").write_text("power\n" + "5\n" * 10 + "0\n" * 990)
    keys = {"tx.harvest": {"kind": "trace", "file": str(tmp_path / "flash.csv")}, "tx.battery": 5}
    found = compare(None, ALWAYS_LISTENING | keys | {"tx.supercap": 20}, jobs=1)
    bits = 10 * math.log2(1 + 25 / 10) + 990 * math.log2(1 + 25 / 990)
    assert found.offline_bound == pytest.approx(bits / 1000, 1e-3)


def test_a_failed_solve_gives_no_bound(monkeypatch):
    monkeypatch.setattr(solver, "MAX_ROUNDS", 1)
    found = compare(None, {"slots": 500}, jobs=1)
    assert (found.offline_bound, found.policies[0].share_of_bound) == (None, None)
    assert "There is no offline bound" in found.notes[0]


def test_each_row_is_that_policys_run_and_a_users_own_joins_in(tmp_path):
    policy, chart = write_policy(tmp_path / "steady"), tmp_path / "chart.svg"
    found = dualeh_json(
        "compare", "--slots", 3000, "--policy", policy, "--set", "policy.burst=0.5", "-o", chart
    )
    rows = {row["policy"]: row for row in found["policies"]}
    assert set(rows) == {*POLICIES, "steady"}
    own = hostsim.run(None, {"slots": 3000, "policy.name": policy, "policy.burst": 0.5})
    assert (rows["steady"]["result"]["digest"], rows["steady"]["told"]) == (own.digest, "its burst")
    assert rows["steady"]["share_of_bound"] == own.throughput / found["offline_bound"]
    assert rows["steady"]["longest_silence_slots"] == own.longest_silence_slots
    assert rows["steady"]["tx_wasted"] == pytest.approx(0.6, abs=0.03)  # RX hears two in five
    assert "ideal controller" in chart.read_text(encoding="utf-8")


def test_a_policy_that_cannot_run_has_a_row_that_says_why(tmp_path):
    """The least burst fits a super-capacitor, but not the battery."""
    broken = tmp_path / "broken.py"
    broken.write_text("STAGED = True\ndef tx_stage(tx, held):\n    return held + 1\n")
    arguments = ("compare", "--slots", 500, "--set", "tx.battery=1", "--set", "tx.min_power=2")
    done = dualeh(*arguments, "--policy", broken, "--jobs", 1, status=1)
    lines = done.stdout.splitlines()
    assert "cannot run this: tx.battery (1)" in next(x for x in lines if x.startswith("greedy"))
    assert "failed:" in next(line for line in lines if line.startswith("broken"))
    assert max(len(line) for line in lines if "broken.py" not in line) <= 80


def test_a_fault_of_the_scenario_is_bad_input():
    with pytest.raises(hostsim.InputError, match=r"more than rx\.battery"):
        compare(None, {"rx.cost": 99}, jobs=1)
