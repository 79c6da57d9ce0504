"""Values as people type them."""

import pytest

import hostsim
from hostsim.loading import make_plan
from hostsim.scenario.quantities import read_quantity
from hostsim.studies.sizing.parts import Harvesters
from tests.support import ROOT


@pytest.mark.parametrize(
    ("key", "typed", "meant"),
    [
        ("tx.charge_efficiency", "15%", 0.15),
        ("tx.amplifier_efficiency", "33.3 %", 0.333),
        ("rx.harvest.probability", "7%", 0.07),
        ("rx.power_loss.probability", "0.01%", 1e-4),
        ("wire.flip", "1\u00a0%", 0.01),
        ("link.guard", "10%", 0.1),
        ("harvest_correlation", "-20%", -0.2),
        ("link.margin_db", "10 dB", 10),
        ("link.gain", "\u221220 dB", 0.01),
        ("link.rician_k", "10dB", 10),
        ("link.model", "FIXED", "fixed"),
        ("link.fading", "Rayleigh", "rayleigh"),
        ("tx.harvest.kind", "Constant", "constant"),
        ("tx.clock_sync", "None", "none"),
        ("tx.node", "Native", "native"),
        ("policy.name", "ADAPTIVE", "adaptive"),
        ("policy.pattern", "Neutral", "neutral"),
    ],
)
def test_it_is_the_same_scenario(key, typed, meant):
    assert hostsim.load_scenario(None, {key: typed}) == hostsim.load_scenario(None, {key: meant})


@pytest.mark.parametrize(
    ("typed", "unit", "value"),
    [
        ("1 y", "s", 365.25 * 86_400),
        ("25 mm x 20 mm", "m^2", 5e-4),
        ("25x20mm", "m^2", 5e-4),
        ("2.5 cm \u00d7 20 mm", "m^2", 5e-4),
        ("1.8 kbit/h", "bit/s", 0.5),
        ("47\u00a0mJ", "J", 0.047),
    ],
)
def test_quantities(typed, unit, value):
    assert float(read_quantity("key", typed, unit).value) == pytest.approx(value, 1e-13)


def test_a_panel_given_by_its_sides_is_scaled_by_its_area():
    keys = {"tx.harvest.area": "25 mm x 20 mm", "tx.harvest.efficiency": "15%"}
    scenario = hostsim.load_scenario(ROOT / "tests/samples/lora-on-a-wire.toml", keys)
    assert Harvesters(scenario).settings((3, 1))["tx.harvest.area"] == "15 cm2"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"wire.flip": "150%"}, "wire.flip must be at most 1"),
        ({"link.margin_db": "10 dBm"}, "link.margin_db must be a number"),
        ({"link.gain": "9e99 dB"}, "link.gain must be 0 or between"),
        ({"link.model": "fix\u00a0ed"}, "non-breaking space"),
        ({"slots": "1\u202f000"}, "non-breaking space"),
        ({"slot_duration": "1\u00a0000 ms"}, "non-breaking space"),
    ],
)
def test_what_is_still_wrong_is_named(keys, words):
    with pytest.raises(hostsim.InputError, match=words):
        make_plan(hostsim.load_scenario(None, keys))


@pytest.mark.parametrize(
    "line",
    [
        "slots\u00a0= 5",
        "slots =\u00a05",
        "\u00a0seed = 1",
        'duration = "1 s"\u00a0# a',
        "a =\u00a0true",
    ],
)
def test_a_non_breaking_space_in_a_file_is_named(tmp_path, line):
    (tmp_path / "a.toml").write_text(f"{line}\n", encoding="utf-8")
    with pytest.raises(hostsim.InputError, match="non-breaking space"):
        hostsim.load_scenario(tmp_path / "a.toml")
