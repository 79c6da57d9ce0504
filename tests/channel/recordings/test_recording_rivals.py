"""Where several columns or lines could be the time, the header or the series, all are weighed."""

import random
from datetime import datetime, timedelta

import pytest

from channel.errors import ChannelError
from tests.support import ROOT

# Ten hours of each of three days, so that sharing a date's time among its rows would be wrong.
MOMENTS = [datetime(2023, 5, 14 + day, 7 + hour) for day in range(3) for hour in range(10)]
VALUES = [(7 * n) % 11 + 0.5 for n in range(30)]


def table(header, row, moments=MOMENTS, separator=","):
    lines = [header] * bool(header) + [
        row.format(
            t=t,
            v=v,
            n=n,
            minute=t.hour * 60,
            unix=round((t - datetime(1970, 1, 1)).total_seconds()),
            s=round((t - moments[0]).total_seconds()),
            late=t + timedelta(seconds=n * n % 7),
            fast=moments[0] + timedelta(seconds=n),
        )
        for n, (t, v) in enumerate(zip(moments, VALUES, strict=False))
    ]
    return "\n".join(lines).replace(",", separator)


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,Time,p", "{t:%F} 00:00:00,{t:%T},{v}"),
        ("Clock,p,Day", "{t:%I:%M %p},{v},{t:%m/%d/%Y} 12:00:00 AM"),
        ("Date,Time,p", "{t:%F}T00:00:00Z,{t:%R},{v}"),
        ("Date,Time,p", "{t:%d.%m.%Y} 00:00,30.12.1899 {t:%R},{v}"),
        ("Date,Time,p", "{t:%F},1900-01-01 {t:%T},{v}"),
        ("Date,Time,p", "{t:%F},2025-01-09 {t:%T},{v}"),
        ("Date,Time,p", "{t:%F} 00:00,{t:%H%M},{v}"),
        ("Date,Time,p", "{t:%F},{t.hour}00,{v}"),
        ("Date,Time (min),p", "{t:%F},{minute},{v}"),
        ("Date,Hour,p", "{t:%F} 00:00,{t.hour},{v}"),
        ("Date,Hour,Minute,p", "{t:%Y%m%d},{t.hour},0,{v}"),
        ("Year,Month,Day,Time,p", "{t:%Y,%m,%d,%R},{v}"),
        ("Date,Sunrise,Time,p", "{t:%F},05:{t.day},{t:%R},{v}"),
        ("Date,Lasted,Time,p", "{t:%F},00:0{v:.0f},{t:%R},{v}"),
        ("Day,p,ts", "{t:%F},{v},{unix}"),
        ("id,created,p", "{n},{unix}000,{v}"),
        ("exported,at,p", "2024-01-01 09:30,{t},{v}"),
        ("uptime,time,p", "{s}000,{t},{v}"),
        ("measured,p,received", "{t},{v},{late}"),
        ("when,p", "{t:%Y%m%d%H:%M},{v}"),
        ("when,p", "{t:%Y%m%d-%H:%M:%S},{v}"),
    ],
)
def test_the_finest_time_is_taken(read, header, row, separator):
    recording = read(table(header, row, separator=separator), "p")
    assert recording.values.tolist() == VALUES
    assert (recording.step_s, recording.duration_s) == (3600, 58 * 3600)
    assert (recording.findings.start, recording.findings.gaps) == ("2023-05-14T07:00:00", 2)


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("{n},{unix},{v}", 3),
        ("{n},{v},{unix}.5", 2),
        ("7,{n},{unix}000,{v}", 4),
        ("{t:%m/%d/%Y},12:00:00,AM,{t:%T},{v}", 5),
    ],
)
def test_the_time_is_found_without_names(read, row, column):
    recording = read(table("", row, separator=" "), column)
    assert (recording.values.tolist(), recording.duration_s) == (VALUES, 58 * 3600)


def test_a_count_refines_stamps_that_are_too_coarse(read):
    moments = [MOMENTS[0] + timedelta(seconds=s) for s in (0, 1, 2, 3, 60, 61, 62, 63)]
    recording = read(table("time,elapsed (s),p", "{t:%F %R},{s},{v}", moments), "p")
    assert (recording.step_s, recording.duration_s) == (1, 64)


@pytest.mark.parametrize(
    ("header", "row", "columns"),
    [
        ("t (s),a,t (s),b", "{n},{v},{n}e-1,{v}", "ab"),
        ("Time 1 (s),a,Time 2 (ms),b", "{n},{v},{n}00,{v}", "ab"),
        ("a,time (s),b,time (s)", "{v},{n},{v},{n}e-1", "ab"),
        ("light time (s),a,rf time (s),b", "{n},{v},{n}e-1,{v}", "ab"),
        ("Time (s),a,Time B (s),b", "{n},{v},{n}e-1,{v}", "ab"),
        ("stamp,a,,elapsed (ms),b", "{fast},{v},,{n}00,{v}", "ab"),
        ("time,a,time,b", "{fast},{v},10:00:0{q},{v}", "ab"),
        ("Date,Time,a,Date,Time,b", "{fast:%F,%T},{v},2024-01-01,10:00:0{q},{v}", "ab"),
        ("", "{n}.5,{v},{q},{v}", (2, 4)),
    ],
)
def test_each_capture_has_its_own_time(read, header, row, columns):
    lines = [table("", row.replace("{q}", str(n / 10))).split("\n")[n] for n in range(30)]
    text = "\n".join([header, *lines]).strip()
    assert [read(text, column).step_s for column in columns] == [1, 0.1]


def test_captures_at_one_rate_keep_their_own_start(read):
    text = table("Time east,east,Time west,west", "{t:%F %R},{v},{t:%F %H}:20,{v}")
    assert [read(text, column).findings.start[-5:] for column in (2, 4)] == ["00:00", "20:00"]


@pytest.mark.parametrize("row", ["{a},,", ",,{b}", "{a}"])
def test_one_capture_may_end_early(read, row):
    rows = (
        ("{a},{b}" if n < 12 else row).format(a=f"{5 * n},{n}", b=f"{2 * n},{n}")
        for n in range(200)
    )
    text = "\n".join(["t_ms,a,t_ms,b", *rows])
    for name, step_s in (("a", 0.005), ("b", 0.002)):
        recording = read(text, name)
        assert recording.values.tolist() == list(range(200 if name in row else 12))
        assert recording.step_s == step_s


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("logger,server,p", "{t},{fast},{v}"),
        ("logger time (s),p,server time (s)", "{s},{v},{n}"),
        ("logger,server,p", "{unix},{fast},{v}"),
    ],
)
def test_times_that_disagree_are_both_named(read, header, row):
    text = table(header, row)
    with pytest.raises(ChannelError, match=r"logger.*server|server.*logger") as refusal:
        read(text, "p")
    assert refusal.value.option == "time_column"
    assert read(text, "p", time_column="server").step_s == 1
    assert read(text, "p", step_s=5).step_s == 5


@pytest.mark.parametrize(("header", "time"), [("at", "{t}"), ("Time (s)", "{s}")])
def test_a_lesser_time_that_disagrees_is_noted(read, header, time):
    recording = read(table(f"run time (s),{header},p", "{n}," + time + ",{v}"), "p")
    assert recording.step_s == 3600
    assert "not 1 'run time (s)'" in recording.notes()[0]


@pytest.mark.parametrize("days", [(1, 0, 2), (2, 0, 1), (2, 1, 0), (1, 2, 0), (2, 0)])
def test_days_out_of_order(read, days):
    lines = table("", "{t},{v}").split("\n")
    text, in_order = (
        "\n".join(lines[10 * d + h] for d in each for h in range(10))
        for each in (days, sorted(days))
    )
    assert read(text).values.tolist() == read(in_order).values.tolist()
    assert (read(text).findings.start, read(text).duration_s) == ("2023-05-14T07:00:00", 58 * 3600)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("header", "row", "inclusive"),
    [
        ("period", "{:%F}/{:%F}", False),
        ("period", "{:%d.%m.%Y} - {:%d.%m.%Y}", True),
        ("period", "{:%F %R} to {:%F %R}", False),
        ("from,to", "{:%F},{:%F}", False),
        ("from,to", "{:%F},{:%F}", True),
    ],
)
def test_the_last_row_ends_where_it_says(read, header, row, inclusive, order):
    edges = [datetime(2024, month, 1) for month in range(1, 6)] + [datetime(2024, 5, 9)]
    rows = [
        row.format(edges[n], edges[n + 1] - timedelta(inclusive)) + f",{VALUES[n]}"
        for n in range(5)
    ]
    recording = read("\n".join([f"{header},p", *rows[::order]]))
    assert recording.duration_s == (edges[-1] - edges[0]).total_seconds()


@pytest.mark.parametrize(
    "names",
    [
        ["January", "February", "March", "April"],
        ["Jan (kWh)", "Feb (kWh)", "Mar (kWh)"],
        [f"{hour}:00" for hour in range(24)],
        [f"H{hour}" for hour in range(1, 25)],
        [str(day) for day in range(1, 32)],
        ["2024-01-01", "2024-01-02", "2024-01-03"],
    ],
    ids=lambda names: names[0],
)
def test_time_that_runs_across(read, names):
    text = table(",".join(["date", *names]), "{t:%F}" + ",{v}" * len(names))
    with pytest.raises(ChannelError, match="Time runs across"):
        read(text)
    assert "Time runs across" in read(text, 3).notes()[0]


@pytest.mark.parametrize(
    "lines",
    [
        "owner,Shed,kind,Hourly,range,Spring\ntime,Made (W),Sold (W),,,",
        "owner,Shed,kind\n,Made (W),Sold (W)",
        "time,Made (W),Sold (W)\nstamp,gauge,counter",
        ",Roof,Roof\n,Made,Sold\n,Analog,Counter\nyyyy-MM-dd HH:mm,W,kWh",
        "time,Made,Sold\n,mean,sum\n,float,float\n,W,Wh",
        ",W,Wh\ntime,Made,Sold",
    ],
)
def test_the_header_and_its_units_are_found_among_other_lines(read, lines):
    recording = read(table(lines, "{t},{v},1" + ",,," * lines.endswith(",")), "Made")
    assert (recording.values.tolist(), recording.unit) == (VALUES, "W")


def test_headers_that_disagree_are_both_named(read):
    text = table("time,p (W)\ntime,p (mW)", "{t},{v}")
    with pytest.raises(ChannelError, match="line 1 or 2"):
        read(text)
    assert read(text, header=2).unit == "mW"


@pytest.mark.parametrize(
    ("header", "row", "unit"),
    [
        ("unit,time,low,p", "mW,{t},1,{v}", "mW"),
        ("time,p,other,other unit,p unit", "{t},{v},1,V,mW", "mW"),
        ("time,p,other,unit", "{t},{v},1,V", None),
    ],
)
def test_whose_unit_a_column_gives(read, header, row, unit):
    assert read(table(header, row), "p").unit == unit


@pytest.mark.parametrize("seed", range(12))
def test_series_under_any_name_are_refused_or_noted(read, seed):
    draw = random.Random(seed)
    labels = draw.choice([[1, 2], [11, 12, 13, 14], [0, 1, 2, 3, 4, 5, 6, 7], ["n", "e", "s"]])
    header = draw.choice(["", "time,Knoten,p\n", "time,src,p\n"])
    places = [draw.randrange(len(labels)) if seed % 2 else n % len(labels) for n in range(90)]
    values = [100 * place + draw.randrange(9) + 0.5 for place in places]
    rows = (f"{1710000000 + 3 * n},{labels[places[n]]},{values[n]}\n" for n in range(90))
    text = header + "".join(rows)
    try:
        said = "".join(read(text, 3).notes())
    except ChannelError as refusal:
        said = str(refusal)
    assert f"{len(labels)} series" in said or "several series" in said
    ours = [value for value, place in zip(values, places, strict=True) if place == 1]
    assert read(text, 3, where=(f"2={labels[1]}",)).values.tolist() == ours


def test_restarts_and_measurements_are_no_series(read):
    rows = (f"{n // 10},{n % 10},{20 + n % 4 // 2},{VALUES[n]}\n" for n in range(30))
    assert read("boot,t_s,temp,p\n" + "".join(rows), "p").values.tolist() == VALUES


def test_numbered_short_names_of_time_belong_to_their_captures(read):
    rows = [f"{row * 0.5},1,{row * 0.1:.1f},2" for row in range(20)]
    text = "\n".join(["t1 (s),ch1 (mW),t2 (s),ch2 (mW)", *rows, ""])
    steps = [read(text, column).summary()["step_s"] for column in ("ch1", "ch2")]
    assert steps == pytest.approx([0.5, 0.1])


@pytest.mark.parametrize("names", ["window (lux),desk (lux)", "window,desk"])
@pytest.mark.parametrize("column", ["window", "desk"])
def test_a_second_sensor_under_the_same_lamp_is_no_label(read, names, column):
    text = (ROOT / "examples/ble/synthetic_light.csv").read_text()
    assert read(text.replace("window (lux),desk (lux)", names), column).summary()["notes"] == []


def test_a_node_that_reports_far_more_often_than_the_others_is_still_seen(read):
    nodes = [1, 1, 1, 2, 1, 1, 1, 3] * 12
    rows = [f"{row},{node},{100 * node + row % 3}" for row, node in enumerate(nodes)]
    (note,) = read("\n".join(["time (s),who,light", *rows, ""]), "light").summary()["notes"]
    assert "3 series" in note
