"""The anchored policy against the paper's."""

import numpy as np
import pytest

import hostsim
from firmware.arithmetic import WORD
from hostsim.policies.anchored import GOLDEN_STRIDE
from tests.support import needs

pytestmark = needs("cc")

GRID = [(tx, rx) for tx in (0.1, 0.5, 0.9) for rx in (0.1, 0.2, 0.3, 0.4)]
UNCONSTRAINED = [(tx, 0.6) for tx in (0.1, 0.5, 0.9)]


def efficiencies(policy, battery, slots, points=GRID, flip=0):
    node = {"node": "native", "battery": battery}
    keys = {"policy.name": policy, "slots": slots, "tx": node, "rx": node, "wire.flip": flip}
    rates = ({"tx.harvest.probability": tx, "rx.harvest.probability": rx} for tx, rx in points)
    return np.array([hostsim.run(None, keys | each).efficiency for each in rates])


def test_the_stride_is_the_odd_number_nearest_the_golden_section():
    assert GOLDEN_STRIDE % 2 == 1
    assert abs(GOLDEN_STRIDE - WORD / 1.618033988749895) <= 1


@pytest.mark.slow
def test_at_batteries_of_50_it_loses_under_a_third_of_the_papers_best():
    best = np.maximum(efficiencies("feedback", 50, 2e6), efficiencies("dilated", 50, 2e6))
    losses = 1 - efficiencies("anchored", 50, 2e6)
    assert (losses < 1 - best).all()
    assert (losses / (1 - best)).mean() <= 0.3
    assert losses.mean() <= 0.3 * (1 - best).mean()


def test_at_batteries_of_10_it_loses_less_than_feedback():
    assert efficiencies("anchored", 10, 2e5).mean() > efficiencies("feedback", 10, 2e5).mean()


@pytest.mark.slow
@pytest.mark.parametrize(("battery", "percent"), [(2, 18.81), (10, 1.81), (50, 0.18)])
def test_its_mean_loss_over_the_grid_does_not_grow(battery, percent):
    assert round(100 * (1 - efficiencies("anchored", battery, 1e7).mean()), 2) <= percent


@pytest.mark.parametrize(
    ("battery", "points", "least"), [(2, GRID + UNCONSTRAINED, 0.994), (50, UNCONSTRAINED, 1)]
)
def test_it_keeps_up_with_feedback_at_the_extremes(battery, points, least):
    ours, theirs = (efficiencies(name, battery, 1e5, points) for name in ("anchored", "feedback"))
    assert (ours / theirs).min().round(3) >= least


@pytest.mark.parametrize(
    ("flip", "least", "feedback"), [(0.01, 0.9975, 0.756), (0.1, 0.9924, 0.473)]
)
def test_it_withstands_a_noisy_wire(flip, least, feedback):
    assert efficiencies("anchored", 50, 1e7, [(0.5, 0.2)], flip)[0] >= least
    assert efficiencies("feedback", 50, 1e7, [(0.5, 0.2)], flip)[0] == pytest.approx(
        feedback, abs=0.003
    )
