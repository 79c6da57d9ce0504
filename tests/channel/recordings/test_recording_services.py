"""Data services, spreadsheets and Parquet. The files are synthetic; pvlib reads some as a peer."""

import gzip
import io
import json

import pandas as pd
import pytest
from pvlib import iotools

from channel.errors import ChannelError
from channel.recordings.files import conversion

GHI = [10, 200, 300, 400]
TIMES = pd.date_range("2025-05-20 10:00", periods=4, freq="h")
FRAME = pd.DataFrame({"time": TIMES, "power (mW)": [1.234, None, 3.5, 1e-7]})


def rows(template):
    return "".join(template.format(v=v, t=t) + "\n" for v, t in zip(GHI, TIMES, strict=True))


def power_json(spelling, unit):
    series = dict(zip(TIMES.strftime(spelling), GHI, strict=True))
    return {
        "properties": {"parameter": {"T2M": series, "ALLSKY_SFC_SW_DWN": series}},
        "parameters": {"T2M": {"units": "C"}, "ALLSKY_SFC_SW_DWN": {"units": unit}},
    }


def workbook(**sheets):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
    return buffer.getvalue()


PVGIS = {
    "inputs": {"location": {}},
    "outputs": {
        "hourly": [
            {"time": f"{t:%Y%m%d:%H}10", "Gb(i)": v - 7.5, "Gd(i)": 5, "Gr(i)": 2.5, "Int": 0.0}
            for v, t in zip(GHI, TIMES, strict=True)
        ]
    },
    "meta": {"inputs": {}},
}
OPEN_METEO = {
    "hourly_units": {"time": "iso8601", "rain": "mm", "shortwave_radiation": "W/m²"},
    "hourly": {"time": list(TIMES.strftime("%FT%R")), "rain": [0] * 4, "shortwave_radiation": GHI},
    "daily_units": {"time": "iso8601", "rain_sum": "mm"},
    "daily": {"time": ["2025-05-20"], "rain_sum": [0]},
}
FILES = {
    "PVGIS JSON": (json.dumps(PVGIS), "W/m2"),
    "NASA POWER JSON": (json.dumps(power_json("%Y%m%d%H", "Wh/m^2"), indent=1), "Wh/m2"),
    "Open-Meteo JSON": (gzip.compress(json.dumps(OPEN_METEO).encode()), "W/m2"),
    "Open-Meteo": (
        "latitude,longitude\n50.0,10.0\n\ntime,rain (mm),shortwave_radiation (W/m²)\n"
        + rows("{t:%FT%R},0.0,{v}"),
        "W/m2",
    ),
    "NASA POWER": (
        "-BEGIN HEADER-\nParameter(s):\nT2M     Air (C)\nALLSKY_SFC_SW_DWN     Sun (MJ/hr) \n"
        "-END HEADER-\nYEAR,MO,DY,HR,T2M,ALLSKY_SFC_SW_DWN\n" + rows("{t:%Y,%m,%d,%H},9.5,{v}"),
        "MJ/m2/h",
    ),
    "CAMS": (
        "# Latitude (a): 50\n# Longitude (b): 10\n# Altitude (m): 9\n"
        "# Time reference: Universal time\n"
        "# Summarization (integration) period: 0 year 0 month 0 day 1 h 0 min 0 s\n"
        "# 2. Clear sky GHI. Without clouds (Wh/m2)\n# 3. GHI. With clouds (Wh/m2)\n"
        "# Observation period;Clear sky GHI;GHI\n" + rows("{t:%FT%T}.0/{t:%FT%H}:59:59.0;900;{v}"),
        "Wh/m2",
    ),
    "SOLRAD": (
        " Nowhere\n   40.00000 -100.00000 500 -6  version 1\n"
        + rows(
            " 2025 140  5 20 {t:%H}  0 {t:%H}.000  40.10 {v:7.1f} 0"
            + "    60.0 0" * 4
            + "     0.500" * 4
        ),
        "W/m2",
    ),
    "SRML": ("90001\t2025\t2010\t0\t1000\t0\n" + rows("140\t{t:%H}00\t7\t11\t{v}\t11"), "W/m2"),
}


@pytest.mark.parametrize("name", FILES)
def test_service_needs_no_options(read, name):
    content, unit = FILES[name]
    recording = read(content)
    assert (recording.findings.format, recording.unit) == (name.removesuffix(" JSON"), unit)
    assert (recording.values.tolist(), recording.step_s) == (GHI, 3600)
    assert recording.findings.start.startswith("2025-05-20T10:")


@pytest.mark.parametrize(
    ("name", "peer"),
    [
        ("SOLRAD", lambda path: iotools.read_solrad(path)[0].ghi),
        ("SRML", lambda path: iotools.read_srml(path).ghi_0),
        ("CAMS", lambda path: iotools.read_cams(path, integrated=True)[0].ghi),
        (
            "PVGIS JSON",
            lambda path: iotools.read_pvgis_hourly(path, "json")[0].filter(like="poa").sum(axis=1),
        ),
    ],
)
def test_pvlib_reads_the_same(read, tmp_path, name, peer):
    recording = read(FILES[name][0])
    theirs = peer(tmp_path / "harvest.csv")
    assert recording.values.tolist() == theirs.tolist()
    assert recording.step_s == (theirs.index[1] - theirs.index[0]).total_seconds()


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"power": list(range(50_000))}),
        json.dumps([{"t": 0, "p": 1}, {"t": 1, "p": 2}], indent=2),
        json.dumps(list(range(50_000))),
        json.dumps([[0, 1], [1, 2]], indent=2),
        '{"t": 0, "p": 1}\n{"t": 1, "p": 2}\n',
        json.dumps(power_json("2025%H", "kW-hr/m^2/day")),  # months
        json.dumps(PVGIS)[:-30],
        '{"outputs": {"hourly": {"variables": {"P": 5}}}}',
        "[" * 100_000,
    ],
    ids=lambda text: text[:20],
)
def test_other_json_is_refused_as_json(read, text):
    with pytest.raises(ChannelError, match="This is JSON"):
        read(text)


@pytest.mark.parametrize(
    "write",
    [
        lambda: workbook(Notes=pd.DataFrame({"About": ["roof"]}), Data=FRAME),
        lambda: FRAME.to_parquet(),
        lambda: FRAME.set_index("time").rename_axis(None).tz_localize("UTC").to_parquet(),
        lambda: FRAME.set_axis([3, 5, 9, 11]).to_parquet(),
    ],
    ids=["workbook", "Parquet", "times as the index", "row numbers as the index"],
)
def test_binary_table(read, write):
    recording = read(write())
    assert recording.values.tolist() == [1.234, 1.234, 3.5, 1e-7]
    assert (recording.step_s, recording.unit, recording.findings.missing) == (3600, "mW", 1)


def test_other_sheets_are_named_and_can_be_chosen(read):
    content = workbook(May=FRAME, June=FRAME[2:])
    assert "Of 'May', 'June', only 'May' was read" in read(content).notes()[0]
    assert read(content, sheet="June").findings.rows == 2
    with pytest.raises(ChannelError, match="no sheet 'July'"):
        read(content, sheet="July")


def test_binary_table_that_cannot_be_read(read, monkeypatch):
    with pytest.raises(ChannelError, match="Parquet file cannot be read"):
        read(FRAME.to_parquet()[:-20])
    monkeypatch.setattr(conversion, "MAX_CELLS", 7)
    monkeypatch.setattr(conversion, "MAX_BYTES", 100)
    for content in (FRAME.to_parquet(), workbook(Data=FRAME), json.dumps(PVGIS)):
        with pytest.raises(ChannelError, match="past the limit"):
            read(content)
    monkeypatch.setattr(conversion, "find_spec", lambda name: None)
    with pytest.raises(ChannelError, match=r"dualeh\[tables\]"):
        read(FRAME.to_parquet())
