"""The keys of a harvest table, and which of them each kind of harvest takes."""

from typing import Annotated, Literal

from pydantic import Field

from hostsim.scenario.fields import (
    Amount,
    AnyCase,
    Column,
    Efficiency,
    Number,
    Probability,
    Share,
    SlotCount,
    Table,
    Text,
    Whole,
)


class Harvest(Table):
    kind: Annotated[Literal["bernoulli", "constant", "markov", "trace"], AnyCase] = "bernoulli"
    mean: Amount | None = None
    variance: Amount | None = None

    probability: Probability = 0.5
    amount: Amount = 1.0
    idle: Amount = 0.0
    turn_on: Probability = 0.1
    turn_off: Probability = 0.1

    file: Text | None = None
    column: Column | None = None
    scale: Annotated[Share, Field(ge=0)] = 1.0
    offset: SlotCount = 0
    # The harvester
    unit: Text | None = None
    efficiency: Efficiency | None = None
    area: Amount | None = None
    lux_factor: Amount | None = None
    load: Amount | None = None
    current_column: Column | None = None
    current_unit: Text | None = None
    voltage: Amount | None = None
    # channel.recordings.ReadOptions, which checks them
    time_column: Column | None = None
    time_unit: Annotated[Text, AnyCase] | None = None
    date_order: Annotated[Text, AnyCase] | None = None
    step_s: Number | None = None
    separator: Text | None = None
    decimal: Text | None = None
    encoding: Text | None = None
    header: Whole | None = None
    missing: Text | None = None
    gaps: Annotated[Text, AnyCase] | None = None
    where: Text | list[Text] | None = None
    cumulative: bool | None = None
    sheet: Text | None = None


class RxHarvest(Harvest):
    probability: Probability = 0.2


_HARVEST_KEYS = list(Harvest.model_fields)
KEYS_OF_KIND = {
    kind: {"kind", "mean", "variance", *keys}
    for kind, keys in {
        "bernoulli": ["probability", "amount"],
        "constant": ["amount"],
        "markov": ["amount", "idle", "turn_on", "turn_off"],
        "trace": _HARVEST_KEYS[_HARVEST_KEYS.index("file") :],
    }.items()
}
