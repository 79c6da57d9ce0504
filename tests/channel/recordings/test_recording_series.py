"""Several series in one file are never merged, and a flag or a mode is no series."""

import random

import numpy as np
import pytest

from channel.errors import ChannelError
from channel.recordings.files import decoding
from channel.recordings.rows import reading

LIGHT = [110, 135, 150, 170, 195, 210, 230, 255]


def stamp(seconds):
    return np.datetime64(1_747_735_200 + seconds, "s")


def long_table(header, labels, order, lag=0):
    rows = [
        (n, place, f"{stamp(60 * n + lag * place)},{label},{value if place == 0 else 20 + n}\n")
        for place, label in enumerate(labels)
        for n, value in enumerate(LIGHT)
    ]
    rows = {"blocks": rows, "turns": sorted(rows), "newest first": sorted(rows)[::-1]}[order]
    return header + "".join(row[2] for row in rows)


@pytest.mark.parametrize("lag", [0, 1, 20])
@pytest.mark.parametrize("order", ["blocks", "turns", "newest first"])
@pytest.mark.parametrize(
    ("name", "labels"),
    [("parameter", ["lux", "rh"]), ("Node ID", [7, 12, 3]), ("Raum", ["Flur", "Bad", "Hof"])],
)
def test_series_are_refused_until_one_is_chosen(read, name, labels, order, lag):
    text = long_table(f"time,{name},value\n", labels, order, lag)
    with pytest.raises(ChannelError, match=f"'{name}' is '") as refusal:
        read(text)
    assert refusal.value.option == "where"
    assert all(f"'{label}'" in str(refusal.value) for label in labels)
    recording = read(text, where=(f"{name}={labels[0]}",))
    assert (recording.values.tolist(), recording.step_s) == (LIGHT, 60)
    assert read(text, "value", where=(f"{name}=*",)).findings.rows == 8 * len(labels)


def test_numbered_series_without_a_header(read):
    text = long_table("", [1, 2], "blocks")
    with pytest.raises(ChannelError, match="'2=1'"):
        read(text, 3)
    assert read(text, where=("2=1",)).values.tolist() == LIGHT


def test_nodes_that_report_in_no_order(read):
    rows = "".join(f"{stamp(7 * n)},x{random.Random(n).choice('abc')},{n}\n" for n in range(40))
    with pytest.raises(ChannelError, match="several series"):
        read("time,mac,lux\n" + rows)
    assert "'who' keeps changing among 3 values" in read("time,who,lux\n" + rows).notes()[0]


def test_series_without_a_time(read):
    for options in ({}, {"step_s": 1}):
        with pytest.raises(ChannelError, match="several series"):
            read("what,value\n" + "volts,3\nlight,100\n" * 5, **options)


def test_two_keys_are_asked_for_in_turn(read):
    rows = (
        f"{n},{node},{field},{n + (node + field == 'bp')}\n"
        for n in range(6)
        for node in "ab"
        for field in "pq"
    )
    text = "t_s,node,field,value\n" + "".join(rows)
    with pytest.raises(ChannelError, match="'field' is 'p', 'q'"):
        read(text, where=("node=b",))
    assert read(text, where=("node=b", "field = p")).values.tolist() == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("where", "words"),
    [
        (("parameter=Lux",), "No reading has 'Lux': 'parameter' holds 'lux', 'rh'"),
        (("kind=lux",), "no column 'kind'"),
        (("lux",), "COLUMN=VALUE"),
        (("parameter=lux", "2=rh"), "one value only"),
    ],
)
def test_bad_choice(read, where, words):
    with pytest.raises(ChannelError, match=words) as refusal:
        read(long_table("time,parameter,value\n", ["lux", "rh"], "turns"), where=where)
    assert refusal.value.option == "where"


@pytest.mark.parametrize("rows_a_stamp", [1, 4])
@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("quality", lambda n: ["good", "suspect"][n % 2]),
        ("sky", lambda n: random.Random(n).choice(["clear", "clear", "cloud", "rain"])),
        ("logger", lambda n: "slow" if n < 30 else "fast"),
        ("place", lambda n: ["office", "street"][n // 20 % 2]),
        ("sensor_status", lambda n: "ok" if n % 9 else "hot"),
        ("entity_id", lambda n: "sensor.only"),
        ("sensor", lambda n: "" if n else "named once"),
        ("led", lambda n: ["on", "off"][n % 2]),
        ("measurement no", lambda n: n % 50),
        ("node", lambda n: 3 + n / 100),
        ("remark", lambda n: f"packet x{n}"),
    ],
)
def test_flags_and_modes_are_no_series(read, name, label, rows_a_stamp):
    rows = (f"{stamp(n // rows_a_stamp)},{n},{label(n)}\n" for n in range(80))
    assert read(f"time,lux,{name}\n" + "".join(rows), "lux").values.tolist() == list(range(80))


def test_other_series_may_hold_words_and_start_far_down(read):
    lines = ["entity_id,state,last_changed"]
    lines += [f"sensor.light,{n % 7},{stamp(n)}" for n in range(6000)]
    lines += [f"sun.next_dawn,{stamp(n)},{stamp(n)}" for n in range(50)]
    lines += [f"switch.pump,{['on', 'off'][n % 2]},{stamp(n)}" for n in range(50)]
    with pytest.raises(ChannelError, match=r"several series.*switch\.pump"):
        read("\n".join(lines))
    assert read("\n".join(lines), where=("entity_id=sensor.light",)).findings.rows == 6000


@pytest.mark.parametrize("separator", [",", " "])
def test_quick_reader_chooses_the_same_rows(read, monkeypatch, separator):
    draw = random.Random(1)
    rows = [
        (n, draw.choice(["a", "b", "NA"]), f"{draw.random():.3f}", draw.choice(["mW", "W"]))
        for n in range(3000)
    ]
    text = "\n".join(separator.join(map(str, r)) for r in [("t_s", "node", "value", "unit"), *rows])
    careful = read(text, where=("node=NA",))
    monkeypatch.setattr(reading, "SMALL_FILE_BYTES", 0)
    for name, size in (("BLOCK_CHARS", 9000), ("PIECE_CHARS", 1500), ("MAX_FOOTER_CHARS", 100)):
        monkeypatch.setattr(decoding, name, size)
    quick = read(text, where=("node=NA",))
    milliwatts = [float(v) * (1000 if u == "W" else 1) for _, node, v, u in rows if node == "NA"]
    assert quick.values * (1000 if quick.unit == "W" else 1) == pytest.approx(milliwatts)
    assert quick.summary() == careful.summary()
    with pytest.raises(ChannelError, match="several series"):
        read(text)


LOGS = {
    "a line each": "{t} -> Voltage: 3.30 V\n{t} -> Power: {v} mW\n",
    "labels of two words": "{t} -> Bus Voltage:   3.30 V\n{t} -> Power:   {v} mW\n{t} -> \n",
    "one line": "{t} -> Voltage: 3.30 V, Power: {v} mW\n",
    "one line with spaces": "[{t}] Voltage=3.30V Power={v}mW\n",
    "unit in the label": "{t} > Voltage (V):3.30\tPower (mW):{v}\n",
    "words too": "2025-05-20T{t}Z State: ON, Voltage: 3.30 V, Power: {v} mW\n",
    "own rates": "{t} -> Power: {v} mW\n" + "{t} -> Voltage: 3.30 V\n" * 7,
    "own time": "Time: {n}000 ms\nVoltage: 3.30 V\nPower: {v} mW\n\n",
}


@pytest.mark.parametrize("name", LOGS)
def test_labelled_lines(read, name):
    lines = (LOGS[name].format(t=f"10:00:0{n}.250", n=n, v=v) for n, v in enumerate(LIGHT))
    text = "Sensor ready\nGain: 16\n" + "".join(lines)
    with pytest.raises(ChannelError, match=r"Voltage.*Power|Power.*Voltage"):
        read(text)
    recording = read(text, "power")
    assert (recording.values.tolist(), recording.step_s, recording.unit) == (LIGHT, 1, "mW")
    assert recording.findings.missing == 0


def test_a_word_in_place_of_a_labelled_number_is_missing(read):
    findings = read("Light: 5 lx\nLight: ERR\nLight: 7 lx\n").findings
    assert (findings.rows, findings.missing, findings.mean) == (3, 1, 6)


def test_labelled_volts_and_amps_are_multiplied(read):
    recording = read("".join(f"U: 2 V\nI: {value} mA\n" for value in LIGHT), None, None)
    assert (recording.values.tolist(), recording.unit) == ([2 * v for v in LIGHT], "mW")


def test_a_number_still_counts_the_words_of_a_labelled_line(read):
    lines = (LOGS["a line each"].format(t=f"10:00:0{n}", v=v) for n, v in enumerate(LIGHT))
    text = "".join(lines)
    with pytest.raises(ChannelError, match="'Voltage:', 'Power:'"):
        read(text, 4)
    recording = read(text, 4, where=("3=Power:",))
    assert (recording.values.tolist(), recording.unit) == (LIGHT, "mW")


@pytest.mark.parametrize(("header", "column"), [("", 3), ("09:59:59.000 -> volts,lux\n", "lux")])
def test_a_table_behind_the_stamps_of_a_monitor(read, header, column):
    rows = "".join(f"10:00:0{n}.250 -> 3.30,{value}\n" for n, value in enumerate(LIGHT))
    recording = read(f"09:59:58.000 -> Starting\n{header}{rows}", column)
    assert (recording.values.tolist(), recording.step_s) == (LIGHT, 1)
