"""Readings, their air time and a gateway on mains."""

import statistics
from collections import Counter, deque

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hostsim
from tests.hostsim.nodes.links import SENSOR, constant
from tests.support import POLICIES, needs, observe

LORA = {
    "slots": 7200,
    "slot_duration": "1 s",
    "policy.name": "greedy",
    "link": {"model": "fixed", "rate": "800 bit/s", "sensitivity": "-120 dBm"},
    "link.path_loss": "130 dB",
    "link.airtime": "200 ms",
    "traffic.period": "1 min",
    "tx": {"battery": "1 J", "cost": "30 mW", "amplifier_efficiency": 0.5, "leakage": "0.1 mW"},
    "tx.harvest": constant("5 mW"),
    "rx": {"battery": "1 J", "cost": "10 mW", "harvest": constant("20 mW")},
}


def plain_queue(period, size, harvest, powered, audible):
    """A greedy sensor with a battery of 16, and the time of each reading in a list."""
    level, queue, counts, delays = 8, deque(), Counter(), []
    for slot, (arriving, is_on, is_heard) in enumerate(zip(harvest, powered, audible, strict=True)):
        if slot % period == 0:
            counts["due"] += 1
            if is_on:
                queue.append(slot)
            else:
                counts["missed"] += 1
        while len(queue) > size * is_on:
            queue.popleft()
            counts["dropped"] += 1
        if queue and level >= 2:
            level, made = level - 2, queue.popleft()
            counts["delivered" if is_heard else "lost"] += 1
            delays += [slot - made] * int(is_heard)
        level = min(level + arriving, 16)
    return counts + Counter(waiting=len(queue)), delays


@settings(max_examples=40)
@given(
    period=st.integers(1, 70),
    size=st.sampled_from([1, 2, 5, 50]),
    chance=st.sampled_from([0.02, 0.1, 0.5]),
    loss=st.sampled_from([0, 0.01, 0.05]),
    block=st.sampled_from([7, 64, 333, None]),
    seed=st.integers(0, 999),
)
def test_every_count_and_delay_is_that_of_a_plain_queue(period, size, chance, loss, block, seed):
    keys = SENSOR | {"slots": 900, "seed": seed, "link.fading": "rayleigh", "tx.node": "auto"}
    keys |= {"traffic.period": period, "traffic.queue": size, "tx.harvest": {"probability": chance}}
    keys |= {f"{role}.power_loss.probability": loss for role in ("tx", "rx")}
    result, plan, kept = observe(keys, block)

    def powered(node):
        return np.ones(len(node.inputs.harvest), bool) if node.powered is None else node.powered

    harvest = kept.column(lambda b: b.tx.inputs.harvest.counts()) / float(plan.tx.counts_per_unit)
    audible = kept.column(lambda b: powered(b.rx) & (b.fade >= 1))
    counts, delays = plain_queue(
        period, size, harvest, kept.column(lambda b: powered(b.tx)), audible
    )
    for name in ("due", "delivered", "lost", "dropped", "missed", "waiting"):
        assert getattr(result.traffic, name) == counts[name], name
    assert kept.column(lambda b: b.delays).tolist() == delays
    assert result.traffic.delay_max_s == max(delays, default=None)
    assert result.traffic.delay_median_s == (statistics.median(delays) if delays else None)
    assert result.traffic.delivered_share == counts["delivered"] / counts["due"]


@needs("cc")
@settings(max_examples=30)
@given(
    period=st.sampled_from([3, 40, 700, 5000]),
    battery=st.sampled_from([2, 16, 1e4]),
    amount=st.sampled_from([0.0004, 0.0021, 0.05]),
    leakage=st.sampled_from([0, 1e-7, 0.002]),
    kind=st.sampled_from(["constant", "bernoulli", "markov"]),
)
def test_idle_slots_added_up_at_once_give_every_register(period, battery, amount, leakage, kind):
    keys = SENSOR | {"slots": 9000, "traffic.period": period, "tx.leakage": leakage}
    keys |= {"tx.battery": battery, "tx.harvest": {"kind": kind, "amount": amount}}
    native, python = (observe(keys | {"tx.node": n}, 4000) for n in ("native", "python"))
    assert [b.tx.registers for b in native[2].blocks] == [b.tx.registers for b in python[2].blocks]
    assert native[0].digest == python[0].digest


@pytest.mark.parametrize("policy", POLICIES)
def test_every_policy_sends_each_reading_to_a_gateway_once(policy):
    result = hostsim.run(None, SENSOR | {"policy.name": policy, "tx.harvest": constant(3)})
    assert result.tx.active_slots == result.traffic.delivered == 200
    assert result.traffic.delay_max_s <= 2
    assert (result.rx.active_slots, result.rx.spent, result.rx.harvested) == (2000, 0, 0)


def test_the_longest_gap_and_the_life_of_a_full_store():
    outage = {"at": 495, "duration": 30}
    traffic = hostsim.run(None, SENSOR | {"tx.power_loss": outage, "tx.leakage": 0.05}).traffic
    assert (traffic.missed, traffic.gap_readings, traffic.gap_start_slot) == (3, 3, 500)
    assert traffic.autonomy_s == pytest.approx(16 / (0.05 + 2 / 10))


def test_powers_last_for_the_air_time_and_energies_stay():
    result = hostsim.run(None, LORA)
    assert result.tx.spent / 120 == pytest.approx((0.030 + 0.010 / 0.5) * 0.2)
    assert result.rx.spent / 7200 == pytest.approx(0.010 * (0.2 + 2 * 0.1))
    assert result.throughput_bps * 60 == pytest.approx(800 * 0.2)
    assert result.tx.peak_power_w == pytest.approx(0.010)

    fixed = hostsim.run(None, LORA | {"tx.cost": "7 mJ", "rx.cost": "3 mJ"})
    assert fixed.tx.spent / 120 == pytest.approx(0.007 + 0.004)
    assert fixed.rx.spent / 7200 == pytest.approx(0.003)
    nearly_all = hostsim.run(None, LORA | {"link.airtime": "900 ms"})
    assert nearly_all.rx.spent / 7200 == pytest.approx(0.010)


@pytest.mark.parametrize("block", [None, 77])
def test_the_busiest_hour_need_not_start_on_the_hour(block):
    # TX sends all the time, but has power only from 50 to 70 minutes.
    keys = LORA | {"traffic.period": 1, "tx.harvest": constant("20 mW")}
    keys |= {"tx.power_loss": {"at": [0, 4200], "duration": 3000}}
    over = hostsim.run(None, keys | {"link.duty_limit": "6%"}, block=block)
    assert over.busiest_hour == pytest.approx(1200 * 0.2 / 3600)
    assert "6.667% of its busiest hour" in over.warnings[0]
    assert hostsim.run(None, keys | {"link.duty_limit": "7%"}).warnings == []


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"traffic.period": 5}, "one packet of one size.*fixed"),
        ({"traffic.queue": 5, "link.model": "waveform"}, "one packet of one size"),
        ({"slot_duration": "1 s", "link.airtime": "1 ms"}, "a burst fills its slot"),
        (LORA | {"link.airtime": "1.1 s"}, "longer than slot_duration.*must fit its slot"),
        (SENSOR | {"traffic.period": None, "traffic.queue": 2}, "traffic.period is missing"),
        (SENSOR | {"traffic.period": "1 ms"}, "traffic.period must be from 1"),
        ({"link.duty_limit": "1%"}, "set slot_duration"),
    ],
)
def test_what_cannot_be_run_is_refused_with_the_reason(keys, reason):
    with pytest.raises(hostsim.InputError, match=reason):
        hostsim.run(None, keys)


def test_what_is_rounded_or_ignored_is_said():
    result = hostsim.run(None, LORA | {"traffic.period": "2.5 s", "rx.mains": True})
    assert "rounded to whole slots, which makes it 2 s" in result.warnings[0]
    assert "no effect: rx.battery, rx.harvest, rx.cost" in result.notes[0]


def test_the_summary_leads_with_readings_and_never_rounds_up_to_all():
    keys = SENSOR | {"slots": 300_000, "tx.power_loss.at": 5, "tx.node": "auto"}
    lines = str(hostsim.run(None, keys)).splitlines()
    assert lines[2].split() == ["Readings", "delivered", "99.99%", "(29,999", "of", "30,000)"]
    assert not [line for line in lines if "Bound" in line or "RX" in line]
