"""Every scenario key, with its type, range and default. docs/scenario.md describes them."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, ConfigDict, Field

from boards.host.launch import CHIP, PLAIN_NAMES, check_name
from boards.host.transport import NodeOptions
from channel.fading import MAX_RICIAN_K
from channel.timing import MAX_PPM
from firmware.policies import NAMES
from firmware.serving.protocol import ROLE_NAMES
from hostsim.scenario.fields import (
    MAX_SLOTS,
    Amount,
    AnyCase,
    Decibels,
    Efficiency,
    EfficiencyTable,
    Number,
    Probability,
    Ranges,
    Ratio,
    Share,
    SlotCount,
    SlotList,
    Table,
    Text,
    Whole,
)
from hostsim.scenario.harvest_keys import KEYS_OF_KIND, Harvest, RxHarvest

FORMAT_VERSION = 1
MAX_DELAY = 10**6
MAX_PATTERN = 10**6
MAX_QUEUE = 10**6


def _pattern(text: str) -> str:
    counts = re.fullmatch(r"\s*([0-9]{1,7})\s*:\s*([0-9]{1,7})\s*", text)
    if text in ("neutral", "measured") or (
        counts and 1 <= int(counts[1]) + int(counts[2]) <= MAX_PATTERN
    ):
        return text
    raise ValueError(
        f'must be "neutral", "measured" or two counts such as "2:1" that add up to between 1 and '
        f"{MAX_PATTERN:,}, not {text!r:.60}"
    )


def _node(name: str) -> str:
    name = name.lower() if name.lower() in PLAIN_NAMES else name
    check_name(name)
    return name


def _policy(name: str) -> str:
    return name.lower() if name.lower() in NAMES else name


def _version(version: int) -> int:
    if version != FORMAT_VERSION:
        raise ValueError(f"is {version}, and this dualeh reads {FORMAT_VERSION}. Upgrade dualeh")
    return version


class Policy(Table):
    """Other keys are parameters that a policy declares; `load_scenario` checks those."""

    model_config = ConfigDict(extra="allow")

    name: Annotated[Text, AfterValidator(_policy)] = "feedback"
    beta: Annotated[Number, Field(ge=0)] = 2.0
    dilation: Annotated[Whole, Field(ge=1, le=10**6)] = 100
    pattern: Annotated[Text, AnyCase, AfterValidator(_pattern)] = "neutral"


class PowerLoss(Table):
    at: SlotList = Field(default_factory=list)
    probability: Probability = 0.0
    duration: SlotCount = 10
    forgets_slot: bool = False


class Serial(Table):
    baud: Annotated[Whole, Field(ge=300, le=10**8)] = 115_200
    dtr: bool = True
    rts: bool = True


class Chip(Table):
    """The defaults fit the low-power images. The currents are an ATmega328P's typical ones."""

    clock: Text = "8 MHz"
    clock_ppm: Annotated[Number, Field(ge=-MAX_PPM, le=MAX_PPM)] = 0.0
    supply: Text = "3.3 V"
    active: Amount = "3 mA"
    idle: Amount = "0.7 mA"
    sleep: Amount = "1 uA"
    store_pin: Text = "ADC0"
    divider: Annotated[Number, Field(ge=1)] | None = None
    wire_pin: Text | None = None
    radio_pin: Text = "PB0"
    check_pin: Text = "PB1"


class Node(Table):
    node: Annotated[Text, AfterValidator(_node)] = "python"
    battery: Amount = 50.0
    initial: Amount | None = None
    charge_efficiency: EfficiencyTable = 1.0
    leakage: Amount = 0.0
    turn_on: Amount | None = None
    boot_energy: Amount | None = None
    off_leakage: Amount | None = None
    cold_start_efficiency: Efficiency | None = None
    timeout_s: Annotated[Number, Field(gt=0, le=86_400)] = 5.0
    harvest: Harvest = Field(default_factory=Harvest)
    power_loss: PowerLoss = Field(default_factory=PowerLoss)
    serial: Serial = Field(default_factory=Serial)
    chip: Chip = Field(default_factory=Chip)

    @property
    def is_chip(self) -> bool:
        return self.node.startswith(CHIP)

    def options(self) -> NodeOptions:
        return NodeOptions(self.timeout_s, self.serial.baud, self.serial.dtr, self.serial.rts)


class Tx(Node):
    supercap: Amount | None = None
    cost: Amount = 0.0
    amplifier_efficiency: Efficiency = 1.0
    min_power: Amount | None = None
    max_power: Amount | None = None
    clock_ppm: Annotated[Number, Field(ge=-MAX_PPM, le=MAX_PPM)] = 0.0
    clock_sync: Annotated[Literal["edges", "none"], AnyCase] = "edges"
    slot_offset: Annotated[Whole, Field(ge=-MAX_SLOTS, le=MAX_SLOTS)] = 0
    check_cost: Amount = 0.0
    search_cost: Amount = 0.0
    clock_tolerance_ppm: Annotated[Number, Field(ge=0, le=MAX_PPM)] = 40.0


class Rx(Node):
    cost: Amount = 0.5
    edge_cost: Amount = 0.0
    beacon_cost: Amount = 0.0
    mains: bool = False
    harvest: RxHarvest = Field(default_factory=RxHarvest)


class Wire(Table):
    flip: Probability = 0.0
    miss: Probability = 0.0
    delay: SlotCount = 0
    stuck_high: Ranges = Field(default_factory=list)
    stuck_low: Ranges = Field(default_factory=list)


class Link(Table):
    model: Annotated[Literal["capacity", "waveform", "fixed"], AnyCase] = "capacity"
    gain: Annotated[Ratio, Field(ge=0)] = 1.0
    fading: Annotated[Literal["none", "rayleigh", "rician"], AnyCase] = "none"
    rician_k: Annotated[Ratio, Field(ge=0, le=MAX_RICIAN_K)] = 3.0
    coherence: SlotCount = 1
    symbols: Whole = 1024
    margin_db: Decibels = 0.0
    rate: Amount | None = None
    sensitivity: Amount | None = None
    guard: Annotated[Share, Field(ge=0, le=0.5)] = 0.1
    path_loss: Text | None = None
    noise: Text | None = None
    bandwidth: Text | None = None
    airtime: Text | None = None
    duty_limit: Efficiency | None = None


class Traffic(Table):
    period: SlotCount | None = None
    queue: Annotated[Whole, Field(ge=1, le=MAX_QUEUE)] = 1


class Scenario(Table):
    """A checked scenario. Make one with `load_scenario`."""

    version: Annotated[Whole, AfterValidator(_version)] = FORMAT_VERSION
    slots: Annotated[Whole, Field(ge=1, le=MAX_SLOTS)] = 1_000_000
    duration: Text | None = None
    slot_duration: Text | None = None
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    harvest_correlation: Annotated[Share, Field(ge=-1, le=1)] = 0.0
    policy: Policy = Field(default_factory=Policy)
    tx: Tx = Field(default_factory=Tx)
    rx: Rx = Field(default_factory=Rx)
    wire: Wire = Field(default_factory=Wire)
    link: Link = Field(default_factory=Link)
    traffic: Traffic = Field(default_factory=Traffic)

    def given(self) -> dict[str, Any]:
        """Only the keys that were set, as nested tables."""
        return self.model_dump(exclude_unset=True, exclude_none=True, warnings=False)

    def resolved(self) -> dict[str, Any]:
        """Every key that applies, defaults included, as nested tables."""
        tables = self.model_dump(exclude_none=True, warnings=False)
        for role in ROLE_NAMES:
            if not getattr(self, role).is_chip:
                del tables[role]["chip"]
            harvest = tables[role]["harvest"]
            keys = KEYS_OF_KIND[harvest["kind"]]
            tables[role]["harvest"] = {key: harvest[key] for key in harvest if key in keys}
        return tables


def dotted_keys(table: type[Table] = Scenario, prefix: str = "") -> list[str]:
    """Every key that holds a value."""
    keys = []
    for name, field in table.model_fields.items():
        inner = field.annotation
        if isinstance(inner, type) and issubclass(inner, Table):
            keys += dotted_keys(inner, f"{prefix}{name}.")
        else:
            keys.append(prefix + name)
    return keys
