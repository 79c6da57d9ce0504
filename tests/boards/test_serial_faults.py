"""Whole runs through a proxy that misbehaves as real lines and boards do."""

import functools
import time
from collections import Counter

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hostsim
from boards.host.launch import open_node
from boards.host.serial_transport import SerialTransport
from boards.host.transport import NodeOptions
from firmware.serving import framing, protocol
from firmware.serving.node import Node
from tests.boards.serial_rig import BOOT_TEXT, CBoard, Conditions, Line
from tests.support import POLICIES, dualeh_json

WORDS = {"kind": "markov", "idle": 0.1}
FAULTS = [
    *(f"{x} to {end}" for x in ("flip", "drop", "repeat") for end in ("board", "host")),
    *("boot text", "overflow", "reset", "unheard"),
]


def keys(number=0):
    """Every policy in turn, with harvests that travel as bytes and then as words."""
    lap, policy = divmod(number, len(POLICIES))
    chosen = {"slots": 500, "policy.name": POLICIES[policy], "tx.battery": 10}
    for role in protocol.ROLE_NAMES:  # the host waits a request's time on the wire before a ping
        chosen |= {f"{role}.timeout_s": 60, f"{role}.serial.baud": 3_000_000}
    return chosen | ({"tx.harvest": WORDS, "rx.power_loss.probability": 0.01} if lap else {})


@functools.cache
def clean(number=0):
    return hostsim.run(None, keys(number))


def frames(stream):
    return [each for each in bytes(stream).split(framing.FLAG) if len(each) > 1]


@pytest.mark.slow
def test_100_seeded_runs_through_every_fault_give_the_clean_digest():
    faults = {"damage": 0.001, "stall": 0.05, "reset": 0.01, "deaf_s": 0.002}
    happened, counted = {"tx": Counter(), "rx": Counter()}, Counter()
    for seed in range(100):
        number = seed % (2 * len(POLICIES))
        with (
            Line(seed=seed, boot_text=BOOT_TEXT, **faults) as tx,
            Line(seed=-1000 - seed, boot_text=BOOT_TEXT, **faults) as rx,
        ):
            result = hostsim.run(None, {**keys(number), "tx.node": tx.node, "rx.node": rx.node})
        assert result.digest == clean(number).digest, f"seed {seed}"
        for role, line in (("tx", tx), ("rx", rx)):
            node = getattr(result, role)
            assert node.stored_end == getattr(clean(number), role).stored_end, f"seed {seed}"
            assert node.resets <= line.events["reset"], f"seed {seed}"
            happened[role] += line.events
            counted.update(resets=node.resets, retries=node.retries, bytes=node.discarded_bytes)
    # Where a fault lands also depends on timing. The rarest, a reset of RX, comes about 45 times.
    for events in happened.values():
        assert min(events[fault] for fault in FAULTS) >= 10, events
    assert min(counted.values()) >= 30, counted


def test_a_bootloader_that_is_deaf_for_2_s_at_the_start_and_after_a_reset():
    with Line(deaf_s=2.0) as line:

        def reset_once(slots):
            if slots == 50:
                line.reset_board()

        start = time.perf_counter()
        overrides = {**keys(), "tx.node": line.node, "tx.timeout_s": None}  # the default
        result = hostsim.run(None, overrides, block=50, progress=reset_once)
    assert time.perf_counter() - start > 4
    assert (result.digest, result.tx.resets) == (clean().digest, 1)


def test_boot_text_and_a_greeting_left_by_an_earlier_run_are_discarded_and_counted():
    earlier = Node("stale", 64).handle(msgpack.packb([protocol.HELLO, 1, protocol.VERSION, 5]))
    leftovers = BOOT_TEXT + framing.frame(earlier)
    with Line(boot_text=leftovers) as line:
        result = hostsim.run(None, {**keys(), "rx.node": line.node})
    assert (result.digest, result.rx.build, result.rx.retries) == (clean().digest, "rig", 0)
    assert result.rx.discarded_bytes == len(leftovers.replace(framing.FLAG, b""))


@pytest.mark.parametrize("number", [0, len(POLICIES)], ids=["bytes", "words"])
def test_frames_are_full_but_never_over_the_announced_size_nor_hold_a_control_byte(number):
    with Line(CBoard(64)) as line:
        result = hostsim.run(None, {**keys(number), "tx.node": line.node})
    assert result.digest == clean(number).digest
    assert 50 <= max(len(each) + 2 for each in frames(line.to_board)) <= 64
    assert not {0x03, 0x11, 0x13} & {*line.to_board, *line.to_host}


def test_a_slow_board_is_never_sent_a_request_twice_nor_overrun():
    with Line(CBoard(64), busy_s=0.02) as line, open_node(line.node) as client:
        client.start("tx", "feedback")
        line.conditions = Conditions(busy_s=1.0)  # fifty times what the host has learnt
        client.run(10, {protocol.IN_HARVEST: bytes(40)}, [])
        line.conditions = Conditions(busy_s=0.02)
        client.run(50, {protocol.IN_HARVEST: bytes(200)}, [])
    assert client.transport.counts.retries == client.transport.counts.discarded_bytes == 0
    assert len(frames(line.to_board)) == len(set(frames(line.to_board)))
    assert line.events["overflow"] == 0
    assert framing.FLAG + bytes([framing.PONG + 1]) in line.to_host


def test_a_lost_request_is_sent_again_long_before_the_timeout():
    with Line() as line, open_node(line.node, NodeOptions(timeout_s=3600)) as client:
        client.start("rx", "feedback")
        line.conditions = Conditions(damage=0.01)
        for _ in range(20):  # a retry that waited even 1% of the timeout would outlast the test's
            client.read()
        assert client.transport.counts.retries > 20


def test_with_latency_each_exchange_carries_many_slots():
    with Line(latency_s=0.016) as line:
        result = hostsim.run(None, {**keys(), "rx.node": line.node})
    assert result.digest == clean().digest
    runs = [each for each in frames(line.to_board) if each[1] == protocol.RUN_COMPACT]
    assert len(runs) == 3  # the harvest of some 200 slots fills a request


def test_a_slow_baud_rate_is_not_taken_for_a_dead_board():
    options = NodeOptions(timeout_s=0.2, baud=2400)  # a READ's reply takes 0.5 s
    with Line(baud=2400) as line, open_node(line.node, options) as client:
        client.start("rx", "feedback")
        assert set(client.read().values()) == {0}


@given(st.binary(max_size=80), st.integers(1, protocol.MAX_TAG))
def test_wire_size_is_an_upper_bound_whatever_the_tag(data, tag):
    transport = SerialTransport("loop://", NodeOptions())
    bound = transport.wire_size(msgpack.packb([protocol.LOAD, protocol.MAX_TAG, 0, data]))
    transport.close()
    assert 0 <= bound - len(framing.frame(msgpack.packb([protocol.LOAD, tag, 0, data]))) <= 5


def test_an_unplugged_board_ends_the_run_with_the_results_so_far():
    with Line(unplug_after=8000) as line:
        partial = dualeh_json("run", "--slots", "1e6", "--rx", line.node, status=1)
    assert partial["status"] == "failed"
    assert 1000 < partial["slots"] < 8000
    assert partial["digest"] == hostsim.run(None, {"slots": partial["slots"]}).digest
