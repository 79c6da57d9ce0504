"""The report's figures, its verdict, and the page in a browser."""

import itertools
import math
import re
import subprocess
from html.parser import HTMLParser

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.image import imread

import hostsim
from hostsim.engine.ledger import PROCESSOR
from hostsim.records.archive import Archive
from hostsim.report import charts, facts, style
from hostsim.report.focus import close_up
from hostsim.report.page import page
from hostsim.report.picture import picture
from hostsim.report.sections import sections
from hostsim.report.series import Bins, FlaggedSlots
from hostsim.report.statistics import RecordStatistics
from tests.hostsim.records.recording import FASTEST, PHYSICAL, record
from tests.hostsim.studies.own_policy import write_policy
from tests.support import SAMPLES, dualeh, dualeh_json, needs

MARKUP = "<img src=x onerror=document.write(7*6)><script>&amp;\"$x^$' \u65e5.rec"


def surveyed(tmp_path, overrides):
    record(tmp_path / "a.rec", {"slots": 50_000} | FASTEST | overrides)
    return RecordStatistics(Archive(tmp_path / "a.rec"))


@pytest.mark.parametrize("run", ["eventful", "waveform", "physical"])
def test_figures_worked_out_from_the_slots_equal_the_runs_own(run, request):
    assert_agrees(*request.getfixturevalue(run))


RADIO = {"tx.cost": "50 uW", "tx.amplifier_efficiency": 0.3, "tx.max_power": "-10 dBm"}
FIXED = {"link.model": "fixed", "link.rate": "5 kbit/s", "link.sensitivity": "-100 dBm"}
CLOCK = {"tx.clock_ppm": -3000, "tx.clock_sync": "none", "link.guard": 0.3}
CELLS = {f"{role}.battery": "10 Ah at 3.7 V" for role in ("tx", "rx")} | {"rx.leakage": "1 uW"}
HARDWARE = {
    "radio and clock": PHYSICAL | RADIO | CLOCK,
    "fixed rate": PHYSICAL | FIXED | {"link.fading": "rayleigh", "link.margin_db": 3},
    "large cells": PHYSICAL | CELLS | {"policy.name": "anchored"},
    "starving": PHYSICAL | {"tx.leakage": "150 uW", "rx.leakage": "60 uW", "rx.battery": "30 uJ"},
}


@pytest.mark.parametrize("name", HARDWARE)
def test_so_they_do_with_real_hardware(tmp_path, name):
    result = record(tmp_path / "a.rec", FASTEST | HARDWARE[name], block=777)
    assert_agrees(tmp_path / "a.rec", result)
    shown = {
        "radio and clock": result.clock_slips * result.mistimed_bursts,
        "fixed rate": result.longest_silence_slots > 5,
        "large cells": Archive(tmp_path / "a.rec").header.rx.shift,
        "starving": result.tx.starved_slots * result.rx.starved_slots,
    }
    assert shown[name]


def test_a_files_goodput_and_silence_end_with_the_file(tmp_path):
    scenario = {"link.model": "waveform", "link.gain": 30}
    result = record(tmp_path / "a.rec", scenario, send=bytes(300))
    assert result.transfer.slots < result.slots
    assert_agrees(tmp_path / "a.rec", result)


def test_a_record_of_version_1_gives_the_figures_stored_in_it():
    archive = Archive(SAMPLES / "record-v1.rec")
    survey = RecordStatistics(archive)
    report, stored = facts.as_document(survey), archive.ending.result
    for name in ("throughput", "run_bound", "efficiency"):
        assert report[name] == pytest.approx(stored[name], 1e-12)
    for role in ("tx", "rx"):
        assert report[role]["empty_slots"] == stored[role]["empty_slots"]
    assert b"Longest silence" in page(survey, close_up(survey))


def test_a_users_policy_is_reported_without_its_file(tmp_path):
    policy = write_policy(tmp_path / "mine")
    faults = {"wire.flip": 0.1, "rx.power_loss.at": [50], "slots": 2000}
    result = record(tmp_path / "a.rec", {"policy.name": str(policy)} | faults)
    policy.unlink()
    assert_agrees(tmp_path / "a.rec", result)


def assert_agrees(path, result):
    report, expected = facts.as_document(RecordStatistics(Archive(path))), result.to_dict()
    for name in ("throughput", "run_bound", "efficiency", "harvest_bound", "harvest_efficiency"):
        assert report[name] == pytest.approx(expected[name], 1e-12)
    for name in ("goodput", "longest_silence_slots", "clock_slips", "mistimed_bursts"):
        assert report[name] == expected[name], name
    assert sum(report["losses"].values()) == pytest.approx(1 - result.efficiency, abs=1e-8)
    lost = sum(report["harvest_losses"].values())
    assert lost == pytest.approx(1 - result.harvest_efficiency, abs=1e-8)
    for role in ("tx", "rx"):
        node, own = report[role], expected[role]
        for name in set(node) - {
            "useful",
            "unmatched",
            "longest_empty_spell",
            "longest_unpowered_spell",
        }:
            assert node[name] == (own[name] and pytest.approx(own[name], 1e-12)), name
        assert node["unmatched"] == pytest.approx(own["unmatched_energy"], 1e-12)
        had = node["stored_start"] + node["harvested"]
        assert sum(node[fate] for fate in facts.FATES.keys() - PROCESSOR) == pytest.approx(
            had, 1e-12
        )
    if result.packets:
        assert report["packets"].items() <= expected["packets"].items()
        assert f"{result.packets.delivered} delivered" in report["verdict"]


@pytest.mark.parametrize(
    ("overrides", "causes", "words"),
    [
        ({}, [], "Little but the harvest"),
        ({"wire.flip": 0.01, "policy.name": "anchored"}, [], "Little but the harvest"),
        ({"tx.harvest.mean": 0.25}, ["tx_battery"], "of TX's energy, and never ran empty"),
        ({"rx.battery": 2}, ["rx_battery"], "it was empty in"),
        ({"wire.flip": 0.01}, ["wire"], "read the pin wrongly"),
        ({"wire.delay": 3}, ["wire"], "went unheard"),
        ({"tx.power_loss.at": 9, "tx.power_loss.duration": 10_000}, ["power_loss"], "in 20.0%"),
        (
            {"rx.power_loss.at": 9, "rx.power_loss.duration": 10_000, "rx.cost": 0.1},
            ["power_loss"],
            "RX was off in 20.0%",
        ),
        (
            {"tx.power_loss.at": 5001, "policy.name": "uncoordinated", "wire.flip": 0.5},
            ["power_loss"],
            "came back out of step",
        ),
        ({"tx.supercap": 0.6}, ["supercap"], "0.60 capped 100.0% of bursts"),
        ({"tx.supercap": 0.8, "policy.name": "dilated"}, ["supercap"], "its size of 0.80"),
        ({"tx.supercap": 0}, ["supercap"], "its size of 0.00"),
        ({"tx.supercap": 9, "tx.harvest.mean": 0.25}, ["tx_battery"], "overflowed"),
        ({"policy.name": "greedy"}, ["policy"], "greedy does not"),
        ({"policy.name": "unconstrained"}, ["policy"], "TX sent in 100.0%"),
        ({"policy.beta": 20}, ["uneven"], "equal bursts"),
        ({"link.fading": "rayleigh"}, ["fading"], "of the rate"),
        ({"tx.charge_efficiency": 0.7}, ["charging_loss"], "30.0% of TX's energy"),
        ({"rx.leakage": 0.08}, ["leaked"], "of RX's energy"),
        ({"tx.leakage": 2}, ["leaked"], "of TX's energy"),
        ({"rx.edge_cost": 0.5}, ["signalled"], "the cost of feedback"),
        ({"tx.battery": 1e5, "tx.harvest.mean": 0.25}, ["stored_end"], "raise the stored charge"),
        ({"tx.battery": 1e5, "tx.harvest.mean": 1}, [], "The starting charge gave"),
        ({"rx.harvest.probability": 0}, ["rx_harvest"], "there was none"),
        ({"rx.harvest.probability": 0, "rx.initial": 0}, [], "because RX had no energy"),
        ({"tx.max_power": 0.5}, [], "Little but the radio's greatest power"),
        ({"tx.cost": 0.8, "tx.min_power": 0.01}, ["radio"], "its cost took"),
        ({"tx.clock_ppm": 200, "tx.clock_sync": "none"}, ["clock"], "it slipped 10 times"),
        ({"link.gain": 0}, [], "its gain is 0"),
    ],
)
def test_the_verdict_names_the_fault_that_was_planted(tmp_path, overrides, causes, words):
    report = facts.as_document(surveyed(tmp_path, overrides))
    assert report["limited_by"] == causes
    assert words in report["verdict"]


def test_the_verdict_gives_the_share_that_fading_takes_from_an_snr_of_1(tmp_path):
    steady = {f"{role}.harvest.kind": "constant" for role in ("tx", "rx")}
    verdict = facts.conclusion(surveyed(tmp_path, steady | {"link.fading": "rayleigh"}))
    gompertz = 0.596347  # the mean of ln(1 + x) for an exponential x
    took = float(re.search(r"fading \(it took ([\d.]+)% of the rate", verdict)[1])
    assert took == pytest.approx(100 * (1 - gompertz / math.log(2)), abs=0.6)


def test_the_verdict_gives_mistimed_bursts_as_a_share_of_bursts(tmp_path):
    keys = {"tx.clock_ppm": 200, "tx.clock_sync": "none", "slots": 50_000}
    result, verdict = hostsim.run(None, FASTEST | keys), facts.conclusion(surveyed(tmp_path, keys))
    assert f"{result.mistimed_bursts / result.tx.active_slots:.1%} of bursts missed" in verdict


def test_a_large_cell_leaves_the_headline_and_the_losses_as_they_were(tmp_path):
    steady = {f"{role}.harvest.kind": "constant" for role in ("tx", "rx")}
    steady |= {"policy.name": "anchored", "tx.harvest.amount": 0.5, "rx.harvest.amount": 0.2}
    survey = surveyed(tmp_path, steady | {"rx.battery": 1e5, "tx.leakage": 0.25})
    report = facts.as_document(survey)
    assert report["efficiency"] < 0.55
    bound = 0.4 * math.log2(1 + 0.5 / 0.4)
    assert report["harvest_bound"] == pytest.approx(bound, 0.01)
    assert report["harvest_efficiency"] == pytest.approx(0.4 * math.log2(1.625) / bound, 0.02)
    assert f"{report['harvest_efficiency']:.2%}" == facts.headline_figures(survey)["Efficiency"]
    assert report["limited_by"] == ["leaked"]
    assert sum(report["harvest_losses"].values()) == pytest.approx(1 - report["harvest_efficiency"])
    figure = Figure()
    charts.throughput(figure, survey)
    assert figure.axes[0].get_ylim()[1] < 1.2 * bound


@pytest.mark.parametrize("inches", [style.PHONE_INCHES, style.WIDTH_INCHES])
def test_a_rare_burst_is_in_the_close_up_and_every_label_can_be_read(tmp_path, inches):
    sleepy = {"rx.harvest.amount": 0.001, "rx.battery": 1e4, "tx.battery": 1e4}
    survey = surveyed(tmp_path, sleepy | {"policy.name": "anchored", "slots": 200_000})
    span = close_up(survey)
    assert np.count_nonzero(survey.archive.counts(span, ["tx_energy"])["tx_energy"]) >= 2
    for section in sections(survey, span):
        with matplotlib.rc_context(style.SETTINGS):
            figure = Figure((inches, section.height_inches + 0.8), layout="constrained")
            section.draw(figure, survey)
            figure.draw_without_rendering()
        assert figure.get_tightbbox().x1 <= inches
        for axes in figure.axes:
            for axis in (axes.xaxis, axes.yaxis):
                labels = axis.get_ticklabels()
                assert len({label.get_text() for label in labels}) == len(labels)
            boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
            assert not any(left.overlaps(right) for left, right in itertools.pairwise(boxes))


def test_a_link_that_starves_at_night(tmp_path):
    watts = (max(0, -math.cos(hour * math.pi / 12)) * 3e-4 for hour in range(72))
    rows = "".join(f"{3600 * hour},{power}\n" for hour, power in enumerate(watts))
    (tmp_path / "sun.csv").write_text(f"time_s,power\n{rows}")
    scenario = {key: value for key, value in PHYSICAL.items() if key != "tx.harvest.amount"} | {
        "slot_duration": "10 s",
        "slots": 25_000,
        "tx.battery": "0.5 J",
        "rx.battery": "0.1 J",
        "rx.harvest.amount": "2 mJ",
        "tx.harvest.kind": "trace",
        "tx.harvest.file": str(tmp_path / "sun.csv"),
        "tx.harvest.unit": "W",
    }
    survey = surveyed(tmp_path, scenario)
    report, night = facts.as_document(survey), survey.empty["tx"].longest
    assert report["limited_by"] == ["tx_battery"]
    assert 2 * 360 < len(night) < 12 * 360
    assert f"for up to {len(night) / 360:.4g} h at a time" in report["verdict"]
    assert night.start in close_up(survey)


@given(st.lists(st.booleans(), min_size=1, max_size=60), st.integers(1, 9), st.integers(1, 20))
def test_envelopes_and_spells_do_not_depend_on_the_blocks(flags, block, bin_count):
    values = np.array(flags)
    bins, spells = Bins(len(values), bin_count), FlaggedSlots(len(values))
    for first in range(0, len(values), block):
        span = range(first, min(first + block, len(values)))
        bins.add(span, values[span])
        spells.add(span, values[span])
    pieces = np.split(values, bins.edges[1:-1])
    assert bins.low.tolist() == [piece.min() for piece in pieces]
    assert bins.high.tolist() == [piece.max() for piece in pieces]
    assert bins.mean.tolist() == [piece.mean() for piece in pieces]
    longest = max("".join("x" if flag else " " for flag in flags).split(), default="")
    assert (spells.count, len(spells.longest)) == (sum(flags), len(longest))
    assert values[spells.longest].all()


def pixels_of(colour, image):
    return int((np.abs(image[..., :3] - to_rgb(colour)).max(axis=-1) < 0.02).sum())


def test_one_empty_slot_in_a_long_run_shows_in_the_picture(tmp_path):
    steady = {f"{role}.harvest.kind": "constant" for role in ("tx", "rx")} | {"slots": 300_000}
    marks = []
    for initial in (0, 1):
        (tmp_path / "a.rec").unlink(missing_ok=True)
        survey = surveyed(tmp_path, steady | {"tx.initial": initial})
        assert survey.empty["tx"].count == 1 - initial
        assert (survey.battery["tx"].low.min() == 0) == (initial == 0)
        (tmp_path / "a.png").write_bytes(picture(survey, close_up(survey)))
        marks.append(pixels_of(style.RED, imread(tmp_path / "a.png")[:450]))
    assert marks[0] > marks[1] == 0


def test_the_smallest_run_draws(tmp_path):
    survey = surveyed(tmp_path, {"slots": 1, "link.model": "waveform", "link.gain": 0})
    assert b"No packet was sent" in page(survey, close_up(survey))


def test_the_command_draws_a_cut_record_under_any_name(eventful, tmp_path):
    (tmp_path / MARKUP).write_bytes(eventful[0].read_bytes()[:-1])
    report = dualeh_json("report", MARKUP, "-o", "a.png", "--close-up", "1e3", cwd=tmp_path)
    assert (report["complete"], report["close_up"]) == (False, [960, 1040])
    assert imread(tmp_path / "a.png").shape[1] == 1100
    assert ".html or .png" in dualeh("report", eventful[0], "-o", "a.pdf", status=2).stderr
    beyond = dualeh("report", eventful[0], "-o", tmp_path / "b.png", "--close-up", 3000, status=2)
    assert "from 0 to 2999" in beyond.stderr


class Elements(HTMLParser):
    """Each element's tag, attributes and leading text."""

    def __init__(self, text):
        super().__init__()
        self.found = []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.found.append([tag, dict(attributes), ""])

    def handle_data(self, data):
        if self.found:
            self.found[-1][2] += data


@needs("chromium")
@pytest.mark.slow
def test_a_browser_draws_the_page_and_shows_markup_as_text(tmp_path):
    trace = tmp_path / f"{MARKUP}.csv"
    trace.write_text("power\n" + "0.1\n0.9\n" * 100)
    scenario = {"slots": 200, "tx.harvest.kind": "trace", "tx.harvest.file": str(trace)}
    record(tmp_path / MARKUP, scenario | {"link.model": "waveform"})
    dualeh("report", tmp_path / MARKUP, "-o", tmp_path / "a.html")
    browser = ["chromium", "--headless", "--no-sandbox", "--disable-background-networking"]
    browser += [f"--user-data-dir={tmp_path / 'profile'}", "--window-size=1100,2400"]
    browser += ["--dump-dom", "--screenshot=a.png", (tmp_path / "a.html").as_uri()]
    dom = subprocess.run(browser, cwd=tmp_path, check=True, capture_output=True).stdout.decode()

    elements = Elements(dom).found
    texts = {(tag, text.strip()) for tag, _, text in elements}
    assert {("h1", MARKUP), ("title", f"{MARKUP}: dualeh report"), ("td", str(trace))} <= texts
    assert not {"script", "link", "a"} & {tag for tag, _, _ in elements}
    sources = [attributes["src"][:19] for tag, attributes, _ in elements if tag == "img"]
    assert sources == ["data:image/svg+xml;"] * 5
    assert pixels_of(style.GREEN, imread(tmp_path / "a.png")) > 20_000  # only charts are green
