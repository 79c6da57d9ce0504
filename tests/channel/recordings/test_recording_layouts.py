"""The same three readings, a minute apart, as many programs would write them."""

import bz2
import gzip
import io
import lzma
import zipfile

import pytest

from channel.errors import ChannelError
from channel.recordings import ReadOptions, read_recording
from channel.recordings.files import decoding

VALUES = [1234.5, 2.25, 7]
ROWS = "2024-03-14 10:00,1234.5\n2024-03-14 10:01,2.25\n2024-03-14 10:02,7\n"
PLAIN = "time,power (µW)\n" + ROWS
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def zipped(*names):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in names:
            archive.writestr(name, PLAIN)
    return buffer.getvalue()


LAYOUTS = {
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "cp1252": PLAIN.encode("cp1252"),
    "gzip": gzip.compress(PLAIN.encode("utf-16")),
    "bzip2": bz2.compress(PLAIN.encode()),
    "xz": lzma.compress(PLAIN.encode()),
    "zip": zipped("a.csv"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "blank rows": PLAIN.replace("\n", "\n\n,\n  \n"),
    "padding": PLAIN + "\0" * 500,
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": PLAIN.replace(",", "   "),
    "single spaces": PLAIN.replace(",", " "),
    "markdown": "| time | power (µW) |\n|---|---|\n"
    + "".join(f"| {row.replace(',', ' | ')} |\n" for row in ROWS.splitlines()),
    "decimal comma": GERMAN,
    "thousands point": GERMAN.replace("1234", "1.234"),
    "thousands space": GERMAN.replace("1234", "1\u00a0234"),
    "thousands comma": PLAIN.replace("1234.5", '"1,234.5"'),
    "quoted decimal comma": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "sep line": "sep=;\n" + GERMAN,
    "title": "Roof logger, 2024\nSerial,12345\nInterval,60\n\n" + PLAIN,
    "padded title": "Roof logger,\n" + PLAIN.replace("power (µW)", "Panel 1 (µW)"),
    "long title": "".join(f"setting {n},{n}\n" for n in range(200)) + PLAIN,
    "comments": "# logger 3\n# " + PLAIN.replace(",2.25\n", ",2.25\n# cloud, 5\n"),
    "unit row": "time,power\n,µW\n" + ROWS,
    "group row": "Roof,Panel\ntime,power\n[UTC],[µW]\n" + ROWS,
    "footer": PLAIN + "\nTotal,1243.75\nExported by Logger 2.1\n3 rows\n",
    "repeated header": PLAIN.replace(",2.25\n", ",2.25\ntime,power (µW)\n"),
    "boot message": PLAIN.replace(",2.25\n", ",2.25\nSD card ready\n"),
    "cut short": PLAIN + "2024-03-1",
    "trailing separator": "time,power (µW)\n" + ROWS.replace("\n", ",\n"),
    "units in cells": "time,power\n" + ROWS.replace("\n", " µW\n"),
    "row numbers": ",time,power (µW)\n"
    + "".join(f"{n},{row}\n" for n, row in enumerate(ROWS.splitlines())),
    "R row names": '"time","power (µW)"\n'
    + "".join(f'"{n}",{row}\n' for n, row in enumerate(ROWS.splitlines(), 1)),
    "line break in a cell": "time,power (µW),note\n" + ROWS.replace("\n", ',"thin\ncloud"\n'),
    "Campbell": '"TOA5","roof","CR1000","1","OS","CPU:a.cr1","2","Min"\n'
    '"TIMESTAMP","RECORD","Power_Avg"\n"TS","RN","uW"\n"","","Avg"\n'
    + "".join(f"{row.replace(',', f',{n},')}\n" for n, row in enumerate(ROWS.splitlines())),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(read, name):
    recording = read(LAYOUTS[name])
    assert (recording.values.tolist(), recording.step_s, recording.unit) == (VALUES, 60, "uW")


@pytest.mark.parametrize(
    "text",
    [
        "1234.5\n2.25\n7",
        "Light level (lux)\n1234,5\n2,25\n7\n",
        "My logger\n\nlux\n1 234.5\n  \n2.25\n7\nEnd of file\n",
        "lux\n1,234.5\n2.25\n7\n",
        "day,lux\nMon,1234.5\nTue,2.25\nWed,7\nTotal,1243.75\n",
        "lux: 1234.5\nlux: 2.25\nlux: 7\n",
    ],
)
def test_without_time(read, text):
    recording = read(text)
    assert (recording.values.tolist(), recording.step_s) == (VALUES, None)


@pytest.mark.parametrize(("encoding", "name"), [("cp1251", "Мощность"), ("cp932", "発電量の合計")])
def test_names_in_a_code_page(read, encoding, name):
    content = f"a,{name}\n5,1\n3,2\n".encode(encoding)
    assert read(content, name, encoding=encoding).values.tolist() == [1, 2]
    assert read(content, 2).values.tolist() == [1, 2]


@pytest.mark.parametrize("column", ["GHI (W/m²)", "ghi", " GHI [W/m^2]", 2, "2"])
def test_ways_to_name_a_column(read, column):
    recording = read("DNI,GHI (W/m²)\n5,1\n3,2\n", column)
    assert (recording.values.tolist(), recording.unit) == ([1, 2], "W/m2")


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("power_mw", "mW"),
        ("POWER_MW", "mW"),
        ("Output (MW)", "MW"),
        ("irradiance_w_m2", "W/m2"),
        ("E [µW cm-2]", "uW/cm2"),
        ("U / V", "V"),
        ("Intensity Lux (S/N 1)", "lux"),
        ("current_a", "A"),
        ("sensor_a", None),
        ("Channel A", None),
        ("GH illum (lx)", "lux"),
        ("Pressure (Pa)", None),
        ("Energy (millijoules)", "mJ"),
        ("Sun in microwatts per square centimeter", "uW/cm2"),
        ("Sun (watts per meter squared)", "W/m2"),
        ("Sun (W/sq m)", "W/m2"),
        ("kilowatt-hours per square metre", "kWh/m2"),
        ("watt hours", "Wh"),
        ("watts per square foot", None),
        ("mW_out", "mW"),
        ("W.avg", "W"),
        ("wattHoursToday", "Wh"),
        ("lux_hours", None),
        ("Solar kWh today", "kWh"),
        ("W_m2_mean", "W/m2"),
        ("Wh per kg", None),
        ("W speed", None),
        ("lux_raw", None),
        ("PV", None),
    ],
)
def test_unit_in_a_name(read, name, unit):
    assert read(f"{name}\n1\n2\n").unit == unit


def test_volts_and_amps_are_cleaned_before_they_are_multiplied(read):
    recording = read("I (mA),U (V)\n2,3\n-1,-1\n,4\n5,2\n", None, None)
    assert recording.values.tolist() == [6, 0, 0, 10]
    assert (recording.unit, recording.column_units) == ("mW", ("V", "mA"))
    assert (recording.findings.negative, recording.findings.missing) == (1, 1)


@pytest.mark.parametrize(
    ("content", "words", "option"),
    [
        ("", "empty", None),
        ("time,power\n", "no rows", None),
        ("a,b\n5,1\n3,2\n", "1 'a', 2 'b'", "column"),
        ("t;lux\n0;987\n1;1.234\n", "'1.234'", "decimal"),
        ("t;lux\n0;1,5\n1;2,5\n2;3.5\n", "Line 4", "decimal"),
        ("t,lux\n0,12,5\n1,13,5\n", "names 2 columns", "header"),
        (PLAIN.replace("1234.5", "1,234.5"), "Line 2: rows have 2 cells", None),
        (PLAIN.replace("1234.5", "about 5"), "Line 2: 'about 5'.*Mend", None),
        (PLAIN.replace("1234.5", "E01"), "Line 2: 'E01'", "missing"),
        (PLAIN.replace("10:01", "10:71"), "Line 3", "time_column"),
        (PLAIN.replace("2.25", '"2.25'), "Line 3 opens a quote", None),
        ("t p\n0 5\n1\n2 7\n3 8\n", "Line 3: rows have 2 cells", None),
        ("p\n1 mW\n2 V\n", "mixes mW and V", None),
        ("p\n1 mW\n2 uW\n3\n", "numbers without a unit", None),
        (zipped("[Content_Types].xml", "xl/workbook.xml"), "spreadsheet", None),
        (zipped("a.csv", "b.csv"), "2 files", None),
        (gzip.compress(PLAIN.encode())[:-12], "cannot be read", None),
        (bytes(range(256)) * 20, "not a text table", None),
        ('{"power": [1, 2]}', "JSON", None),
        ("1," * 200_000, "one reading on a line", None),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else str(value)[:20],  # no time stamps
)
def test_refusal_names_the_cause(read, content, words, option):
    with pytest.raises(ChannelError, match=words) as refusal:
        read(content)
    assert refusal.value.option == option


def test_options_settle_ambiguities(read):
    assert read("t;lux\n0;987\n1;1.234\n", decimal=",").values.tolist() == [987, 1234]
    assert read("t;lux\n0;987\n1;1.234\n", decimal=".").values.tolist() == [987, 1.234]
    assert read("12,5\n13,5\n", decimal=",").values.tolist() == [12.5, 13.5]
    assert read("850,940\n5,1\n3,2\n", "940", header=1).values.tolist() == [1, 2]
    assert read("a~b\n5~1\n3~2\n", "b", separator="~").values.tolist() == [1, 2]


@pytest.mark.parametrize(
    "options",
    [{"step_s": 0}, {"gaps": "x"}, {"separator": "ab"}, {"encoding": "zip"}, {"header": 99}],
)
def test_bad_option_is_named(read, options):
    with pytest.raises(ChannelError) as refusal:
        read(PLAIN, **options)
    assert [refusal.value.option] == list(options)


def test_missing_file_and_folder(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(ChannelError, match=path.name):
            read_recording(path, [None], ReadOptions())


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_LINES"])
def test_size_is_refused_before_any_parsing(read, monkeypatch, limit):
    monkeypatch.setattr(decoding, limit, 100)
    with pytest.raises(ChannelError, match="past the limit"):
        read("no table at all\n" * 101)
