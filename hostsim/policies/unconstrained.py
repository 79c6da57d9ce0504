"""The paper's policy for a receiver that can always listen."""

import math
from fractions import Fraction

from hostsim.plan.conditions import Conditions
from hostsim.plan.policy import Registers
from hostsim.plan.scale import Scale
from hostsim.policies import paper

SUMMARY = "TX sends its budget in every slot"
TOLD = "TX's mean harvest and variance"
READS_PIN = False

largest_flow = paper.high_budget


def tx_constants(conditions: Conditions, scale: Scale) -> Registers:
    registers = paper.budget_registers(conditions, scale)
    # A budget that the radio refuses would never be spent.
    least = math.ceil(Fraction(conditions.radio.least) * scale.per_unit)
    return registers | {"budget_high": max(registers["budget_high"], least)}
