"""Time stamps in their many spellings, and the rules for what clocks do."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from channel.errors import ChannelError

# Across midnight, noon and the end of a year.
MOMENTS = [datetime(2023, 12, 31, 22, 30) + timedelta(minutes=45 * n) for n in range(24)]


def table(stamps, header="time"):
    rows = "".join(f"{stamp},{n}\n" for n, stamp in enumerate(stamps))
    return f"{header},value\n{rows}" if header else rows


def durations(recording):
    ends_s = recording.timeline.ends_s
    if ends_s is None:
        return [recording.step_s] * len(recording.values)
    return np.diff(ends_s, prepend=0).tolist()


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("time", "%Y-%m-%dT%H:%M:%S.%fZ"),
        ("time", "%Y-%m-%d %H:%M:%S UTC"),
        ("time", "%Y-%m-%d_%H-%M-%S"),
        ("time", "%Y/%m/%d %H:%M"),
        ("time", "%d.%m.%Y %H:%M"),
        ("time", "%m/%d/%y %I:%M:%S %p"),
        ("time", "%d-%b-%y %H:%M"),
        ("time", '"%B %d, %Y %I:%M\u202f%p"'),
        ("time", '"%a, %d %b %Y %H:%M:%S GMT"'),
        ("time", "%a %b %d %H:%M:%S %Y"),
        ("time", "%H:%M %d/%m/%Y"),
        ("time", "%Y%m%dT%H%M%S"),
        ("time", "%Y%m%d:%H%M"),
        ("time", "%Y%m%d%H%M"),
        ("Date,Time", "%d/%m/%Y,%H:%M"),
        ("Time,Date", "%I:%M %p,%Y-%m-%d"),
        ("date,time", "%Y%m%d,%H%M"),
        ("Year,Month,Day,Hour,Minute", "%Y,%m,%d,%H,%M"),
        ("year,doy,hhmm", "%Y,%j,%H%M"),
        ("", "%Y,%m,%d,%H,%M"),
        ("", "%Y-%m-%d,%H:%M"),
    ],
)
def test_calendar_spellings(read, header, spelling):
    recording = read(table([moment.strftime(spelling) for moment in MOMENTS], header))
    assert durations(recording) == [2700] * 24
    assert recording.findings.start == "2023-12-31T22:30:00"
    assert recording.values.tolist() == list(range(24))


@pytest.mark.parametrize(
    ("header", "stamps", "step_s", "is_assumed"),
    [
        ("time", [1700000000.1, 1700000000.2, 1700000000.3], 0.1, False),
        ("", [1700000000000, 1700000000020, 1700000000040], 0.02, False),
        ("ts", [1700000000 * 10**9 + n * 10**6 for n in range(3)], 0.001, False),
        ("Date", [45352.4166666667, 45352.4173611111, 45352.4180555556], 60, False),
        ("Time [ms]", [-5, 0, 5], 0.005, False),
        ("t_us", [0, 10, 20], 1e-5, False),
        ("millis", [100, 200, 300], 0.1, False),
        ("hours", [0, 0.5, 1], 1800, False),
        ("time", ["0 ms", "2 ms", "4 ms"], 0.002, False),
        ("time", ["23:59:58", "23:59:59", "00:00:00"], 1, False),
        ("time", ["59:58.5", "59:59.0", "59:59.5"], 0.5, False),
        ("time (mm:ss)", ["00:58", "00:59", "01:00"], 1, False),
        ("date", ["2024-02-28", "2024-02-29", "2024-03-01"], 86400, False),
        ("time", [0, 10, 20], 10, True),
        ("", [0.1, 0.2, 0.3], 0.1, True),
        ("", [5000001, 5000002, 5000003], 0.001, True),
    ],
)
def test_step(read, header, stamps, step_s, is_assumed):
    recording = read(table(stamps, header))
    assert durations(recording) == [step_s] * 3
    assert any("assumed" in note for note in recording.notes()) == is_assumed


def test_bare_counter_needs_a_unit(read):
    text = table([0, 5, 10], "")
    assert (read(text).step_s, read(text).timeline.step_option) == (None, "time_unit")
    assert read(text, time_unit="min").step_s == 300


def test_time_options(read):
    text = "a,b,value\n0,0,5\n1,10,3\n2,20,4\n"
    assert read(text, "value", time_column="b", time_unit="ms").step_s == 0.01
    assert read(table(MOMENTS), time_column="none").step_s is None
    assert read(table(MOMENTS), step_s=2).duration_s == 48
    assert read("x,y,v\n2024-01-01,1:00,5\n2024-01-02,2:00,3\n", time_column="x+2").step_s == 90000


def test_time_that_is_not_understood_is_reported(read):
    recording = read(table(["1er mars", "2 mars", "3 mars"]))
    assert recording.step_s is None
    assert "not understood" in recording.notes()[0]


def test_day_or_month_first(read):
    stamps = ["01/02/2024", "01/03/2024", "01/04/2024"]
    with pytest.raises(ChannelError, match="01/02/2024") as refusal:
        read(table(stamps))
    assert refusal.value.option == "date_order"
    assert read(table(stamps), date_order="mdy").step_s == 86400
    assert read(table(stamps), date_order="dmy").step_s == 29 * 86400
    assert read(table(stamps, "Date (MM/DD/YYYY)")).step_s == 86400
    assert read(table(["30/01/2024", "31/01/2024"], "Date (MM/DD/YYYY)")).step_s == 86400
    overnight = read(table(["01/02/2024 23:00", "02/02/2024 00:00", "02/02/2024 01:00"]))
    assert overnight.findings.start == "2024-02-01T23:00:00"
    assert "day first" in overnight.notes()[0]


def test_date_that_does_not_exist(read):
    with pytest.raises(ChannelError, match="does not exist"):
        read(table(["2023-02-28", "2023-02-29", "2023-03-01"]))


@pytest.mark.parametrize("minutes", [10, 60])
@pytest.mark.parametrize("with_offset", [False, True])
@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("Europe/Berlin", (3, 30)),
        ("Europe/Berlin", (10, 26)),
        ("America/Denver", (11, 2)),
        ("Australia/Sydney", (10, 5)),
    ],
)
def test_daylight_saving(read, zone, day, with_offset, minutes):
    count = 48 * 60 // minutes
    utc = [datetime(2024, *day, tzinfo=UTC) + timedelta(minutes=minutes * n) for n in range(count)]
    local = [moment.astimezone(ZoneInfo(zone)).isoformat() for moment in utc]
    recording = read(table(local if with_offset else [stamp[:19] for stamp in local]))
    assert durations(recording) == [minutes * 60] * count
    assert recording.values.tolist() == list(range(count))
    assert recording.findings.clock_changes == (0 if with_offset else 1)


def test_an_hour_lost_on_another_day_is_a_gap(read):
    stamps = [f"2024-03-14 {clock}" for clock in ("01:57", "01:58", "01:59", "03:00", "03:01")]
    findings = read(table(stamps)).findings
    assert (findings.gaps, findings.gap_s, findings.clock_changes) == (1, 3600, 0)


def test_newest_first(read):
    recording = read(table(MOMENTS[::-1]))
    assert recording.values.tolist() == list(range(24))[::-1]
    assert durations(recording) == [2700] * 24


def test_rows_out_of_order_are_sorted(read):
    recording = read(table(MOMENTS[20:] + MOMENTS[:20]))
    assert recording.values.tolist() == [*range(4, 24), *range(4)]
    assert durations(recording) == [2700] * 24


def test_clock_reset_keeps_the_order_of_the_file(read):
    after_reset = [datetime(2000, 1, 1) + timedelta(minutes=45 * n) for n in range(3)]
    for stamps in (MOMENTS[4:7] + after_reset, [0, 2700, 5400, 1, 2701, 5401]):
        recording = read(table(stamps))
        assert recording.values.tolist() == list(range(6))
        assert (durations(recording), recording.findings.clock_changes) == ([2700] * 6, 1)


def test_repeated_stamps_share_their_time(read):
    recording = read(table([0, 10, 10, 20, 30], "time_s"))
    assert (durations(recording), recording.findings.repeated_stamps) == ([10, 5, 5, 10, 10], 1)
    coarse = read(table([0, 0, 0, 0, 1, 1, 1, 1], "time_s"))
    assert (coarse.step_s, coarse.summary()["even"]) == (0.25, True)
