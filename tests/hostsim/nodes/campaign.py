"""Seeded runs of `beacon` on random hardware, in which one node or both are reset.

`python -m tests.hostsim.nodes.campaign` prints the manual's table.
"""

import functools
from contextlib import closing
from dataclasses import replace
from random import Random

import numpy as np

from boards.host.transport import NodeOptions
from hostsim.engine.clock import Clock
from hostsim.engine.driver import Driver
from hostsim.loading import load_scenario, make_plan
from tests.hostsim.nodes.links import AIR, constant

RUNS, PATIENCE_FRAMES, MISSES = 10_000, 60, (0, 0.05)


@functools.cache
def plan_of(battery, beacon_cost, check_cost, richer, ppm, miss):
    keys = {"tx.battery": battery, "rx.battery": battery, "rx.beacon_cost": beacon_cost}
    keys |= {"tx.check_cost": check_cost, "tx.clock_ppm": ppm, "wire.miss": miss}
    keys |= {"rx.harvest": constant(0.02 * richer), "slots": 10**6}
    return make_plan(load_scenario(None, AIR | keys))


def frames_apart(seed, tx, rx):
    """From the return of power to the next packet that arrives. Odd seeds miss beacons."""
    random = Random(seed)
    hardware = [(2000, 5000, 20_000), (0.02, 0.25), (0.005, 0.04), (1, 10), (-30, 0, 30)]
    plan = plan_of(*map(random.choice, hardware), MISSES[seed % 2])
    frame, conditions, back = plan.tx.registers["schedule.cycle"], plan.conditions, 0
    for role in random.choice((["tx"], ["rx"], ["tx", "rx"])):
        at, duration = random.randrange(10 * frame), random.choice((1, 10, 300))
        node = replace(conditions.node(role), loss_at=[at], loss_duration=duration)
        conditions, back = replace(conditions, **{role: node}), max(back, at + duration)
    scenario = conditions.scenario.model_copy(update={"seed": seed})
    plan = replace(plan, conditions=replace(conditions, scenario=scenario))
    for driver in (tx, rx):
        forgetful = {"forgets_slot": 1, "own.forgetful": random.randrange(2)}
        driver.start(plan.policy, plan.program(driver.role).registers | forgetful)
    clock = Clock(plan, tx, rx, {"tx": [], "rx": []})
    (block,) = clock.blocks([range(back + PATIENCE_FRAMES * frame)], overlap=False)
    arrivals = np.flatnonzero((block.energy[back:] > 0) & block.listening[back:])
    return arrivals[0] / frame if len(arrivals) else np.inf


def campaign(runs):
    """For each chance of a miss: the median, the 99th percentile and the worst, in frames."""
    tx, rx = (Driver(role, "native", NodeOptions()) for role in ("tx", "rx"))
    with closing(tx), closing(rx):
        frames = np.array([frames_apart(seed, tx, rx) for seed in range(runs)])
    return [np.percentile(frames[odd::2], (50, 99, 100), method="higher") for odd in (0, 1)]


if __name__ == "__main__":
    for miss, row in zip(MISSES, campaign(RUNS), strict=True):
        print(f"| {miss} | " + " | ".join(f"{np.ceil(10 * frames) / 10}" for frames in row) + " |")
