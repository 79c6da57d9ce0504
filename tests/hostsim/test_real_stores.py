"""Cells of amp-hours, drains of microwatts and slots of milliseconds, against exact arithmetic."""

import math
import random
import re
import shlex
import subprocess
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import hostsim
from boards.toolchain.cache import FIRMWARE_C
from hostsim.codegen.config_header import c_header
from hostsim.engine.ledger import Ledger
from hostsim.loading import make_plan
from hostsim.records.archive import Archive
from hostsim.records.reader import starved_slots
from hostsim.scenario import parse_value
from tests.plain_model import Store, simulate
from tests.support import SAMPLES, dualeh, needs

AUTO = {"tx.node": "auto", "rx.node": "auto"}
POLICIES = ("unconstrained", "greedy", "feedback", "dilated", "uncoordinated", "anchored")
SLOTS, PERIOD = 12_000, 600
LINK = {"link": {"path_loss": "90 dB", "noise": "-100 dBm", "bandwidth": "125 kHz"}}
UNIT_W = Fraction(1, 10**4)  # the power that gives an SNR of 1 on that link
SMALL_LEAK = LINK | {
    "slot_duration": "10 ms",
    "policy.name": "anchored",
    "tx": {"battery": "100 mF from 1.8 V to 3.3 V", "leakage": "40 uW"},
    "rx": {"battery": "120 mAh at 3.7 V", "leakage": "40 uW", "cost": "15 mW"},
    "tx.harvest": {"kind": "constant", "amount": "70 uW"},
    "rx.harvest": {"kind": "constant", "amount": "70 uW"},
}


def between(draw, least, most):
    """Three digits, evenly spread in the logarithm, and often at either end."""
    share = min(1, max(0, draw.uniform(-0.15, 1.15)))
    return Fraction(f"{least * (most / least) ** share:.3g}")


def drawn_design(seed, folder):
    draw = random.Random(seed)
    slot_s, policy = between(draw, 1e-3, 10), POLICIES[seed % len(POLICIES)]
    keys = LINK | AUTO | {"slots": SLOTS, "slot_duration": f"{float(slot_s)} s"}
    keys |= {"policy": {"name": policy, "dilation": draw.choice((3, 100, 5000)), "pattern": "2:1"}}
    stores, harvests = [], []
    for role in ("tx", "rx"):
        leak_w = between(draw, 1e-6, 1e-3)
        peak_w = between(draw, 4 * float(leak_w), 1)
        watts = [
            peak_w * draw.randrange(4, 100) / 100 * (draw.random() < 0.8) for _ in range(PERIOD)
        ]
        mean_w = Fraction(f"{float(sum(watts) / PERIOD):.6g}")
        variance = float(f"{float(mean_w * slot_s) ** 2 * draw.choice((0, 0.6, 300)):.3g}")
        (folder / f"{role}.csv").write_text(
            "power (W)\n" + "".join(f"{float(w)!r}\n" for w in watts)
        )
        if role == "rx":
            cost_w = between(draw, float(mean_w) / 3, float(mean_w) * 200)
            edge_j = between(draw, 1e-12, 1e-9)
            keys["rx"] = {"cost": f"{float(cost_w)} W", "edge_cost": f"{float(edge_j)} J"}
        least_j = 20 * float(slot_s * max(peak_w, cost_w if role == "rx" else 0))
        capacity_j = between(draw, least_j, max(least_j, 133_200))  # 10 Ah at 3.7 V
        share = draw.choice((0, 37, 50, 100))
        keys |= {
            f"{role}.battery": f"{float(capacity_j)} J",
            f"{role}.initial": f"{share}%",
            f"{role}.leakage": f"{float(leak_w)} W",
            f"{role}.harvest": {
                "kind": "trace",
                "file": folder / f"{role}.csv",
                "step_s": float(slot_s),
            },
            f"{role}.harvest.mean": f"{float(mean_w)} W",
            f"{role}.harvest.variance": f"{variance} J^2",
        }
        unit_j = UNIT_W * slot_s
        capacity = capacity_j / unit_j
        told = (mean_w / UNIT_W, variance / float(unit_j) ** 2)
        stores.append(Store(capacity, *told, capacity * share / 100, leak_w / UNIT_W))
        harvests.append([Decimal(repr(float(w))) * 10**4 for w in watts] * (SLOTS // PERIOD))
    option = (2, 1) if policy == "uncoordinated" else keys["policy"]["dilation"]
    model = (policy, option, *stores, cost_w / UNIT_W, zip(*harvests, strict=True), edge_j / unit_j)
    return keys, model, float(unit_j)


def advice_in(message):
    words = shlex.split(message.split("It runs with ")[1].removesuffix("."))
    return {key: parse_value(text) for key, text in (each.split("=") for each in words[1::2])}


def differences(seed, folder):
    """By how much each total is off, beyond the one attempt that a tie may move across the end."""
    keys, model, unit_j = drawn_design(seed, folder)
    try:
        result = hostsim.run(None, keys)
    except hostsim.InputError as refusal:
        advice = advice_in(str(refusal))
    else:
        return _beyond_tolerance(
            result, model, unit_j, make_plan(hostsim.load_scenario(None, keys))
        )
    assert hostsim.run(None, keys | advice).slots == SLOTS
    return None


def _beyond_tolerance(result, model, unit_j, plan):
    exact = simulate(*model, number=Decimal)
    throughput = exact["throughput"]
    found = {
        "throughput": (
            result.throughput,
            throughput,
            2 * throughput / max(result.rx.active_slots, 1),
        )
    }
    for role, node in (("tx", result.tx), ("rx", result.rx)):
        attempts = 2 * node.spent / max(node.active_slots, 1)
        left_over = 1e-3 * (node.harvested + node.spent) + attempts  # of the flows, so as exact
        slacks = {
            "harvested": 0,
            "leaked": 0,
            "spent": attempts,
            "overflowed": left_over,
            "stored_end": left_over,
        }
        for name, slack in slacks.items():
            found[f"{role}.{name}"] = (
                getattr(node, name),
                float(exact[f"{role}.{name}"]) * unit_j,
                slack,
            )
    # The number of edges is chaotic, since the level hugs the half mark. What each costs is not,
    # nor that an empty battery pays nothing for one.
    more_edges = result.feedback_edges - exact["edges"]
    edges_j = (float(exact["rx.signalled"]) + float(model[-1]) * more_edges) * unit_j
    found["rx.signalled"] = (result.rx.signalled, edges_j, plan.energy_per_count("rx"))
    return {
        name: (ours, right)
        for name, (ours, right, slack) in found.items()
        if abs(ours - right) > 1e-3 * abs(right) + slack
    }


@pytest.mark.parametrize(
    "first", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (36, 72, 108))]
)
def test_no_total_differs_silently_from_exact_arithmetic(first, tmp_path):
    found = {}
    for seed in range(first, first + 36):
        (tmp_path / str(seed)).mkdir()
        found[seed] = differences(seed, tmp_path / str(seed))
    assert {seed: errors for seed, errors in found.items() if errors} == {}
    assert sum(errors is None for errors in found.values()) <= 4  # refusals are the exception


def test_a_sleep_current_leaks_from_a_large_cell():
    result = hostsim.run(None, SMALL_LEAK | AUTO | {"duration": "864 s"})
    assert result.rx.leaked == pytest.approx(40e-6 * 864, rel=1e-6)
    assert result.rx.quantisation_error < 1e-6
    assert result.efficiency < 0.01  # the released field, which the cell's charge swamps
    assert result.harvest_efficiency == pytest.approx(30 / 70, abs=0.01)  # leakage takes the rest


def test_the_largest_cell_with_the_shortest_slots_and_the_smallest_drain():
    keys = SMALL_LEAK | {"slot_duration": "1 ms", "slots": 5000}
    for role in ("tx", "rx"):
        keys |= {f"{role}.battery": "10 Ah at 12 V", f"{role}.leakage": "1 uW"}
    results = [
        hostsim.run(None, keys | {"tx.node": n, "rx.node": n}) for n in ("auto", "micropython")
    ]
    assert results[0].digest == results[1].digest
    assert [results[0].tx.leaked, results[0].rx.leaked] == pytest.approx([5e-6] * 2, rel=1e-3)


def test_a_larger_battery_does_not_lower_a_dilated_links_throughput():
    keys = AUTO | {"policy": {"name": "dilated", "dilation": 5000}, "rx.battery": 1000}
    keys |= {"tx.harvest": {"kind": "constant", "amount": 0.5}, "slots": 200_000}
    small, large = (hostsim.run(None, keys | {"tx.battery": size}) for size in (1000, 1e5))
    assert large.throughput == pytest.approx(small.throughput, rel=1e-4)


@pytest.mark.parametrize(
    "keys",
    [
        {"rx.harvest.probability": 1e-12},
        {"rx.harvest.probability": 1e-8, "policy.name": "anchored"},
        {"rx.cost": 1e-12},
        {"tx.battery": 1e30},
        {"tx.battery": 1e12, "policy.name": "greedy"},
        {"tx.battery": 1e30, "rx.battery": 1e40},
    ],
)
def test_what_no_register_can_hold_is_refused_with_a_change_that_works(keys):
    with pytest.raises(
        hostsim.InputError, match="more than a node's registers can hold"
    ) as refusal:
        hostsim.run(None, keys)
    plan = make_plan(hostsim.load_scenario(None, keys | advice_in(str(refusal.value))))
    assert max(plan.tx.quantisation_error, plan.rx.quantisation_error) <= 1e-3


def test_totals_do_not_wrap_with_the_nodes_two_words():
    ledger = Ledger.opening({"battery.level": 0, "battery.spent.high": 0, "battery.spent.low": 0})
    for high in (2**28, 2**29 - 1, 3):
        ledger = ledger.advanced({"battery.spent.high": high, "battery.spent.low": 7})
    assert ledger.total("battery.spent") == 2**58 + 3 * 2**29 + 7


@pytest.mark.parametrize("policy", POLICIES)
def test_starved_slots_are_those_of_the_model_and_of_the_record(policy, tmp_path):
    keys = {"policy": {"name": policy, "pattern": "1:1"}, "slots": 3000, "rx.edge_cost": 1 / 64}
    for role in ("tx", "rx"):
        keys |= {f"{role}.battery": 2, f"{role}.leakage": 1 / 16}
    result = hostsim.run(None, keys, record=tmp_path / "a.rec", block=700)
    archive, columns = Archive(tmp_path / "a.rec"), hostsim.open_record(tmp_path / "a.rec").read()
    stores = [
        Store(Fraction(2), p, float(p * (1 - p)), 1, Fraction(1, 16))
        for p in (Fraction(1, 2), Fraction(1, 5))
    ]
    harvests = zip(columns["tx_harvest"].tolist(), columns["rx_harvest"].tolist(), strict=True)
    option = (1, 1) if policy == "uncoordinated" else 100
    exact = simulate(policy, option, *stores, Fraction(1, 2), harvests, Fraction(1, 64))
    for role, node, least in (("tx", result.tx, 1e-12), ("rx", result.rx, 0.5)):
        starved = np.concatenate(
            [starved_slots(archive, role, s) for s in archive.spans(0, 3000, 999)]
        )
        assert node.starved_slots == starved.sum() > 0
        assert node.starved_slots == pytest.approx(exact[f"{role}.starved_slots"], rel=0.01)
        assert node.depleted_slots == (starved | (columns[f"{role}_battery"] < least)).sum()


def test_a_node_that_cannot_pay_its_leak_is_shown_as_empty():
    text = dualeh(
        "run",
        "--slots",
        1000,
        "--set",
        "tx.leakage=2",
        "--set",
        "tx.initial=1",
        "--set",
        "tx.harvest.kind=constant",
    ).stdout
    assert re.search(r"\n  empty +1,000  100.0%", text)


def test_a_record_of_a_large_cell_keeps_every_count_and_replays(tmp_path):
    path = tmp_path / "a.rec"
    result = hostsim.run(None, SMALL_LEAK | {"slots": 2000}, record=path)
    columns = hostsim.open_record(path).read()
    assert columns["rx_battery"][0] == result.rx.stored_start
    gained = np.diff(columns["rx_battery"])[~columns["rx_on"][:-1]]
    assert gained == pytest.approx(30e-6 * 0.01, rel=1e-3)
    assert (
        "matched the record" in dualeh("replay", path, "--tx", "auto", "--rx", "micropython").stdout
    )


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("link.noise", "95 dBm"),
        ("link.noise", "-174 dBm"),
        ("link.path_loss", "0 dB"),
        ("tx.battery", "47 MJ"),
        ("rx.cost", "15 kW"),
        ("tx.max_power", "140 dBm"),
    ],
)
def test_an_absurd_input_gets_a_warning_that_names_its_key(key, value):
    keys = SMALL_LEAK | {"slots": 10, "rx.harvest.amount": "50 mW"}
    assert hostsim.run(None, keys).warnings == []
    (warning,) = hostsim.run(None, keys | {key: value}).warnings
    assert warning.startswith(f"{key} is ")


def test_the_studies_warn_too(tmp_path):
    sets = [f"--set={key}={value}" for key, value in {"link.rate": 3, "slots": 300}.items()]
    for command in (["compare"], ["sweep", "--seeds=1", "-o", tmp_path / "a.csv"]):
        done = dualeh(*command, *sets, "-j1")
        assert (done.stdout + done.stderr).count("link.rate has no effect") == 1


def test_goodput_is_the_files_bits_over_the_time_that_it_took():
    keys = SMALL_LEAK | {
        "link.model": "waveform",
        "rx.harvest.amount": "20 mW",
        "link.path_loss": "70 dB",
    }
    result = hostsim.run(None, keys, send=random.Random(1).randbytes(10_000))
    assert result.transfer.complete
    assert result.transfer.slots < result.slots  # the nodes run on to a round number
    assert result.goodput_bps == pytest.approx(80_000 / result.transfer.duration_s)
    assert result.goodput_bps < 125_000 * math.log2(1 + 30)
    with pytest.raises(hostsim.InputError, match="has room for 1,250"):
        hostsim.run(None, keys | {"link.symbols": 2000})
    short = hostsim.run(None, keys | {"link.symbols": 125 + 3, "slots": 50})
    assert short.goodput <= 6 * 128 / 1250
    assert "fills only 10.2% of a slot" in short.warnings[0]


@needs("cc", "c++", "clang", "clang++", "avr-gcc", "avr-g++")
@pytest.mark.parametrize("compiler", ["cc", "clang", "avr-gcc", "c++", "clang++", "avr-g++"])
def test_the_header_is_c_and_c_plus_plus_with_the_same_values(compiler, tmp_path):
    plan = make_plan(
        hostsim.load_scenario(None, SMALL_LEAK | {"tx.max_power": "20 dBm", "tx.cost": "1 mW"})
    )
    (tmp_path / "new.h").write_text(c_header(plan))
    tx, rx = plan.tx.registers, plan.rx.registers
    values = {f"tx.{name}": tx[name] for name in ("burst_most", "schedule.stride")}
    values |= {"tx.extra.shift": tx["battery.shift"], "rx.cost": rx["cost"]}
    values |= {
        "rx.extra.leak_fraction": rx["battery.leak_fraction"],
        "tx.policy": 5,
        "rx.policy": 5,
    }
    checks = " && ".join(f"{member} == {value}UL" for member, value in values.items())
    language = ["-x", "c++", "-std=c++11"] if "++" in compiler else ["-x", "c", "-std=c99"]
    headers = {tmp_path / "new.h": checks}
    if "++" not in compiler:
        headers[SAMPLES / "header-v1.h"] = "tx.battery.level && rx.cost && !tx.extra.shift"
    for header, expected in headers.items():
        source = (
            f'#include "{header}"\nstatic dualeh_transmitter tx = DUALEH_TX_INIT;\n'
            f"static dualeh_receiver rx = DUALEH_RX_INIT;\n"
            f"int main(void) {{ return !({expected}); }}\n"
        )
        flags = ["-pedantic", "-Wall", "-Wextra", "-Werror", "-I", FIRMWARE_C, "-o", tmp_path / "a"]
        flags += ["-mmcu=atmega328p"] * compiler.startswith("avr")
        subprocess.run([compiler, *language, *flags, "-"], input=source, text=True, check=True)
        if not compiler.startswith("avr"):
            subprocess.run(tmp_path / "a", check=True)


def test_one_adaptive_header_serves_any_site():
    def header(keys):
        keys = SMALL_LEAK | {"policy.name": "adaptive", "tx.max_power": "10 dBm"} | keys
        return c_header(make_plan(hostsim.load_scenario(None, keys)))

    sites = [
        {f"{role}.harvest.amount": power for role in ("tx", "rx")} for power in ("5 uW", "1 W")
    ]
    assert header(sites[0]) == header(sites[1]) == header({"rx.harvest.mean": "3 mW"})
