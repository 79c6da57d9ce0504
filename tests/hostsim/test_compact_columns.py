"""Runs of harvest, packed bits and sparse bursts change nothing but the bytes on the line."""

import os
import signal
from collections import Counter
from fractions import Fraction
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hostsim
from boards.errors import NodeError
from channel.runs import RunStream
from channel.streams import Stream
from channel.supply import Delivery, whole_counts
from firmware.serving import framing, protocol
from hostsim.engine.compact import CompactRun
from hostsim.loading import make_plan
from tests.boards.serial_rig import BOOT_TEXT, CBoard, Line
from tests.support import POLICIES, needs

FAST_LINE = {f"{role}.serial.baud": 3_000_000 for role in ("tx", "rx")} | {
    "tx.timeout_s": 60,
    "rx.timeout_s": 60,
}
STRETCHES = st.lists(st.tuples(st.floats(0, 1e6), st.integers(1, 60)), min_size=1, max_size=8)


@pytest.fixture
def recorded(tmp_path):
    rows = np.random.default_rng(1).random(40) * (np.arange(40) % 5 > 0)
    (tmp_path / "sun.csv").write_text("power\n" + "".join(f"{row:.4f}\n" for row in rows))
    harvest = {"kind": "trace", "file": tmp_path / "sun.csv", "step_s": 300}
    return {
        "slot_duration": "1 s",
        "tx.charge_efficiency": 0.85,
        "tx.harvest": harvest,
        "rx.harvest": harvest | {"scale": 0.3},
    }


@given(
    STRETCHES,
    st.lists(st.integers(1, 150), min_size=1, max_size=6),
    st.sampled_from([1, 0.85, 0.003]),
)
def test_runs_give_the_counts_of_a_harvest_taken_slot_by_slot(stretches, blocks, efficiency):
    amounts, lengths = map(np.array, zip(*stretches, strict=True))
    gross = whole_counts(np.repeat(amounts, lengths) for _ in range(1000))
    plain = Stream(whole_counts(chunk * efficiency for chunk in gross))
    runs = RunStream(((amounts, lengths) for _ in range(1000)), efficiency)
    for count in blocks:
        expected, taken = plain.take(count), runs.take(count)
        assert (taken.counts().tolist(), taken.total()) == (expected.tolist(), expected.sum())
        assert taken.part(count // 2, count).counts().tolist() == expected[count // 2 :].tolist()


@pytest.mark.parametrize("slot_s", ["1 s", "0.7 s", "0.013 s", "70 s"])
def test_a_recordings_stretches_are_its_slots(recorded, slot_s):
    keys = recorded | {"slot_duration": slot_s, "tx.harvest.offset": 17}
    series = make_plan(hostsim.load_scenario(None, keys)).conditions.tx.harvest.series
    stretched = Stream(np.repeat(*each) for each in series.stretches())
    assert np.array_equal(stretched.take(200_000), Stream(series.chunks()).take(200_000))
    rows = np.loadtxt(recorded["tx.harvest"]["file"], skiprows=1)
    slot = float(Fraction(slot_s.split()[0]))
    areas = np.interp(
        (17 + np.arange(101)) * slot, 300 * np.arange(41), np.r_[0, rows.cumsum()] * 300
    )
    assert Stream(series.chunks()).take(100) == pytest.approx(np.diff(areas) / slot, abs=1e-9)


def traffic(line):
    """In bytes, without the pings and repeats that a busy machine adds."""
    frames = [each for way in (line.to_board, line.to_host) for each in way.split(framing.FLAG)]
    return sum(len(frame) + 2 for frame, _ in groupby(each for each in frames if len(each) > 1))


@pytest.mark.parametrize("policy", POLICIES)
def test_a_board_on_a_recording_moves_few_bytes_and_gives_the_same_result(recorded, policy):
    keys = recorded | FAST_LINE | {"slots": 12_000, "policy.name": policy}
    with Line() as tx, Line(CBoard(64)) as rx:
        result = hostsim.run(None, keys | {"tx.node": tx.node, "rx.node": rx.node})
    for node in ("python", "auto"):
        other = hostsim.run(None, keys | {"tx.node": node, "rx.node": node})
        assert (other.digest, other.throughput) == (result.digest, result.throughput)
    assert traffic(tx) <= 3 * 12_000
    assert traffic(rx) <= 1 * 12_000


@pytest.mark.slow
def test_40_seeded_runs_through_every_fault_give_the_clean_digest(recorded):
    faults = {
        "damage": 0.001,
        "stall": 0.05,
        "reset": 0.03,
        "deaf_s": 0.002,
        "boot_text": BOOT_TEXT,
    }
    keys, happened = recorded | FAST_LINE | {"slots": 3000}, Counter()
    clean = {name: hostsim.run(None, keys | {"policy.name": name}).digest for name in POLICIES}
    for seed in range(40):
        policy = POLICIES[seed % len(POLICIES)]
        with Line(seed=seed, **faults) as tx, Line(CBoard(64), seed=-seed, **faults) as rx:
            result = hostsim.run(
                None, keys | {"policy.name": policy, "tx.node": tx.node, "rx.node": rx.node}
            )
        assert result.digest == clean[policy], f"seed {seed}"
        assert protocol.RUN_COMPACT in kinds(tx.to_board)
        happened += tx.events + rx.events
    assert all(happened[each] for each in ("reset", "overflow", "flip to host", "drop to board"))


@given(st.binary(max_size=12))
def test_any_bytes_as_bursts_are_read_or_refused(stream):
    block = CompactRun(Delivery(np.zeros(20, np.uint8)), np.ones(20, np.bool_), packed=True)
    try:
        (column,) = block.columns([[stream, 20]])
    except NodeError:
        return
    assert len(column) == 80
    assert np.frombuffer(column, "<u4").max() < 2**29


def kinds(stream):
    return [each[1] for each in bytes(stream).split(framing.FLAG) if len(each) > 6]


@needs("cc")
def test_real_time_takes_one_exchange_a_slot_and_survives_a_reset(tmp_path):
    keys = {
        "slots": 150,
        "tx.leakage": 0.01,
        "tx.power_loss.at": 40,
        "tx.clock_ppm": 50_000,
    } | FAST_LINE
    with Line() as line:
        paced = hostsim.run(
            None, keys | {"tx.node": line.node}, realtime=1e-5, record=tmp_path / "a.rec"
        )
    sent = kinds(line.to_board)
    assert sent[sent.index(protocol.RUN) :] == [protocol.RUN] * 150 + [protocol.READ]
    plain = hostsim.run(None, keys, record=tmp_path / "b.rec")
    assert (paced.digest, paced.tx.leaked) == (plain.digest, plain.tx.leaked)
    a, b = (hostsim.open_record(tmp_path / name).read() for name in ("a.rec", "b.rec"))
    assert all(np.array_equal(a[name], b[name]) for name in b)
    with Line(reset=0.01, seed=3) as line:
        paced = hostsim.run(None, keys | {"tx.node": line.node}, realtime=1e-5)
    assert (paced.digest, paced.tx.resets > 0) == (plain.digest, True)


def test_ctrl_c_in_real_time_keeps_every_slot_that_ran():
    class Interrupting(CBoard):
        runs = 0

        def receive(self, data):
            if protocol.RUN_COMPACT in kinds(data):
                self.runs += 1
                if self.runs == 30:
                    os.kill(os.getpid(), signal.SIGINT)
            return super().receive(data)

    with Line(Interrupting()) as line, pytest.raises(hostsim.Interrupted) as stop:
        hostsim.run(None, {"rx.node": line.node}, realtime=1e-5)
    slots = stop.value.partial.slots
    assert slots in (30, 31)
    assert stop.value.partial.digest == hostsim.run(None, {"slots": slots}).digest
