"""The fields of a result. docs/results.md describes each."""

from dataclasses import dataclass, field
from typing import Any, Literal

Status = Literal["complete", "interrupted", "failed"]


@dataclass(frozen=True)
class Processor:
    """A chip's. Its energies are parts of `leaked`, and the rest is over its time with power."""

    awake: float
    asleep: float
    awake_share: float
    idle_share: float
    mean_current_a: float


@dataclass(frozen=True)
class NodeResult:
    """Energies are in the scenario's units, and balance:

    stored_start + harvested = spent + overflowed + charging_loss + leaked + signalled + stored_end
    """

    node: str
    build: str
    harvested: float
    spent: float
    overflowed: float
    charging_loss: float
    leaked: float
    signalled: float
    stored_start: float
    stored_end: float
    supercap_peak: float
    empty_slots: int
    active_slots: int
    unmatched_slots: int
    unmatched_energy: float
    unpowered_slots: int
    quantisation_error: float
    resets: int
    retries: int
    discarded_bytes: int
    recording: dict[str, Any] | None
    starved_slots: int = 0
    depleted_slots: int = 0
    peak_power_w: float | None = None
    mean_burst_power_w: float | None = None
    brownouts: int = 0
    booted: float = 0.0  # the part of `leaked` that boots took
    chip: Processor | None = None

    def share(self, energy: float) -> float:
        """Of what the node had: its harvest, and the starting charge that it used up."""
        had = self.harvested + max(0.0, self.stored_start - self.stored_end)
        return energy / had if had else 0.0


@dataclass(frozen=True)
class Packets:
    sent: int
    delivered: int
    missed: int
    corrupt: int
    too_weak: int
    modes: dict[str, int]


@dataclass(frozen=True)
class Traffic:
    """due = delivered + lost + dropped + missed + waiting"""

    due: int
    delivered: int
    lost: int
    dropped: int
    missed: int
    waiting: int
    delivered_share: float
    delay_median_s: float | None
    delay_max_s: float | None
    delay_median_slots: float | None
    delay_max_slots: int | None
    gap_readings: int
    gap_start_slot: int | None
    autonomy_s: float | None
    autonomy_slots: float


@dataclass(frozen=True)
class Transfer:
    data: bytes = field(repr=False)  # zeros in the holes; left out of `to_dict`
    bytes: int
    received_bytes: int
    complete: bool
    ranges: list[tuple[int, int]]
    slots: int = 0
    duration_s: float | None = None


@dataclass(frozen=True)
class Realtime:
    slot_s: float
    missed_deadlines: int
    worst_lateness_s: float


@dataclass(frozen=True)
class RunFields:
    status: Status
    policy: str
    pattern: str | None
    seed: int
    slots: int
    throughput: float
    bound: float
    run_bound: float
    fading_bound: float | None
    efficiency: float
    feedback_edges: int
    wire_errors: int
    digest: str
    energy_unit: str | None
    duration_s: float | None
    throughput_bps: float | None
    bound_bps: float | None
    goodput: float | None
    goodput_bps: float | None
    tx: NodeResult
    rx: NodeResult
    packets: Packets | None
    transfer: Transfer | None
    realtime: Realtime | None
    harvest_bound: float = 0.0
    harvest_efficiency: float = 0.0
    longest_silence_slots: int = 0
    longest_silence_s: float | None = None
    clock_slips: int = 0
    mistimed_bursts: int = 0
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    harvest_bound_bps: float | None = None
    traffic: Traffic | None = None
    busiest_hour: float | None = None
    cut_bursts: int = 0
