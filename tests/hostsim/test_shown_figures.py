"""People are shown one bound, one efficiency and one set of energy shares."""

import re

import pytest

import hostsim
from hostsim.records.archive import Archive
from hostsim.report import facts
from hostsim.report.statistics import RecordStatistics
from hostsim.text import show_bps
from tests.hostsim.days import flags, link, log
from tests.support import ROOT, dualeh

LORA = ROOT / "tests/samples/lora-on-a-wire.toml"
CELLS = {f"{role}.battery": "1000 mAh at 3.7 V" for role in ("tx", "rx")}


def row(text, label):
    return re.search(rf"^ *{label}  +(.*)", text, re.M)[1]


@pytest.mark.parametrize("keys", [{}, CELLS], ids=["20 mAh", "1000 mAh"])
def test_a_run_and_its_report_show_the_same(tmp_path, keys):
    result = hostsim.run(LORA, keys, record=tmp_path / "a.rec")
    stats = RecordStatistics(Archive(tmp_path / "a.rec"))
    summary, report = str(result), facts.headline_figures(stats)
    assert len(re.findall("^.*bound", summary, re.I | re.M)) == 2
    assert row(summary, "Bound").startswith(f"{report['Bound']},")
    assert row(summary, "Efficiency") == f"{report['Efficiency']} of the bound"
    throughput, bound = (float(report[name].split()[0]) for name in ("Throughput", "Bound"))
    assert throughput < bound
    assert float(report["Efficiency"][:-1]) == pytest.approx(100 * throughput / bound, abs=0.1)
    for label, fate in (("lost in charging", "charging_loss"), ("leaked", "leaked")):
        shares = [f"{account.share(fate):.1%}" for account in stats.accounts.values()]
        assert re.findall(r"[\d.]+%", row(summary, label)) == shares


def test_so_do_the_studies_where_unused_charge_swamps_the_released_efficiency(tmp_path):
    keys = {"policy.name": "anchored", "tx.battery": 1e5, "rx.battery": 1e5, "slots": 20_000}
    result = hostsim.run(None, keys)
    assert result.efficiency < 0.5 < 0.99 < result.harvest_efficiency
    shown = row(str(result), "Efficiency").split()[0]
    swept = dualeh("sweep", *flags(keys), "--seeds=1", "-o", "a.csv", cwd=tmp_path).stdout
    assert swept.splitlines()[1].split() == [f"{result.throughput:#.5g}", shown]
    compared = dualeh("compare", *flags(keys), "--jobs=1").stdout
    assert shown in row(compared, "anchored").split()
    assert "bound" not in compared


@pytest.mark.parametrize(
    ("per_second", "text"),
    [
        (0, "0 bit/s"),
        (1, "1 bit/s"),
        (0.99999, "1 bit/s"),
        (0.5, "1.8 kbit/h"),
        (2 / 3600, "2 bit/h"),
        (12 / 86_400, "12 bit/day"),
        (0.25 / 86_400, "0.25 bit/day"),
    ],
)
def test_a_slow_rate_goes_by_the_hour_or_the_day(per_second, text):
    assert show_bps(per_second) == text


def test_a_sweep_shows_slow_rates_and_silences_in_such_units(tmp_path):
    keys = link(log(tmp_path), log(tmp_path) | {"offset": "12 h"})
    metrics = ["--metric=throughput_bps", "--metric=longest_silence_s"]
    text = dualeh(
        "sweep", *flags(keys), *metrics, "-o", "a.csv", "--plot=a.svg", cwd=tmp_path
    ).stdout
    assert re.fullmatch(r"2\.\d+ kbit/h +11\.\d+ h", text.splitlines()[1])
    ticks = re.findall(r"<!-- (.*?) -->", (tmp_path / "a.svg").read_text())
    assert {tick.split()[1] for tick in ticks if re.fullmatch(r"[\d.]+ \S+", tick)} == {
        "kbit/h",
        "h",
    }
