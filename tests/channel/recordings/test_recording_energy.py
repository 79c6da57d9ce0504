"""Logs of changes, running totals, sums and products give the energy that was harvested."""

import random
from fractions import Fraction

import numpy as np
import pytest

from channel.errors import ChannelError
from channel.recordings import SlotSeries

CHANGES = {0: 1, 5: 2, 10: 1, 15: 2, 20: 50, 620: 2, 625: 1, 630: 2}
HELD, LEFT_EMPTY = 11 * 5 + 50 * 600, 11 * 5 + 50 * 5


def log(header, row, states):
    stamps = (np.datetime64(1_747_735_200 + seconds, "s") for seconds in states)
    return header + "".join(map(f"\n{row}".format, stamps, states.values()))


def energy(recording, **how):
    series = SlotSeries(recording, Fraction(1), **how)
    return pytest.approx(series.mean * series.slots_per_pass)


def counter(totals, times=None, name="Energy (mJ)"):
    rows = zip(times or range(len(totals)), totals, strict=True)
    return f"t_s,{name}\n" + "".join(f"{time},{total}\n" for time, total in rows)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("entity_id,state,last_changed", "sensor.panel,{1},{0}Z"),
        ("last_updated;state", "{0};{1}"),
        (",result,table,_time,_value,domain,entity_id", ",,0,{0}Z,{1},sensor,panel"),
        ("ts,val,ack,from", "{0},{1},true,system.adapter"),
    ],
)
def test_known_logs_of_changes_hold_each_state(read, header, row):
    text = log(header, row, CHANGES)
    assert (energy(read(text)), read(text).findings.gaps) == (HELD, 0)
    assert energy(read(text, gaps="zero")) == LEFT_EMPTY


def test_unavailable_for_long_is_a_gap_and_for_a_moment_is_not(read):
    states = CHANGES | {5: "unknown", 20: "unavailable"}
    recording = read(log("state,last_changed", "{1},{0}", states))
    assert (energy(recording), recording.findings.gap_s) == (10 * 5, 600)


def test_other_logs_say_how_much_the_gaps_decide(read):
    text = log("time,power", "{0},{1}", CHANGES)
    assert (energy(read(text)), energy(read(text, gaps="hold"))) == (LEFT_EMPTY, HELD)
    assert read(text).findings.gap_energy_share == pytest.approx(1 - LEFT_EMPTY / HELD)
    assert f"99% of the energy: 'hold' harvests {HELD / LEFT_EMPTY:.2f}" in read(text).notes()[-1]
    at_night = read(log("time,power", "{0},{1}", CHANGES | {20: 0}))
    assert not any("decide" in note for note in at_night.notes())


def test_share_of_the_gaps_follows_the_square_of_a_voltage(read):
    text = log("time,U (V)", "{0},{1}", CHANGES)
    zero, hold = (energy(read(text, gaps=rule), squared=True).expected for rule in ("zero", "hold"))
    assert read(text).findings.gap_energy_share == pytest.approx(1 - zero / hold)


@pytest.mark.parametrize(
    ("totals", "gains"),
    [
        ([1000, 1002, 1002, 1007, 1008], [2, 0, 5, 1]),
        ([0, 2, 4, 6, 1, 3, 5], [2, 2, 2, 1, 2, 2]),  # a reset
        ([0, 2, 4, 6, 0, 0, 2, 4], [2, 2, 2, 0, 0, 2, 2]),  # at midnight
        (["", 10, 12, "", "", 18, 20, ""], [0, 2, 2, 2, 2, 2, 0, 0]),
        ([500, 502, 504, 0, 508, 510], [2, 2, 2, 2, 2]),  # the meter drops out
        ([500, 502, 504, 506, 470, 510, 512, 514], [2] * 7),  # one bad reading
    ],
)
def test_running_total(read, totals, gains):
    with pytest.raises(ChannelError, match="only ever rises") as refusal:
        read(counter(totals))
    assert refusal.value.option == "cumulative"
    recording = read(counter(totals), cumulative=True)
    assert (recording.values.tolist(), recording.findings.mean) == (gains, np.mean(gains))
    assert read(counter(totals), cumulative=False).findings.rows == len(totals)


def test_a_fall_of_up_to_a_tenth_is_noise_and_a_larger_one_a_reset(read):
    assert read(counter([90, 100, 90, 106]), cumulative=True).values.tolist() == [10, 0, 6]
    assert read(counter([90, 100, 89, 96]), cumulative=True).values.tolist() == [10, 89, 7]
    assert read(counter([100, 104, 103, 106]), cumulative=True).values.tolist() == [4, 0, 2]


@pytest.mark.parametrize("order", [1, -1])
def test_total_counts_through_a_gap(read, order):
    times = [0, 1, 2, 3, 4, 100, 101, 103][::order]
    recording = read(counter([7 + 2 * time for time in times], times), cumulative=True)
    series = SlotSeries(recording, Fraction(1), per_row=True)
    assert (series.slots_per_pass, next(series.chunks())[:103]) == (103, pytest.approx([2] * 103))


@pytest.mark.parametrize("seed", range(40))
def test_bad_readings_and_blank_ends_change_neither_energy_nor_time(read, seed):
    draw = random.Random(seed)
    totals = np.cumsum([draw.choice([-40, 300, 50_000]), *draw.choices([1, 2, 3], k=30)]).tolist()
    gained, at = totals[-1] - totals[0], draw.randrange(3, 9)
    wrong = draw.choice([lambda v: v - 200, lambda v: v + 200, lambda v: 10**6, lambda v: v / 10])
    for place in range(at, at + draw.randint(1, 3)):
        totals[place] = wrong(totals[place])
    cells = [""] * draw.randrange(9) + totals + [""] * draw.randrange(1, 9)
    recording = read(counter(cells), cumulative=True)
    assert (energy(recording, per_row=True), recording.duration_s) == (gained, len(cells))
    assert recording.values.max() <= 3


@pytest.mark.parametrize(
    ("totals", "gains"),
    [
        ([0, 1001, 1002, 1003, 1004, 1005, 1006], [0, 1, 1, 1, 1, 1]),  # it wakes up at 0
        ([1001, 1002, 1003, 1004, 1005, 1006, 100.7], [1, 1, 1, 1, 1, 0]),
        ([901, 902, 903, 904, 500, 501, 502, 503], [1, 1, 1, 0, 1, 1, 1]),  # another meter
        ([-30, -26, -35, -30, -28], [4, 0, 5, 2]),  # net of what was used
        ([0, 4, 10, 0, 3, 8, 15, 20], [4, 6, 0, 3, 5, 7, 5]),  # a dull day, then a bright one
        ([0, 0, 7, 7, 0, 0, 9], [0, 7, 0, 0, 0, 9]),
        ([0, 2, 4, 0, 1, 6, 12], [2, 2, 0, 1, 5, 6]),
        ([11, 14, 17, 12, 7, 10], [3, 3, 0, 0, 3]),
    ],
)
def test_what_a_meter_gains(read, totals, gains):
    assert read(counter(totals), cumulative=True).values.tolist() == gains


def test_alternating_volts_and_amps_give_power_in_both_halves(read):
    wave = np.sin(np.arange(40) * np.pi / 10)
    text = "U (V),I (mA)\n" + "".join(f"{2 * level},{3 * level}\n" for level in wave)
    assert read(text, None, None).findings.mean == pytest.approx(3)


def test_what_is_no_running_total(read):
    assert read(counter([1, 2, 3, 4], name="Power (mW)")).findings.mean == 2.5
    assert read(counter([0, 2, 5, 9, 8, 5, 3, 0])).findings.mean == 4
    assert read(counter([2, 2, 2, 2])).findings.mean == 2
    with pytest.raises(ChannelError, match="one column of energy"):
        read(counter([1, 2, 3, 4], name="Power (mW)"), cumulative=True)
    with pytest.raises(ChannelError, match="two readings"):
        read(counter([1, ""]), cumulative=True)


def test_total_known_by_its_name_alone(read):
    with pytest.raises(ChannelError, match="only ever rises"):
        read(log("entity_id,state,last_changed", "sensor.pv_energy,{1},{0}", {0: 1, 5: 2, 9: 4}))


WIDE = "A (mW),B (W),U (V),V+ (V),I (mA),Temp,x1,x2\n5,1,2,3,4,20,2,3\n-2,2,2,3,5,21,4,5\n"


@pytest.mark.parametrize(
    ("columns", "values", "unit"),
    [
        (["A+B"], [1005, 1998], "mW"),
        (["2 + 1"], [1.005, 1.998], "W"),
        (["V+"], [3, 3], "V"),
        (["U+4", "I"], [20, 25], "mW"),
    ],
)
def test_columns_add(read, columns, values, unit):
    recording = read(WIDE, *columns)
    assert (recording.values, recording.unit) == (pytest.approx(values), unit)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (["A", "B"], "not volts and amps"),
        (["U", "V+"], "not volts and amps"),
        (["A", "x1"], "not volts and amps"),
        (["Temp", "I"], "not volts and amps"),
        (["x1", "x1"], "given twice"),
        (["A+U"], "adds V to mW"),
    ],
)
def test_columns_that_do_not_combine(read, columns, words):
    with pytest.raises(ChannelError, match=words):
        read(WIDE, *columns)


def test_product_of_unknown_units_has_a_note(read):
    assert "multiplied as volts and amps" in read(WIDE, "x1", "x2").notes()[0]
    assert read(WIDE, "U", "I").notes() == []
