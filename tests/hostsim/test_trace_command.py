"""`dualeh trace`, run as a user runs it."""

import json
import os
import subprocess
import sys

import pytest

import hostsim

LOG = """Zeit;Spannung (V);Strom (mA)
14.03.2024 10:00;2,0;1,5
14.03.2024 10:01;2,0;-0,1
14.03.2024 10:02;;2,0
14.03.2024 10:03;3,0;2,0
"""
METERS = "t_s,meter,value,unit\n" + "".join(
    f"{n},roof,{7 + 2 * n},mJ\n{n},shed,{n % 2},mA\n" for n in range(5)
)


@pytest.fixture
def trace(tmp_path):
    def trace(text, *flags, **environment):
        (tmp_path / "log.csv").write_text(text, encoding="utf-8")
        command = [sys.executable, "-m", "hostsim", "trace", "log.csv", *flags]
        return subprocess.run(
            command, cwd=tmp_path, env=os.environ | environment, capture_output=True, text=True
        )

    return trace


def test_json_has_the_figures(trace):
    done = trace(LOG, "--column", "spannung", "--column", "3", "--json")
    summary = json.loads(done.stdout)
    figures = [summary[key] for key in ("rows", "missing", "negative", "mean", "step_s", "unit")]
    assert (figures, done.returncode, done.stderr) == ([4, 1, 1, 3, 60, "mW"], 0, "")


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("p (mW)", [4.375, "mW", 0.035, "J"]),
        ("p (W/cm2)", [4.375, "W/cm2", 35e4, "J/m2"]),
        ("p (Wh)", [14 * 3600 / 8, "W", 14 * 3600, "J"]),
        ("p (kWh/m2/day)", [4.375, "kWh/m2/day", 35 * 1000 / 24, "J/m2"]),
        ("p (lux)", [4.375, "lux", None, None]),
    ],
)
def test_mean_over_time_and_energy(trace, name, figures):
    """The rows last 1, 4, 1, 1 and 1 s."""
    summary = json.loads(trace(f"t_s,{name}\n0,4\n1,7\n5,1\n6,2\n7,0\n", "--json").stdout)
    found = [summary[key] for key in ("time_mean", "time_mean_unit", "energy", "energy_unit")]
    assert found == pytest.approx(figures)


def test_step_is_null_without_a_time_column(trace):
    assert json.loads(trace("5\n3\n", "--json").stdout)["step_s"] is None


def test_text_says_what_was_understood(trace):
    shown = trace(LOG, "--column", "3", "--step-s", "0.5").stdout
    assert "Energy   0.42 J" in trace("t_s,p (mW)\n0,3\n60,4\n").stdout
    for words in ("semicolons", "decimal comma", "Strom (mA)", "1.375 mA", "500 ms", "set to 0"):
        assert words in shown


def test_names_from_the_file_stay_text_on_any_terminal(trace):
    done = trace("\x1b[31m[bold]光\n5\n3\n", PYTHONIOENCODING="ascii")
    assert done.returncode == 0
    assert "[bold]" in done.stdout
    assert "\x1b" not in done.stdout


@pytest.mark.parametrize(
    ("text", "flags", "remedy"),
    [
        (LOG, [], "Set --column"),
        ("date,p\n01/02/2024,5\n01/03/2024,3\n", [], "Set --date-order"),
        (LOG, ["--gaps", "fill"], "Set --gaps"),
        (METERS, [], "Set --where"),
        (METERS, ["--where", "meter=roof"], "--cumulative or --no-cumulative"),
    ],
)
def test_bad_input_names_the_flag(trace, text, flags, remedy):
    done = trace(text, *flags, "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert remedy in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(("flag", "mean"), [("--cumulative", 2), ("--no-cumulative", 11)])
def test_one_series_as_a_total_or_not(trace, flag, mean):
    assert json.loads(trace(METERS, "--where", "meter=roof", flag, "--json").stdout)["mean"] == mean


def harvested(tmp_path, text, **keys):
    """Joules in 20 s."""
    (tmp_path / "log.csv").write_text(text)
    harvest = {"kind": "trace", "file": tmp_path / "log.csv", **keys}
    scenario = {
        "slot_duration": "1 s",
        "slots": 20,
        "link": {"path_loss": "70 dB", "noise": "-104 dBm", "bandwidth": "1 MHz"},
        "tx": {"battery": "1 J", "harvest": harvest},
        "rx": {"battery": "1 J", "cost": "1 mW", "harvest": harvest},
    }
    return hostsim.run(None, scenario).tx.harvested


DAYS = "date,sun{}\n2025-05-20,4.8\n2025-05-21,5\n2025-05-22,6\n"
PANEL = {"area": "1 cm2", "efficiency": 0.1}
PROBES = "t_s,CH1 (V),CH2 (V)\n0,2,3\n1,2,3\n"


@pytest.mark.parametrize(
    ("text", "keys", "watts"),
    [
        (METERS, {"where": "meter=roof", "cumulative": True}, 2e-3),
        (METERS, {"where": ["meter=shed", "unit=mA"], "voltage": "3 V", "unit": "mA"}, 1.2e-3),
        (DAYS.format(" (kW-hr/m^2/day)"), PANEL, 4800 / 24 * 1e-5),
        (DAYS.format(""), PANEL | {"unit": "kW-hr/m^2/day"}, 4800 / 24 * 1e-5),
        (DAYS.format(" (MJ/m^2/day)"), PANEL, 4.8e6 / 86400 * 1e-5),
        (PROBES, {"column": "CH1", "current_column": "CH2", "current_unit": "mA"}, 6e-3),
        (PROBES, {"column": "CH1+CH2", "load": "10 kohm"}, 2.5e-3),
    ],
)
def test_flags_and_units_are_harvest_keys_too(tmp_path, text, keys, watts):
    assert harvested(tmp_path, text, **keys) == pytest.approx(20 * watts, rel=1e-4)


def test_total_whose_unit_only_the_scenario_gives(tmp_path):
    with pytest.raises(hostsim.InputError, match=r"Set tx\.harvest\.cumulative"):
        harvested(tmp_path, "t_s,E\n0,2\n1,4\n2,6\n", unit="mWh")
