"""Public recordings give the figures that pandas and pvlib gave for them."""

from fractions import Fraction

import pytest

from channel.recordings import ReadOptions, SlotSeries, read_recording
from channel.streams import Stream
from tests.field.scenarios import recordings_folder

TRACES = recordings_folder()
FIGURES = [
    ("midc_bms_2023jan.txt", 3, 44640, 0, 15375, 99.092840, 60),
    ("midc_raw_20181018.txt", 8, 1440, 0, 751, 230.118688, 60),
    ("tmy3_723170TYA.CSV", 5, 8760, 0, 0, 178.790297, 3600),
    ("pvgis_tmy_45.000_8.000_2005_2023.csv", "G(h)", 8760, 0, 0, 163.911073, 3600),
    ("surfrad-slv16001.dat", 9, 1440, 0, 822, 141.461875, 60),
    ("CRN_with_problems.txt", 11, 3, 1, 0, 419.5, 300),
    ("mementos_rf_1.txt", 2, 25274, 0, 0, 1.316879, 0.001),
    ("fused_Lux_14Oct21.csv", 1, 239159, 0, 0, 1406.655296, None),
]


@pytest.mark.parametrize("name_the_column", [True, False])
@pytest.mark.parametrize("figures", FIGURES, ids=lambda figures: figures[0])
def test_published_figures(figures, name_the_column):
    name, column, rows, missing, negative, mean, step_s = figures
    columns = [column if name_the_column else None]
    summary = read_recording(TRACES / name, columns, ReadOptions()).summary()
    assert (summary["rows"], summary["missing"], summary["negative"]) == (rows, missing, negative)
    assert summary["mean"] == pytest.approx(mean, abs=5e-7)
    assert summary["step_s"] == step_s
    assert (summary["even"] is False) == name.startswith("CRN")


def test_one_row_a_slot_adds_up():
    recording = read_recording(TRACES / "midc_bms_2023jan.txt", [3], ReadOptions())
    slots = Stream(SlotSeries(recording, None).chunks()).take(44640)
    assert slots.sum() * 0.005 == pytest.approx(22117.52, abs=0.005)


def test_mean_power_across_the_load():
    recording = read_recording(TRACES / "mementos_rf_1.txt", [2], ReadOptions())
    series = SlotSeries(recording, Fraction(1, 10), squared=True)
    assert series.mean / 30e3 == pytest.approx(153.3243e-6, abs=5e-11)
