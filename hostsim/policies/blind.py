"""What most batteryless nodes run: the radio is on whenever the node is."""

from collections.abc import Mapping
from fractions import Fraction

from hostsim.errors import InputError
from hostsim.plan.conditions import Conditions

SUMMARY = "The radio is on whenever the node is, whatever its store holds"
TOLD = "nothing"
READS_PIN = False


def prepare(conditions: Conditions) -> Mapping[str, object]:
    if not conditions.tx.brown_out:
        raise InputError(
            "the blind policy sends until TX browns out. Set tx.turn_on, the charge at which it "
            "starts again."
        )
    if conditions.radio.least != conditions.radio.most:
        raise InputError(
            'the blind policy sends bursts of one size. Set link.model = "fixed", or give '
            "tx.min_power and tx.max_power the same value."
        )
    return {}


def largest_flow(conditions: Conditions) -> Fraction:
    return Fraction(conditions.radio.least)
