"""Cut, damaged, killed and full: right data or a clear error, and nothing destroyed."""

import contextlib
import re
import resource
import subprocess
import time

import msgpack
import numpy as np
import pytest

import hostsim
from hostsim.records import frames, writer
from tests.hostsim.records.recording import FASTEST, faulty_node, record
from tests.support import DUALEH, dualeh


@pytest.fixture
def small(tmp_path, monkeypatch):
    """The bytes of a record of three blocks, the offsets at which its items end, and its data."""
    monkeypatch.setattr(writer, "FLUSH_SLOTS", 1)
    record(tmp_path / "small.rec", {"slots": 60}, block=20)
    data = (tmp_path / "small.rec").read_bytes()
    items = msgpack.Unpacker()
    items.feed(data)
    return data, [items.tell() for _ in items], hostsim.open_record(tmp_path / "small.rec").read()


def reopened(tmp_path, data):
    (tmp_path / "changed.rec").unlink(missing_ok=True)
    (tmp_path / "changed.rec").write_bytes(data)
    return hostsim.open_record(tmp_path / "changed.rec")


def assert_prefix(opened, whole):
    for name, column in opened.read().items():
        assert np.array_equal(column, whole[name][: opened.slots]), name


@pytest.mark.slow
def test_a_cut_at_any_byte_leaves_every_whole_block(small, tmp_path):
    data, (_, header_end, *block_ends, _), whole = small
    assert len(block_ends) == 3
    for size in range(header_end):
        with pytest.raises(hostsim.InputError, match="incomplete"):
            reopened(tmp_path, data[:size])
    for size in range(header_end, len(data)):
        opened = reopened(tmp_path, data[:size])
        assert (opened.slots, opened.complete) == (20 * sum(e <= size for e in block_ends), False)
        assert opened.metadata["result"] is None
        assert_prefix(opened, whole)


@pytest.mark.slow
def test_a_damaged_byte_at_any_place_is_refused(small, tmp_path):
    data = small[0]
    for place, random_bits in enumerate(np.random.default_rng(1).integers(1, 256, len(data))):
        for bits in (1 << place % 8, random_bits):
            damaged = bytearray(data)
            damaged[place] ^= bits
            with pytest.raises(hostsim.InputError, match=r"damaged|not a dualeh record"):
                reopened(tmp_path, damaged)


def test_the_message_on_damage_says_how_to_rescue_the_rest(small, tmp_path):
    data, ends, whole = small
    with pytest.raises(hostsim.InputError, match="The 40 slots before") as error:
        reopened(tmp_path, data[: ends[3] + 30] + data[ends[3] + 31 :])
    opened = reopened(tmp_path, data[: int(re.search(r"first (\d+) bytes", str(error.value))[1])])
    assert opened.slots == 40
    assert_prefix(opened, whole)


def test_blocks_cannot_be_dropped_borrowed_or_followed(small, tmp_path):
    data, ends, _ = small
    record(tmp_path / "other.rec", {"slots": 60, "seed": 2}, block=20)
    borrowed = data[: ends[1]] + (tmp_path / "other.rec").read_bytes()[ends[1] :]
    for changed in (data[: ends[2]] + data[ends[3] :], borrowed, data + b"\0"):
        with pytest.raises(hostsim.InputError, match="damaged"):
            reopened(tmp_path, changed)


@pytest.mark.parametrize(
    "change",
    [{"count": 21}, {"count": 2**40}, {"first": 1}, {"tx": []}, {"kind": "other"}, {"columns": 7}],
)
def test_a_block_from_a_faulty_writer_is_refused_despite_its_checksum(small, tmp_path, change):
    data, ends, _ = small
    header, block = (msgpack.unpackb(data[a:b]) for a, b in (ends[:2], ends[1:3]))
    frame, _ = frames.pack_frame(msgpack.unpackb(block[2]) | change, header[0])
    with pytest.raises(hostsim.InputError, match="damaged"):
        reopened(tmp_path, data[: ends[1]] + frame).read()


def test_a_file_that_changes_after_opening_is_noticed(tmp_path):
    record(tmp_path / "a.rec", {"slots": 50})
    opened = hostsim.open_record(tmp_path / "a.rec")
    record(tmp_path / "a.rec", {"slots": 50, "seed": 2}, force=True)
    with pytest.raises(hostsim.InputError, match="has changed"):
        opened.read()


def test_other_files_are_named_for_what_they_are(small, tmp_path):
    newer = frames.SIGNATURE + b"\x04" + small[0][len(frames.SIGNATURE) + 1 :]
    for data, message in ((b"slots = 5\n", "not a dualeh record"), (newer, "version 4.*Upgrade")):
        with pytest.raises(hostsim.InputError, match=message):
            reopened(tmp_path, data)
    for path in (tmp_path, tmp_path / "absent.rec"):
        with pytest.raises(hostsim.InputError, match="cannot read"):
            hostsim.open_record(path)


def whole_run(tmp_path, slots):
    record(tmp_path / "whole.rec", {**FASTEST, "slots": slots})
    return hostsim.open_record(tmp_path / "whole.rec").read()


def test_a_slow_run_that_is_killed_keeps_its_slots(tmp_path):
    path, slots = tmp_path / "a.rec", 0
    command = [DUALEH, "run", "--realtime", "0.02", "--record", path]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as run:
        try:
            while slots < 2 and run.poll() is None:  # the first slot is written at once
                time.sleep(0.05)
                with contextlib.suppress(hostsim.InputError):
                    slots = hostsim.open_record(path).slots
        finally:
            run.kill()
    opened = hostsim.open_record(path)
    assert opened.slots >= 2
    assert not opened.complete
    assert_prefix(opened, whole_run(tmp_path, opened.slots))
    assert "is incomplete" in dualeh("export", path, "--csv", tmp_path / "a.csv").stderr


def test_a_full_disk_ends_the_run_and_leaves_whole_blocks(tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    path = tmp_path / "a.rec"
    done = dualeh("run", "--record", path, "--block", 65536, status=1, preexec_fn=limit_files)
    opened = hostsim.open_record(path)
    assert 0 < opened.slots < 1_000_000
    assert not opened.complete
    assert f"File too large. It holds the first {opened.slots:,} slots" in done.stderr
    assert_prefix(opened, whole_run(tmp_path, opened.slots))


def test_an_interrupted_run_keeps_every_slot_and_its_result(tmp_path):
    def interrupt(slots):
        if slots == 300:
            raise KeyboardInterrupt

    with pytest.raises(hostsim.Interrupted):
        record(tmp_path / "a.rec", {}, block=100, progress=interrupt)
    opened = hostsim.open_record(tmp_path / "a.rec")
    assert (opened.slots, opened.complete) == (300, False)
    assert opened.metadata["result"]["status"] == "interrupted"


def test_a_node_that_dies_leaves_the_blocks_before(tmp_path):
    with pytest.raises(hostsim.RunError):
        record(tmp_path / "a.rec", {"tx.node": faulty_node(250, "crash")}, block=100)
    opened = hostsim.open_record(tmp_path / "a.rec")
    assert (opened.slots, opened.metadata["result"]["status"]) == (200, "failed")


def test_an_existing_file_is_replaced_only_by_force(tmp_path):
    path = tmp_path / "a.rec"
    path.write_text("precious")
    with pytest.raises(hostsim.InputError, match="--force"):
        record(path, {"slots": 10})
    assert path.read_text() == "precious"
    record(path, {"slots": 10}, force=True)
    assert hostsim.open_record(path).complete


@pytest.mark.parametrize(
    "false_start",
    [{"rx.cost": 99}, {"rx.node": "exec:no-such-program"}, {"tx.node": faulty_node(0, "crash")}],
)
def test_a_false_start_touches_no_file(tmp_path, false_start):
    (tmp_path / "old.rec").write_text("precious")
    for name in ("old.rec", "new.rec"):
        with pytest.raises((hostsim.InputError, hostsim.RunError)):
            record(tmp_path / name, false_start, force=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
