"""Published formats need no options. The tables are synthetic, in each format's layout."""

from fractions import Fraction

import h5py
import numpy as np
import pytest

from channel.errors import ChannelError
from channel.recordings import ReadOptions, SlotSeries, read_recording
from channel.recordings.rows import shepherd

GHI = [10, 200, 30, 400]


def rows(template, *fields):
    return "".join(template.format(*row) + "\n" for row in zip(GHI, *fields, strict=True))


FILES = {
    "TMY3": '700000,"SOMEWHERE, FIELD",NC,-5.0,36.1,-79.9,273\n'
    "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),ETRN (W/m^2),GHI (W/m^2),GHI source,DNI (W/m^2)\n"
    + rows(
        "{1},5,6,{0},1,7",
        ["02/28/1996,23:00", "02/28/1996,24:00", "03/01/1985,01:00", "03/01/1985,02:00"],
    ),
    "EPW": "LOCATION,Somewhere,-,X,SYN,0,45.0,9.0,1.0,100\nDESIGN CONDITIONS,1"
    + ",2.5" * 60
    + "\nCOMMENTS 1,synthetic\nDATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31\n"
    + rows("1999,1,1,{1},60,?9?9E0,2,1,80,99000,5,6,300,{0},7,8" + ",0" * 19, [1, 2, 3, 4]),
    "NSRDB": "Source,Location ID,City,Latitude,Longitude,Time Zone,Elevation,GHI Units\n"
    "NSRDB,1,-,40.5,-105.0,-7,1525,w/m2\nYear,Month,Day,Hour,Minute,Clearsky GHI,GHI,DNI,,\n"
    + rows("2020,{1},30,5,{0},6,,", ["2,28,22", "2,28,23", "3,1,0", "3,1,1"]),
    "PVGIS": "Latitude (decimal degrees):\t45.000\nmonth,year\n"
    + "".join(f"{month},2010\n" for month in range(1, 13))
    + "time,P,G(i),H_sun\n"
    + rows("20200101:0{1}10,5.0,{0}.0,6.0", range(4))
    + "\nP: PV system power (W)\nWD10m: 10-m wind direction (0 = N, 90 = E)\n\nPVGIS, 2001-2025\n",
    "MIDC": "Year,DOY,MST,Direct Normal [W/m^2],Global 40-South [W/m^2],Global CMP22 [W/m^2]\n"
    + rows("2019,{1},5,6,{0},7,8", ["319,2200", "319,2300", "320,0", "320,100"]),
    "SURFRAD": " Somewhere\n   37.70  105.92 2317 m version 1\n"
    + rows(" 2016  32  2  1  {1}  0  {1}.000  91.65  {0}.0 0" + "  -9999.9 1" * 19, range(4)),
    "USCRN": rows(
        "90000 20200706 1{1}00 20200706 0{1}00 3 -80.69 28.62 24.9 0.0 {0} 0 25.5 C" + " 0" * 9,
        range(4),
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_format_needs_no_options(read, name):
    recording = read(FILES[name])
    assert (recording.findings.format, recording.unit, recording.values.tolist()) == (
        name,
        "W/m2",
        GHI,
    )
    assert (recording.step_s, recording.duration_s) == (3600, 4 * 3600)


def test_epw_marks_missing_values_with_nines(read):
    assert read(FILES["EPW"].replace(",200,", ",9999,")).findings.missing == 1


SAMPLES = 20_000
VOLTS, AMPS = np.random.default_rng(1).uniform(0, [[3], [0.01]], (2, SAMPLES))


def write_shepherd(path, **settings):
    from shepherd_core.writer import Writer

    with Writer(path, verbose=False, **settings) as writer:
        writer.store_hostname("synthetic")
        writer.append_iv_data_si(1_700_000_000.0, VOLTS, AMPS)
    return path


@pytest.fixture(scope="module")
def shepherd_file(tmp_path_factory):
    return write_shepherd(tmp_path_factory.mktemp("shepherd") / "harvest.h5")


def test_shepherd_power_agrees_with_its_own_reader(shepherd_file):
    from shepherd_core.reader import Reader

    recording = read_recording(shepherd_file, [None], ReadOptions())
    assert (recording.findings.format, recording.unit, recording.step_s) == ("Shepherd", "W", 1e-5)
    assert recording.values == pytest.approx(VOLTS * AMPS, abs=1e-8)
    with Reader(shepherd_file, verbose=False) as reader:
        watts = reader.energy() / (reader.samples_n * reader.sample_interval_s)
    series = SlotSeries(recording, Fraction(1, 1000))
    assert (series.mean, series.slots_per_pass) == (pytest.approx(watts, rel=1e-9), 200)


def test_shepherd_columns(shepherd_file):
    volts = read_recording(shepherd_file, ["voltage"], ReadOptions())
    assert (volts.unit, volts.values) == ("V", pytest.approx(VOLTS, abs=1e-8))
    with pytest.raises(ChannelError, match="'power'"):
        read_recording(shepherd_file, ["lux"], ReadOptions())


def test_long_shepherd_file_is_averaged_without_losing_energy(shepherd_file, monkeypatch):
    monkeypatch.setattr(shepherd, "MAX_ROWS", 500)
    monkeypatch.setattr(shepherd, "_BLOCK_SAMPLES", 3000)
    recording = read_recording(shepherd_file, [None, None], ReadOptions())
    assert (len(recording.values), recording.step_s, recording.unit) == (200, 1e-3, "W")
    assert recording.findings.mean == pytest.approx(np.mean(VOLTS * AMPS), rel=1e-6)


def test_hdf5_that_is_not_a_power_trace(tmp_path):
    curves = write_shepherd(tmp_path / "curves.h5", datatype="ivcurve", window_samples=100)
    with pytest.raises(ChannelError, match="virtual harvesters"):
        read_recording(curves, [None], ReadOptions())
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["data"] = [1, 2]
    with pytest.raises(ChannelError, match="not a Shepherd recording"):
        read_recording(tmp_path / "other.h5", [None], ReadOptions())
