"""The offline bound on the field set, against the figures of a separate program."""

import csv

import pytest

from hostsim.loading import load_scenario, make_plan
from hostsim.studies.comparing.bound import offline_bound
from tests.traces.test_recordings import TRACES

FIELD = TRACES.parent / "field"
with (FIELD / "offline.csv").open(newline="") as file:
    EXPECTED = {row["scenario"]: float(row["offline_bound"]) for row in csv.DictReader(file)}


@pytest.mark.parametrize("name", EXPECTED)
def test_it_agrees_with_a_convex_solver(name):
    plan = make_plan(load_scenario(FIELD / f"{name}.toml"))
    assert offline_bound([plan], supercap=0) == pytest.approx(EXPECTED[name], rel=1e-3)
