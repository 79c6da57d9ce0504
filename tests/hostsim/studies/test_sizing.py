"""`dualeh size`: its search on known functions, and its answers on runs that it never made."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import hostsim
from hostsim.studies.api import size
from hostsim.studies.runs import run_tables
from hostsim.studies.sizing import trials
from hostsim.studies.sizing.parts import Stores
from hostsim.studies.sizing.search import Range, nearest_above, smallest
from hostsim.studies.sizing.target import Figures, Target
from hostsim.studies.sizing.trials import long_run, own_run
from tests.support import dualeh, dualeh_json, needs

pytestmark = needs("gcc")
RANGES = [Range(0.01, 1, 1e6)] * 2
RAYLEIGH_SHARE = math.exp(0.8) * special.exp1(0.8) / math.log(2.25)  # at an SNR of 1.25
NEEDS = st.floats(0.1, 1e4)
SOLAR = """
slot_duration = "60 s"
duration = "70 days"
link = { path_loss = "100 dB", noise = "-110 dBm", bandwidth = "125 kHz" }
tx.harvest = { kind = "trace", file = "day.csv", unit = "mW", step_s = 3600 }
rx.harvest = { kind = "constant", amount = "1 mW" }
rx.cost = "2.5 mW"
"""


def each(loss_ratio):
    return lambda vectors: [loss_ratio(*vector) for vector in vectors]


@given(NEEDS, NEEDS)
def test_the_search_finds_two_independent_needs(tx_need, rx_need):
    tx, rx = smallest(RANGES, each(lambda tx, rx: max(tx_need / tx, rx_need / rx)))
    assert 0.999 < tx / tx_need < 1.1
    assert 0.999 < rx / rx_need < 1.1


@given(NEEDS, NEEDS)
def test_the_search_shares_a_loss_about_evenly(a, b):
    """a / tx + b / rx = 1 has its least product at tx = 2 a and rx = 2 b."""
    tx, rx = smallest(RANGES, each(lambda tx, rx: a / tx + b / rx))
    assert 0.9 < a / tx + b / rx <= 1
    assert tx * rx < 1.35 * 4 * a * b


def test_a_stricter_test_grows_only_the_size_that_it_needs():
    tx, rx = nearest_above(RANGES, each(lambda tx, rx: max(10 / tx, 17 / rx)), (10, 10))
    assert 10 <= tx < 11
    assert 17 <= rx < 18.7
    assert nearest_above(RANGES, each(lambda tx, rx: 2.0), (10, 10)) is None


def figures(efficiency=1.0, rx_empty=0.0, throughput=1.0, silence=0):
    return Figures(0.0, 0.0, rx_empty, throughput, silence, harvest_efficiency=efficiency)


def test_seeds_that_scatter_need_more_margin():
    steady, scattered = ([figures(0.96 + s), figures(0.96 - s)] for s in (1e-4, 5e-3))
    assert Target(0.95).loss_ratio(steady) < 1 < Target(0.95).loss_ratio(scattered)


@pytest.mark.parametrize(
    ("target", "met", "missed"),
    [
        (Target(max_empty=0), figures(), figures(rx_empty=1e-9)),
        (Target(max_silence_slots=7), figures(silence=7), figures(silence=8)),
        (Target(min_throughput=0.3), figures(throughput=0.3), figures(throughput=0.2999)),
        (Target(min_throughput=1e-9), figures(throughput=1e-9), figures(throughput=0)),
    ],
)
def test_each_target_is_met_up_to_its_limit(target, met, missed):
    assert target.loss_ratio([met]) <= 1 < target.loss_ratio([missed])


def fresh_runs(keys, seeds=range(1, 7)):
    return [run_tables({**keys, "seed": seed}) for seed in seeds]


@pytest.mark.slow
def test_fresh_seeds_meet_an_efficiency_and_each_smaller_size_misses_it():
    answer = dualeh_json("size", "--efficiency", "96%", "--slots", "1e5")
    keys = {**answer["settings"], "slots": 1e5}
    assert min(run.efficiency for run in fresh_runs(keys)) >= 0.96
    for key in ("tx.battery", "rx.battery", "tx.supercap"):
        assert max(run.efficiency for run in fresh_runs({**keys, key: 0.6 * keys[key]})) < 0.96


@pytest.fixture
def path(tmp_path):
    """Twelve hours of 2 mW, then twelve of none."""
    np.savetxt(tmp_path / "day.csv", [2] * 12 + [0] * 12)
    (tmp_path / "solar.toml").write_text(SOLAR)
    return tmp_path / "solar.toml"


def test_a_limit_on_empty_slots_on_a_recording_in_joules(path):
    answer = dualeh_json("size", path, "--max-empty", "0", "--set", "tx.harvest.variance=0")
    # With no variance to steer by, TX spends its mean of 1 mW all night.
    night_j = 1e-3 * 12 * 3600
    assert answer["energy_unit"] == "J"
    assert night_j <= answer["sizes"]["tx.battery"] <= 1.1 * night_j
    assert answer["sizes"]["tx.supercap"] == pytest.approx(3 * 60 * 1e-3, rel=0.01)

    def empty_slots(changes):
        scenario = hostsim.load_scenario(path, {"tx.harvest.variance": 0, **changes})
        result = run_tables(scenario.given())
        return result.tx.empty_slots + result.rx.empty_slots

    assert empty_slots(answer["settings"]) == 0
    assert empty_slots(answer["settings"] | {"tx.battery": f"{0.8 * night_j} J"}) > 0


def test_a_silence_of_three_hours_needs_a_store_for_nine(path):
    answer = size(path, {"tx.harvest.variance": 0}, max_silence="3 h", jobs=1)
    assert 1e-3 * 9 * 3600 <= answer.sizes["tx.battery"] * 1.01 <= 1.11e-3 * 9 * 3600
    assert 2 * 3600 < answer.long_run.longest_silence_s <= 3 * 3600


def test_the_harvester_for_a_rate_is_that_of_the_closed_form(path):
    """RX listens for free, and TX's 10 uW give an SNR of 0.1. The rate takes an SNR of 3."""
    steady = {"kind": "constant", "amount": "10 uW"}
    keys = {"tx.harvest.kind": "constant", "tx.harvest": steady, "rx.cost": 0}
    keys |= {"tx.battery": "1 J", "rx.battery": "1 J"}
    answer = size(path, keys, min_rate="250 kbit/s", harvester=True, jobs=1)
    microwatts, unit = answer.settings["tx.harvest.amount"].split()
    assert (300 <= float(microwatts) < 330, unit) == (True, "uW")
    assert hostsim.run(path, keys | answer.settings).throughput_bps >= 250e3
    assert answer.half_harvesters.throughput_bps < 180e3


CELLS = {
    role: {"battery": 1e9, "harvest": {"kind": "constant", "amount": amount}}
    for role, amount in (("tx", 0.5), ("rx", 0.2))
} | {"policy.name": "adaptive"}


@pytest.mark.slow
def test_harvesters_that_are_enough_do_not_grow_however_large_the_cells():
    answer = size(None, CELLS, min_rate=0.44, harvester=True)
    assert answer.confirmed
    assert all(0.6 < times <= 1 for times in answer.sizes.values())
    assert 0.44 <= fresh_runs(CELLS | answer.settings, [1])[0].throughput < 0.468


@pytest.mark.parametrize(
    ("policy", "rate"),
    [("adaptive", 0.4 * math.log2(1 + 0.5 / 0.4)), ("unconstrained", 0.4 * math.log2(1.5))],
)
def test_a_long_run_neither_fills_a_vast_cell_nor_lives_on_it(monkeypatch, policy, rate):
    """On its charge, the RX of `unconstrained` could listen in every slot."""
    monkeypatch.setattr(trials, "LONG_WARM_UP", 10**6)
    tables = hostsim.load_scenario(None, CELLS | {"policy.name": policy}).given()
    assert 0.98 * rate < long_run(1, tables).figures.throughput < 1.002 * rate


def test_sizes_that_the_scenarios_own_run_misses_are_not_called_the_smallest():
    """Ten slots from empty stores cannot be 95 % efficient."""
    keys = {"slots": 10, "tx.initial": 0, "rx.initial": 0}
    keys |= {
        "tx.harvest.kind": "constant",
        "rx.harvest.kind": "constant",
        "rx.harvest.amount": 0.25,
    }
    text = dualeh("size", *(f"--set={key}={value}" for key, value in keys.items())).stdout
    assert text.startswith("The scenario's own run can miss an efficiency of 95%.")
    assert "smallest" not in text
    assert hostsim.run(None, keys).harvest_efficiency < 0.95


def test_half_the_batteries_are_really_half():
    steady = {"kind": "constant", "amount": 0.5}
    keys = {"tx.harvest": steady, "rx.harvest": steady | {"amount": 0.25}, "slots": 1e5}
    answer = size(None, keys, max_empty="1%", jobs=1)
    assert answer.half_batteries.efficiency == pytest.approx(math.log2(1.5), abs=1e-4)
    always_on = size(None, keys | {"rx.harvest": steady}, max_empty=0.01, jobs=1)
    assert (always_on.sizes["rx.battery"], always_on.half_batteries) == (0.5, None)
    assert "Half the batteries cannot run" in " ".join(always_on.notes)


@pytest.mark.parametrize(("battery", "runs"), [(300, 1), (3500, 2)])
def test_a_short_warm_up_is_trusted_only_if_the_pass_ends_as_it_began(tmp_path, battery, runs):
    """A pass starts dark. Only the larger battery has charge left when a short warm-up ends."""
    np.savetxt(tmp_path / "year.csv", [0] * 70_000 + [1] * 130_000)
    harvest = {"kind": "trace", "file": tmp_path / "year.csv", "mean": 0.052, "variance": 0}
    keys = {"tx.harvest": harvest, "tx.battery": battery, "slots": 2e5, "rx.cost": 0}
    judged = long_run(1, hostsim.load_scenario(None, keys).given())
    assert judged.figures.tx_empty == pytest.approx((70_000 - battery / 0.052) / 2e5, abs=1e-4)
    assert judged.runs == runs


@pytest.mark.parametrize(
    ("keys", "target", "words"),
    [
        ({"link.fading": "rayleigh"}, {}, f"cannot pass {RAYLEIGH_SHARE:.2%}"),
        ({"rx.charge_efficiency": 0.5}, {}, "With charging losses"),
        ({}, {"min_rate": 0.47}, "at most 0.468 bit/use"),
    ],
)
def test_a_target_above_the_bound_is_ruled_out_without_a_search(keys, target, words):
    answer = size(None, keys, **target)
    assert (answer.reachable, answer.runs) == (False, 0)
    assert words in answer.notes[0]


def test_a_tx_that_cannot_pay_its_leak_counts_as_empty():
    """`greedy` never starts a slot at 0, and never has anything left for the leak."""
    keys = {"policy.name": "greedy", "tx.harvest.kind": "constant", "tx.leakage": 0.1, "slots": 1e3}
    assert own_run(keys).figures.tx_empty == 1


@pytest.mark.parametrize(
    ("initial", "setting"), [("80%", None), ("2 V", "37.500%"), ("1 J", None), ("3 J", "2 J")]
)
def test_an_initial_charge_is_made_to_suit_the_new_battery(path, initial, setting):
    keys = {"tx.battery": "1 F from 1 V to 3 V", "tx.initial": initial}
    stores = Stores(hostsim.load_scenario(path, keys), may_waste=False)
    assert stores.settings((2, 2, 1)).get("tx.initial") == setting


def test_the_search_reaches_stores_that_need_two_words(tmp_path):
    """A battery for the day is 10^8 times what listening costs."""
    np.savetxt(tmp_path / "day.csv", [2] * 500 + [0] * 500)
    keys = {"rx.harvest": {"kind": "trace", "file": tmp_path / "day.csv"}, "rx.cost": 1e-5}
    assert Stores(hostsim.load_scenario(None, keys), may_waste=False).ranges[1].most >= 1000


def test_the_silence_of_a_trial_is_that_of_the_result():
    link = {"model": "fixed", "rate": 1, "sensitivity": 1, "fading": "rayleigh"}
    keys = {"link": link, "tx.clock_ppm": 900, "tx.clock_sync": "none", "slots": 5e4}
    silence = own_run(keys).figures.longest_silence_slots
    assert silence == run_tables(keys).longest_silence_slots > 800


def test_the_initial_charge_of_a_huge_battery_fools_no_trial():
    """This pattern listens in every other slot, and RX can pay for two in five."""
    keys = {"policy.name": "uncoordinated", "policy.pattern": "1:0", "slots": 1e4}
    tables = hostsim.load_scenario(None, keys | {"tx.battery": 1e4, "rx.battery": 1e4}).given()
    assert own_run(tables).figures.rx_empty == 0
    assert long_run(1, tables).figures.rx_empty > 0.1


def test_it_says_when_no_size_can():
    answer = dualeh_json("size", "--efficiency", "0.995", "--slots", "2e5", status=1)
    assert (answer["reachable"], answer["settings"]) == (False, None)
    assert answer["long_run"]["efficiency"] == pytest.approx(0.9922, abs=0.001)
    starved = dualeh("size", "--set", "rx.leakage=0.3", status=1)
    assert "leakage takes it all" in starved.stdout
    assert "no size" in starved.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--efficiency", "98"], "at most 1"),
        (["--efficiency", "nan"], "at most 1"),
        (["--max-empty", "few"], "takes a share"),
        (["--max-silence", "10 min"], "set slot_duration"),
        (["--max-silence", "1e7"], "even a dead link"),
        (["--min-rate", "2 kbit/s"], "bits per channel use"),
        (["--harvester"], "needs --min-rate"),
        (["--slots", "1e11"], "the limit is"),
    ],
)
def test_bad_targets_are_refused(arguments, words):
    assert words in dualeh("size", *arguments, status=2).stderr
