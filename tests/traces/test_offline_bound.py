"""The offline bound on the field set, against the figures of a separate program."""

import pytest

from hostsim.loading import make_plan
from hostsim.studies.comparing.bound import offline_bound
from tests.field.scenarios import OFFLINE, field_scenario


@pytest.mark.parametrize("name", OFFLINE)
def test_it_agrees_with_a_convex_solver(name):
    plan = make_plan(field_scenario(name))
    assert offline_bound([plan], supercap=0) == pytest.approx(OFFLINE[name], rel=1e-3)
