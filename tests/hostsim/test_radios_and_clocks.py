"""Real radios and drifting clocks, against closed forms."""

import csv
import io
import itertools
import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import hostsim
from channel.radio import Radio
from channel.timing import DriftingClock
from firmware.policies import NAMES
from hostsim.result.summary import summarise
from tests.strategies import scenarios
from tests.support import dualeh, observe

AUTO = {"tx.node": "auto", "rx.node": "auto"}
ALWAYS_LISTENING = {"rx.harvest": {"kind": "constant", "amount": 1}, "slots": 20_000} | AUTO
FIXED = AUTO | {
    "slot_duration": "10 ms",
    "slots": 100_000,
    "link": {
        "model": "fixed",
        "rate": "50 kbit/s",
        "sensitivity": "-100 dBm",
        "path_loss": "110 dB",
    },
    "tx": {"battery": "50 mJ", "cost": "10 mW", "amplifier_efficiency": 0.25},
    "tx.harvest": {"kind": "constant", "amount": "10 mW"},
    "rx": {"battery": "50 mJ", "cost": "2 mA at 3.3 V"},
    "rx.harvest": {"kind": "constant", "amount": "10 mW"},
}
RADIOS = st.fixed_dictionaries(
    {},
    optional={
        "tx.cost": st.sampled_from([0.05, 0.4]),
        "tx.amplifier_efficiency": st.just(0.6),
        "tx.min_power": st.sampled_from([0, 0.1]),
        "tx.max_power": st.sampled_from([0.1, 2]),
        "tx.clock_ppm": st.sampled_from([-30_000, 900, 100_000]),
        "tx.clock_sync": st.just("none"),
        "tx.slot_offset": st.sampled_from([-1, 12345]),
        "link.guard": st.sampled_from([0, 0.5]),
        "link": st.just({"model": "fixed", "rate": 2, "sensitivity": 0.1}),
        "tx.power_loss.forgets_slot": st.booleans(),
        "rx.power_loss.forgets_slot": st.booleans(),
    },
)


@pytest.mark.parametrize("policy", NAMES[:6])
def test_a_capped_radio_with_energy_to_spare_gives_2_bits(policy):
    keys = {
        "tx.harvest": {"kind": "constant", "amount": 10},
        "tx.max_power": 3,
        "policy.name": policy,
    }
    result = hostsim.run(None, ALWAYS_LISTENING | keys)
    assert (result.throughput, result.bound) == pytest.approx((2, 2), rel=1e-6)
    assert result.tx.stored_end < 50 + 25  # what it may not send is no second battery


@pytest.mark.parametrize("policy", NAMES[:6])
def test_a_fixed_rate_radio_is_on_in_a_fifth_of_the_slots(policy):
    result = hostsim.run(None, FIXED | {"policy.name": policy})
    assert result.tx.active_slots == pytest.approx(20_000, rel=0.003)
    assert result.throughput_bps == pytest.approx(50_000 * result.tx.active_slots / 100_000)
    assert result.bound_bps == pytest.approx(10_000)
    assert (result.tx.peak_power_w, result.tx.mean_burst_power_w) == pytest.approx(
        (0.01, 0.01), 1e-5
    )
    assert "peak 10 mW (10.0 dBm)" in summarise(result)


def test_a_margin_buys_the_share_of_fades_that_rayleigh_gives():
    keys = FIXED | {"link.fading": "rayleigh", "link.margin_db": 3}
    result = hostsim.run(None, keys)
    through = math.exp(-(10**-0.3))
    assert result.throughput * result.slots / result.tx.active_slots == pytest.approx(
        through, abs=0.015
    )
    assert result.fading_bound / result.bound == pytest.approx(through, rel=1e-4)


def test_a_link_that_cannot_be_closed_is_refused_with_the_shortfall():
    with pytest.raises(hostsim.InputError, match=r"tx\.max_power is 6\.5 dB short"):
        hostsim.run(None, FIXED | {"tx.max_power": "5 dBm", "link.margin_db": 1.5})
    assert hostsim.run(None, FIXED | {"tx.max_power": "10 dBm", "slots": 50}).throughput > 0
    with pytest.raises(hostsim.InputError, match="cannot hold the least burst"):
        hostsim.run(None, FIXED | {"tx.battery": "0.4 mJ", "policy.name": "greedy"})


def test_the_least_burst_gives_the_most_bits_a_joule():
    """With a cost of 1, ln(1 + x) / (1 + x) peaks at 1 + x = e."""
    assert Radio(cost=1).thriftiest_burst() == pytest.approx(math.e, rel=1e-6)
    keys = {"tx.cost": 1, "tx.harvest": {"kind": "constant", "amount": 0.25}, "tx.initial": 0}
    result = hostsim.run(None, ALWAYS_LISTENING | keys | {"policy.name": "greedy"})
    assert result.bound == pytest.approx(0.25 / math.e / math.log(2))
    assert result.throughput == pytest.approx(result.bound, rel=2e-3)


@given(st.floats(0.01, 5), st.floats(0.01, 20), st.floats(0.05, 1), st.floats(0.01, 4))
def test_the_bound_is_the_best_of_all_equal_bursts(cost, most, share, mean):
    radio = Radio(gain=2, cost=cost, efficiency=0.7, least=cost, most=cost + most)
    bursts = np.geomspace(cost, cost + most, 20_001)
    best = (np.minimum(share, mean / bursts) * np.log2(1 + 1.4 * (bursts - cost))).max()
    assert best * (1 - 1e-9) <= radio.bound(mean, share) <= best * 1.002


@pytest.mark.parametrize(("ppm", "guard"), [(1000, 0.1), (-700, 0.25)])
def test_a_free_running_clock_delivers_twice_the_guard(ppm, guard):
    keys = ALWAYS_LISTENING | {"policy.name": "unconstrained", "slots": 200_000}
    drifting = hostsim.run(
        None, keys | {"tx.clock_ppm": ppm, "tx.clock_sync": "none", "link.guard": guard}
    )
    assert drifting.throughput / hostsim.run(None, keys).throughput == pytest.approx(
        2 * guard, abs=0.003
    )
    assert drifting.clock_slips == abs(ppm) // 5
    assert drifting.mistimed_bursts == drifting.tx.unmatched_slots


@pytest.mark.parametrize(
    ("policy", "keys", "efficiency"),
    [
        ("feedback", {}, 0.992),
        ("dilated", {}, 0.993),
        ("anchored", {}, 0.999),
        ("anchored", {"tx.slot_offset": 1}, 0.050),
        ("feedback", {"tx.clock_ppm": 20}, 0.990),
        ("dilated", {"tx.clock_ppm": 20}, 0.397),
        ("anchored", {"tx.clock_ppm": 20}, 0.396),
    ],
)
def test_slips_cost_what_a_separate_harness_measured(policy, keys, efficiency):
    free = {"tx.clock_sync": "none", "link.guard": 0.5, "policy.name": policy}
    assert hostsim.run(None, AUTO | free | keys).efficiency == pytest.approx(efficiency, abs=0.02)


def test_edges_hold_a_drifting_clock_and_a_forgotten_slot_number_parts_anchored():
    keys = AUTO | {"policy.name": "anchored", "slots": 100_000}
    held = hostsim.run(None, keys | {"tx.clock_ppm": 20})
    assert (held.digest, held.clock_slips) == (hostsim.run(None, keys).digest, 0)
    for role in ("tx", "rx"):
        loss = keys | {f"{role}.power_loss": {"at": [0], "duration": 1}}
        assert hostsim.run(None, loss).efficiency > 0.99
        assert hostsim.run(None, loss | {f"{role}.power_loss.forgets_slot": True}).efficiency < 0.07


@pytest.mark.parametrize("policy", ["adaptive", "greedy"])
@pytest.mark.parametrize("burst", [0.37, 0.9, 1.3, 1.7, 2])
def test_a_battery_of_exactly_one_burst_does_what_a_millionth_more_does(policy, burst):
    link = {"model": "fixed", "rate": 1, "sensitivity": burst}
    keys = AUTO | {"policy.name": policy, "slots": 5000, "link": link}
    for harvest in ({}, {"tx.harvest": {"kind": "constant", "amount": burst}}):
        exact, larger = (
            hostsim.run(None, keys | harvest | {"tx.battery": battery}).throughput
            for battery in (burst, burst * (1 + 1e-6))
        )
        assert exact == pytest.approx(larger, 0.005)
        assert exact > 0.09


def test_the_peak_power_counts_a_burst_that_nobody_heard():
    """`greedy` sends its whole charge in slot 0, while RX is off."""
    keys = FIXED | {"link.model": "capacity", "link.noise": "-100 dBm", "link.bandwidth": "1 kHz"}
    result = hostsim.run(None, keys | {"policy.name": "greedy", "rx.power_loss.at": 0, "slots": 99})
    assert result.tx.peak_power_w == pytest.approx(0.25 * (25e-3 / 10e-3 - 10e-3), 1e-6)


@example([(1, 1)] * 9 + [(1, 0), (0, 1), (1, 1)], 31_000, 10)  # an edge as the power comes back
@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=2, max_size=90),
    st.sampled_from([-70_000, 31_000]),
    st.integers(1, 40),
)
def test_the_timer_is_the_one_that_a_loop_gives(draws, ppm, block):
    wire = np.cumsum([edge == 0 for edge, _ in draws]) % 2 == 0
    powered = np.array([power > 0 for _, power in draws])
    clock, error, expected = DriftingClock(ppm, 0.2), -ppm, []
    for slot in range(len(wire)):
        error += ppm
        slip = (error > 500_000) - (error < -500_000)
        error -= slip * 10**6
        if powered[max(slot - 1, 0) : slot + 1].all() and wire[slot] != (
            wire[slot - 1] if slot else True
        ):
            error = 0
        expected.append((slip, abs(error) > 200_000))
    parts = [
        clock.follow(clock.edges(wire[at : at + block], powered[at : at + block]))
        for at in range(0, len(wire), block)
    ]
    assert [
        pair for each in parts for pair in zip(each.slips, each.mistimed, strict=True)
    ] == expected


@settings(max_examples=30)
@given(scenarios(), RADIOS, st.integers(1, 200))
def test_every_node_and_block_size_agree_and_the_limits_hold(keys, radio, block):
    try:
        result, plan, kept = observe(keys | radio)
    except hostsim.InputError as refusal:
        assert "cannot hold the least burst" in str(refusal)  # noqa: PT017
        return
    other = hostsim.run(
        None, keys | radio | {"tx.node": "auto", "rx.node": "micropython"}, block=block
    )
    for name in ("digest", "throughput", "longest_silence_slots", "clock_slips", "mistimed_bursts"):
        assert getattr(other, name) == getattr(result, name)
    assert result.throughput <= result.harvest_bound * (1 + 1e-9) <= result.run_bound * (1 + 2e-9)
    energy = kept.column(lambda each: each.energy)
    assert all(
        plan.radio.least <= burst <= (plan.radio.most or math.inf) for burst in energy[energy > 0]
    )
    outgoings = ("spent", "overflowed", "charging_loss", "leaked", "signalled", "stored_end")
    for node in (result.tx, result.rx):
        assert node.stored_start + node.harvested == sum(getattr(node, name) for name in outgoings)


@pytest.mark.parametrize("block", [1, 37, None])
def test_the_longest_silence_is_that_of_the_exported_record(block, tmp_path):
    keys = {
        "slots": 900,
        "link": {"model": "fixed", "rate": 1, "sensitivity": 1, "fading": "rayleigh"},
    }
    keys |= {"tx.clock_ppm": 9000, "slot_duration": "2 s", "tx.power_loss.probability": 0.01}
    result = hostsim.run(None, keys, record=tmp_path / "a.rec", block=block)
    rows = list(
        csv.DictReader(io.StringIO(dualeh("export", tmp_path / "a.rec", "--csv", "-").stdout))
    )
    runs = itertools.groupby(float(row["rate"]) == 0 for row in rows)
    longest = max(len(list(slots)) for silent, slots in runs if silent)
    assert (result.longest_silence_slots, result.longest_silence_s) == (longest, 2 * longest)
    assert sum(float(row["rate"]) for row in rows) == pytest.approx(result.throughput * 900)
    assert sum(abs(float(row["tx_slip"])) for row in rows) == result.clock_slips > 0
    assert "matched the record" in dualeh("replay", tmp_path / "a.rec", "--tx", "auto").stdout


def test_a_run_that_delivers_nothing_is_silent_throughout():
    assert hostsim.run(None, {"slots": 70, "link.gain": 0}).longest_silence_slots == 70


@pytest.mark.parametrize(
    ("initial", "joules"), [("100%", 0.3825), ("12.5 %", 0.0478125), ("3.0 V", 0.288)]
)
def test_datasheet_forms_of_the_initial_charge(initial, joules):
    keys = FIXED | {"slots": 9, "tx.battery": "100 mF from 1.8 V to 3.3 V", "tx.initial": initial}
    result = hostsim.run(None, keys)
    assert result.tx.stored_start == pytest.approx(joules)
    assert result.rx.spent == pytest.approx(result.rx.active_slots * 6.6e-5, rel=1e-5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tx.initial": "3 V"}, "only of a capacitor"),
        ({"tx.initial": "5 V", "tx.battery": "1 F from 2 V to 3 V"}, "from 2 V to 3 V"),
        ({"tx.initial": "101%"}, "is more than tx.battery"),
        ({"rx.cost": "3 V at 2 mA"}, "must be a current"),
        ({"link.rate": None}, "link.rate is missing"),
        ({"tx.min_power": "3 dBm", "tx.max_power": "0 dBm"}, "is above tx.max_power"),
    ],
)
def test_a_mistake_in_them_is_named(keys, message):
    with pytest.raises(hostsim.InputError, match=message):
        hostsim.run(None, FIXED | keys)
