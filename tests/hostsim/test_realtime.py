import time

import pytest

import hostsim
from hostsim.engine.clock import cut
from hostsim.engine.pacing import Pacer
from hostsim.result.fields import Realtime


def test_slots_start_on_the_grid_and_late_ones_are_counted():
    now = [100.0]

    def sleep(seconds):
        now[0] += seconds

    pacer, starts = Pacer(1.0, now=lambda: now[0], sleep=sleep), []
    for span, work_s in zip(pacer.when_due(cut(5, 1)), (0.25, 2.5, 0.25, 0.25, 0.25), strict=True):
        starts.append(now[0] - 100)
        sleep(work_s)
        pacer.finished(span.start, len(span))
    assert starts == [0, 1, 3.5, 3.75, 4]
    assert pacer.report() == Realtime(slot_s=1.0, missed_deadlines=2, worst_lateness_s=1.5)


def test_a_paced_run_is_never_early_and_gives_the_same_digest():
    times = []
    start = time.perf_counter()
    paced = hostsim.run(
        None, {"slots": 20}, realtime=0.02, progress=lambda _: times.append(time.perf_counter())
    )
    assert len(times) == 20
    assert all(at - start >= 0.02 * slot for slot, at in enumerate(times))
    assert paced.digest == hostsim.run(None, {"slots": 20}).digest


def test_an_impossible_pace_misses_every_deadline():
    paced = hostsim.run(None, {"slots": 20}, realtime=1e-9).realtime
    assert (paced.missed_deadlines, paced.slot_s) == (20, pytest.approx(1e-9))
