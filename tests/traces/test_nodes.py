"""Readings, brown-outs and beacons on recorded harvests and against measured hardware."""

from statistics import mean

import pytest

import hostsim
from tests.benchmarks.hardware import NODES, errors, rows
from tests.field.scenarios import OFFLINE
from tests.support import needs, stated
from tests.traces.links import field_share

pytestmark = needs("cc")

# What `adaptive` delivers on a free wire, in bit/s, and the longest silence that is allowed.
AIR_LINKS = {"lora-air": (9.104, 3600), "ble-air": (1775, 60)}


def test_the_soil_sensor_delivers_every_reading():
    result = hostsim.run(NODES / "soil.toml")
    assert result.traffic.delivered == result.traffic.due == 52_560
    assert result.tx.spent / 52_560 == pytest.approx(0.02465, abs=5e-6)


def test_its_smallest_store_is_the_years_worst_deficit():
    answer = hostsim.size(NODES / "soil.toml", min_delivered="100%")
    assert answer.confirmed
    assert 14.30 <= answer.sizes["tx.battery"] <= 1.12 * 14.30


def test_botoks_is_met_as_nearly_as_the_manual_says():
    for keys in ({}, {"tx.initial": "3.1 V"}):
        table = list(rows(keys))
        assert len(table) == 24
        assert max(errors(table, name)[0] for name in ("rate", "gap_s")) <= 0.08
    for name, label in (("rate", "Packets a second"), ("gap_s", "Longest gap")):
        said = stated("real-node", rf"{label} \| ([\d.]+) % \| ([\d.]+) %")
        assert [100 * error for error in errors(table, name)] == pytest.approx(said, abs=0.5)


@pytest.mark.parametrize("name", AIR_LINKS)
def test_beacon_keeps_most_of_the_rate_of_a_free_wire(name):
    free, longest_s = AIR_LINKS[name]
    result = hostsim.run(NODES / f"{name}.toml")
    assert result.throughput_bps >= 0.85 * free
    assert result.longest_silence_s <= longest_s

    resets = {"probability": 5 / result.slots, "forgets_slot": True}
    faults = {
        "wire.miss": 0.05,
        "tx.clock_ppm": 30,
        "tx.power_loss": resets,
        "rx.power_loss": resets,
    }
    runs = [hostsim.run(NODES / f"{name}.toml", faults | {"seed": seed}) for seed in range(1, 11)]
    shares = [run.throughput_bps / free for run in runs]
    print(name, min(shares), mean(shares), max(run.longest_silence_s for run in runs))
    assert min(shares) >= 0.75


@pytest.mark.parametrize("times", [2, 3, 5, 10])
def test_a_larger_panel_at_rx_brings_no_long_silence(times):
    panel = {"rx.harvest.area": f"{0.5 * times} cm2"}
    assert hostsim.run(NODES / "lora-air.toml", panel).longest_silence_s < 3600


def test_beacon_delivers_a_reading_every_ten_minutes():
    result = hostsim.run(NODES / "lora-air.toml", {"traffic.period": "10 min"})
    assert result.traffic.delivered_share >= 0.99


def test_on_a_free_wire_beacon_delivers_nine_tenths_of_what_is_possible():
    shares = [field_share("beacon", name) for name in OFFLINE]
    assert mean(shares) >= 0.90
    assert max(shares) <= 1
