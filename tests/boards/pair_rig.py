"""The stand-alone pair in simavr. Nothing goes from TX to RX, so RX runs first and then TX.

Times are in RX's slots, from the start of slot 0 if there is a start button.
"""

import subprocess
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from boards.standalone.board import build
from boards.toolchain.contents import Contents
from boards.uno.board import simavr_program
from hostsim.codegen.standalone import CLOCK_HZ, standalone_config


@dataclass
class Trace:
    signals: dict

    def changes(self, signal):
        """Times, and values."""
        return np.array(self.signals[signal], float).reshape(-1, 2).T

    def at(self, signal, times):
        """The wire starts high, and the radio off."""
        when, values = self.changes(signal)
        return np.append(signal == "wire", values)[np.searchsorted(when, times)].astype(bool)

    def rises(self, signal):
        when, values = self.changes(signal)
        return when[values == 1]

    def as_feedback(self):
        return [(time, "d2", level) for time, level in self.signals["wire"]]


def run_board(plan, role, inputs, fast_ppm=0, pulses=1):
    """`inputs` are times, signals and values, as uno_bench.c has them."""
    config = standalone_config(plan, role, pulses)
    image = build(Contents(None, (plan.policy.name,), config))
    cycles = float(plan.conditions.units.slot_s) * CLOCK_HZ * (1 + fast_ppm / 1e6)
    inputs = sorted(inputs, key=lambda each: each[0])
    first = inputs[0][0]
    script = "".join(
        f"{round((time - first) * cycles)} {name} {value}\n" for time, name, value in inputs
    )
    command = [simavr_program(Path(__file__).with_name("uno_bench.c")), image]
    signals = defaultdict(list)
    for line in subprocess.check_output(command, input=script, text=True).splitlines():
        time, name, value = line.split()
        signals[name].append((first + int(time) / cycles, int(value)))
    return Trace(signals)
