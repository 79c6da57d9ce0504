"""--vary, the cells of the CSV, and the statistics."""

import csv
import json
import math
import statistics
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from hostsim.errors import InputError, RunError
from hostsim.loading import load_scenario
from hostsim.studies.estimates import estimate, fit_line, student_t
from hostsim.studies.outputs import cell, csv_line
from hostsim.studies.pool import Failure
from hostsim.studies.runs import count_jobs, is_random, run_tables
from hostsim.studies.sweep.axes import parse_axis, split_values
from hostsim.studies.sweep.grid import make_grid
from hostsim.studies.sweep.running import fill
from hostsim.studies.sweep.table import SweepTable
from tests.strategies import scenarios

CALMING = [
    {"wire.flip": 0},
    {"tx.power_loss.probability": 0, "rx.power_loss.probability": 0},
    {"tx.harvest": {"kind": "constant"}},
    {"rx.harvest": {"kind": "constant", "amount": 0.2}},
]


def grid_of(*varied, seeds=None, settings=None):
    axes = [parse_axis(text) for text in varied]
    overrides = settings or {}
    return make_grid(lambda point: load_scenario(None, overrides | point), axes, seeds)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("47 mJ, 1 J", ["47 mJ", "1 J"]),
        ("2:1,neutral", ["2:1", "neutral"]),
        ("1e3,1_500,.5", [1000, 1500, 0.5]),
        ("[1,2],[],[[3,4],[5,6]]", [[1, 2], [], [[3, 4], [5, 6]]]),
        ("\"a,b\",'c,]'", ["a,b", "c,]"]),
        ("ann's.csv,bob's.csv", ["ann's.csv", "bob's.csv"]),
        ('{kind="constant",amount=1},{}', [{"kind": "constant", "amount": 1}, {}]),
    ],
)
def test_values_are_read_as_typed(text, values):
    assert parse_axis(f"key={text}").values == values


NESTED = st.recursive(st.integers(0, 99) | st.text('ab,[]{}" \\'), st.lists, max_leaves=6)


@given(st.lists(NESTED, min_size=1, max_size=4))
def test_splitting_undoes_joining(values):
    texts = [json.dumps(value) for value in values]
    assert split_values(",".join(texts)) == texts


def test_the_grid_is_every_combination_with_the_seeds_innermost():
    grid = grid_of("tx.battery,rx.battery=4,8", "wire.flip=0,0.1", seeds=2, settings={"seed": 7})
    seen = [
        (run.point.tables["tx"]["battery"], run.point.tables["rx"]["battery"], flip, run.seed)
        for run in grid.runs
        for flip in [run.point.tables["wire"]["flip"]]
    ]
    assert seen == [(b, b, flip, seed) for b in (4, 8) for flip in (0, 0.1) for seed in (7, 8)]
    assert len({run.id for run in grid.runs}) == 8


@pytest.mark.parametrize(
    ("text", "places", "unit"),
    [
        ("1,2.5", [1, 2.5], ""),
        ("-90 dBm,-80 dBm", [-90, -80], "dBm"),
        ("0,5 uW,20 uW", [0, 5, 20], "uW"),
        ("47 mJ,1 mAh at 2 V,1 F from 1 V to 3 V", [0.047, 7.2, 4], "J"),
        ("10 dBm,20 mW", [0.01, 0.02], "W"),
        ("100 ms,2 min", [0.1, 120], "s"),
    ],
)
def test_quantities_have_their_true_places(text, places, unit):
    scale = parse_axis(f"key={text}").scale
    assert (scale.places, scale.unit) == (pytest.approx(places), unit)


@pytest.mark.parametrize("text", ["feedback,greedy", "2:1,3:1", "1 mJ,2 mW", "1,2 mW", "[1],[2]"])
def test_other_values_have_no_places(text):
    assert parse_axis(f"key={text}").scale is None


def test_only_the_random_points_get_every_seed():
    steady = {"tx.harvest.kind": "constant", "rx.harvest.probability": 1}
    grid = grid_of("wire.flip=0,0.1", seeds=3, settings=steady)
    assert [(run.point.places, run.seed) for run in grid.runs] == [
        ((0,), 1), ((1,), 1), ((1,), 2), ((1,), 3),
    ]  # fmt: skip


@settings(max_examples=15)
@given(scenarios())
def test_the_seed_changes_nothing_where_nothing_is_said_to_be_random(keys):
    while is_random(load_scenario(None, keys)):  # take the chance out of one key after another
        keys = keys | next(calm for calm in CALMING if not calm.items() <= keys.items())
    first, second = (run_tables(keys | {"seed": seed}) for seed in (1, 2))
    assert first == replace(second, seed=1)


def test_seeds_can_be_listed():
    grid = grid_of("seed=9,3", "tx.battery=4")
    assert ([run.seed for run in grid.runs], grid.keys) == ([9, 3], ["tx.battery"])


@pytest.mark.parametrize(
    ("varied", "seeds", "words"),
    [
        (["tx.battery"], None, "KEY=A,B,C"),
        (["tx.battery=1,,2"], None, "KEY=A,B,C"),
        (["tx.batery=1,2"], None, "Did you mean tx.battery"),
        (["wire.flip=0,0.5,1.5"], None, "wire.flip must be at most 1"),
        (["tx.battery=1e3,1000"], None, "1000 twice"),
        (["tx.battery=1", "rx.battery,tx.battery=2"], None, "tx.battery is varied twice"),
        (["seed=1,2"], 3, "replaces --seeds"),
        (["seed=-1"], None, "seed must be at least 0"),
        (["tx.battery=1,2"], 0, "from 1 to 100,000"),
        ([f"{key}=1,2,3,4,5,6,7,8,9,10" for key in "abcdefghijkl"], 1, "from 1 to 100,000"),
        (["rx.battery=0.1,0.2"], None, "more than rx.battery"),
        (["tx.harvest.kind=trace", "tx.harvest.file=absent.csv"], None, "is not a file"),
    ],
)
def test_a_wrong_grid_is_refused_before_it_starts(varied, seeds, words):
    with pytest.raises(InputError, match=words):
        grid_of(*varied, seeds=seeds)


def test_a_recording_that_changes_on_the_way_stops_the_sweep(tmp_path):
    recording = tmp_path / "harvest.csv"
    recording.write_text("1\n0\n")
    grid = grid_of(settings={"tx.harvest.kind": "trace", "tx.harvest.file": recording})
    table = SweepTable(tmp_path / "out.csv", grid)

    def backend(runs):
        yield 0, Failure("before")
        recording.write_text("1\n0\n1\n")
        yield 1, Failure("after")

    with pytest.raises(RunError, match="changed during the sweep"):
        fill(table, grid.runs, backend, lambda done: None)
    assert [run in table for run in grid.runs[:2]] == [True, False]


def test_a_serial_port_serves_one_run_at_a_time():
    assert count_jobs(None, serial_port=True) == 1
    with pytest.raises(InputError, match="cannot share a serial port"):
        count_jobs(2, serial_port=True)


@given(st.text("=+-@\t\r\n \x1b\",'a1\ud800"))
def test_text_is_one_cell_on_one_line_and_never_a_formula(text):
    line = csv_line([cell(text), "next"])
    written, _ = next(csv.reader([line.decode()]))
    assert line.count(b"\n") == 1
    assert not written.lstrip().startswith(("=", "+", "-", "@"))


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_numbers_keep_every_digit(number):
    assert float(cell(number)) == number


@pytest.mark.parametrize("freedom", [1, 2, 3, 4, 9, 30, 999])
def test_student_t_agrees_with_scipy(freedom):
    assert student_t(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-9)


def test_intervals_and_fits_agree_with_scipy():
    samples = [0.3, 0.9, 0.4, 1.7, 1.1]
    _, high = stats.t.interval(0.95, 4, statistics.fmean(samples), stats.sem(samples))
    assert estimate(samples).mean + estimate(samples).half_width == pytest.approx(high)
    assert estimate([0.3]).half_width is None
    line, peer = fit_line(range(5), samples), stats.linregress(range(5), samples)
    assert line.slope == pytest.approx(peer.slope)
    assert line.scatter == pytest.approx(statistics.pstdev(samples) * math.sqrt(1 - peer.rvalue**2))
