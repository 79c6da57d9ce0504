"""The register map. A register's number is its place in the list; its name is its attribute."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SHARED = (
    "slot",
    "awake",
    "battery.capacity",
    "battery.half",
    "battery.leak",
    "battery.level",
    "battery.spent.low",
    "battery.spent.high",
    "battery.overflowed.low",
    "battery.overflowed.high",
    "battery.leaked.low",
    "battery.leaked.high",
    "battery.empty_slots.low",
    "battery.empty_slots.high",
    "schedule.stride",
    "schedule.limit_high",
    "schedule.limit_low",
    "schedule.cycle",
    "schedule.cycle_high",
    "schedule.phase",
    "schedule.attempts",
    "schedule.pin",
)

TRANSMITTER = (
    "budget_high",
    "budget_low",
    "share_high",
    "share_low",
    "burst_base",
    "burst_shift",
    "burst_gain",
    "supercap_capacity",
    "supercap",
    "supercap_peak",
)

RECEIVER = ("cost", "edge_cost", "signalled.low", "signalled.high")

# Protocol 2 goes on from there, and ends with the policy's own registers.
SHARED_2 = (
    "slot_offset",
    "forgets_slot",
    "battery.shift",
    "battery.leak_fraction",
    "battery.fine",
    "battery.leak_owed",
    "battery.starved_slots.low",
    "battery.starved_slots.high",
)
TRANSMITTER_2 = ("burst_least", "burst_most")
RECEIVER_2 = ("edge_fraction", "edge_owed", "starved_only.low", "starved_only.high")
OWN_REGISTERS = 20


def register_names(role: int, version: int, own: "tuple[str, ...]" = ()) -> "tuple[str, ...]":
    names: tuple[str, ...] = SHARED + (TRANSMITTER, RECEIVER)[role]
    if version > 1:
        names += SHARED_2 + (TRANSMITTER_2, RECEIVER_2)[role] + tuple("own." + each for each in own)
    return names


def locate(owner: object, name: str) -> "tuple[Any, str]":
    """The object that holds a register, and the register's attribute on it."""
    path = name.split(".")
    for part in path[:-1]:
        owner = getattr(owner, part)
    return owner, path[-1]
