"""What the pin costs over the air, under any policy."""

import numpy as np
import pytest

import hostsim
from tests.hostsim.nodes.links import AIR, constant, unexplained
from tests.support import observe

PLENTY = AIR | {"slots": 4000, "policy.name": "adaptive", "tx.harvest": constant(5)}
EVERY_TENTH = """
from firmware.policy import CHECK, SEARCH, SKIP
TX_REGISTERS = ("slots",)
def rx_attempt(rx, high):
    rx.schedule.pin = 0
    return True
def tx_look(tx, waiting):
    tx.own.slots = tx.own.slots + 1 if tx.own.slots < 9 else 0
    return SKIP if tx.own.slots else LOOK
def tx_attempt(tx, pin):
    return not pin
"""


@pytest.mark.parametrize("miss", [0, 0.3])
def test_every_beacon_and_every_widening_check_is_paid_for(miss):
    result, _, kept = observe(PLENTY | {"wire.miss": miss, "tx.clock_tolerance_ppm": 10_000}, 99)
    pin, wire = kept.column(lambda b: b.pin), kept.column(lambda b: b.wire)
    assert result.rx.signalled == pytest.approx(
        0.05 * np.count_nonzero(~pin), rel=1.001 * result.rx.quantisation_error
    )
    assert not (pin & ~wire).any()  # no beacon is invented
    assert np.mean(wire[~pin]) == pytest.approx(miss, abs=0.1)

    age, costs = 0, []
    for level in wire:
        age += 1
        costs.append(min(0.02 + 2 * 0.01 * age, 1))
        age *= int(level)
    assert min(costs) < max(costs) == 1
    assert result.tx.signalled == pytest.approx(sum(costs), rel=result.tx.quantisation_error)
    assert max(map(unexplained, (result.tx, result.rx))) < 1e-12


def test_a_beacon_that_rx_cannot_pay_for_is_not_sent():
    poor = {"rx.initial": 0.14, "rx.harvest": constant(0), "policy.name": "feedback"}
    result, _, kept = observe(PLENTY | poor)
    assert kept.column(lambda b: b.pin).tolist() == [False] * 2 + [True] * 3998
    assert result.rx.signalled == pytest.approx(0.1, rel=1e-4)


def test_a_policy_that_ignores_the_pin_pays_nothing():
    result = hostsim.run(None, PLENTY | {"policy.name": "greedy"})
    assert result.tx.signalled == result.rx.signalled == 0


@pytest.mark.parametrize(("look", "cost"), [("CHECK", 0.02 + 10 * 80e-6), ("SEARCH", 1)])
def test_a_users_policy_chooses_when_to_read_and_otherwise_sees_high(tmp_path, look, cost):
    (tmp_path / "tenth.py").write_text(EVERY_TENTH.replace("LOOK", look))
    keys = PLENTY | {"policy.name": tmp_path / "tenth.py", "rx.harvest": constant(2)}
    result = hostsim.run(None, keys)
    assert result.tx.active_slots == 400
    assert result.tx.signalled == pytest.approx(400 * cost, rel=result.tx.quantisation_error)
    on_a_wire = hostsim.run(None, keys | {"tx.check_cost": 0, "tx.search_cost": 0})
    assert (on_a_wire.tx.active_slots, on_a_wire.tx.signalled) == (400, 0)


def test_a_wrong_answer_to_a_look_is_named(tmp_path):
    (tmp_path / "tenth.py").write_text(EVERY_TENTH.replace("LOOK", "3"))
    with pytest.raises(hostsim.RunError, match="tx_look returned 3, not SKIP, CHECK or SEARCH"):
        hostsim.run(None, PLENTY | {"policy.name": tmp_path / "tenth.py"})


@pytest.mark.parametrize("ppm", [-7000, 7000])
def test_only_a_beacon_that_tx_heard_sets_its_timer(tmp_path, ppm):
    (tmp_path / "deaf.py").write_text(EVERY_TENTH.replace("LOOK", "SKIP"))
    (tmp_path / "tenth.py").write_text(EVERY_TENTH.replace("LOOK", "CHECK"))
    keys = PLENTY | {"tx.clock_ppm": ppm, "tx.clock_tolerance_ppm": 7000, "rx.harvest": constant(2)}
    deaf, _, kept = observe(keys | {"policy.name": tmp_path / "deaf.py"}, 77)
    assert deaf.clock_slips == 28
    assert kept.blocks[-1].tx.registers["slot_offset"] == (28 if ppm > 0 else 2**29 - 28)
    assert hostsim.run(None, keys | {"policy.name": tmp_path / "tenth.py"}).clock_slips == 0


def test_a_clock_beyond_its_tolerance_is_refused_only_where_that_matters():
    with pytest.raises(hostsim.InputError, match=r"beyond tx.clock_tolerance_ppm \(40\)"):
        hostsim.run(None, AIR | {"tx.clock_ppm": -41})
    assert hostsim.run(None, {"slots": 100, "tx.clock_ppm": 100}).status == "complete"


def test_half_a_price_gets_a_warning():
    assert "Set rx.beacon_cost" in hostsim.run(None, PLENTY | {"rx.beacon_cost": 0}).warnings[0]
