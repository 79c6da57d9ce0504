"""The Python firmware on 64-byte frames, with one fault in one slot: faulty_node.py SLOT FAULT."""

import itertools
import os
import sys

from firmware.receiver import Receiver
from firmware.serving.node import Node
from firmware.serving.stream import serve_stdio
from firmware.transmitter import Transmitter


def plant(machine_class, faulty_slot, fault):
    sound_step, slots = machine_class.step, itertools.count()

    def step(machine, *inputs):
        action = sound_step(machine, *inputs)
        if next(slots) != faulty_slot:
            return action
        if fault == "phase":
            machine.schedule.phase += 1
        elif fault == "count":
            machine.battery.empty_slots.add(1)
        elif fault == "action":
            return action ^ 1
        elif fault == "crash":
            os._exit(3)
        return action

    machine_class.step = step


if __name__ == "__main__":
    for machine_class in (Transmitter, Receiver):
        plant(machine_class, int(sys.argv[1]), sys.argv[2])
    sys.exit(serve_stdio(Node("faulty", 64)))
