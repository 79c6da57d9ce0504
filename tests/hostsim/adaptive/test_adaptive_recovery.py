"""Whatever happened before, the nodes rejoin. `recovery(seed, {})` replays a run."""

import pytest

from tests.hostsim.adaptive.campaign import recovery
from tests.support import stated


@pytest.mark.parametrize(
    "seeds", [range(400), pytest.param(range(400, 10_000), marks=pytest.mark.slow)], ids=str
)
def test_once_faults_stop_the_nodes_are_in_step_as_soon_as_the_manual_says(seeds):
    plans, (most,) = {}, stated("policies", r"step within ([\d.]+) frames")
    runs = {seed: recovery(seed, plans) for seed in seeds}
    print(f"slowest: {max(run.frames for run in runs.values())} frames")
    assert {seed: run for seed, run in runs.items() if run.frames > most or not run.heard} == {}
    assert sum(run.frames > 0 for run in runs.values()) > len(runs) / 20  # the faults did part them
