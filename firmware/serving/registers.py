"""The register map. A register's number is its place in the list; its name is its attribute."""

from firmware.serving.protocol import PART_AIR, PART_QUEUE, PART_SUPPLY, TX

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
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

# Then come those of each part that the START named.
PARTS = {"queue": PART_QUEUE, "supply": PART_SUPPLY, "air": PART_AIR}
QUEUE = "period capacity phase waiting"
SUPPLY = (
    "turn_on boot_cost leak leak_fraction off_leak off_leak_fraction on leak_owed "
    "below.low below.high missing.low missing.high forgone.low forgone.high "
    "booted.low booted.high brownouts.low brownouts.high"
)
AIR = (
    "beacon_cost check_cost search_cost widening widening_fraction drift slip "
    "window window_owed offset signalled.low signalled.high"
)


def register_names(
    role: int, version: int, own: "tuple[str, ...]" = (), parts: int = 0
) -> "tuple[str, ...]":
    names: tuple[str, ...] = SHARED + (TRANSMITTER, RECEIVER)[role]
    if version > 1:
        names += SHARED_2 + (TRANSMITTER_2, RECEIVER_2)[role] + tuple("own." + each for each in own)
    if parts:
        names += tuple("spare." + name for name in spare_names(own))
    for part, listed in (("queue", QUEUE), ("supply", SUPPLY), ("air", AIR)):
        if parts & PARTS[part]:
            names += tuple(part + "." + name for name in listed.split())
    return names


def spare_names(own: "tuple[str, ...]") -> "tuple[str, ...]":
    """Of the own registers that a policy does not use."""
    return tuple("r" + str(number) for number in range(len(own), OWN_REGISTERS))


def parts_of(names: "Iterable[str]") -> int:
    """Those that these registers belong to."""
    return sum({PARTS.get(name.split(".")[0], 0) for name in names})


def parts_for(role: int) -> int:
    return PART_SUPPLY | PART_AIR | (PART_QUEUE if role == TX else 0)


def locate(owner: object, name: str) -> "tuple[Any, str]":
    """The object that holds a register, and the register's attribute on it."""
    path = name.split(".")
    for part in path[:-1]:
        owner = getattr(owner, part)
    return owner, path[-1]
