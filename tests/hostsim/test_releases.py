"""What earlier releases computed, and their own firmwares under today's host."""

import dataclasses
import json
import subprocess

import pytest

import hostsim
from boards.native import native_program
from tests import released
from tests.support import SAMPLES, dualeh, dualeh_json, needs

RELEASED = json.loads((SAMPLES / "digests-v1.json").read_text())


def figures(node):
    return dataclasses.replace(node, node="", build="")


@pytest.mark.parametrize("row", RELEASED, ids=lambda row: row["example"] or "default")
def test_scenarios_that_were_right_keep_their_digests_on_old_nodes_and_new(row):
    file = row["example"] and released.checkout(1) / "examples" / row["example"]
    for policy, digest in row["digests"].items():
        keys = row["keys"] | {"policy.name": policy}
        new, old = (
            hostsim.run(file, keys | {"tx.node": n, "rx.node": n}, block=999)
            for n in ("auto", released.node(1))
        )
        assert new.digest == old.digest == digest, policy
        assert (figures(old.tx), figures(old.rx)) == (figures(new.tx), figures(new.rx))


@pytest.mark.parametrize(
    ("keys", "lack"),
    [
        ({"tx.battery": 1e9}, "a battery of two words"),
        ({"tx.max_power": 2}, "the radio's limits"),
        ({"tx.clock_ppm": 5}, "a drifting clock"),
        ({"tx.slot_offset": 1}, "a slot offset"),
        ({"policy.name": "adaptive"}, "lacks the policy adaptive"),
    ],
)
def test_an_old_node_is_told_what_it_lacks(keys, lack):
    with pytest.raises(hostsim.RunError, match=f"{lack}.*again from this release"):
        hostsim.run(None, keys | {"tx.node": released.node(1)})


@pytest.mark.parametrize("language", ["python", pytest.param("c", marks=needs("cc"))])
@pytest.mark.parametrize(("protocol", "cases"), [(1, 342), (2, 691)])
def test_an_old_node_conforms_for_all_that_it_could_do(protocol, cases, language):
    report = dualeh_json("conform", released.node(protocol, language))
    assert report["identity"]["version"] == protocol
    assert (report["passed"], report["failed"]) == (cases, 0)


def test_conform_tells_an_old_node_what_it_lacks():
    assert (
        "speaks protocol 1" in dualeh("conform", released.node(1), "--case", "rx/greedy/*").stdout
    )


@needs("cc")
@pytest.mark.parametrize("protocol", released.RELEASES)
def test_a_released_host_passes_todays_node(protocol):
    command = released.python(protocol, "from hostsim.cli import main; main()")
    done = subprocess.run([*command, "conform", f"exec:{native_program()}"], capture_output=True)
    assert done.returncode == 0, done.stdout + done.stderr


@needs("cc")
@pytest.mark.parametrize("design", ["lora", "ble", "tag"])
def test_the_second_releases_designs_keep_their_results_on_its_nodes_and_ours(design):
    file = released.checkout(2) / "examples" / design / "scenario.toml"
    runs = [{"policy.name": name, "slots": 5000} for name in ("anchored", "adaptive")]
    program = f"import hostsim; print(*(hostsim.run({str(file)!r}, k).digest for k in {runs}))"
    digests = subprocess.check_output(released.python(2, program), text=True).split()
    for node in ("python", "native", released.node(2, "c")):
        nodes = {"tx.node": node, "rx.node": node}
        assert [hostsim.run(file, keys | nodes).digest for keys in runs] == digests


def test_an_old_nodes_record_equals_a_new_ones(tmp_path):
    keys = RELEASED[-1]["keys"] | {"policy.name": "anchored"}
    hostsim.run(
        None,
        keys | {"tx.node": released.node(1), "rx.node": released.node(1)},
        record=tmp_path / "old.rec",
    )
    hostsim.run(None, keys, record=tmp_path / "new.rec")
    assert dualeh_json("diff", tmp_path / "old.rec", tmp_path / "new.rec")["equal"]
    assert dualeh_json(
        "replay", tmp_path / "new.rec", "--tx", released.node(1), "--rx", released.node(1)
    )["equal"]
