"""Two Unos that start by themselves and measure their stores, in simavr."""

import numpy as np
import pytest

from hostsim.codegen.standalone import SHORTEST_MEASURED_SLOT_S, standalone_config
from hostsim.errors import InputError
from hostsim.loading import load_scenario, make_plan
from tests.boards.pair_rig import run_board
from tests.boards.uno_rig import needs_uno
from tests.support import observe

pytestmark = needs_uno

FRAME = 32
BURST_AT, GUARD = 5 / 8, 0.1
LEVELS = {"tx": ["battery.level"], "rx": ["battery.level"]}
PAPER = {"policy.name": "adaptive", "slot_duration": f"{1000 * SHORTEST_MEASURED_SLOT_S} ms"}
PAPER |= {"slots": 3000, "rx.harvest.kind": "constant", "rx.harvest.amount": 0.2}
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
# At A0: millivolts when empty and when full, and the power of them that the energy goes with.
GAUGES = {"tx": (0, 5000, 1), "rx": (0, 5000, 1)}
VOLTAGES = {"tx": (1800, 3300, 2), "rx": (3000 / 2, 9000 / 2, 2)}


class Bench:
    def __init__(self, scenario, at_a0):
        self.result, self.plan, self.kept = observe(scenario, watches=LEVELS)
        self.at_a0, self.slots = at_a0, scenario["slots"]

    def run(self, role, switches, feedback=(), fast_ppm=0):
        """`switches` are the times at which the board is switched on, off, on ..."""
        node, program = self.plan.conditions.node(role), self.plan.program(role)
        harvest = self.kept.column(lambda block: getattr(block, role).inputs.harvest.counts())
        inputs = [(slot, "harvest", int(counts)) for slot, counts in enumerate(harvest)]
        inputs += [(time, "power", 1 - n % 2) for n, time in enumerate([*switches, self.slots])]
        counts = [program.scale.counts(energy) for energy in (node.capacity, node.initial)]
        store = [*counts, *self.at_a0[role], program.registers.get("cost", 0)]
        return run_board(self.plan, role, [*inputs, *feedback], fast_ppm, store)

    def run_both(self, tx_switches, rx_switches, fast_ppm):
        rx = self.run("rx", rx_switches)
        return self.run("tx", tx_switches, rx.as_feedback(), fast_ppm), rx


def flashes(trace, start, end):
    return np.array([time for time in trace.rises("radio") if start <= time < end])


def assert_in_step(tx, rx, start, end):
    """Every burst lies within a time of listening, and every time of listening holds a burst."""
    bursts, listens = flashes(tx, start, end), flashes(rx, start, end)
    assert min(len(bursts), len(listens)) > 0.2 * (end - start)
    assert rx.at("radio", bursts).all()
    assert rx.at("radio", bursts + 1 / 8).all()
    assert tx.at("radio", listens + 3 / 16).all()


@pytest.fixture(scope="module")
def capacitors():
    return Bench(CAPACITORS | {"slots": 1500}, VOLTAGES)


@pytest.mark.parametrize("fast_ppm", [1000, -1000])
@pytest.mark.parametrize(("tx_on", "rx_on"), [(0.13, 70.62), (101.4, 0.0)])
def test_they_find_each_other_and_again_after_either_is_reset(capacitors, fast_ppm, tx_on, rx_on):
    tx, rx = capacitors.run_both([tx_on, 516.2, 516.77], [rx_on, 1001.3, 1001.81], fast_ppm)
    for switched_on, end in [(max(tx_on, rx_on), 515), (516.77, 1000), (1001.81, 1499)]:
        assert_in_step(tx, rx, switched_on + FRAME + 5, end)


@pytest.mark.parametrize(
    "stores",
    [(CAPACITORS, VOLTAGES), (PAPER, GAUGES), (PAPER | {"policy.name": "beacon"}, GAUGES)],
    ids=["mV", "share", "beacon"],
)
def test_the_measured_pair_delivers_what_the_host_does(stores):
    bench = Bench(*stores)
    tx, rx = bench.run_both([0.3], [0], 1000)
    ended, paid = tx.changes("paid")
    snr = paid[rx.at("radio", ended)] / float(bench.plan.tx.counts_per_unit)
    heard = bench.kept.column(lambda block: block.energy * block.listening)
    expected = np.log2(1 + heard / float(bench.plan.tx.counts_per_unit)).sum()
    assert np.log2(1 + snr).sum() == pytest.approx(expected, rel=0.01)
    for role, trace in (("tx", tx), ("rx", rx)):  # misread, a store would settle at another charge
        level = np.concatenate(
            [getattr(b, role).watched["battery.level"] for b in bench.kept.blocks]
        )
        when, charge = trace.changes("charge")
        difference = charge.mean() - level[when.astype(int)].mean()
        assert abs(difference) < 0.03 * bench.plan.program(role).scale.capacity


def test_the_wire_is_never_driven_high_and_the_load_has_a_pin_beside_the_leds(capacitors):
    for role in ("tx", "rx"):
        trace = capacitors.run(role, [0], [(0.5, "d2", 0)] * (role == "tx"))
        assert len(trace.rises("radio")) > 100
        assert trace.rises("led") == pytest.approx(trace.rises("radio"))
        times, driven = trace.changes("driven")
        assert np.array_equal(driven == 0, trace.at("wire", times))


def offsets(rx, times, nominal):
    """The nearest of RX's slots to each time, and how late it is there."""
    since = times - rx.changes("wire")[0][0] - nominal
    return np.round(since).astype(int), since - np.round(since)


@pytest.mark.parametrize("policy", ["adaptive", "beacon"])
def test_no_step_is_long_enough_to_move_an_edge_or_a_burst(policy):
    """In the shortest slot, and with stores of two words, which an AVR shifts a bit at a time."""
    huge = {"tx.battery": "20000 F from 1.8 V to 3.3 V", "rx.battery": "2000 F from 3 V to 9 V"}
    drains = {"tx.leakage": "3 uW", "rx.leakage": "3 uW", "rx.edge_cost": "1 uJ"}
    run = {"policy.name": policy, "slots": 600, "tx.max_power": "14 dBm"}
    bench = Bench(CAPACITORS | huge | drains | run, VOLTAGES)
    assert min(bench.plan.tx.scale.shift, bench.plan.rx.scale.shift) > 20
    tx, rx = bench.run_both([0], [0], 0)
    assert abs(offsets(rx, rx.changes("wire")[0][:-1], 0)[1]).max() < 0.002
    assert abs(offsets(rx, tx.rises("radio"), BURST_AT)[1]).max() < 0.002


@pytest.mark.parametrize("sign", [1, -1], ids=["fast", "slow"])
@pytest.mark.parametrize("drift", [0.09, 0.11, 0.48, 0.52])
def test_bursts_miss_the_guard_and_slip_where_the_hosts_clock_says(sign, drift):
    """`drift` is in slots, between two edges. RX can always listen, so TX sends in every slot."""
    ppm = sign * round(1e6 * drift / (FRAME - 1))
    rich = {"slots": 12 * FRAME, "rx.harvest.amount": 1, "tx.clock_ppm": ppm}
    bench = Bench(PAPER | rich, GAUGES)
    host = (bench.result.mistimed_bursts > 0, bench.result.clock_slips > 0)
    assert host == (drift > GUARD, drift > 0.5)

    tx, rx = bench.run_both([0], [0], ppm)
    slots, late = offsets(rx, tx.rises("radio"), BURST_AT)
    steady = slice(8 * FRAME, 11 * FRAME)
    missed = abs(late[(slots >= steady.start) & (slots < steady.stop)]) > GUARD
    assert (missed.any(), (np.bincount(slots)[steady] != 1).any()) == host
    mistimed = bench.kept.column(lambda block: block.mistimed)[steady]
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
