"""`dualeh diff` and `dualeh replay`."""

import pytest

from boards.host.transport import NodeOptions
from hostsim.records.archive import Archive
from hostsim.records.diff import diff_records
from hostsim.records.replay import replaying
from tests.hostsim.records.recording import EVENTFUL, FASTEST, faulty_node, record
from tests.support import POLICIES, dualeh, dualeh_json, needs

PLAIN = {"slots": 600}


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    path = tmp_path_factory.mktemp("comparison") / "reference.rec"
    record(path, PLAIN)
    return path


def difference(a, b):
    return diff_records(Archive(a), Archive(b), int)


def replayed(path, **nodes):
    chosen = {role: (node, NodeOptions(timeout_s=30)) for role, node in nodes.items()}
    with replaying(Archive(path), chosen, memory=0) as run:
        return run.first_difference(int)


@needs("cc")
def test_block_size_and_node_kind_make_no_difference(eventful, tmp_path):
    record(tmp_path / "b.rec", EVENTFUL | FASTEST, block=1)
    assert "agree in all 3,000 slots" in dualeh("diff", eventful[0], tmp_path / "b.rec").stdout


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"tx.power_loss.at": 123}, ("input", 123, "tx_powered")),
        ({"link.fading": "rayleigh"}, ("input", 0, "fade")),
        ({"wire.stuck_low": [0, 9]}, ("input", 0, "wire")),
        ({"policy.beta": 3}, ("setup", 0, "budget_high")),
        ({"policy.name": "greedy"}, ("setup", 0, "policy")),
        ({"link.gain": 2}, ("setup", 0, "snr_per_count")),
        ({"slots": 400}, ("length", 400, "slots")),
    ],
)
def test_a_changed_scenario_shows_as_its_cause(reference, tmp_path, change, expected):
    record(tmp_path / "b.rec", PLAIN | change)
    forth, back = (
        difference(reference, tmp_path / "b.rec"),
        difference(tmp_path / "b.rec", reference),
    )
    assert (forth.kind, forth.slot, forth.name) == expected
    assert (back.slot, back.name, back.values) == (forth.slot, forth.name, forth.values[::-1])


@pytest.mark.parametrize("slot", [0, 63, 64, 599])
@pytest.mark.parametrize("role", ["tx", "rx"])
def test_a_wrong_register_is_blamed_on_the_slot_before_it_shows(reference, tmp_path, role, slot):
    node = faulty_node(slot, "phase")
    record(tmp_path / "b.rec", PLAIN | {f"{role}.node": node}, block=64)
    found = replayed(reference, **{role: node})
    assert found == difference(reference, tmp_path / "b.rec")
    assert (found.role, found.register, found.slot) == (role, "schedule.phase", slot + 1)
    assert found.suspects == range(slot, slot + 1)


def test_diff_shows_the_slots_around(reference, tmp_path):
    record(tmp_path / "[red]b.rec", PLAIN | {"rx.node": faulty_node(300, "phase")})
    text = dualeh("diff", reference, "[red]b.rec", status=1, cwd=tmp_path).stdout
    assert "at the start of slot 301: RX's register schedule.phase (rx_phase)" in text
    assert "Slot 300 is the one that went wrong." in text
    assert "> [red]b.rec" in text
    marks = {line[1:].split()[0]: line[0] for line in text.splitlines() if line[4:7].isdigit()}
    assert [marks[slot] for slot in ("298", "299", "300", "301")] == [" ", " ", " ", "<"]


@pytest.mark.parametrize("policy", POLICIES)
@needs("cc")
def test_every_policy_replays_on_other_nodes_and_small_frames(policy, tmp_path):
    record(tmp_path / "a.rec", EVENTFUL | {"policy.name": policy, "slots": 400})
    sound = faulty_node(-1, "none")
    assert replayed(tmp_path / "a.rec", tx=sound, rx="native") is None
    assert replayed(tmp_path / "a.rec", tx="native", rx=sound) is None


def test_replay_stops_at_a_wrong_output_and_shows_both_sides(reference):
    node = faulty_node(128, "action")  # the first slot of a span, so the context reaches back
    report = dualeh_json("replay", reference, "--tx", node, "--context", 2, status=1)
    found = report["difference"]
    assert (report["equal"], report["tx"], report["rx"]) == (False, node, None)
    assert (found["kind"], found["name"], found["wrong_slots"]) == (
        "output",
        "tx_energy",
        [128, 129],
    )
    recorded, again = found["context"]
    assert recorded["slot"] == again["slot"] == [126, 127, 128, 129, 130]
    changes = [a ^ b for a, b in zip(recorded["tx_energy"], again["tx_energy"], strict=True)]
    assert changes == [0, 0, 1, 0, 0]


def test_a_wrong_total_is_found_at_the_end_of_its_block(reference):
    text = dualeh("replay", reference, "--rx", faulty_node(70, "count"), status=1).stdout
    assert "slot 600: RX's register battery.empty_slots.low" in text
    assert "in one of slots 0 to 599" in text


def test_replay_never_starts_the_program_that_a_record_names(tmp_path):
    record(tmp_path / "a.rec", PLAIN | {"tx.node": faulty_node(5, "phase")})
    report = dualeh_json("replay", tmp_path / "a.rec", status=1)
    assert (report["tx"], report["rx"], report["difference"]["slot"]) == ("python", "python", 6)


def test_replay_explains_what_stops_it(reference):
    died = dualeh("replay", reference, "--tx", faulty_node(70, "crash"), status=1).stderr
    assert "the tx node" in died
    assert "failed at slot" in died
    assert "Did you mean native" in dualeh("replay", reference, "--rx", "nativ", status=2).stderr
    assert "cannot change seed" in dualeh("replay", reference, "--set", "seed=2", status=2).stderr
