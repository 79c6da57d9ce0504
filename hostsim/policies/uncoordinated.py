"""The paper's policy with no feedback: a fixed pattern of short and long gaps."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from boards.host.launch import open_node
from channel.supply import Supply
from firmware.serving.protocol import IN_HARVEST
from hostsim.plan.conditions import Air, Conditions
from hostsim.plan.fixed_point import node_program
from hostsim.plan.policy import Policy, Registers
from hostsim.plan.scale import Scale
from hostsim.policies import feedback, paper

SUMMARY = "A fixed pattern of short and long gaps, with no wire"
TOLD = paper.TOLD_BOTH
READS_PIN = False
TX_RECORDED = RX_RECORDED = ("schedule.phase", "schedule.attempts")
MAX_PATTERN_SUM = 32
CALIBRATION_SLOTS = 1 << 18

supercap_need = paper.budgets_of_a_gap
largest_flow = paper.high_budget


def prepare(conditions: Conditions) -> dict[str, str | None]:
    """Turns the pattern into two counts, which a result names."""
    gap, pattern = paper.mean_gap(conditions), conditions.parameters["pattern"]
    if gap is None:
        return {"settled_pattern": None}
    if ":" in pattern:
        return {"settled_pattern": ":".join(str(int(count)) for count in pattern.split(":"))}
    share = math.ceil(gap) - gap if gap.denominator > 1 else Fraction(1)
    if pattern == "measured" and gap.denominator > 1:
        measured = _share_of_short_gaps(conditions)
        share = share if measured is None else measured
    share = share.limit_denominator(MAX_PATTERN_SUM)
    return {"settled_pattern": f"{share.numerator}:{share.denominator - share.numerator}"}


def rx_constants(conditions: Conditions, scale: Scale) -> Registers:
    registers = paper.gap_registers(conditions, scale)
    if pattern := conditions.parameters["settled_pattern"]:
        short, long = map(int, pattern.split(":"))
        registers |= {"schedule.cycle": short + long, "schedule.cycle_high": short}
    return registers


def tx_constants(conditions: Conditions, scale: Scale) -> Registers:
    return rx_constants(conditions, scale) | paper.budget_registers(conditions, scale)


def _share_of_short_gaps(conditions: Conditions) -> Fraction | None:
    """Count the gaps of a reference receiver that runs the policy with feedback."""
    conditions = replace(conditions, rx=replace(conditions.rx, brown_out=None), air=Air())
    program = node_program(conditions, Policy.of("feedback", vars(feedback)), "rx")
    if not program.is_accurate:
        return None  # the scenario is about to be refused
    other_seed = conditions.scenario.seed + (1 << 63)  # the run must not be told its own future
    rx = conditions.rx
    supply = Supply(
        rx.harvest, other_seed, program.counts_per_unit, rx.curve or rx.charge_efficiency
    )
    inputs = {IN_HARVEST: supply.take(CALIBRATION_SLOTS).counts().astype("<u4")}
    with open_node("python") as receiver:
        receiver.start("rx", "feedback")
        receiver.load(program.registers)
        outputs = [receiver.names.index("schedule.phase")]
        (phases,) = receiver.run(CALIBRATION_SLOTS, inputs, outputs)
    gaps = np.diff(np.flatnonzero(np.frombuffer(phases, "<u4") == 0))
    short_gaps = int(np.count_nonzero(gaps == program.registers["schedule.limit_high"]))
    return Fraction(short_gaps, len(gaps)) if len(gaps) else None
