"""A record holds what the run did."""

import json
import shutil
import subprocess
import sys

import msgpack
import numpy as np
import pytest
import xxhash
import zstandard
from hypothesis import given
from hypothesis import strategies as st

import hostsim
from firmware.policies import NAMES
from firmware.serving.registers import register_names
from hostsim.engine.session import MAX_BLOCK
from hostsim.policies import BUILT_IN
from hostsim.records.archive import Archive
from hostsim.records.catalogue import COLUMNS, watched_registers
from hostsim.records.packing import pack, unpack
from hostsim.records.schema import MAX_BLOCK_SLOTS
from tests.hostsim.records.recording import EVENTFUL, FASTEST, record
from tests.support import SAMPLES, dualeh, dualeh_json, observe, stated


def test_columns_are_those_that_the_engine_saw(eventful):
    without_parts = set(COLUMNS) - {"tx_waiting"}
    watches = {role: watched_registers(without_parts, role) for role in ("tx", "rx")}
    _, _, seen = observe(EVENTFUL, watches=watches)
    expected = {
        "tx_harvest": lambda block: block.tx.inputs.harvest.gross,
        "rx_harvest": lambda block: block.rx.inputs.harvest.gross,
        "tx_charged": lambda block: block.tx.inputs.harvest.counts(),
        "rx_charged": lambda block: block.rx.inputs.harvest.counts(),
        "tx_powered": lambda block: block.tx.inputs.powered,
        "rx_powered": lambda block: block.rx.inputs.powered,
        "tx_battery": lambda block: block.tx.watched["battery.level"],
        "rx_battery": lambda block: block.rx.watched["battery.level"],
        "supercap": lambda block: block.tx.watched["supercap"],
        "tx_phase": lambda block: block.tx.watched["schedule.phase"],
        "rx_phase": lambda block: block.rx.watched["schedule.phase"],
        "tx_attempts": lambda block: block.tx.watched["schedule.attempts"],
        "rx_attempts": lambda block: block.rx.watched["schedule.attempts"],
        "tx_held_pin": lambda block: block.tx.watched["schedule.pin"],
        "pin": lambda block: block.pin,
        "wire": lambda block: block.wire,
        "tx_energy": lambda block: block.energy,
        "rx_on": lambda block: block.listening,
        "fade": lambda block: block.fade,
    }
    columns = hostsim.open_record(eventful[0]).read(counts=True)
    assert set(columns) == {"slot", "rate", *expected}
    for name, pick in expected.items():
        np.testing.assert_array_equal(columns[name], seen.column(pick), name)


@pytest.mark.parametrize("policy", NAMES[:6])
def test_no_state_that_steers_a_slot_is_left_out(policy, tmp_path):
    """Whatever has no column is constant, a total, or a copy of a column one slot late."""
    scenario = {"slots": 400, "policy.name": policy, "wire.flip": 0.05}
    record(tmp_path / "a.rec", scenario)
    archive = Archive(tmp_path / "a.rec")
    tallies = ("slot", "awake", "supercap_peak", ".low", ".high")
    watches = {
        role: [name for name in names if not name.endswith(tallies)]
        for role, names in zip(
            ("tx", "rx"),
            (
                register_names(n, 2, BUILT_IN[policy].own_registers(r))
                for n, r in enumerate(("tx", "rx"))
            ),
            strict=True,
        )
    }
    for role, pin_column in (("tx", "wire"), ("rx", "pin")):
        missing = sorted(set(watches[role]) - set(watched_registers(archive.stored, role)))
        pins = archive.counts(range(400), [pin_column])[pin_column]
        for names in (missing[at : at + 9] for at in range(0, len(missing), 9)):  # twelve outputs
            (block,) = observe(scenario, watches={role: names})[2].blocks
            for name, values in getattr(block, role).watched.items():
                assert np.ptp(values[1:]) == 0 or np.array_equal(values[1:], pins[:-1]), name


def test_metadata_describes_the_run(eventful):
    path, result = eventful
    opened = hostsim.open_record(str(path))
    assert (opened.slots, opened.complete) == (3000, True)
    metadata = json.loads(json.dumps(opened.metadata))
    assert metadata["result"] == result.to_dict()
    assert metadata["scenario"] == hostsim.load_scenario(None, EVENTFUL).resolved()
    assert metadata["tx"]["identity"]["build"] == "python"
    assert metadata["rx"]["registers"]["cost"] == 0.5 * 2 ** metadata["rx"]["binary_point"]


def test_physical_records_are_in_joules_and_seconds(physical):
    columns = hostsim.open_record(physical[0]).read()
    assert columns["tx_battery"][0] == pytest.approx(0.5e-3)
    assert columns["tx_harvest"].max() == pytest.approx(20e-6)
    assert columns["time_s"][[3, -1]].tolist() == [0.3, 199.9]


def test_packets_add_up_to_the_result(waveform):
    path, result = waveform
    opened = hostsim.open_record(path)
    columns, packets = opened.read(), result.packets
    outcomes = np.bincount(columns["packet_outcome"])[1:].tolist()
    assert outcomes == [packets.delivered, packets.missed, packets.corrupt]
    assert 8 * columns["packet_bytes"].sum() / (300 * 1024) == result.goodput
    used = np.unique(columns["packet_mode"])[1:]
    assert [opened.metadata["packet_modes"][mode - 1] for mode in used] == list(packets.modes)


@given(st.lists(st.integers(0, 3000), min_size=2, max_size=2).map(sorted))
def test_any_range_is_a_slice_of_the_whole(eventful, ends):
    opened = hostsim.open_record(eventful[0])
    whole, part = opened.read(), opened.read(*ends)
    for name in opened.columns:
        assert np.array_equal(part[name], whole[name][slice(*ends)])


def test_wrong_requests_are_explained(eventful):
    opened = hostsim.open_record(eventful[0])
    for first, end in ((-1, 5), (0, 3001), (9, 8)):
        with pytest.raises(hostsim.InputError, match="holds 0:3000"):
            opened.read(first, end)
    with pytest.raises(hostsim.InputError, match=r"no column 'battery'.*tx_battery"):
        opened.read(columns=["battery"])


@given(
    st.lists(st.integers(0, 2**32 - 1), min_size=1, max_size=50),
    st.integers(0, 31),
    st.integers(0, 31),
    st.sampled_from(["words", "steps"]),
)
def test_any_words_survive_packing(values, dropped, shift, coding):
    words = np.array(values, np.uint32) >> dropped << shift
    assert np.array_equal(unpack(pack(words.copy(), coding), coding, len(words)), words)


def test_large_run_blocks_make_bounded_file_blocks_and_a_small_file(tmp_path):
    assert MAX_BLOCK <= MAX_BLOCK_SLOTS
    result = record(tmp_path / "a.rec", {**FASTEST, "slots": MAX_BLOCK + 5000}, block=MAX_BLOCK)
    opened = hostsim.open_record(tmp_path / "a.rec")
    assert opened.read(columns="rate")["rate"].mean() == pytest.approx(result.throughput, 1e-12)
    (size,) = stated("measurements", r"longer, at ([\d.]+) bytes a slot")
    assert (tmp_path / "a.rec").stat().st_size <= size * opened.slots


def test_the_format_page_is_enough_to_read_a_record(eventful):
    with eventful[0].open("rb") as file:
        signature, *frames = msgpack.Unpacker(file)
    assert signature == ["dualeh record", 3]
    seed = 0
    for checksum, inverted_length, payload in frames:
        assert (checksum, inverted_length) == (
            xxhash.xxh3_64_intdigest(payload, seed),
            len(payload) ^ 0xFFFFFFFF,
        )
        seed = checksum
    header, *blocks, ending = (msgpack.unpackb(frame[2]) for frame in frames)
    levels = []
    for block in blocks:
        width, shift, data = block["columns"][list(header["columns"]).index("tx_battery")]
        steps = np.frombuffer(zstandard.decompress(data), f"<u{width}")
        levels += [int(total) % 256**width << shift for total in steps.cumsum(dtype=np.uint64)]
    assert ending["status"] == "complete"
    assert levels == hostsim.open_record(eventful[0]).read(counts=True)["tx_battery"].tolist()


def test_the_version_1_sample_still_opens_and_replays():
    path = SAMPLES / "record-v1.rec"
    sample = hostsim.open_record(path)
    result, columns = sample.metadata["result"], sample.read()
    assert (sample.metadata["version"], sample.slots, sample.complete) == (1, 120, True)
    assert len(sample.columns) == 24
    assert columns["rate"].mean() == pytest.approx(result["throughput"], 1e-12)
    assert columns["tx_harvest"].sum() == pytest.approx(result["tx"]["harvested"], 1e-12)
    assert dualeh_json("replay", path)["equal"]


def test_the_version_2_sample_still_opens_and_replays():
    path = SAMPLES / "record-v2.rec"
    sample = hostsim.open_record(path)
    result, columns = sample.metadata["result"], sample.read()
    assert (sample.metadata["version"], sample.slots, sample.complete) == (2, 120, True)
    assert columns["rate"].mean() == pytest.approx(result["throughput"], 1e-12)
    assert columns["rx_battery"][0] == result["rx"]["stored_start"]
    assert np.abs(columns["tx_slip"]).sum() == result["clock_slips"] > 0
    assert dualeh_json("replay", path)["equal"]


def test_a_record_needs_no_recording_file(tmp_path):
    (tmp_path / "data").mkdir()
    trace = tmp_path / "data" / "sun.csv"
    trace.write_text("power\n" + "0.1\n0.9\n0.5\n" * 50)
    scenario = {"slots": 150, "tx.harvest.kind": "trace", "tx.harvest.file": str(trace)}
    with pytest.raises(hostsim.InputError, match="already used"):
        record(trace, scenario, force=True)
    record(tmp_path / "a.rec", scenario)
    shutil.rmtree(tmp_path / "data")
    assert "matched the record in all 150 slots" in dualeh("replay", tmp_path / "a.rec").stdout


def test_recording_imports_no_heavy_library(tmp_path):
    program = (
        "import sys, hostsim; hostsim.run(None, {'slots': 9}, record='a.rec');"
        "hostsim.open_record('a.rec').read(); print({'pandas', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path) == b"set()\n"
