"""Two Unos that start at a button and count pulses, in simavr, against the host's run."""

import numpy as np
import pytest

from hostsim.codegen.standalone import measures_store
from hostsim.policies import find_policy
from tests.boards.pair_rig import run_board
from tests.boards.uno_rig import needs_uno
from tests.support import POLICIES, observe

pytestmark = needs_uno

SMALL = {"slots": 1000, "tx.battery": 10, "rx.battery": 10, "slot_duration": "1 ms"}
STEP_TAKES = 0.005  # of a 10 ms slot, before TX's LED lights
COUNTING = [name for name in POLICIES if not measures_store(find_policy(name))]


def run_pair(scenario, pulses=1):
    """The host's result and slots, and the traces of TX and RX on the same harvests."""
    result, plan, kept = observe(SMALL | scenario)

    def inputs(role):
        harvest = kept.column(lambda block: getattr(block, role).inputs.harvest.counts())
        yield from [(-1.5, "power", 1), (-1, "d4", 0), (len(harvest) + 0.1, "power", 0)]
        for slot in np.flatnonzero(harvest):  # a slot's pulses come in the one before it
            for edge in range(2 * pulses):
                yield slot - 0.5 + edge / 100, "d3", edge % 2

    rx = run_board(plan, "rx", inputs("rx"), pulses=pulses)
    fast_ppm = scenario.get("tx.clock_ppm", 0)
    tx = run_board(plan, "tx", [*inputs("tx"), *rx.as_feedback()], fast_ppm, pulses=pulses)
    return result, kept, tx, rx


def assert_same_slots(kept, tx, rx):
    expected = kept.column(lambda b: np.column_stack([b.energy > 0, b.listening, b.pin]))
    times = np.arange(len(expected)) + 0.78
    found = np.column_stack([tx.at("radio", times), rx.at("radio", times), rx.at("wire", times)])
    np.testing.assert_array_equal(found, expected)
    assert 0 < expected[:, 1].sum() < len(expected)


@pytest.mark.parametrize("policy", COUNTING)
def test_the_pair_attempts_in_the_slots_of_the_reference(policy):
    _, kept, tx, rx = run_pair({"policy.name": policy, "policy.dilation": 5})
    assert_same_slots(kept, tx, rx)
    if find_policy(policy).reads_pin:
        assert len(rx.rises("wire")) > 5


@pytest.mark.parametrize("fast_ppm", [-1000, 1000])
def test_the_wire_keeps_two_resonators_in_step(fast_ppm):
    """Left alone, these clocks would be two slots apart by the end."""
    assert_same_slots(*run_pair({"slots": 2000, "tx.clock_ppm": fast_ppm})[1:])


@pytest.mark.parametrize("slot_ms", [40, 300, 4000])
def test_longer_slots_and_several_pulses_in_each(slot_ms):
    assert_same_slots(*run_pair({"slots": 30, "slot_duration": f"{slot_ms} ms"}, pulses=8)[1:])


@pytest.mark.parametrize("sign", [1, -1], ids=["fast", "slow"])
@pytest.mark.parametrize("drift", [0.48, 0.52])
def test_the_pair_parts_where_the_hosts_clock_slips(sign, drift):
    """`drift` is in slots, over the longest time between edges. One slip ruins `anchored`."""
    scenario = {"policy.name": "anchored", "slots": 2000, "slot_duration": "10 ms"}
    scenario |= {"link.guard": 0.5, "tx.harvest.kind": "constant", "tx.harvest.amount": 0.5}
    pin = observe(SMALL | scenario)[2].column(lambda block: block.pin)
    edges = np.flatnonzero(np.diff(pin, prepend=True))
    gaps = np.diff(edges, prepend=-1)
    ppm = sign * round(1e6 * drift / gaps.max())
    result, kept, tx, rx = run_pair(scenario | {"tx.clock_ppm": ppm})
    assert (result.clock_slips > 0) == (drift > 0.5)

    # The step on which a timer passes half a slot may be counted in either of two slots.
    slots = np.floor(tx.rises("radio") - STEP_TAKES).astype(int)
    differing = np.setxor1d(slots, np.flatnonzero(kept.column(lambda block: block.energy > 0)))
    assert len(differing) <= 2 * result.clock_slips
    heard = rx.at("radio", slots + 0.5)
    parted_at = edges[gaps.argmax()]
    assert heard[slots < parted_at - 0.1 * gaps.max()].mean() > 0.98
    assert (heard[slots > parted_at].mean() > 0.9) == (drift < 0.5)
