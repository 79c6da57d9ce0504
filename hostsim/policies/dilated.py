"""The paper's policy with time dilation: the pin is read once for a batch of attempts."""

from fractions import Fraction

from hostsim.plan.conditions import Conditions
from hostsim.plan.policy import Registers
from hostsim.plan.scale import Scale
from hostsim.policies import paper

SUMMARY = "The pin chooses the length of a batch of equal attempts"
TOLD = paper.TOLD_BOTH
RX_RECORDED = ("schedule.phase", "schedule.attempts")
TX_RECORDED = (*RX_RECORDED, "schedule.pin")

largest_flow = paper.high_budget


def supercap_need(conditions: Conditions) -> Fraction:
    return paper.budgets_of_a_gap(conditions, more_slots=1)


def rx_constants(conditions: Conditions, scale: Scale) -> Registers:
    registers = paper.gap_registers(conditions, scale, conditions.parameters["dilation"])
    if "schedule.stride" in registers:
        registers["schedule.cycle"] = registers["schedule.stride"]
    return registers


def tx_constants(conditions: Conditions, scale: Scale) -> Registers:
    registers = rx_constants(conditions, scale) | paper.budget_registers(conditions, scale)
    stride, gap = conditions.parameters["dilation"], paper.mean_gap(conditions)
    if gap is None:
        return registers
    for half in ("high", "low"):
        budget = registers[f"budget_{half}"]
        registers[f"share_{half}"] = budget // stride
        # What a share lacks is sent an attempt early, so only the logarithm loses by it.
        if (
            budget
            and registers["schedule.limit_high"] % stride | registers["schedule.limit_low"] % stride
        ):
            unevenness = budget % stride / (budget * gap)
            scale.note("an attempt's share of the budget", unevenness**2 / 2)
    return registers
