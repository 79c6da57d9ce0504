"""The report names the cause that was planted, and not a harmless one beside it.

Runs with each fault alone show, without the report, that the one is costly and the other is not.
"""

import functools
import itertools
import json

import pytest

import hostsim
from hostsim.records.archive import Archive
from hostsim.report import facts
from hostsim.report.statistics import RecordStatistics
from tests.hostsim.days import link, log
from tests.hostsim.records.recording import FASTEST, record

COSTLY, HARMLESS = 0.08, 0.025  # shares of the throughput
BLINK = {"rx.power_loss.at": [100], "rx.power_loss.duration": 3}
OUTAGE = {"tx.power_loss.at": [5001], "tx.power_loss.duration": 6001}
SEVERE = {
    "wire": {"wire.flip": 0.3},
    "power_loss": OUTAGE,
    "tx_battery": {"tx.battery": 1},
    "rx_battery": {"rx.battery": 1.5},
    "leaked": {"rx.leakage": 0.08},
    "fading": {"link.fading": "rayleigh"},
}
MILD = {
    "wire": {"wire.flip": 0.01},
    "power_loss": {"tx.power_loss.at": [29_900], "tx.power_loss.duration": 2},
    "tx_battery": {"tx.battery": 25},
    "rx_battery": {"rx.battery": 25},
    "leaked": {"rx.leakage": 0.001, "tx.leakage": 0.001},
    "fading": {"link.fading": "rician", "link.rician_k": 100},
}
# What each policy needs instead. None: no fault of that kind costs it much.
SEVERE_UNDER = {
    "feedback": {},
    "dilated": {"power_loss": BLINK, "wire": None},
    "uncoordinated": {"power_loss": BLINK, "wire": None},
    "anchored": {"wire": None},
    "adaptive": {
        "wire": {"wire.stuck_high": [5000, 20_000]},
        "power_loss": {"rx.power_loss.at": [5001], "rx.power_loss.duration": 6001},
    },
}
MILD_UNDER = {
    "feedback": {"wire": {"wire.flip": 0.0002}, "power_loss": BLINK},
    "anchored": {"power_loss": BLINK},
}


def cases():
    for policy, instead in SEVERE_UNDER.items():
        severe, mild = SEVERE | instead, MILD | MILD_UNDER.get(policy, {})
        for cause, other in itertools.permutations(SEVERE, 2):
            if severe[cause]:
                is_quick = {cause, other} == {"wire", "power_loss"} or policy == "feedback"
                yield pytest.param(
                    *(policy, cause, severe[cause], mild[other]),
                    id=f"{policy}-{cause}-beside-{other}",
                    marks=() if is_quick else pytest.mark.slow,
                )


def scenario(policy, *faults):
    return functools.reduce(dict.__or__, faults, FASTEST | {"slots": 30_000, "policy.name": policy})


@functools.cache
def throughput(scenario_text):
    return hostsim.run(None, json.loads(scenario_text)).throughput


def cost(policy, fault, hardware=None):
    sound = scenario(policy, hardware or {})
    faulty, sound = (throughput(json.dumps(each)) for each in (sound | fault, sound))
    return 1 - faulty / sound


def report_of(tmp_path, overrides, **options):
    record(tmp_path / "a.rec", overrides, force=True, **options)
    return facts.as_document(RecordStatistics(Archive(tmp_path / "a.rec")))


@pytest.mark.parametrize(("policy", "cause", "severe", "mild"), list(cases()))
def test_the_costly_fault_is_named_and_the_harmless_is_not(tmp_path, policy, cause, severe, mild):
    assert cost(policy, severe) > COSTLY
    assert cost(policy, mild) < HARMLESS
    assert report_of(tmp_path, scenario(policy, severe, mild))["limited_by"] == [cause]


FREE_RUNNING = {"tx.clock_ppm": 200, "tx.clock_sync": "none"}
FIXED = {"link.model": "fixed", "link.rate": 2, "link.sensitivity": 2.5}
STRONG = FIXED | {"link.sensitivity": 0.5}  # TX has energy to spare
FORGETFUL = {"rx.power_loss.at": [101], "rx.power_loss.forgets_slot": True}


@pytest.mark.parametrize(
    ("policy", "hardware", "cause", "severe", "mild"),
    [
        ("feedback", {}, "clock", FREE_RUNNING, BLINK),
        ("dilated", {"link.guard": 0.5}, "clock", FREE_RUNNING, MILD["wire"]),
        ("anchored", {}, "clock", {"tx.slot_offset": 1}, MILD["wire"] | BLINK),
        ("anchored", {}, "power_loss", FORGETFUL, {"tx.clock_ppm": 1}),
        ("feedback", {"link.guard": 0.5}, "wire", SEVERE["wire"], {"tx.slot_offset": 1}),
        ("anchored", {"tx.cost": 0.8}, "radio", {"tx.min_power": 0.01}, MILD["wire"]),
        ("anchored", {"tx.max_power": 0.5}, "leaked", SEVERE["leaked"], MILD["tx_battery"]),
        ("feedback", {"tx.max_power": 0.5}, "wire", SEVERE["wire"], MILD["tx_battery"]),
        ("anchored", FIXED, "leaked", {"rx.leakage": 0.15}, MILD["wire"]),
        ("anchored", FIXED, "fading", SEVERE["fading"], MILD["leaked"]),
        ("adaptive", FIXED, "power_loss", SEVERE_UNDER["adaptive"]["power_loss"], MILD["leaked"]),
        ("anchored", STRONG, "leaked", {"tx.leakage": 0.4}, MILD["rx_battery"]),
        ("feedback", STRONG, "rx_battery", {"rx.battery": 1}, MILD["leaked"]),
    ],
)
def test_so_it_is_with_real_clocks_and_radios(tmp_path, policy, hardware, cause, severe, mild):
    assert cost(policy, severe, hardware) > COSTLY
    assert cost(policy, mild, hardware) < HARMLESS
    assert report_of(tmp_path, scenario(policy, hardware, severe, mild))["limited_by"] == [cause]


@pytest.mark.parametrize("slot", [0, 100, 15_000])
def test_the_share_of_a_power_loss_amid_misreads_is_what_it_costs_alone(tmp_path, slot):
    blink = BLINK | {"rx.power_loss.at": [slot]}
    losses = report_of(tmp_path, scenario("dilated", blink, MILD["wire"]))["harvest_losses"]
    assert losses["power_loss"] == pytest.approx(cost("dilated", blink), abs=0.03)
    assert losses.get("wire", 0) < HARMLESS


def test_stores_are_named_and_not_the_radio_where_larger_ones_help_far_more(tmp_path):
    keys = link(log(tmp_path), log(tmp_path) | {"offset": "12 h"})
    now, larger, free = (
        hostsim.run(None, keys | change).throughput
        for change in ({}, {"tx.battery": "300 J"}, {"tx.cost": 0})
    )
    assert larger > 20 * now > 4 * free
    report = report_of(tmp_path, keys)
    assert report["limited_by"] == ["tx_battery"]
    assert "while RX was empty." in report["verdict"]


@pytest.mark.parametrize(
    ("outage", "lead"),
    [
        ("38 h", "The link was silent for 38"),
        ("3 h", "The link was silent for 3"),
        ("10 min", "The link reached"),
    ],
)
def test_the_headline_leads_with_a_long_outage(tmp_path, outage, lead):
    steady = {"kind": "constant", "amount": "4 mW"}
    keys = link(steady, steady) | {"duration": "7 d", "tx.charge_efficiency": 0.3}
    keys |= {"rx.power_loss": {"at": "3 d", "duration": outage}}
    report = report_of(tmp_path, keys)
    assert report["limited_by"][0] == "charging_loss"
    assert report["verdict"].startswith(lead)
    assert ("after 3 days, while RX was off." in report["verdict"]) == ("silent" in lead)
