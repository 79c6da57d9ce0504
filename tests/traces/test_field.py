"""The adaptive policy against the best possible, and against every other, on real harvests."""

import functools
from statistics import mean

import pytest

from tests.field.scenarios import OFFLINE
from tests.hostsim.adaptive.links import FAULTS, RIVALS
from tests.support import needs, stated
from tests.traces.links import DESIGN_CASES, field_share, run_design

pytestmark = needs("cc")

share_of_adaptive = functools.cache(functools.partial(field_share, "adaptive"))


def test_it_delivers_nine_tenths_of_what_is_possible():
    shares = [share_of_adaptive(name) for name in OFFLINE]
    assert mean(shares) >= 0.90
    assert max(shares) <= 1
    for name, share in zip([*OFFLINE, "Mean"], [*shares, mean(shares)], strict=True):
        assert [round(share, 3)] == stated("policies", rf"\n{name} ([\d.]+)")


@pytest.mark.parametrize("name", OFFLINE)
def test_no_other_policy_is_better(name):
    assert share_of_adaptive(name) >= max(field_share(rival, name) for rival in RIVALS) - 0.01


def test_every_fault_at_once_costs_little():
    assert mean(field_share("adaptive", name, FAULTS) for name in OFFLINE) >= 0.87


@pytest.mark.parametrize(("design", "model"), DESIGN_CASES)
def test_it_keeps_up_on_designs_with_real_radios(design, model):
    keys = {"slot_duration": "10 s"} if design == "lora" else {}  # a hundredth of the slots
    best = max(run_design(rival, design, model, keys).throughput for rival in RIVALS)
    assert run_design("adaptive", design, model, keys).throughput >= 0.95 * best > 0
