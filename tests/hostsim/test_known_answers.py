"""Figures that can be worked out by hand, where a slip in one term would otherwise go unseen."""

import itertools
import math

import numpy as np
import pytest

import hostsim
from channel.offline import blocks
from channel.radio import Radio
from hostsim.loading import make_plan
from hostsim.studies.comparing.bound import offline_bound
from tests.hostsim.records.recording import FASTEST, PHYSICAL
from tests.hostsim.records.test_report_blame import cost, report_of, scenario
from tests.support import observe


def steady(amount):
    return {"kind": "constant", "amount": amount}


ALWAYS_HEARD = {"rx.cost": 0, "tx.initial": 0, "policy.name": "greedy", "slots": 1000}
FIXED = {"link.model": "fixed", "link.rate": 3, "link.sensitivity": 2}


def test_a_fixed_link_delivers_its_rate_in_each_slot_that_it_can_pay_for():
    keys = ALWAYS_HEARD | FIXED | {"tx.harvest": steady(1), "link.gain": 0.25, "slots": 801}
    result = hostsim.run(None, keys, block=5)
    assert result.throughput * 801 == pytest.approx(3 * 100)  # a burst takes 2 / 0.25
    assert result.longest_silence_slots == 8
    with pytest.raises(hostsim.InputError, match=r"0\.0546 dB short"):
        hostsim.run(None, keys | {"tx.max_power": 7.9})


def test_wrong_reads_and_silences_are_those_of_the_slots():
    result, _, kept = observe({"slots": 3000, "wire.flip": 0.2}, block=7)
    assert result.wire_errors == kept.column(lambda block: block.wire != block.pin).sum() > 500
    heard = np.flatnonzero(kept.column(lambda block: (block.energy > 0) & block.listening))
    assert result.longest_silence_slots == np.diff([-1, *heard, 3000]).max() - 1


def test_a_full_store_overflows_all_that_it_does_not_spend():
    keys = {"tx.harvest": steady(3), "tx.initial": 50, "tx.max_power": 1}
    result = hostsim.run(None, ALWAYS_HEARD | keys)
    assert result.tx.overflowed == pytest.approx(2000)
    assert result.energy_unit is result.fading_bound is None


@pytest.mark.parametrize(
    ("keys", "watts"),
    [
        ({"unit": "mA", "voltage": "3 V"}, 2e-3 * 3),
        ({"unit": "klux", "lux_factor": "0.1 uW/lux"}, 2e3 * 1e-7),
        ({"unit": "kW/m^2", "area": "3 mm2", "efficiency": 0.2}, 2e3 * 3e-6 * 0.2),
        ({"unit": "mV", "load": "0.5 ohm"}, 4e-6 / 0.5),
        ({"unit": "V", "current_column": 2, "current_unit": "uA", "efficiency": 0.5}, 5e-6),
    ],
)
def test_a_harvester_turns_its_column_into_watts(tmp_path, keys, watts):
    (tmp_path / "log.csv").write_text("a,b\n" + "2,5\n" * 4)
    harvest = {"kind": "trace", "file": tmp_path / "log.csv", "column": 1, "step_s": 1, "scale": 3}
    keys = PHYSICAL | {"tx.harvest.amount": None, "slots": 10, "tx.harvest": harvest | keys}
    assert hostsim.run(None, keys).tx.harvested == pytest.approx(3 * watts, 1e-5)


def bound_of(keys, supercap=0.0):
    return offline_bound([make_plan(hostsim.load_scenario(None, keys))], supercap)


def test_the_bound_knows_the_fades():
    keys = ALWAYS_HEARD | FIXED | {"tx.harvest": steady(4), "link.fading": "rayleigh"}
    assert bound_of(keys | {"slots": 4000}) == pytest.approx(3 / math.e, 0.05)


def test_the_bound_holds_a_store_of_two_words():
    keys = ALWAYS_HEARD | {"tx.harvest": steady(0), "tx.max_power": 7, "tx.leakage": 1e-7}
    keys |= {"tx.battery": 1e9, "tx.initial": 1000}
    assert make_plan(hostsim.load_scenario(None, keys)).tx.scale.shift
    assert bound_of(keys) == pytest.approx(1, 1e-3)


def test_the_bound_takes_a_super_capacitor_in_joules(tmp_path):
    """An SNR of 1 takes 10 uJ. Of a flash of 5 mJ, the two stores keep 1 mJ and 2 mJ."""
    (tmp_path / "flash.csv").write_text("power_mW\n" + "5\n" * 10 + "0\n" * 990)
    harvest = {"kind": "trace", "file": tmp_path / "flash.csv", "unit": "mW", "step_s": 0.1}
    keys = PHYSICAL | ALWAYS_HEARD | {"tx.harvest.amount": None, "tx.harvest": harvest}
    bits = 10 * math.log2(1 + 200 / 10) + 990 * math.log2(1 + 300 / 990)
    assert bound_of(keys, supercap=2e-3) == pytest.approx(bits / 1000, 2e-3)


def test_blocks_keep_every_slot_and_its_fade_however_they_are_read(monkeypatch):
    monkeypatch.setattr(blocks, "FADED_BLOCKS", 2)
    monkeypatch.setattr(blocks, "CHUNK_SLOTS", 8)
    tx, rx = (blocks.Store(itertools.repeat(np.full(7, each)), 9, 0) for each in (2.0, 3.0))
    gains = [0.1, 0.2, 1.0, 5.0, 10.0]
    found = blocks.cut_into_blocks(60, tx, rx, 1, Radio(), itertools.repeat(np.array(gains)))
    assert found.harvest.tolist() == [[60, 60], [90, 90]]
    assert found.groups.fade.tolist() == gains * 2
    assert found.groups.slots.tolist() == [6] * 10


SOUND = {"tx.battery": 500, "rx.battery": 500}
OFF = {"at": [5000], "duration": 6000}


@pytest.mark.parametrize(
    ("policy", "hardware", "fault", "cause"),
    [
        ("anchored", SOUND, {"tx.supercap": 0.5}, "supercap"),
        ("anchored", {}, {"rx.power_loss": OFF}, "power_loss"),
        ("anchored", {"rx.harvest.amount": 9}, {"rx.power_loss": OFF}, "power_loss"),
        ("anchored", {}, {"tx.power_loss": OFF}, "power_loss"),
        ("anchored", SOUND, {"rx.charge_efficiency": 0.5}, "charging_loss"),
        ("anchored", SOUND | FIXED, {"tx.charge_efficiency": 0.5}, "charging_loss"),
        ("anchored", SOUND | FIXED, {"tx.leakage": 0.2}, "leaked"),
        (
            "greedy",
            FIXED | {"tx.initial": 0, "tx.harvest": steady(0.5)},
            {"tx.leakage": 0.6},
            "leaked",
        ),
    ],
)
def test_a_causes_share_is_what_it_costs(tmp_path, policy, hardware, fault, cause):
    report = report_of(tmp_path, scenario(policy, hardware, fault))
    losses = report["harvest_losses"]
    assert losses[cause] == pytest.approx(cost(policy, fault, hardware), abs=0.04)
    assert sum(losses.values()) == pytest.approx(1 - report["harvest_efficiency"])
    assert min(losses.values()) > -0.005


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (FIXED | {"tx.initial": 2.5, "tx.harvest": steady(0.1), "tx.leakage": 0.2}, "leaked"),
        ({"rx.initial": 5, "rx.harvest": steady(0), "rx.leakage": 0.9}, "rx_harvest"),
        ({"tx.initial": 0, "tx.harvest": steady(0.001), "tx.min_power": 40}, "radio"),
    ],
)
def test_what_keeps_a_node_from_working_answers_for_all_that_is_lost(tmp_path, keys, cause):
    report = report_of(tmp_path, FASTEST | {"policy.name": "greedy", "slots": 2000} | keys)
    assert report["harvest_losses"] == {cause: pytest.approx(1 - report["harvest_efficiency"])}
