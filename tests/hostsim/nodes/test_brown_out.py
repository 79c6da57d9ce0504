"""Nodes that switch off when their stores are flat, against a closed form and a model in volts."""

import math
import re
from random import Random

import numpy as np
import pytest

import hostsim
from tests.hostsim.nodes.links import TAG, constant, unexplained
from tests.support import observe

SLOT_S, PACKET_J = 0.01, 0.0005


def test_the_first_start_from_0_volts_is_that_of_the_closed_form():
    keys = TAG | {"slots": 22_000, "tx.initial": "0 V", "tx.harvest": constant("1 mW")}
    keys |= {"tx.charge_efficiency": 0.8, "tx.cold_start_efficiency": 0.1}
    result, _, kept = observe(keys)
    first_s = kept.column(lambda block: block.tx.powered).argmax() * SLOT_S
    assert first_s == pytest.approx(214.06, abs=2.01 * SLOT_S)  # each threshold is met at a slot
    assert result.tx.stored_start == pytest.approx(-0.020)
    assert result.tx.charging_loss == pytest.approx(200 * 0.0009 + 20 * 0.0002, rel=1e-4)
    assert unexplained(result.tx) < 1e-12


def node_in_volts(harvest_w, farads, volts, on_at, boot, leak, off_leak, share_at, cold, is_blind):
    """For each slot, whether it ended on and whether a packet got out; and the last voltage."""
    is_on, slots = False, []
    for watts in harvest_w:
        share = min(cold, share_at(watts)) if volts < 2 else share_at(watts)
        in_store = farads * (volts**2 - 4) / 2
        spare, sent, was_on = in_store + share * watts * SLOT_S, False, is_on
        if not is_on and volts >= on_at:
            is_on, spare, in_store = True, spare - boot, min(in_store, spare - boot)
        if is_on and spare >= 0 and (is_blind or in_store >= PACKET_J):
            spare -= PACKET_J
            sent = spare >= 0
        if is_on and spare < 0:
            is_on, spare = False, 0
        spare -= (leak if is_on else off_leak) * SLOT_S
        is_on &= spare >= 0
        volts = math.sqrt(min(max(4 + 2 * spare / farads, 0), 9))
        slots.append((is_on, sent, (was_on or sent) and not is_on))
    return np.array(slots), volts


@pytest.mark.parametrize("seed", range(24))
def test_every_slot_is_that_of_a_model_in_volts(seed):
    random = Random(seed)
    farads, volts, on_at = random.uniform(3e-4, 3e-3), random.uniform(0, 3), random.uniform(2.05, 3)
    boot, leak, off_leak = random.uniform(0, 3e-4), random.uniform(0, 5e-3), random.uniform(0, 1e-3)
    high, low, cold = random.uniform(0.01, 0.07), random.choice((0, 1e-3)), random.uniform(0.1, 0.5)
    policy, block = random.choice(("blind", "greedy")), random.choice((50, 999, None))
    tx = {
        "node": "auto",
        "battery": f"{farads} F from 2 V to 3 V",
        "initial": f"{volts:.15f} V",
        "turn_on": f"{on_at} V",
        "boot_energy": f"{boot} J",
        "leakage": f"{leak} W",
        "off_leakage": f"{off_leak} W",
        "charge_efficiency": {"0.1 mW": 0.1, "100 mW": 0.91},
        "cold_start_efficiency": cold,
    }
    harvest = {"kind": "markov", "amount": f"{high} W", "idle": f"{low} W"}
    harvest |= {"turn_on": 0.01, "turn_off": 0.01}
    keys = TAG | {"seed": seed, "policy.name": policy, "tx.harvest": harvest, "tx": tx}
    result, plan, kept = observe(keys, block)

    counted_w = (
        kept.column(lambda b: b.tx.inputs.harvest.gross) * plan.energy_per_count("tx") / SLOT_S
    )
    slots, volts = node_in_volts(
        np.where(counted_w > 0.005, high, low),
        *(farads, volts, on_at, boot, leak, off_leak),
        lambda watts: 0.1 + 0.27 * math.log10(max(watts, 1e-4) / 1e-4),
        cold,
        policy == "blind",
    )
    assert (kept.column(lambda b: b.tx.powered) == slots[:, 0]).all()
    assert kept.column(lambda b: b.delivered + b.first_slot).tolist() == [*slots[:, 1].nonzero()[0]]
    assert result.tx.unpowered_slots == len(slots) - slots[:, 0].sum() > 0
    assert result.tx.brownouts >= slots[:, 2].sum()  # and those that ended a boot
    assert result.tx.stored_end == pytest.approx(farads * (volts**2 - 4) / 2, abs=1e-7)
    assert unexplained(result.tx) < 1e-12


def test_a_blind_cycle_worked_by_hand():
    # From 11.25 mJ: a boot of 1 mJ, then 25 packets at a net 0.4 mJ, and one that is cut short.
    keys = TAG | {"slots": 139 * 4, "tx.initial": "2.5 V", "tx.boot_energy": "1 mJ"}
    result = hostsim.run(None, keys)
    assert (result.tx.brownouts, result.cut_bursts, result.tx.active_slots) == (4, 4, 4 * 26)
    assert result.throughput_bps * result.duration_s == pytest.approx(4 * 25)
    assert result.tx.booted == result.tx.leaked == pytest.approx(0.004)
    assert result.longest_silence_slots == 1 + 113


def test_a_burst_that_is_cut_short_loses_its_reading_and_the_queue():
    traffic = hostsim.run(None, TAG | {"traffic.period": 1, "tx.initial": "2.5 V"}).traffic
    cycles = hostsim.run(None, TAG | {"tx.initial": "2.5 V"})
    assert (traffic.lost, traffic.dropped) == (cycles.cut_bursts, 0)
    assert traffic.missed == cycles.tx.unpowered_slots - cycles.cut_bursts


def test_a_receiver_browns_out_too():
    rx = {"mains": False, "battery": "10 mF from 2 V to 3 V", "turn_on": "2.5 V", "cost": "50 mW"}
    rx |= {"initial": "2.5 V", "boot_energy": "1 mJ", "harvest": constant("10 mW")}
    result = hostsim.run(None, TAG | {"slots": 139 * 4, "tx.harvest": constant("1 W"), "rx": rx})
    assert (result.rx.brownouts, result.rx.active_slots) == (4, 4 * 25)
    assert result.rx.unmatched_energy == pytest.approx(
        0.00035 + 3 * 0.0004
    )  # it restarts from 11.3 mJ
    assert unexplained(result.rx) < 1e-12


def test_a_node_that_was_off_forgets_its_slot_number():
    keys = TAG | {"policy.name": "anchored", "slots": 900, "tx.initial": 0}
    result, _, kept = observe(keys)
    assert kept.blocks[-1].tx.registers["slot_offset"] == 2**29 - result.tx.unpowered_slots


@pytest.mark.parametrize(("battery", "turn_on"), [(TAG["tx.battery"], "2.05 V"), ("25 mJ", "4%")])
def test_a_boot_loop_is_named_with_the_threshold_that_ends_it(battery, turn_on):
    keys = TAG | {"tx.battery": battery, "tx.turn_on": turn_on, "tx.boot_energy": "3 mJ"}
    stuck = hostsim.run(None, keys | {"tx.initial": 0})
    assert stuck.throughput == 0
    threshold = re.search(r'loop of booting and dying.*turn_on = "(.*)"', stuck.warnings[0])[1]
    assert threshold == ("14%" if battery == "25 mJ" else "2.168 V")  # 3.5 mJ
    freed = hostsim.run(None, keys | {"tx.turn_on": threshold})
    assert freed.throughput > 0
    assert freed.warnings == []
    assert (
        "no threshold frees it" in hostsim.run(None, keys | {"tx.boot_energy": "1 J"}).warnings[0]
    )


def test_a_table_of_efficiencies_needs_no_threshold_and_is_read_from_a_file(tmp_path):
    (tmp_path / "chip.toml").write_text('tx.charge_efficiency = { "0.1 mW" = "20%", "1 W" = 0.8 }')
    keys = TAG | {"tx.turn_on": None, "policy.name": "greedy"}
    scenario = hostsim.load_scenario(tmp_path / "chip.toml", keys)
    for harvest, share in (("10 mW", 0.5), ("1 uW", 0.2), ("2 W", 0.8)):
        tx = hostsim.run(scenario, {"tx.harvest.amount": harvest}).tx
        assert 1 - tx.charging_loss / tx.harvested == pytest.approx(share, rel=1e-4)


def test_a_harvest_that_passes_through_stays_within_the_offline_bound():
    keys = TAG | {"tx.battery": "40 uF from 2 V to 3 V", "tx.harvest": {"amount": "0.45 mJ"}}
    found = hostsim.compare(None, keys | {"tx.harvest.probability": 0.9}, jobs=1)
    assert found.policies[0].policy == "blind"
    assert 0.3 < found.policies[0].share_of_bound <= 1


WIRED = {"rx.mains": False, "rx.battery": "1 J", "rx.cost": "1 mW", "rx.harvest": constant("1 mW")}


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"tx.turn_on": None}, "until TX browns out. Set tx.turn_on"),
        ({"tx.turn_on": None, "tx.boot_energy": "1 mJ"}, "boot_energy belongs.*Set tx.turn_on"),
        ({"tx.turn_on": None, "tx.initial": "1 V"}, "from 2 V to 3 V.*Only a node with tx.turn_on"),
        ({"tx.turn_on": "1.5 V"}, "tx.turn_on must be from 2 V to 3 V"),
        ({"tx.turn_on": "101%"}, "more than tx.battery"),
        ({"tx.battery": "1 J"}, "tx.turn_on is a voltage"),
        ({"tx.charge_efficiency": 0.5, "tx.cold_start_efficiency": 0.6}, "Swap them"),
        ({"tx.charge_efficiency": {"1 mW": 7}}, "a table of shares from 0 to 1"),
        ({"tx.charge_efficiency": {"1 V": 0.7}}, "must be an energy.*or a power"),
        ({"tx.charge_efficiency": {"0 mW": 0.7}}, "must differ and be above 0"),
        (WIRED | {"policy.name": "adaptive", "tx.clock_ppm": 30}, "known only after it"),
    ],
)
def test_what_cannot_be_run_is_refused_with_the_reason(keys, reason):
    with pytest.raises(hostsim.InputError, match=reason):
        hostsim.run(None, TAG | keys)
