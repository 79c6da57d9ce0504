"""The three parts on every kind of node, and in every command."""

import csv
import dataclasses
import json
import shutil

import pytest

import hostsim
from hostsim.conformance import Judge, all_cases
from hostsim.records.archive import Archive
from hostsim.report import facts
from hostsim.report.statistics import RecordStatistics
from tests import released
from tests.hostsim.nodes.links import AIR, EVERYTHING, SENSOR, TAG, constant, unexplained
from tests.hostsim.test_conformance import planted
from tests.support import SAMPLES, dualeh, dualeh_json, needs

pytestmark = needs("cc")
slow = pytest.mark.slow


def flags(keys):
    """As `--set` takes them."""

    def typed(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{json.dumps(k)} = {typed(v)}" for k, v in value.items()) + "}"
        return json.dumps(value)

    return [word for key, value in keys.items() for word in ("--set", f"{key}={typed(value)}")]


def figures(result):
    anonymous = {"node": "", "build": "", "retries": 0, "discarded_bytes": 0}
    nodes = {role: dataclasses.replace(getattr(result, role), **anonymous) for role in ("tx", "rx")}
    return dataclasses.replace(result, realtime=None, **nodes)


@pytest.fixture(scope="module")
def reference():
    result = hostsim.run(None, EVERYTHING)
    traffic = result.traffic
    assert min(traffic.delivered, traffic.lost, traffic.dropped, traffic.missed) > 0
    assert min(result.tx.brownouts, result.rx.brownouts, result.clock_slips) > 0
    assert max(map(unexplained, (result.tx, result.rx))) < 1e-12
    return figures(result)


@pytest.mark.parametrize(
    ("node", "options"),
    [
        ("native", {}),
        pytest.param("native", {"block": 1}, marks=slow),
        ("python", {"block": 13}),
        ("micropython", {}),
        pytest.param("emu:microbit", {"realtime": 1e-5}, marks=[slow, needs("qemu-system-arm")]),
        pytest.param("emu:uno", {}, marks=[slow, needs("simavr", "avr-gcc")]),
    ],
)
def test_every_node_and_block_size_gives_the_same(reference, node, options):
    result = hostsim.run(None, EVERYTHING | {"tx.node": node, "rx.node": node}, **options)
    assert figures(result) == reference


@pytest.mark.parametrize(
    ("protocol", "keys", "lack"),
    [
        (1, SENSOR, "lacks the part `queue`, which this scenario needs for readings"),
        (2, SENSOR, "lacks the part `queue`"),
        (2, TAG | {"policy.name": "greedy"}, "lacks the part `supply`"),
        (2, AIR | {"policy.name": "adaptive"}, "lacks the part `air`"),
        (2, {"policy.name": "beacon"}, "lacks the policy beacon"),
    ],
)
def test_a_released_node_is_told_what_it_lacks(protocol, keys, lack):
    with pytest.raises(hostsim.RunError, match=f"{lack}.*again from this release"):
        hostsim.run(None, keys | {"tx.node": released.node(protocol)})


def test_a_released_node_can_send_to_a_gateway():
    keys = {key: value for key, value in SENSOR.items() if key != "traffic.period"}
    assert (
        hostsim.run(None, keys | {"tx.node": released.node(2)}).digest
        == hostsim.run(None, keys).digest
    )


def test_a_build_can_leave_parts_out(tmp_path):
    everything = "#define DUALEH_PARTS (DUALEH_PART_QUEUE | DUALEH_PART_SUPPLY | DUALEH_PART_AIR)"
    node = planted(tmp_path, "dualeh.h", everything, "#define DUALEH_PARTS DUALEH_PART_SUPPLY")
    with Judge(node) as judge:
        verdicts = {case.name: judge.check(case).status for case in all_cases()}
        assert judge.identity.parts == ["supply"]
    assert "failed" not in verdicts.values()
    assert verdicts["tx/blind/supply-at-turn-on"] == verdicts["protocol/part-rx-supply"] == "passed"
    assert verdicts["tx/blind/queue-full"] == "unsupported"


FAULTS = [
    ("parts/queue.c", "queue->waiting < queue->capacity", "queue->waiting <= queue->capacity"),
    ("parts/supply.c", "battery->level >= supply->turn_on", "battery->level > supply->turn_on"),
    ("parts/air.c", "&tx->extra) < cost", "&tx->extra) <= cost"),
    ("parts/queue.c", "if (!powered)", "if (!powered && sent)"),
    ("parts/supply.c", "paid < amount &&", "paid <= amount &&"),
    ("parts/supply.c", " || supply->missing.high", ""),
    ("parts/supply.c", "!is_cold && ", ""),
    ("parts/air.c", "offset >= DUALEH_WORD", "offset > DUALEH_WORD"),
    ("parts/air.c", "window < air->search_cost", "1"),
    ("arithmetic.c", "total->high -= 1;", ""),
    ("receiver.c", "held < cost", "held <= cost"),
    ("policies/beacon.c", "= phase + 2;", "= phase + 1;"),
    (
        "policies/beacon.c",
        "level < own[BEACON_FLOOR] + price",
        "level <= own[BEACON_FLOOR] + price",
    ),
    ("policies/beacon.c", "own[BEACON_FRAMES] < 2", "own[BEACON_FRAMES] < 3"),
    ("policies/beacon.c", "level > reach >> 1", "0"),
    ("policies/beacon.c", " || own[LEARNING_BURST] > tx->burst_base", ""),
    ("policies/beacon.c", "phase < end + lag", "phase < end"),
]


@pytest.mark.parametrize("fault", [*FAULTS[:2], *(pytest.param(f, marks=slow) for f in FAULTS[2:])])
def test_a_planted_fault_is_caught_without_luck(tmp_path, fault):
    cases = [case for case in all_cases(random_cases=0) if case.version == 3]
    with Judge(planted(tmp_path, *fault)) as judge:
        assert any(judge.check(case).status == "failed" for case in cases)


def test_a_record_replays_and_its_report_agrees_with_the_run(tmp_path, reference):
    path = tmp_path / "all.rec"
    hostsim.run(None, EVERYTHING | {"tx.node": "native"}, record=path)
    assert dualeh_json("replay", path, "--tx", "python", "--rx", "native")["equal"]
    columns = hostsim.open_record(path).read()
    assert (~columns["tx_powered"]).sum() == reference.tx.unpowered_slots
    assert (columns["rate"] > 0).sum() == reference.traffic.delivered

    report = dualeh_json("report", path, "-o", tmp_path / "all.html")
    assert report["traffic"] == dataclasses.asdict(reference.traffic)
    for role in ("tx", "rx"):
        for name in ("leaked", "signalled", "charging_loss", "stored_end", "brownouts"):
            assert report[role][name] == pytest.approx(getattr(getattr(reference, role), name))
    assert f" of {reference.traffic.due} readings arrived. " in report["verdict"][:40]
    assert f"RX browned out {reference.rx.brownouts} times" in report["verdict"]


def test_the_stored_record_of_version_3_still_replays():
    record = hostsim.open_record(SAMPLES / "record-v3.rec")
    assert (record.metadata["version"], record.complete) == (3, True)
    assert (
        (record.read()["rate"] > 0).sum() == record.metadata["result"]["traffic"]["delivered"] > 0
    )
    assert dualeh_json("replay", SAMPLES / "record-v3.rec")["equal"]


def test_the_stored_record_of_two_chips_still_gives_its_runs_figures(tmp_path):
    path = SAMPLES / "record-v3-chips.rec"
    result = hostsim.open_record(path).metadata["result"]
    report = dualeh_json("report", path, "-o", tmp_path / "report.png")
    assert report["throughput"] == pytest.approx(result["throughput"]) != 0
    for role in ("tx", "rx"):
        assert report[role]["chip"].items() < result[role]["chip"].items()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (SENSOR | {"tx.harvest": constant(0.1)}, "dropped from the queue, because TX's store held"),
        (
            SENSOR | {"rx.power_loss.at": 95},
            "1 was sent but not heard, because RX was not listening",
        ),
        (SENSOR | {"link.fading": "rayleigh"}, "not heard, because the signal faded"),
        (TAG | {"tx.initial": "2.5 V", "slots": 142 * 3 + 9}, "came back after 1.14 s at worst"),
        (AIR | {"policy.name": "adaptive", "tx.node": "native"}, "mainly by the cost of feedback"),
    ],
)
def test_the_report_names_the_cause(tmp_path, keys, words):
    hostsim.run(None, keys, record=tmp_path / "run.rec")
    assert words in facts.conclusion(RecordStatistics(Archive(tmp_path / "run.rec")))


def test_a_gateway_is_not_replayed(tmp_path):
    hostsim.run(None, SENSOR, record=tmp_path / "run.rec")
    assert dualeh_json("replay", tmp_path / "run.rec")["rx"] is None
    assert "on mains" in dualeh("replay", tmp_path / "run.rec", "--rx", "native", status=2).stderr


def test_a_sweep_holds_and_shows_the_readings(tmp_path):
    sample = shutil.copy(SAMPLES / "sweep-v3.csv", tmp_path / "out.csv")
    varied = ["--vary", "tx.harvest.amount=0.1,0.15,0.25", "-o", sample]
    assert "traffic.delivered_share" in dualeh("sweep", *flags(SENSOR), *varied).stdout
    assert sample.read_bytes().startswith((SAMPLES / "sweep-v3.csv").read_bytes())
    with sample.open() as file:
        # The harvest of all slots but the last, and the 8 at the start, in packets of 2
        assert [row["traffic.delivered"] for row in csv.DictReader(file)] == ["103", "153", "200"]


def test_compare_ranks_by_readings_and_then_by_delay(tmp_path):
    keys = AIR | {"traffic.period": 200, "slots": 200_000, "link.duty_limit": "0.52%"}
    found = dualeh_json("compare", *flags(keys), "-o", tmp_path / "chart.svg")
    ranks = [
        (-row["traffic"]["delivered_share"], row["traffic"]["delay_median_s"] or 0)
        for row in found["policies"]
    ]
    assert ranks == sorted(ranks)
    assert ranks[0][0] == ranks[1][0] == -1 < ranks[-1][0]
    assert ranks[0][1] < ranks[1][1]
    assert found["offline_bound"] is None
    assert "Readings delivered" in (tmp_path / "chart.svg").read_text()


def nights(folder):
    """The sensor in the dark for 400 slots of each 1,000, in which 40 readings take 80."""
    (folder / "days.csv").write_text("harvest\n" + "0.5\n" * 600 + "0\n" * 400)
    harvest = {"kind": "trace", "file": str(folder / "days.csv"), "step_s": 1}
    return SENSOR | {"tx.harvest": harvest}


def test_size_finds_the_store_for_the_night_and_leaves_a_gateway_alone(tmp_path):
    answer = hostsim.size(None, nights(tmp_path), min_delivered="100%", max_delay="0 s", jobs=1)
    assert list(answer.settings) == ["tx.battery"]
    assert 82 <= answer.settings["tx.battery"] <= 1.1 * 82  # and the first reading at dawn
    assert answer.as_given.delivered_share == 1
    # With a queue, the night's readings can wait for the morning.
    patient = nights(tmp_path) | {"traffic.queue": 50, "slots": 2500}
    assert hostsim.size(None, patient, min_delivered=1, jobs=1).settings["tx.battery"] < 4
    waiting = hostsim.size(None, patient, max_delay="200 s", jobs=1).settings["tx.battery"]
    assert 40 <= waiting <= 1.1 * 44


def test_size_finds_the_harvester_and_rules_out_what_none_can_give():
    answer = hostsim.size(None, SENSOR, min_delivered=1, harvester=True, jobs=1)
    assert list(answer.settings) == ["tx.harvest.amount"]
    assert 0.2 <= answer.settings["tx.harvest.amount"] <= 0.22
    poor = hostsim.size(None, SENSOR | {"tx.harvest": constant(0.1)})
    assert "pays for at most 50% of the readings" in poor.notes[0]
    with pytest.raises(hostsim.InputError, match=r"Set traffic\.period"):
        hostsim.size(None, max_delay=5)


@slow
def test_a_larger_harvester_needs_no_larger_store(tmp_path):
    arguments = ["size", *flags(nights(tmp_path)), "--min-delivered", "90%"]
    trade = dualeh_json(*arguments, "--trade", "-o", tmp_path / "trade.svg")["trade"]
    stores = [point["sizes"]["tx.battery"] for point in trade if point["sizes"]]
    assert len(stores) >= 5
    assert all(60 <= store <= 1.1 * 62 for store in stores)  # 30 of the night's 40 readings
    assert "smallest store" in (tmp_path / "trade.svg").read_text()


def test_size_keeps_a_threshold_and_counts_the_time_off():
    keys = TAG | {"tx.boot_energy": "1 mJ", "tx.initial": "2.5 V"}
    answer = hostsim.size(None, keys, min_rate="18 bit/s", jobs=1)
    assert list(answer.settings) == ["tx.battery"]
    assert answer.settings["tx.battery"].endswith("F from 2 V to 3 V")
    assert answer.as_given.tx_empty == pytest.approx(0.82, abs=0.02)
    assert hostsim.run(None, keys | answer.settings).throughput_bps >= 18

    in_joules = keys | {"tx.battery": "25 mJ", "tx.turn_on": "10 mJ", "tx.initial": "50%"}
    settings = hostsim.size(None, in_joules, min_rate="18 bit/s", jobs=1).settings
    assert settings["tx.turn_on"] == "40.000%"


def test_size_finds_the_best_threshold():
    keys = TAG | {"tx.boot_energy": "1 mJ"}
    # The fewest boots give the most packets, and the shortest wait wants the least that works.
    assert hostsim.size(None, keys, turn_on=True, jobs=1).sizes["tx.turn_on"] > 0.9
    soonest = hostsim.size(None, keys, turn_on=True, max_silence="0.2 s", jobs=1)
    assert soonest.confirmed
    assert 1.3 / 25 <= soonest.sizes["tx.turn_on"] <= 1.45 / 25
