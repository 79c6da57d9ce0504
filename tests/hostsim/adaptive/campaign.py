"""Seeded runs of random hardware under every kind of fault, which then stop."""

import copy
from collections import deque
from dataclasses import dataclass
from functools import partial
from random import Random

from firmware.policies import adaptive
from firmware.receiver import Receiver
from firmware.serving.registers import locate
from firmware.transmitter import Transmitter
from hostsim.loading import load_scenario, make_plan

CALM_FRAMES = 12


@dataclass(frozen=True)
class Recovery:
    frames: float  # from the last fault's reaching TX to the last slot in which the nodes differ
    heard: int  # bursts after the faults


class Node:
    """The reference firmware, with a note of whether its last slot held an attempt."""

    def __init__(self, kind, program, random):
        self.kind, self.program, self.random = kind, program, random
        self.unit = float(program.counts_per_unit)
        self.mean = random.uniform(0.15, 0.7)
        self.asleep = random.randrange(100)  # nobody starts the nodes together
        self.machine = None
        self.boot()

    def boot(self):
        policy = copy.copy(adaptive.POLICY)
        policy.tx_attempt = partial(self.noted, policy.tx_attempt)
        policy.rx_attempt = partial(self.noted, policy.rx_attempt)
        before, self.machine = self.machine, self.kind(policy)
        for name, value in self.program.registers.items():
            if name not in ("slot_offset", "forgets_slot"):
                setattr(*locate(self.machine, name), value)
        if before:
            self.machine.battery.level = before.battery.level
        self.machine.schedule.wake(policy.wake, self.random.randrange(1 << 29))

    def noted(self, decide, machine, level):
        self.attempted = decide(machine, level)
        return self.attempted

    def lose_power(self):
        self.asleep = self.random.choice((1, 3, 10, 60))
        if self.random.random() < 0.5:
            self.boot()  # and with it all that it had learned

    def step(self, *pin):
        harvest = int(self.unit) if self.random.random() < self.mean else 0
        self.attempted = False
        if not self.asleep:
            return self.machine.step(harvest, *pin)
        self.asleep -= 1
        self.machine.sleep(harvest)
        return 0


def hardware(random):
    return {
        "policy.name": "adaptive",
        "tx.battery": random.choice((10, 50, 1000)),
        "rx.battery": random.choice((10, 50, 1000)),
        "rx.cost": random.choice((0.2, 0.5, 1)),
        "rx.edge_cost": random.choice((0, 0, 0.05)),
        "wire.delay": random.choice((0, 0, 1, 7, 45)),
    }


def recovery(seed, plans):
    """`plans` is a dictionary in which runs share their hardware's constants."""
    random = Random(seed)
    keys = hardware(random)
    if str(keys) not in plans:
        plans[str(keys)] = make_plan(load_scenario(None, keys))
    plan = plans[str(keys)]
    tx, rx = Node(Transmitter, plan.tx, random), Node(Receiver, plan.rx, random)
    frame, wire = rx.machine.schedule.cycle, deque([1] * keys["wire.delay"])

    flip, stuck, stuck_at = random.choice((0, 0.01, 0.1, 0.5)), 0, 0
    for _ in range(random.randrange(100, 300)):
        match random.randrange(200):
            case 0 | 1 as which:
                (tx, rx)[which].lose_power()
            case 2 | 3 as level:
                stuck, stuck_at = random.randrange(80), level - 2
        rx.step()
        wire.append(rx.machine.schedule.pin)
        pin = wire.popleft() ^ (random.random() < flip)
        if stuck:
            stuck, pin = stuck - 1, stuck_at
        for _ in range(random.choice((0, 2, *[1] * 98))):  # TX's clock may slip either way
            tx.step(pin)

    tx.asleep = rx.asleep = last_apart = heard = 0
    for slot in range(1 - len(wire), CALM_FRAMES * frame + 1):
        listening = rx.step()
        wire.append(rx.machine.schedule.pin)
        heard += bool(tx.step(wire.popleft()) and listening)
        if tx.attempted != rx.attempted:
            last_apart = max(slot, 0)
    return Recovery(last_apart / frame, heard)
