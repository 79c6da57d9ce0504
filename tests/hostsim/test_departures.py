"""One test for each place where the paper cannot be followed to the letter."""

import math

import numpy as np
import pytest

import hostsim
from firmware.policies import feedback
from firmware.receiver import Receiver
from hostsim.loading import make_plan
from tests.support import observe


def plan_of(**keys):
    return make_plan(hostsim.load_scenario(None, keys))


def test_a_pin_that_rises_late_does_not_deadlock_the_schedule():
    node = Receiver(feedback.POLICY)
    schedule = node.schedule
    schedule.stride, schedule.limit_high, schedule.limit_low = 1, 2, 3
    # Low at a gap of 2 and high at 3: the paper's test for equality would never match again.
    assert [feedback.attempt(node, pin) for pin in (0, 0, 1, 1, 1)] == [
        False,
        False,
        True,
        False,
        True,
    ]


def test_dilation_gains_because_its_bursts_are_even():
    steady = {"tx.harvest": {"kind": "constant", "amount": 0.5}, "slots": 5000}
    bursts = {}
    for policy in ("feedback", "dilated"):
        _, plan, kept = observe(steady | {"policy.name": policy})
        energy = kept.column(lambda block: block.energy) * plan.energy_per_count("tx")
        bursts[policy] = energy[energy > 0]
    assert set(bursts["feedback"]) == {1.0, 1.5}
    assert bursts["dilated"] == pytest.approx(1.25, abs=1e-4)


@pytest.mark.parametrize(("cost", "gap"), [(0.5, 5), (0.3, 3), (0.7, 7)])
def test_a_whole_gap_is_derived_exactly(cost, gap):
    rx = {"cost": cost, "harvest": {"probability": 0.1}}
    for policy, slots in (("feedback", gap), ("dilated", 100 * gap)):
        registers = plan_of(rx=rx, policy={"name": policy}).rx.registers
        assert (registers["schedule.limit_high"], registers["schedule.limit_low"]) == (slots, slots)


def test_rates_use_base_2_and_delta_the_natural_logarithm():
    plan = plan_of()
    delta = plan.tx.registers["budget_high"] * plan.energy_per_count("tx") - 0.5
    assert delta == pytest.approx(2 * 0.25 * math.log(50) / 50, abs=plan.energy_per_count("tx"))
    steady = {"kind": "constant", "amount": 3}
    result = hostsim.run(None, {"tx.harvest": steady, "rx.harvest": steady, "slots": 100})
    assert result.throughput == pytest.approx(2)


def test_patterns_count_gaps_and_the_neutral_one_beats_the_papers():
    keys = {"policy.name": "uncoordinated", "rx.harvest.probability": 0.4, "slots": 200_000}
    runs = {
        pattern: observe(keys | {"policy.pattern": pattern})
        for pattern in ("neutral", "measured", "2:1")
    }
    assert [result.pattern for result, _, _ in runs.values()] == ["3:1", "3:1", "2:1"]
    assert runs["neutral"][0].efficiency > runs["2:1"][0].efficiency + 0.005
    attempts = np.flatnonzero(runs["2:1"][2].blocks[0].energy)
    assert np.diff(attempts[:7], prepend=-1).tolist() == [1, 1, 2, 1, 1, 2, 1]


def test_a_measured_pattern_follows_the_receiver_not_the_formula():
    keys = {"policy": {"name": "uncoordinated", "pattern": "measured"}}
    short, long = observe(keys | {"rx.battery": 2, "slots": 1})[0].pattern.split(":")
    assert short != long  # the neutral one is 1:1, but so small a battery overflows and runs dry


def test_feedback_stays_frequent_however_large_the_battery_unless_the_gap_is_whole():
    def edges_per_slot(probability):
        keys = {"rx.battery": 1000, "rx.harvest.probability": probability, "slots": 100_000}
        return hostsim.run(None, keys).feedback_edges / 100_000

    assert edges_per_slot(0.4) == pytest.approx(0.18, abs=0.01)
    assert edges_per_slot(0.1) < 0.01
