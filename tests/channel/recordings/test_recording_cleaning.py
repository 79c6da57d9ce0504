"""Missing and negative values, gaps and damage; the quick reader against the careful one."""

import contextlib
import random
from fractions import Fraction

import numpy as np
import pytest

from channel.errors import ChannelError
from channel.recordings import SlotSeries
from channel.recordings.files import decoding
from channel.recordings.rows import reading


@pytest.mark.parametrize(
    "mark",
    ["", "NaN", "n/a", "#DIV/0!", "-", "inf", "ERROR", "offline", "-9999", "-7999.0", "9.9e37"],
)
@pytest.mark.parametrize("row", [0, 1, 2])
def test_missing_marks(read, mark, row):
    cells = ["4", "4"]
    cells.insert(row, mark)
    recording = read("t_s,p\n" + "".join(f"{n},{cell}\n" for n, cell in enumerate(cells)))
    summary = recording.summary()
    assert [summary[key] for key in ("rows", "missing", "negative", "mean")] == [3, 1, 0, 4]
    assert recording.values.tolist() == [4, 4, 4]


def test_sensor_that_wakes_up_late(read):
    stamps = np.arange(7000).astype("M8[s]")
    rows = [f"{stamp},{'' if n < 6990 else 4}\n" for n, stamp in enumerate(stamps)]
    findings = read("time,p\n" + "".join(rows)).findings
    assert (findings.rows, findings.missing, findings.mean) == (7000, 6990, 4)


def test_own_missing_mark(read):
    assert "may mark a missing value" in read("p\n1\n9999\n3\n").notes()[0]
    assert read("p\n1\n9999\n3\n", missing=9999).findings.mean == 2
    assert read("p\n1\nE01\n3\n", missing="E01").findings.mean == 2


def test_negatives_count_as_zero(read):
    recording = read("p\n-1.5\n\u22122\n(3)\n4-\n-0.0\n12\n")
    assert (recording.findings.negative, recording.findings.mean) == (4, 2)
    assert "No value is above 0" in read("p\n-30\n-20\n").notes()[-1]


def test_decibels_are_not_negative_power(read):
    recording = read("RSSI (dBm)\n-30\n0\n10\n")
    assert recording.values == pytest.approx([0.001, 1, 10])
    assert (recording.unit, recording.findings.negative) == ("mW", 0)


@pytest.mark.parametrize("absent", ["rows", "values"])
@pytest.mark.parametrize(
    ("rule", "expected"),
    [("zero", [1, 1, 2, 3, *[0] * 6, 4, 5]), ("hold", [1, 1, 2, *[3] * 7, 4, 5]), ("skip", None)],
)
def test_short_holes_are_bridged_and_gaps_follow_the_rule(read, absent, rule, expected):
    present = {0: 1, 2: 2, 3: 3, 10: 4, **dict.fromkeys(range(11, 20), 5)}
    times = present if absent == "rows" else range(20)
    recording = read("t_s,p\n" + "".join(f"{t},{present.get(t, '')}\n" for t in times), gaps=rule)
    expected = expected or [1, 1, 2, 3, 4, 5]
    assert next(SlotSeries(recording, Fraction(1)).chunks())[: len(expected)].tolist() == expected
    assert (recording.findings.gaps, recording.findings.gap_s) == (1, 6)


@pytest.mark.parametrize(("absent", "longest_hole"), [("rows", 4), ("values", 5)])
def test_a_gap_begins_at_a_step_over_five_or_at_six_missing_values(read, absent, longest_hole):
    def gaps(hole):
        lines = ("" if absent == "rows" else f"{t},\n" for t in range(20, 20 + hole))
        rows = [f"{t},1\n" for t in range(40)]
        return read("".join(["t_s,p\n", *rows[:20], *lines, *rows[20 + hole :]])).findings.gaps

    assert (gaps(longest_hole), gaps(longest_hole + 1)) == (0, 1)


def test_one_damaged_line_in_a_thousand_is_left_out_and_named(read):
    lines = ["t_s,p", *(f"{n},2" for n in range(1500))]
    lines[700] = "699,2700,2"
    recording = read("\n".join(lines))
    assert (recording.findings.rows, recording.findings.skipped_lines) == (1499, 1)
    assert "Line 701" in recording.notes()[0]
    lines[800] = "799,2x4"
    with pytest.raises(ChannelError, match="Line 701"):
        read("\n".join(lines))


def messy_table(seed):
    draw = random.Random(seed)
    separator, decimal = draw.choice([",.", ";,", "\t,", " ."])
    stamp = draw.choice(
        [
            lambda n: str(np.datetime64(1_700_000_000 + 61 * n, "s")),
            lambda n: f"{n // 3600}:{n // 60 % 60:02}:{n % 60:02}",
            lambda n: str(1_700_000_000 + n),
            None,
        ]
    )
    lines = [separator.join(["time" if stamp else "site", "p", "note"])]
    for n in range(3000):
        value = f"{draw.uniform(-5, 50):.2f}".replace(".", decimal) if n > 500 else "0"
        lines.append(separator.join([stamp(n) if stamp else "roof", value, "ok"]))
    for oddity in ["NaN", "ERROR", "-9999", "7 mW", '"8"', "True", "inf"]:
        line = draw.randrange(1, 3000)
        lines[line] = separator.join([lines[line].split(separator)[0], oddity, "ok"])
    for oddity in ["", separator * 2, "# 1", "#" + lines[9], lines[0], "restarted"]:
        lines.insert(draw.randrange(100, 3000), oddity)
    lines[draw.randrange(100, 3000)] += separator + "5"
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(12))
def test_quick_reader_agrees_with_careful_reader(read, monkeypatch, seed):
    text = messy_table(seed)
    careful = read(text)
    outcomes = []
    quickly = reading.TableReader._read_quickly

    def spy(reader, text):
        outcomes.append(quickly(reader, text))
        return outcomes[-1]

    monkeypatch.setattr(reading.TableReader, "_read_quickly", spy)
    monkeypatch.setattr(reading, "SMALL_FILE_BYTES", 0)
    for name, size in (("BLOCK_CHARS", 9000), ("PIECE_CHARS", 1500), ("MAX_FOOTER_CHARS", 100)):
        monkeypatch.setattr(decoding, name, size)
    quick = read(text)
    assert set(outcomes) == {True, False}
    assert quick.summary() == careful.summary()
    assert np.array_equal(quick.values, careful.values)


def test_mangled_files_are_read_or_refused_but_never_crash(read):
    draw = random.Random(1)
    sources = [
        "Logger 7\ntime,p (mW)\n"
        + "".join(f"1{n}/03/2024 10:0{n}:00+01:00,{n}.5\n" for n in range(5)),
        "0.5 1\n1.5 2\n2.5 3\n3.5 4\n",
        "Year;DOY;MST;x\n2020;1;0;1,5\n2020;1;1;2\n2020;1;2;3\n",
    ]
    read_count = 0
    for _ in range(600):
        letters = list(draw.choice(sources))
        for _ in range(draw.randint(1, 5)):
            at = draw.randrange(len(letters))
            letters[at : at + draw.randint(0, 4)] = draw.choice([*'019,;.:-/ \n"#e²', "", "e300"])
        with contextlib.suppress(ChannelError):
            values = read("".join(letters), draw.choice([None, 2])).values
            assert np.isfinite(values).all()
            assert values.min() >= 0
            read_count += 1
    assert read_count > 100
