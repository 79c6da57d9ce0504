import re
import subprocess
import sys
from fractions import Fraction as F

import pytest

import hostsim
from hostsim.loading import make_plan
from hostsim.scenario.quantities import read_quantity
from hostsim.scenario.unit_factors import USUAL, factor_by_pint, unit_factor
from hostsim.scenario.units import Units
from tests.support import ROOT

# An SNR of 1 takes 1 pW * 10^9 = 1 mW, which is 100 uJ in a slot: that is the paper's unit.
PHYSICAL = {
    "slots": 20_000,
    "slot_duration": "100 ms",
    "link": {"path_loss": "90 dB", "noise": "-90 dBm", "bandwidth": "125 kHz"},
    "tx.battery": "5 mJ",
    "rx.battery": "1 mF from 1 V to 3 V",
    "rx.cost": "0.3 mW",
    "tx.harvest.amount": "100 uJ",
    "rx.harvest": {"amount": "1 mW", "probability": 0.1},
}
TWIN = {"slots": 20_000, "rx.battery": 40, "rx.cost": 0.3, "rx.harvest.probability": 0.1}


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("100 ms", "s", F(1, 10)),
        ("7d", "s", 604_800),
        ("47 \u00b5J", "J", F(47, 10**6)),
        ("2 mWh", "J", F(36, 5)),
        ("2.5 mW", "W", F(1, 400)),
        ("\u221290 dBm", "W", F(1, 10**12)),
        ("-170 dBm/Hz", "W/Hz", F(1, 10**20)),
        ("30 kOhm", "ohm", 30_000),
        ("4 cm2", "m^2", F(1, 2500)),
        ("4 cm\u00b2", "m^2", F(1, 2500)),
        ("0.1 uW/lux", "W/lx", F(1, 10**7)),
    ],
)
def test_quantities_are_exact(text, unit, value):
    assert read_quantity("key", text, unit).value == value


def test_a_charge_counts_at_its_voltage():
    assert Units(F(1), joules=F(1)).stored("key", "20 mAh at 3.7 V") == F("266.4")


@pytest.mark.parametrize("policy", ["feedback", "dilated", "anchored"])
def test_a_physical_scenario_agrees_with_its_twin_in_the_papers_units(policy):
    ours, twin = (hostsim.run(None, keys | {"policy.name": policy}) for keys in (PHYSICAL, TWIN))
    assert (ours.digest, ours.throughput, ours.bound) == (twin.digest, twin.throughput, twin.bound)
    assert ours.throughput_bps == pytest.approx(twin.throughput * 125e3)
    assert (ours.energy_unit, ours.duration_s, twin.throughput_bps) == ("J", 2000, None)
    assert ours.tx.spent == pytest.approx(twin.tx.spent * 100e-6)
    assert ours.rx.harvested == pytest.approx(twin.rx.harvested * 100e-6)


def harvested(tmp_path, header, rows, **harvester):
    """Joules over two rows of 3 s and 1 s and a last one of no harvest."""
    lines = [f"{time},{row}" for time, row in zip((0, 3, 4), rows, strict=True)]
    (tmp_path / "log.csv").write_text("\n".join([f"time (s),{header}", *lines, ""]))
    keys = {key: value for key, value in PHYSICAL.items() if key != "tx.harvest.amount"}
    harvest = {"kind": "trace", "file": tmp_path / "log.csv", **harvester}
    return hostsim.run(None, keys | {"slots": 40, "tx.harvest": harvest}).tx.harvested


@pytest.mark.parametrize(
    ("header", "rows", "harvester", "joules"),
    [
        ("P (mW)", (2, 5, 0), {}, 11e-3),
        ("P", (2, 5, 0), {"unit": "uW", "efficiency": 0.5}, 5.5e-6),
        ("E (mJ)", (2, 5, 0), {}, 7e-3),
        ("GHI (W/m2)", (20, 50, 0), {"area": "4 cm2", "efficiency": 0.1}, 110 * 4e-5),
        ("light (lux)", (200, 500, 0), {"lux_factor": "0.1 uW/lux"}, 110e-6),
        ("U (mV)", (2000, 1000, 0), {"load": "10 kohm"}, 13e-4),
        ("U (V),I (mA)", ("2,1", "1,3", "0,0"), {"column": "U", "current_column": "I"}, 9e-3),
    ],
)
def test_each_harvester_gives_the_energy_worked_out_by_hand(
    tmp_path, header, rows, harvester, joules
):
    assert harvested(tmp_path, header, rows, **harvester) == pytest.approx(joules, rel=1e-5)


@pytest.mark.parametrize(
    ("header", "harvester", "message"),
    [
        ("P", {}, "tx.harvest.unit is missing"),
        ("P", {"unit": "dBm"}, "tx.harvest.unit: the column is in 'dBm'"),
        ("I (mA)", {}, "tx.harvest.voltage is missing"),
        ("GHI (W/m2)", {"efficiency": 0.1}, "tx.harvest.area is missing"),
        ("U (V)", {}, "tx.harvest.load is missing"),
        ("P (mW)", {"area": "1 cm2"}, "tx.harvest.area does not apply to a recording in mW"),
    ],
)
def test_a_harvester_that_does_not_fit_its_recording_is_named(tmp_path, header, harvester, message):
    with pytest.raises(hostsim.InputError, match=re.escape(message)):
        harvested(tmp_path, header, (2, 5, 0), **harvester)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tx.battery": "47 mJ"}, "tx.battery is '47 mJ', but this scenario is in the paper's"),
        ({"link.noise": "-90 dBm"}, "link.path_loss is missing"),
        ({"duration": "1 h"}, "duration is a time, so set slot_duration too"),
        (PHYSICAL | {"tx.battery": 50}, "tx.battery is 50 with no unit"),
        (PHYSICAL | {"tx.battery": "5 mW"}, "tx.battery must be an energy"),
        (PHYSICAL | {"tx.battery": "20 mAh"}, "Write a charge with its voltage"),
        (PHYSICAL | {"tx.battery": "1 F at 3 V"}, "or a capacitor with its window"),
        (PHYSICAL | {"rx.cost": "2,5 mW"}, "with a decimal point"),
        (PHYSICAL | {"rx.cost": "-2 mW"}, "rx.cost must not be negative"),
        (PHYSICAL | {"rx.cost": "2 parsnips"}, "rx.cost must be an energy"),
        (PHYSICAL | {"slot_duration": "0 s"}, "slot_duration must be above 0"),
        (PHYSICAL | {"link.path_loss": "-90 dB"}, "link.path_loss is a loss"),
        (PHYSICAL | {"duration": "1 h"}, "slots and duration both"),
    ],
)
def test_a_mix_of_units_that_makes_no_sense_is_named(keys, message):
    with pytest.raises(hostsim.InputError, match=re.escape(message)):
        make_plan(hostsim.load_scenario(None, keys))


def test_microjoule_slots_with_a_battery_of_days_work():
    keys = PHYSICAL | {"tx.harvest.amount": "2 uJ", "tx.battery": "4.32 J"}  # five days of harvest
    tx = hostsim.run(None, keys).tx
    assert 0 < tx.quantisation_error <= 1e-3
    assert tx.harvested == pytest.approx(20_000 * 1e-6, rel=0.03)
    large = hostsim.run(None, keys | {"tx.battery": "20 mAh at 3.7 V"}).tx
    assert large.harvested == pytest.approx(tx.harvested, rel=1e-3)


def test_the_usual_units_are_pints():
    others = ["W/m2", "Wh/m2", "kWh/m2/d", "uW/cm2", "uW/lux", "kbit/s", "uJ^2", "mm2", "mW/kHz"]
    wanted = ["s", "J", "J^2", "W", "A", "bit/s", "W/Hz", "Hz", "C", "F", "V", "ohm", "m", "m^2"]
    wanted += ["W/lx", "W/m^2", "J/m^2", "lx"]
    for given in [*USUAL, *others]:
        spelt = given.replace("m2", "m^2")
        assert [unit_factor(given, u) for u in wanted] == [factor_by_pint(spelt, u) for u in wanted]


def test_a_run_in_the_usual_units_does_not_import_pint():
    scenario = str(ROOT / "tests/samples/lora-on-a-wire.toml")
    program = f"import hostsim, sys; hostsim.run({scenario!r}, {{'slots': 1}}); print(*sys.modules)"
    assert "pint" not in subprocess.check_output([sys.executable, "-c", program], text=True).split()
