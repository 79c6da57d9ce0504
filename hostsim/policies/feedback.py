"""The paper's policy with one bit of feedback."""

from hostsim.plan.conditions import Conditions
from hostsim.plan.policy import Registers
from hostsim.plan.scale import Scale
from hostsim.policies import paper

SUMMARY = "The pin chooses between a short and a long gap"
TOLD = paper.TOLD_BOTH
TX_RECORDED = RX_RECORDED = ("schedule.phase",)

supercap_need = paper.budgets_of_a_gap
largest_flow = paper.high_budget
rx_constants = paper.gap_registers


def tx_constants(conditions: Conditions, scale: Scale) -> Registers:
    return paper.gap_registers(conditions, scale) | paper.budget_registers(conditions, scale)
