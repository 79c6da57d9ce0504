"""What the Unos that measure their stores do beyond a chip's pins. test_lowpower_pair.py runs them
as a link."""

import numpy as np
import pytest

from firmware.policies.adaptive import POLICY
from firmware.serving.registers import locate
from firmware.transmitter import Transmitter
from hostsim.codegen.standalone import SHORTEST_MEASURED_SLOT_S, standalone_config
from hostsim.errors import InputError
from hostsim.loading import load_scenario, make_plan
from tests.boards.pair_rig import run_board
from tests.boards.uno_rig import needs_uno
from tests.support import observe

pytestmark = needs_uno

FRAME, BURST_AT, GUARD = 32, 5 / 8, 0.1
PAPER = {"policy.name": "adaptive", "slot_duration": f"{1000 * SHORTEST_MEASURED_SLOT_S} ms"}
CAPACITORS = PAPER | {
    "link.path_loss": "70 dB",
    "link.noise": "-90 dBm",
    "link.bandwidth": "1 MHz",
    "tx.battery": "1 mF from 1.8 V to 3.3 V",
    "tx.harvest.amount": "4 mW",
    "rx.battery": "100 uF from 3 V to 9 V",
    "rx.harvest.amount": "4 mW",
    "rx.cost": "10 mW",
}


def run_both(keys, slots, tx_mv, rx_mv, fast_ppm=0):
    """On stores whose voltages stand still."""
    plan = make_plan(load_scenario(None, keys))
    switches = [(0, "power", 1), (slots, "power", 0)]
    rx = run_board(plan, "rx", [(0, "a0", rx_mv), *switches])
    return (
        plan,
        run_board(plan, "tx", [(0, "a0", tx_mv), *switches, *rx.as_feedback()], fast_ppm),
        rx,
    )


def offsets(rx, times, nominal):
    """The nearest of RX's slots to each time, and how late it is there."""
    since = times - rx.changes("wire")[0][0] - nominal
    return np.round(since).astype(int), since - np.round(since)


def test_tx_prints_the_bursts_of_the_python_firmware_on_a_full_store():
    plan, tx, rx = run_both(PAPER, 300, 5000, 5000)
    node = Transmitter(POLICY)
    for name, value in plan.tx.registers.items():
        setattr(*locate(node, name), value)
    bursts = []
    for pin in rx.at("wire", np.arange(1, 299) + 0.5):
        node.battery.level = node.battery.capacity
        bursts.append(node.step(0, pin))
    expected = [burst for burst in bursts if burst]
    assert len(expected) > 50
    assert tx.changes("printed")[1][: len(expected)].tolist() == expected


def test_the_wire_is_never_driven_high_and_the_load_has_a_pin_beside_the_leds():
    for trace in run_both(CAPACITORS, 600, 3300, 4500)[1:]:
        assert len(trace.rises("radio")) > 100
        assert trace.rises("led") == pytest.approx(trace.rises("radio"))
        times, driven = trace.changes("driven")
        assert np.array_equal(driven == 0, trace.at("wire", times))


def test_a_divided_capacitor_is_empty_at_the_bottom_of_its_window():
    assert len(run_both(CAPACITORS, 200, 3300, 3000 / 2)[2].rises("radio")) == 0
    assert len(run_both(CAPACITORS, 200, 3300, 8000 / 2)[2].rises("radio")) > 0


@pytest.mark.parametrize("policy", ["adaptive", "beacon"])
def test_no_step_is_long_enough_to_move_an_edge_or_a_burst(policy):
    """In the shortest slot, and with stores of two words, which an AVR shifts a bit at a time."""
    huge = {"tx.battery": "20000 F from 1.8 V to 3.3 V", "rx.battery": "2000 F from 3 V to 9 V"}
    drains = {"tx.leakage": "3 uW", "rx.leakage": "3 uW", "rx.edge_cost": "1 uJ"}
    run = {"policy.name": policy, "slots": 600, "tx.max_power": "14 dBm"}
    plan, tx, rx = run_both(CAPACITORS | huge | drains | run, 600, 2660, 3350)
    assert min(plan.tx.scale.shift, plan.rx.scale.shift) > 20
    assert abs(offsets(rx, rx.changes("wire")[0][:-1], 0)[1]).max() < 0.002
    assert abs(offsets(rx, tx.rises("radio"), BURST_AT)[1]).max() < 0.002


@pytest.mark.parametrize("sign", [1, -1], ids=["fast", "slow"])
@pytest.mark.parametrize("drift", [0.09, 0.11, 0.48, 0.52])
def test_bursts_miss_the_guard_and_slip_where_the_hosts_clock_says(sign, drift):
    """`drift` is in slots, between two edges. RX can always listen, so TX sends in every slot."""
    ppm = sign * round(1e6 * drift / (FRAME - 1))
    rich = {"slots": 12 * FRAME, "rx.harvest.kind": "constant", "rx.harvest.amount": 1}
    result, _, kept = observe(PAPER | rich | {"tx.clock_ppm": ppm})
    host = (result.mistimed_bursts > 0, result.clock_slips > 0)
    assert host == (drift > GUARD, drift > 0.5)

    _, tx, rx = run_both(PAPER | rich, rich["slots"], 5000, 5000, ppm)
    slots, late = offsets(rx, tx.rises("radio"), BURST_AT)
    steady = slice(8 * FRAME, 11 * FRAME)
    missed = abs(late[(slots >= steady.start) & (slots < steady.stop)]) > GUARD
    assert (missed.any(), (np.bincount(slots)[steady] != 1).any()) == host
    mistimed = kept.column(lambda block: block.mistimed)[steady]
    assert missed.sum() == pytest.approx(mistimed.sum(), abs=3)  # one in each frame


@pytest.mark.parametrize(
    ("changes", "pulses", "message"),
    [
        ({}, 4, "Leave out --pulses"),
        ({"slot_duration": "5 ms"}, 1, "6 ms to 4 s"),
        ({"rx.battery": "1 uF from 10 V to 66 V"}, 1, "up to 65 V"),
    ],
)
def test_what_the_board_cannot_do_is_refused(changes, pulses, message):
    plan = make_plan(load_scenario(None, CAPACITORS | changes))
    with pytest.raises(InputError, match=message):
        standalone_config(plan, "rx", pulses)
