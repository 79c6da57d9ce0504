"""Whole runs on the public recordings."""

import pytest

import hostsim
from tests.field.scenarios import recording
from tests.support import ROOT, dualeh_json, needs
from tests.traces.test_recordings import FIGURES


def harvest(figures, mean):
    name, column, *_, file_mean, _ = figures
    return {"kind": "trace", "file": recording(name), "column": column, "scale": mean / file_mean}


def test_a_month_of_sun_from_the_command_line():
    keys = {"kind": "trace", "file": recording("midc_bms_2023jan.txt"), "column": 3, "scale": 0.005}
    settings = [f"--set=tx.harvest.{key}={value}" for key, value in keys.items()]
    result = dualeh_json("run", *settings, "--slots", 44640)
    assert result["tx"]["harvested"] == pytest.approx(22117.52, abs=0.005)


@needs("cc")
@pytest.mark.parametrize("battery", [2, 50, 1000])
@pytest.mark.parametrize("figures", FIGURES, ids=lambda figures: figures[0])
def test_anchored_keeps_up_with_feedback(figures, battery):
    node = {"node": "native", "battery": battery}
    tx, rx = {"tx.harvest": harvest(figures, 0.5)}, {"rx.harvest": harvest(figures, 0.2)}
    for recorded in (tx, rx, tx | rx):
        keys = {"slots": 240_000, "tx": node, "rx": node, **recorded}
        ours, theirs = (
            hostsim.run(None, keys | {"policy.name": name}) for name in ("anchored", "feedback")
        )
        assert ours.throughput >= 0.9 * theirs.throughput > 0


def test_the_rf_tag_harvests_the_recordings_mean_power():
    keys = {"file": recording("mementos_rf_1.txt"), "column": 2, "unit": "V"}
    overrides = {"tx.harvest": keys, "slot_duration": "1 ms", "slots": 25274}
    result = hostsim.run(ROOT / "examples/rf_tag.toml", overrides)
    assert result.tx.harvested / result.duration_s == pytest.approx(153.3243e-6, rel=1e-6)
