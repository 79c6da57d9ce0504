"""`dualeh run`, start-up included, against the plain loop and a SimPy model; and its memory."""

import json
import math
import random
import statistics
import time

import simpy

from tests.benchmarks.baseline import plain_loop, plain_seconds_per_slot
from tests.benchmarks.measure import measure_dualeh
from tests.field.scenarios import FIELD, recording_keys, recordings_are_here
from tests.support import ROOT

ROUNDS = 3
YEAR = "year-12-hours"
SOIL = ROOT.parent / "shared" / "nodes" / "soil.toml"  # measured too, if it is there
YEAR_SLOTS = 315_360_000  # of 100 ms


def simpy_model(slots):
    """The default scenario with one SimPy process for each node. Returns the throughput."""
    draw = random.Random(1).random
    delta = 2 * 0.25 * math.log(50) / 50
    link = {"pin": True, "listening": False, "bits": 0.0}

    def receiver(env):
        level, gap = 25.0, 0
        while True:
            link["pin"], link["listening"] = level >= 25, False
            gap += 1
            if gap >= (2 if link["pin"] else 3):
                gap, link["listening"] = 0, level >= 0.5
            level = min(50, level - 0.5 * link["listening"] + (draw() < 0.2))
            yield env.timeout(1)

    def transmitter(env):
        level, supercap, gap = 25.0, 0.0, 0
        while True:
            budget = min(level, 0.5 + delta if level >= 25 else 0.5 - delta)
            supercap, gap = supercap + budget, gap + 1
            if gap >= (2 if link["pin"] else 3):
                link["bits"] += math.log2(1 + supercap) if link["listening"] else 0
                supercap, gap = 0.0, 0
            level = min(50, level - budget + (draw() < 0.5))
            yield env.timeout(1)

    env = simpy.Environment()
    env.process(receiver(env))
    env.process(transmitter(env))
    env.run(until=slots)
    return link["bits"] / slots


def run(node, slots, *arguments):
    return measure_dualeh("run", *arguments, "--tx", node, "--rx", node, "--slots", slots, "--json")


def main():
    run("native", 1)  # builds it
    start = time.perf_counter()
    simpy_throughput = simpy_model(10**6)
    simpy_s = (time.perf_counter() - start) / 10**6
    print(f"throughput: plain loop {plain_loop(10**6):.4f}, SimPy {simpy_throughput:.4f}")

    cases = [("default", "python", 10**7, []), ("default", "native", YEAR_SLOTS, [])]
    if recordings_are_here():
        files = [f"--set={key}={path}" for key, path in recording_keys(YEAR).items()]
        for policy in ("anchored", "adaptive"):
            arguments = [
                FIELD / f"{YEAR}.toml",
                *files,
                "--set=slot_duration=100ms",
                "--policy",
                policy,
            ]
            cases.append((f"a year of sun, {policy}", "native", YEAR_SLOTS, arguments))
    if SOIL.is_file():
        arguments = [SOIL, "--set", "slot_duration=200ms"]
        cases.append(("a soil sensor for two years", "native", YEAR_SLOTS, arguments))
    for title, node, slots, arguments in cases:
        rounds = [(plain_seconds_per_slot(), run(node, slots, *arguments)) for _ in range(ROUNDS)]
        ratios = sorted(plain_s / (ours.seconds / slots) for plain_s, ours in rounds)
        plain_s = statistics.median(plain_s for plain_s, _ in rounds)
        ours_s = statistics.median(ours.seconds for _, ours in rounds) / slots
        print(
            f"{title}, {node}, {slots:,} slots: {ours_s * 1e9:.1f} ns a slot, plain "
            f"{plain_s * 1e9:.0f}; throughput {json.loads(rounds[0][1].stdout)['throughput']:.4f}\n"
            f"  {statistics.median(ratios):.2f} times the plain loop "
            f"({ratios[0]:.2f} to {ratios[-1]:.2f}), {simpy_s / ours_s:.1f} times SimPy\n"
            f"  largest process: {run(node, slots // 10, *arguments).peak_mb:.0f} MB at a tenth of "
            f"the slots, {max(ours.peak_mb for _, ours in rounds):.0f} MB at all of them",
            flush=True,
        )
    if SOIL.is_file():
        start_up_s = statistics.median(run("native", 1, SOIL).seconds for _ in range(9))
        print(f"Start-up on the soil sensor's recording: {start_up_s:.2f} s")


if __name__ == "__main__":
    main()
