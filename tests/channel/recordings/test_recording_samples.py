"""Small made-up files whose first plausible reading is wrong, each with its right one."""

from pathlib import Path

import pytest

import hostsim
from channel.errors import ChannelError
from channel.recordings import ReadOptions, read_recording

SAMPLES = Path(__file__).with_name("samples")
DAY_S = 86400


def read(name, column=None, **options):
    return read_recording(SAMPLES / name, [column], ReadOptions(**options))


@pytest.mark.parametrize(
    ("name", "options", "figures"),
    [
        (
            "date_with_midnight.csv",
            {},
            {"rows": 54, "step_s": 3600, "duration_s": 3 * DAY_S, "gaps": 2},
        ),
        ("side_by_side.csv", {"column": "Second"}, {"step_s": 0.002}),
        ("side_by_side.csv", {"column": "First"}, {"step_s": 0.01}),
        ("counter_and_unix.txt", {"column": 3}, {"step_s": 30}),
        ("blocks_out_of_order.csv", {}, {"start": "2024-09-14T00:00:00"}),
        ("interval_last_short.csv", {"cumulative": False}, {"duration_s": 91 * DAY_S}),
        (
            "packed_hour_colon.txt",
            {"column": "SUN"},
            {"step_s": 7200, "start": "2021-06-14T06:12:00"},
        ),
        ("total_blank_at_night.csv", {"cumulative": True}, {"duration_s": DAY_S, "mean": 1}),
        (
            "unnamed_nodes.csv",
            {"column": 4, "time_column": 2, "where": ("3=2",)},
            {"rows": 30, "mean": 402.5},
        ),
        (
            "settings_above_header.csv",
            {"column": "Made"},
            {"rows": 5, "step_s": DAY_S, "mean": pytest.approx(3.88), "unit": "kWh"},
        ),
        ("unit_row_two_down.csv", {"column": "Out.Now"}, {"unit": "W"}),
        ("unit_in_words.csv", {}, {"unit": "W/m2"}),
        ("unit_leads_name.csv", {"cumulative": True}, {"unit": "Wh"}),
        ("unit_column_other_value.csv", {"column": "max"}, {"unit": "W"}),
    ],
)
def test_reading(name, options, figures):
    summary = read(name, **options).summary()
    assert {key: summary[key] for key in figures} == figures


@pytest.mark.parametrize(
    ("name", "keys", "slot_s", "slots", "joules"),
    [
        ("date_with_midnight.csv", {"area": "1 cm2", "efficiency": 1}, 3600, 72, 5181.8),
        ("total_blank_at_night.csv", {"cumulative": True}, 3600, 24, 24 * 3600),
        ("total_below_zero.csv", {"cumulative": True}, 3600, 8, 41),
        ("total_one_bad_reading.csv", {"cumulative": True}, 1, 8, 8),
        ("ac_across_load.csv", {"load": "1 kohm"}, 0.01, 20, 400e-6),
    ],
)
def test_harvest(name, keys, slot_s, slots, joules):
    harvest = {"kind": "trace", "file": SAMPLES / name, **keys}
    store = {"battery": f"{joules} J", "harvest": harvest}
    scenario = {
        "slot_duration": f"{slot_s} s",
        "slots": slots,
        "link": {"path_loss": "70 dB", "noise": "-104 dBm", "bandwidth": "1 MHz"},
        "tx": store,
        "rx": store | {"cost": f"{joules / 100} J"},
    }
    assert hostsim.run(None, scenario).tx.harvested == pytest.approx(joules, rel=1e-4)


def test_one_bad_reading_is_named():
    recording = read("total_one_bad_reading.csv", cumulative=True)
    assert recording.values.tolist() == [1] * 8
    assert "100.4" in recording.notes()[0]


def test_unnamed_series_are_noted():
    assert "'column 3' keeps changing among 3 values, and may tell 3 series" in "".join(
        read("unnamed_nodes.csv", 4, time_column=2).notes()
    )


@pytest.mark.parametrize(
    ("name", "words"),
    [("months_across.csv", "Time runs across"), ("unit_leads_name.csv", "running total")],
)
def test_refusal(name, words):
    with pytest.raises(ChannelError, match=words):
        read(name)
