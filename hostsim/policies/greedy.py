"""The baseline: TX sends its whole battery in every slot."""

from fractions import Fraction

from hostsim.plan.conditions import Conditions
from hostsim.plan.policy import Registers
from hostsim.plan.scale import Scale
from hostsim.policies import paper

SUMMARY = "TX sends all that it has, and RX listens whenever it can"
TOLD = "nothing"
READS_PIN = False


def largest_flow(conditions: Conditions) -> Fraction:
    """The battery only fills while TX has no power, or while its radio holds it back."""
    tx, radio = conditions.tx, conditions.radio
    fullest = max(tx.initial, tx.harvest.peak + Fraction(radio.least))
    if tx.loses_power or tx.brown_out or conditions.scenario.tx.clock_ppm:
        fullest = tx.capacity
    burst = min(fullest, tx.capacity) if radio.most is None else Fraction(radio.most)
    return max(min(burst, tx.capacity), paper.high_budget(conditions))


def tx_constants(conditions: Conditions, scale: Scale) -> Registers:
    # Each burst is a slot's harvest in whole counts. That evens out, but costs in the logarithm.
    if (mean := conditions.tx.harvest.mean * scale.per_unit) and not conditions.radio.least:
        scale.note("a slot's harvest", 1 / (2 * mean**2))
    return paper.budget_registers(conditions, scale, used=False)
