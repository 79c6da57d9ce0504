"""The adaptive policy on whole links."""

import math

import numpy as np
import pytest

import hostsim
from firmware.arithmetic import WORD_MASK
from firmware.policies.learning import OCTAVE, antilog, log
from hostsim.errors import InputError
from tests.hostsim.adaptive.links import FAULTS, run, sunny_link
from tests.support import dualeh, needs, observe, stated

pytestmark = needs("cc")


def short(keys):
    return run("adaptive", None, {"slots": 200_000} | keys)


def test_the_default_scenario():
    result = run("adaptive")
    assert result.efficiency >= 0.985
    assert result.feedback_edges <= 0.08 * result.slots


@pytest.mark.parametrize("forgetful", [False, True])
def test_the_default_scenario_with_every_fault_at_once(forgetful):
    result = run("adaptive", None, FAULTS | {"policy.forgetful": forgetful})
    assert min(result.wire_errors, result.tx.unpowered_slots, result.rx.unpowered_slots) > 0
    assert result.efficiency >= 0.95


def test_what_it_is_told_of_the_harvests_or_the_slot_number_changes_nothing():
    told = {f"{role}.harvest.{key}": 7 for role in ("tx", "rx") for key in ("mean", "variance")}
    assert short(told | {"tx.slot_offset": 1}).digest == short({}).digest


def test_one_header_serves_any_harvest(tmp_path):
    dark = ["--set=tx.harvest.amount=0.001", "--set=rx.harvest.probability=0.0001"]
    for name, site in (("bright", []), ("dark", dark)):
        dualeh("header", "--policy", "adaptive", *site, "-o", tmp_path / name)
    assert (tmp_path / "bright").read_text() == (tmp_path / "dark").read_text()


def test_rx_announces_no_run_whose_edges_would_leave_it_unable_to_listen():
    keys = {"rx.battery": 4, "rx.edge_cost": 0.5, "rx.harvest.probability": 0.02}
    result = short(keys)
    assert result.rx.signalled > 0.1 * result.rx.spent
    assert result.tx.unmatched_slots == 0


@pytest.mark.parametrize("delay", [0, 1, 31, 32, 33, 159, 160, 1000, 8191])
def test_rx_listens_in_just_the_slots_in_which_tx_sends(delay):
    result = short({"wire.delay": delay, "tx.battery": 10**5, "rx.battery": 10**5})
    assert result.tx.active_slots > 0.3 * result.slots
    assert result.tx.unmatched_slots == result.rx.unmatched_slots == 0


@pytest.mark.parametrize("rx_harvest", [0.01, 0.2, 0.9])
def test_its_edges_hold_a_timer_that_is_1000_ppm_off(rx_harvest):
    site = {"rx.harvest.probability": rx_harvest}
    assert short(site | {"tx.clock_ppm": 1000}).throughput == short(site).throughput


@pytest.mark.parametrize("initial", [0, 5000])
@pytest.mark.parametrize("harvest", [0.002, 0.3])
def test_it_learns_a_steady_harvest_from_an_empty_or_a_full_start(initial, harvest):
    node = {"battery": 5000, "initial": initial, "harvest": {"kind": "constant", "amount": harvest}}
    slots = int(100_000 / harvest**0.75)
    keys = {"policy.name": "adaptive", "slots": slots, "rx.cost": 0.5}
    keys |= {"tx": node | {"node": "native"}, "rx": node | {"node": "native"}}
    kept = observe(keys)[2]
    late = kept.column(lambda block: block.listening)[-slots // 4 :]
    assert late.mean() == pytest.approx(harvest / 0.5, rel=0.25)


def test_a_cell_that_holds_years_of_harvest_is_neither_drained_nor_hoarded():
    cell = {"battery": 10**9, "node": "native"}
    result = hostsim.run(None, {"policy.name": "adaptive", "tx": cell, "rx": cell})
    for node in (result.tx, result.rx):
        assert node.spent == pytest.approx(node.harvested, rel=0.05)


def test_a_battery_of_one_burst_is_enough_for_a_fixed_radio():
    radio = {"link.model": "fixed", "link.rate": 1, "link.sensitivity": 0.5}
    harvests = {
        f"{role}.harvest": {"kind": "constant", "amount": 0.001} for role in ("tx", "rx")
    } | {"tx.battery": 0.6, "rx.battery": 0.6}
    assert short(radio | harvests).throughput == pytest.approx(0.001 / 0.5, rel=0.1)


def test_listening_that_is_free_never_stops():
    result = short({"rx.cost": 0, "rx.harvest.probability": 0})
    assert result.rx.active_slots == result.slots - 2  # the debounce takes two


def test_listening_that_is_nearly_free_does_not_shrink_the_bursts():
    assert short({"rx.cost": 1e-5}).efficiency > 0.99


def test_tx_saves_its_energy_while_rx_has_no_power():
    loss = {"rx.power_loss": {"at": [1000], "duration": 5000}}
    kept = observe({"policy.name": "adaptive", "slots": 7000} | loss)[2]
    energy = kept.column(lambda block: block.energy)
    assert not energy[1002:6000].any()
    assert energy[6000:6064].any()


def test_costly_edges_are_made_less_often():
    costly = {"rx.edge_cost": 0.5, "tx.battery": 1000, "rx.battery": 1000}
    chosen, fixed = short(costly), short(costly | {"policy.frame": 8})
    assert chosen.rx.signalled < 0.04 * chosen.rx.spent
    assert fixed.rx.signalled > 0.2 * fixed.rx.spent
    assert chosen.throughput > fixed.throughput


@pytest.mark.parametrize("frame", [8, 50, 4096])
def test_the_pin_changes_at_most_twice_in_a_frame(frame):
    result = short({"policy.frame": frame})
    assert 0 < result.feedback_edges <= 2 * math.ceil(result.slots / frame)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"policy.frame": 7}, "from 8 to 4096"),
        ({"policy.frame": -1}, "from 8 to 4096"),
        ({"policy.frame": 32, "wire.delay": 160}, "up to 159 slots.*Set it to 41"),
        ({"wire.delay": 8192}, "up to 8191 slots"),
    ],
)
def test_what_it_cannot_do_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        short(keys)


def test_the_logarithm_and_its_inverse_follow_the_real_ones():
    values = sorted({*range(1, 5000), *np.geomspace(5000, WORD_MASK, 5000).astype(int).tolist()})
    logs = np.array([log(value) for value in values])
    assert np.abs(logs - OCTAVE * np.log2(values)).max() < 5
    assert (np.diff(logs) >= 0).all()  # or a depth could be negative
    for power in range(8 * OCTAVE, 29 * OCTAVE):
        assert antilog(power) == pytest.approx(2 ** (power / OCTAVE), rel=0.007)


def test_it_fails_where_and_as_badly_as_the_manual_says(tmp_path):
    scenario = hostsim.load_scenario(None, sunny_link(tmp_path))

    def lora(keys):
        return run("adaptive", scenario, keys)

    def hours(keys):
        return lora(keys).longest_silence_s / 3600

    cell = "2600 mAh at 3.7 V"
    silences = [round(60 * hours({})), round(hours({"rx.harvest.area": "5 cm2"}), 1)]
    assert silences == stated("policies", r"(\d+) minutes into (\S+) hours")
    empty = {role: {"battery": cell, "initial": 0} for role in ("tx", "rx")}
    assert [round(hours(empty))] == stated("policies", r"silent for (\d+) hours")
    mains = {"rx.harvest.kind": "constant", "rx.harvest.amount": "100 mW", "duration": "4 d"}
    drained = lora(mains | {"tx.battery": cell, "tx.initial": "100%"}).tx
    assert drained.stored_end < 0.1 * drained.stored_start

    link = {"link": {"model": "capacity", "noise": "-123 dBm", "bandwidth": "125 kHz"}}
    changes = ({}, {"policy.name": "feedback"}, {"tx.min_power": None})
    shares = [round(100 * lora(link | change).harvest_efficiency) for change in changes]
    assert shares == stated("policies", r"(?s)gets (\d+) % of.*?gets (\d+) %.*?gets (\d+) %")
