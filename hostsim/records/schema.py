"""The content of a record's three kinds of frame. Keys that a reader does not know are ignored."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from boards.host.launch import CHIP
from channel.radio import Radio
from hostsim.plan.nodes import MAINS
from hostsim.policies import BUILT_IN
from hostsim.records.packing import Coding, Packed

MAX_BLOCK_SLOTS = 1 << 20

Word = Annotated[int, Field(ge=0, lt=1 << 32)]
Positive = Annotated[float, Field(gt=0)]


class _Frame(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class NodeHeader(_Frame):
    node: str
    identity: dict[str, Any]
    binary_point: int
    energy_per_count: Positive
    registers: dict[str, Word]  # before slot 0

    @property
    def is_mains(self) -> bool:
        return self.node == MAINS

    @property
    def is_chip(self) -> bool:
        return self.node.startswith(CHIP)

    @property
    def shift(self) -> int:
        return min(self.registers.get("battery.shift", 0), 32)

    @property
    def capacity(self) -> int:
        """In counts, as `half` is."""
        return self.registers["battery.capacity"] << self.shift

    @property
    def half(self) -> int:
        return self.registers["battery.half"] << self.shift


class Traits(_Frame):
    """What a reader must know of the policy, whose file it may not have and must not run."""

    user: bool
    reads_pin: bool
    staged: bool


class Header(_Frame):
    kind: Literal["header"] = "header"
    dualeh: str
    scenario: dict[str, Any]
    policy: str
    planned_slots: int
    bound: float
    snr_per_count: float
    energy_unit: Literal["J"] | None
    slot_s: Positive | None
    bandwidth_hz: Positive | None
    symbols: Annotated[int, Field(gt=0)] | None
    packet_modes: list[str]
    tx: NodeHeader
    rx: NodeHeader
    columns: dict[str, Coding]
    # From version 2
    policy_traits: Traits | None = None
    radio_limits: Radio | None = None  # in TX's counts

    def node(self, role: str) -> NodeHeader:
        return self.tx if role == "tx" else self.rx

    @property
    def traits(self) -> Traits:
        if self.policy_traits:
            return self.policy_traits
        policy = BUILT_IN[self.policy]
        return Traits(user=False, reads_pin=policy.reads_pin, staged=policy.staged)

    @property
    def radio(self) -> Radio:
        return self.radio_limits or Radio(self.snr_per_count)

    @property
    def channel_uses(self) -> float | None:
        """In a slot of the waveform link."""
        if self.symbols and self.bandwidth_hz and self.slot_s:
            return self.bandwidth_hz * self.slot_s
        return self.symbols


class StoredBlock(_Frame):
    kind: Literal["block"] = "block"
    first: int
    count: Annotated[int, Field(ge=1, le=MAX_BLOCK_SLOTS)]
    columns: list[Packed]  # in the order of the header's
    tx: list[Word]  # every register after the last slot, in the order of the header's
    rx: list[Word]


class Ending(_Frame):
    kind: Literal["end"] = "end"
    status: Literal["complete", "interrupted", "failed"]
    result: dict[str, Any]
