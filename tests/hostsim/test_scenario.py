"""Scenario files, overrides, and the message for each kind of mistake."""

import re
import tomllib

import pytest

import hostsim
from hostsim.loading import make_plan
from hostsim.scenario import parse_value
from tests.support import ROOT, SAMPLES


def plan(source=None, keys=None):
    return make_plan(hostsim.load_scenario(source, keys))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tx.batery": 5}, "tx.batery is not a scenario key. Did you mean tx.battery?"),
        ({"rx.harvest.probabilty": 1}, "Did you mean rx.harvest.probability?"),
        ({"tx.edge_cost": 1}, "Did you mean rx.edge_cost?"),
        ({"flip": 0.1}, "Did you mean wire.flip?"),
        ({"wires.delay": 1}, "Did you mean wire.delay?"),
        ({"seed": 1, "seed.x": 1}, "seed.x is not a scenario key"),
        (
            {"policy": "dilated"},
            "policy is a table, not a value. Set one of its keys, such as policy.name",
        ),
        ({"policy.name": "fedback"}, "Did you mean feedback?"),
        ({"policy.pattern": "0:0"}, "policy.pattern must be"),
        ({"tx.harvest.probability": 1.2}, "tx.harvest.probability must be at most 1, not 1.2"),
        ({"tx.battery": -1}, "tx.battery must not be negative"),
        ({"tx.battery": 0}, "tx.battery must be above 0"),
        ({"tx.battery": 10**400}, "tx.battery must be 0 or between"),
        ({"tx.battery": True}, "tx.battery must be a number"),
        ({"tx.battery": "50"}, "tx.battery must be a number without quotes"),
        ({"rx.cost": float("nan")}, "rx.cost must be a finite number"),
        ({"wire.flip": float("inf")}, "wire.flip must be a finite number"),
        ({"slots": 2.5}, "slots must be a whole number"),
        ({"slots": 0}, "slots must be at least 1"),
        ({"slots": 1e13}, "slots must be at most 1e+12"),
        ({"rx.cost": 51}, "rx.cost (51) is more than rx.battery (50) can hold"),
        ({"tx.initial": 60}, "tx.initial (60) is more than tx.battery"),
        ({"tx.harvest.turn_on": 0.5}, "tx.harvest.turn_on does not apply to a bernoulli harvest"),
        ({"tx.harvest.kind": "trace"}, "tx.harvest.file is missing"),
        ({"tx.harvest": {"kind": "trace", "file": "absent.csv"}}, "absent.csv"),
        ({"tx.harvest": {"kind": "markov", "turn_on": 0, "turn_off": 0}}, "tx.harvest.turn_on and"),
        (
            {"harvest_correlation": 0.9},
            "harvest_correlation: these two harvests cannot have a correlation of 0.9. "
            "The possible range is -0.5 to 0.5",
        ),
        ({"wire.stuck_low": [9, 3]}, "wire.stuck_low: [9, 3] is empty"),
        ({"wire.stuck_low": 9}, "wire.stuck_low must be [first, end]"),
        ({"wire.delay": 1e7}, "wire.delay must be from 0 to 1,000,000 slots"),
        ({"tx.node": "nativ"}, "tx.node: 'nativ' is not a node. Did you mean native?"),
        ({"version": 2}, "version is 2, and this dualeh reads 1"),
    ],
)
def test_a_mistake_is_named(keys, message):
    with pytest.raises(hostsim.InputError, match=re.escape(message)):
        plan(None, keys)


@pytest.mark.parametrize(
    ("text", "value"),
    [("1e7", 1e7), (".5", 0.5), ("1_000", 1000), ("2:1", "2:1"), ("true", True), ('"3"', "3"),
     ("[1, 2]", [1, 2]), ("47 mJ", "47 mJ"), ("2024-01-01", "2024-01-01"), ("G(h)", "G(h)")],
)  # fmt: skip
def test_command_line_values(text, value):
    assert parse_value(text) == value


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_is_read_however_it_was_saved(tmp_path, encoding):
    file = tmp_path / "s.toml"
    file.write_bytes("# 5 \u00b5J\r\nseed = 7\r\n".encode(encoding))
    assert hostsim.load_scenario(file).seed == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[wire]\nflip = 0,1\n", "Write decimals with a point"),
        ("[policy]\nname = dilated\n", "Put text and quantities in quotes"),
        ('[tx]\nnode = "exec:touch x"\n', "tx.node: a scenario file may not start a program"),
        (
            '[rx]\nnode = "serial:spy://loop://?file=x"\n',
            "rx.node: a scenario file may name a port",
        ),
        ("", "holds no keys"),
        ("#" * 2**21, "over 1 MiB"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_file_is_refused_with_the_fix(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(hostsim.InputError, match=message):
        hostsim.load_scenario(tmp_path / "s.toml")


def test_a_recording_is_found_beside_its_scenario_scaled_and_repeated(tmp_path):
    (tmp_path / "sun.csv").write_text("n,power\n1,4\n2,-3\n3,2\n")
    harvest = 'kind = "trace"\nfile = "sun.csv"\ncolumn = "power"\nscale = 0.25\n'
    (tmp_path / "s.toml").write_text(f"slots = 7\n[tx.harvest]\n{harvest}")
    result = hostsim.run(tmp_path / "s.toml")
    assert result.tx.harvested == 0.25 * (6 + 6 + 4)
    assert result.bound == hostsim.run(None, {"slots": 1}).bound  # the same mean of 0.5


def test_an_override_drops_the_keys_that_it_makes_pointless():
    keys = {"tx.harvest.kind": "constant"}
    assert plan(ROOT / "examples/default.toml", keys).conditions.tx.mean == 1
    assert plan(ROOT / "examples/solar.toml", {"slots": 5}).conditions.slots == 5


def test_the_default_example_is_the_defaults():
    example = hostsim.load_scenario(ROOT / "examples/default.toml")
    assert example.resolved() == hostsim.load_scenario().resolved()


@pytest.mark.parametrize("file", sorted(ROOT.glob("examples/*.toml")), ids=lambda file: file.stem)
def test_each_example_carries_data(file):
    assert 0.3 < hostsim.run(file, {"slots": 50_000}).efficiency < 1


def test_a_stored_scenario_of_version_1_keeps_its_meaning():
    file = SAMPLES / "scenario-v1.toml"
    assert hostsim.load_scenario(file).given().keys() == tomllib.loads(file.read_text()).keys()
    assert hostsim.run(file).digest == re.search(r"digest (\w+)", file.read_text())[1]
