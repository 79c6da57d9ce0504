"""What a run takes for granted is said, with a cure that works."""

import re

import pytest

import hostsim
from hostsim.loading import make_plan
from hostsim.plan.assumptions import notes_about, warnings_about
from tests.hostsim.days import BOUND_BPS, flags, link, log
from tests.support import dualeh, dualeh_json


def conditions(keys):
    return make_plan(hostsim.load_scenario(None, keys)).conditions


def warnings(keys):
    return warnings_about(conditions(keys))


def cure(warning):
    return dict(re.findall(r'([\w.]+) = "([^"]+)"', warning))


def test_the_offset_that_is_named_aligns_two_clocks(tmp_path):
    keys = link(log(tmp_path), log(tmp_path, "2025-06-01 12:00"))
    apart = hostsim.run(None, keys)
    (warning,) = apart.warnings
    assert cure(warning) == {"tx.harvest.offset": "12 h"}
    aligned = hostsim.run(None, keys | cure(warning))
    assert aligned.warnings == []
    assert apart.throughput_bps < 1
    assert aligned.throughput_bps == pytest.approx(BOUND_BPS, 0.01)


@pytest.mark.parametrize(
    ("rx_start", "offsets", "named"),
    [
        ("2025-05-31 21:00", {}, {"rx.harvest.offset": "3 h"}),
        ("2025-06-02 00:00", {}, {"tx.harvest.offset": "24 h"}),
        ("2025-06-01 05:00", {"rx.harvest.offset": "90 min"}, {"tx.harvest.offset": "390 min"}),
        ("2019-06-02 02:00", {}, {"tx.harvest.offset": "26 h"}),  # by the season
        ("2025-01-09 22:00", {}, {"rx.harvest.offset": "2 h"}),  # by the time of day
        ("2019-06-01 00:00", {}, None),
        ("2025-06-01 00:00", {"rx.harvest.offset": "20 min"}, None),  # apart on purpose
        ("2025-06-01 12:00", {"rx.harvest.offset": "12 h"}, None),  # and so on another day
    ],
)
def test_clocks_are_aligned_as_far_as_their_dates_allow(tmp_path, rx_start, offsets, named):
    keys = link(log(tmp_path), log(tmp_path, rx_start)) | offsets
    assert list(map(cure, warnings(keys))) == ([named] if named else [])
    assert warnings(keys | (named or {})) == []


@pytest.mark.parametrize(
    ("hours", "duration", "times", "warned"),
    [
        (8, "7 d", "21", True),
        (36, "7 d", "4.67", True),
        (24, "7 d", "7", False),
        (169, "1 y", "51.87", False),
        (8, "12 h", "1.5", False),
        (36, "36 h", None, False),
    ],
)
def test_repeats_are_told_and_a_part_of_a_day_is_warned_of(
    tmp_path, hours, duration, times, warned
):
    day = log(tmp_path, "2025-06-01 08:00", hours)
    keys = link(day, {"kind": "constant", "amount": "1 mW"}) | {"duration": duration}
    assert re.findall(r"([\d.]+) times", " ".join(notes_about(conditions(keys)))) == [times] * bool(
        times
    )
    assert len(found := warnings(keys)) == warned
    assert not any(warnings(keys | cure(warning)) for warning in found)


def test_a_power_with_no_kind_is_said_to_arrive_by_chance():
    keys = link({"amount": "4 mW"}, {"amount": "4 mW"})
    tx, rx = warnings(keys)
    assert ("mean of 2 mW" in tx, "mean of 800 uW" in rx) == (True, True)
    cured = hostsim.run(None, keys | cure(tx) | cure(rx))
    assert cured.warnings == []
    assert cured.rx.harvested / cured.duration_s == pytest.approx(4e-3)
    assert warnings(keys | {"tx.harvest.probability": 0.5, "rx.harvest.kind": "bernoulli"}) == []
    assert warnings({"tx.harvest.amount": 4}) == []  # the paper's own model


@pytest.mark.parametrize("key", ["tx.power_loss.at", "rx.power_loss.at", "wire.stuck_low"])
def test_a_fault_after_the_end_is_remarked(key):
    def at(slot):
        return warnings({"slots": 100, key: [slot, 200] if "wire" in key else [5, slot]})

    assert at(99) == []
    assert at(100)[0].startswith(f"{key}: the fault after 100 slots never happens")


@pytest.mark.parametrize(("slot", "keys"), [("1 s", ["link.rate"]), ("10 min", [])])
def test_a_slow_rate_is_judged_as_a_rate(slot, keys):
    steady = {"kind": "constant", "amount": "4 mW"}
    slow = link(steady, steady) | {"link.rate": "0.5 bit/s", "slot_duration": slot}
    found = warnings(slow | {"tx.battery": "100 J", "rx.battery": "100 J"})
    assert [warning.split()[0] for warning in found] == keys


@pytest.mark.slow
def test_every_command_passes_them_on(tmp_path):
    day = log(tmp_path, "2025-06-01 08:00", 8)
    keys = [*flags(link(day, day) | {"slot_duration": "10 s"})]
    sweep = ["sweep", *keys, "-o", "a.csv"]
    commands = [
        ["run", *keys, "--record", "a.rec"],
        ["report", "a.rec", "-o", "a.html"],
        ["compare", *keys, "--jobs=1"],
        ["size", *keys, "--min-rate=1 kbit/s"],
        sweep,
    ]
    for command in commands:
        done = dualeh(*command, cwd=tmp_path, status=int(command[0] == "size"))
        text = " ".join((done.stdout + done.stderr).split())
        assert ("stands in for whole days" in text, "6 times" in text) == (True, True), command[0]
    assert "stands in for whole days" in dualeh(*sweep, cwd=tmp_path).stderr  # resumed
    page = (tmp_path / "a.html").read_text()
    assert ("stands in for whole days" in page, "6 times" in page) == (True, True)
    assert len(dualeh_json(*commands[1], cwd=tmp_path)["warnings"]) == 2
