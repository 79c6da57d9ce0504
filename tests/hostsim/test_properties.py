"""What must hold in every run."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hostsim
from hostsim.result.summary import summarise
from tests.strategies import scenarios
from tests.support import POLICIES, needs, observe

OUTGOINGS = ("spent", "overflowed", "charging_loss", "leaked", "signalled", "stored_end")
SCHEDULE = ("schedule.phase", "schedule.attempts", "schedule.pin")
LED_BY_RX = ("adaptive", "beacon")  # they share no schedule; their own tests check that TX follows
EVERY_IMPAIRMENT = {
    "wire": {"flip": 0.02, "delay": 3, "stuck_high": [50, 80], "stuck_low": [[200, 260]]},
    "tx": {"charge_efficiency": 0.9, "leakage": 0.01, "supercap": 1.2, "initial": 3},
    "rx": {"charge_efficiency": 0.8, "leakage": 0.003, "edge_cost": 0.02, "battery": 6},
    "tx.power_loss": {"at": [100], "probability": 0.003},
    "rx.power_loss": {"probability": 0.01, "duration": 5},
    "link": {"fading": "rician", "coherence": 11, "gain": 2},
    "harvest_correlation": 0.3,
}


@settings(max_examples=60)
@given(scenarios())
def test_energy_balances_and_throughput_stays_within_the_run_bound(keys):
    result = hostsim.run(None, keys)
    json.dumps(result.to_dict(), allow_nan=False)
    assert result.throughput <= result.run_bound * (1 + 1e-12)
    for node in (result.tx, result.rx):
        # Counts are binary fractions, so these float sums are exact.
        assert node.stored_start + node.harvested == sum(getattr(node, name) for name in OUTGOINGS)


@settings(max_examples=40)
@given(scenarios(faults=False).filter(lambda keys: keys["policy.name"] not in LED_BY_RX))
def test_the_nodes_never_fall_out_of_step_on_a_clean_wire(keys):
    _, _, kept = observe(keys, watches={"tx": SCHEDULE, "rx": SCHEDULE})
    (block,) = kept.blocks
    for name in SCHEDULE:
        assert np.array_equal(block.tx.watched[name], block.rx.watched[name])


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("impairments", [{}, EVERY_IMPAIRMENT], ids=["clean", "impaired"])
def test_the_whole_result_is_the_same_for_any_block(policy, impairments):
    keys = {"policy.name": policy, "slots": 700, **impairments}
    first, second, third = (hostsim.run(None, keys, block=block) for block in (1, 7, None))
    assert first == second == third


def test_blocks_that_straddle_the_random_chunks_change_nothing():
    keys = {"slots": 140_000, **EVERY_IMPAIRMENT}
    assert hostsim.run(None, keys, block=9_973) == hostsim.run(None, keys, block=2**20)


@needs("cc")
@settings(max_examples=12)
@given(scenarios())
def test_python_native_and_micropython_agree_in_any_pairing(keys):
    kinds = ("python", "native", "micropython")
    pairs = [{"tx.node": tx, "rx.node": rx} for tx in kinds for rx in kinds]
    assert len({hostsim.run(None, keys | pair).digest for pair in pairs}) == 1


def test_the_digest_follows_the_seed_and_the_behaviour():
    variants = ({}, {"seed": 2}, {"policy.beta": 3}, {"wire.delay": 1})
    assert len({hostsim.run(None, {"slots": 500, **keys}).digest for keys in variants}) == 4


def test_switching_on_one_random_source_leaves_the_others_alone():
    plain = hostsim.run(None, {"slots": 5000})
    noisy = hostsim.run(None, {"slots": 5000, "wire.flip": 0.1, "link.fading": "rayleigh"})
    assert (plain.tx.harvested, plain.rx.spent) == (noisy.tx.harvested, noisy.rx.spent)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("role", ["tx", "rx"])
def test_a_harvest_of_zero_is_a_valid_run(policy, role):
    keys = {"policy.name": policy, f"{role}.harvest.probability": 0, "slots": 300}
    result = hostsim.run(None, keys)
    json.dumps(result.to_dict(), allow_nan=False)
    assert result.bound == 0
    if role == "rx" and policy not in ("unconstrained", "greedy", "adaptive", "beacon"):  # not told
        assert result.tx.active_slots == result.rx.active_slots == 0


EXTREME_KEYS = [
    *(
        f"{role}.{key}"
        for role in ("tx", "rx")
        for key in ("battery", "initial", "leakage", "charge_efficiency")
    ),
    *(
        f"{role}.harvest.{key}"
        for role in ("tx", "rx")
        for key in ("amount", "probability", "mean", "variance")
    ),
    *("tx.supercap", "rx.cost", "rx.edge_cost", "policy.beta", "policy.dilation", "link.gain"),
]
EXTREMES = [0, 1e-100, 1e-30, 1e-7, 1e-3, 0.999999, 1, 3, 1e6, 2**29 - 1, 1e30, 1e100]


@settings(max_examples=150)
@given(
    st.dictionaries(st.sampled_from(EXTREME_KEYS), st.sampled_from(EXTREMES), max_size=4),
    st.sampled_from(POLICIES),
)
@pytest.mark.slow
def test_extreme_values_are_refused_or_give_a_finite_result_within_the_bound(keys, policy):
    try:
        result = hostsim.run(None, keys | {"policy.name": policy, "slots": 200})
    except hostsim.InputError:
        return
    json.dumps(result.to_dict(), allow_nan=False)
    assert result.throughput <= result.run_bound * (1 + 1e-12)
    assert summarise(result)
