"""The low-power images as `chip:` nodes, against the slot-level run."""

import re
import subprocess
import sys

import pytest

import hostsim
from boards.errors import NodeUnavailable
from tests.boards.chip_rig import ON_A_WIRE, PROJECT, image_of, run_pair
from tests.boards.uno_rig import needs_uno
from tests.support import dualeh, needs

pytestmark = needs_uno

SHORT = {"duration": "1 h"}
LINKS = {
    "air": SHORT,
    "beacon": SHORT | ON_A_WIRE,
    "adaptive": SHORT | ON_A_WIRE | {"policy.name": "adaptive"},
}
slow = pytest.mark.slow


def delivered(result):
    return result.tx.active_slots - result.tx.unmatched_slots


@pytest.mark.parametrize(
    ("link", "roles"),
    [
        pytest.param(link, roles, marks=[slow] * ((link, len(roles)) != ("air", 2)))
        for link in LINKS
        for roles in (("tx", "rx"), ("tx",), ("rx",))
    ],
)
def test_they_deliver_what_the_slot_level_nodes_do(link, roles):
    result = run_pair(LINKS[link], roles=roles)
    assert result.warnings == []
    assert result.throughput == pytest.approx(
        hostsim.run(PROJECT, LINKS[link]).throughput, rel=0.02
    )
    assert result.tx.unmatched_slots <= 2
    assert max(getattr(result, role).chip.mean_current_a for role in roles) < 3e-6


@slow
@pytest.mark.parametrize("link", LINKS)
def test_every_phase_of_two_drifting_clocks_is_heard_at_any_block_size(link):
    """RX's slots pass through a whole slot of the host's, twice."""
    drift = {"rx.chip.clock_ppm": 600, "tx.chip.clock_ppm": 600, "tx.clock_ppm": -35}
    result = run_pair(LINKS[link], drift)
    assert delivered(result) == pytest.approx(delivered(run_pair(LINKS[link])), rel=0.02)
    assert result.tx.unmatched_slots <= 2
    again = run_pair(LINKS[link], drift, block=7)
    assert (again.digest, again.tx, again.rx) == (result.digest, result.tx, result.rx)
    alone = run_pair(LINKS[link], {"rx.chip.clock_ppm": 600}, roles=("rx",))
    assert delivered(alone) > 0.9 * delivered(result)


@slow
def test_a_burst_outside_the_guard_is_lost():
    """The guard is 1/32 of a slot, and an RX that always listens gives an edge once in 31."""
    rich = {f"{role}.harvest.amount": "50 mW" for role in ("tx", "rx")} | {"duration": "10 min"}
    within, beyond = (run_pair(LINKS["adaptive"], rich | {"tx.clock_ppm": n}) for n in (900, 2000))
    assert within.mistimed_bursts == 0
    assert beyond.mistimed_bursts / beyond.tx.active_slots == pytest.approx(0.5, abs=0.07)


@slow
@pytest.mark.parametrize("link", LINKS)
def test_they_meet_again_after_either_loses_its_power(link, tmp_path):
    losses = {"tx.power_loss.at": [600], "rx.power_loss.at": [1811], "tx.clock_ppm": 30}
    run_pair(LINKS[link], losses | {"wire.miss": 0.02}, record=tmp_path / "run.rec")
    rate = hostsim.open_record(tmp_path / "run.rec").read()["rate"]
    usual = hostsim.run(PROJECT, LINKS[link]).throughput
    assert min(rate[1200:1800].mean(), rate[3000:].mean()) > 0.7 * usual > 0


@slow
def test_the_wires_faults_reach_a_chip():
    assert delivered(run_pair(LINKS["adaptive"], {"wire.stuck_high": [0, 3600]})) == 0
    late = run_pair(LINKS["adaptive"] | {"wire.delay": 5})
    assert delivered(late) > 0.98 * late.tx.active_slots > 300


@slow
def test_readings_go_to_a_gateway_from_a_store_with_a_gauge():
    keys = SHORT | {"rx.mains": True, "traffic.period": "1 min", "policy.name": "greedy"}
    result = run_pair(keys | {"tx.battery": "20 mAh at 3.7 V", "tx.turn_on": "5%"}, roles=("tx",))
    assert (delivered(result), result.traffic) == (60, None)
    assert any("60 packets were heard" in note for note in result.notes)


@slow
@pytest.mark.parametrize("link", LINKS)
def test_no_step_outlasts_its_time_in_the_shortest_slot(link):
    """With stores of two words, which an AVR shifts a bit at a time."""
    keys = {"slot_duration": "62.5 ms", "link.airtime": "15.625 ms", "duration": "2 min"}
    keys |= {f"{role}.battery": "20000 F from 2.7 V to 3.3 V" for role in ("tx", "rx")}
    keys |= {f"{role}.initial": "100%" for role in ("tx", "rx")} | {"link.guard": 0.05}
    keys = LINKS[link] | keys
    result = run_pair(keys)
    assert result.tx.unmatched_slots == 0 < 50 < result.tx.active_slots
    assert result.tx.spent == pytest.approx(result.tx.active_slots * 92.52e-3 / 64, rel=0.005)


@pytest.mark.parametrize(
    ("board", "keys", "message"),
    [
        ("tx", {"slot_duration": "300 ms"}, "^a slot must be whole ticks"),
        ("tx", {"link.airtime": "950 ms"}, "^a packet and its guards leave no time"),
        ("rx", {"link.airtime": "1 ms"}, "^link.airtime is too short"),
        ("rx", {"rx.mains": True}, "^RX is on mains"),
        ("rx", {"rx.battery": "1 F from 2 V to 70 V"}, "up to 64 V"),
    ],
)
def test_what_the_images_cannot_do_is_refused(board, keys, message):
    with pytest.raises(NodeUnavailable, match=message):
        image_of(f"lowpower-{board}", keys)


@slow
@pytest.mark.parametrize("policy", ["adaptive", "beacon"])
def test_the_released_unos_run_as_chips_and_their_idle_mode_is_counted(policy):
    keys = (
        SHORT | ON_A_WIRE | {"policy.name": policy, "link.airtime": "125 ms", "link.guard": 0.125}
    )
    keys |= {f"{role}.harvest.amount": "6 mW" for role in ("tx", "rx")}
    unos = {"clock": "16 MHz", "supply": "5 V", "divider": 1, "idle": "0.8 mA"}
    plain = {"tx.turn_on": None, "rx.turn_on": None}
    world = {"tx.chip": unos, "rx.chip": unos, "tx.clock_ppm": 1000}
    result = run_pair(keys | plain, world, board="standalone")
    same_drain = hostsim.run(PROJECT, keys | {"tx.leakage": "4 mW", "rx.leakage": "4 mW"})
    assert result.throughput == pytest.approx(same_drain.throughput, rel=0.02)
    assert ["idle mode" in warning for warning in result.warnings] == [True, True]


PLANTED = {
    None: None,
    "no sleep": ("timer.h", "    sleep_cpu();\n", "", "never sleeps"),
    "low divider": ("gauge.h", "- 1) / REFERENCE_MV)", "- 1) / REFERENCE_MV - 1)", "the divider"),
    "high divider": ("gauge.h", "- 1) / REFERENCE_MV)", "- 1) / REFERENCE_MV + 1)", "the divider"),
    "radio left on": ("main.c", "    PORTB &= (uint8_t)~RADIO;\n", "", "leaves its radio on"),
}


@slow
@needs("make")
@pytest.mark.parametrize("fault", PLANTED)
def test_the_projects_own_tests_pass_and_name_a_planted_fault(fault, tmp_path):
    assert dualeh("init", "firmware", tmp_path / "a b", "--board", "atmega328p").returncode == 0
    if fault:
        name, right, wrong, message = PLANTED[fault]
        source = (tmp_path / "a b" / name).read_text()
        assert source.count(right) == 1
        (tmp_path / "a b" / name).write_text(source.replace(right, wrong))
    command = [sys.executable, "-m", "pytest", "-qx"]
    done = subprocess.run(command, cwd=tmp_path / "a b", capture_output=True, text=True)
    assert done.returncode == bool(fault), done.stdout
    assert not fault or re.search(f"^(E .*|[^ ].*){message}", done.stdout, re.M), done.stdout
