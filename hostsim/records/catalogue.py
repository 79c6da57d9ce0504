"""The per-slot columns of a record, and where in a run each comes from."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from hostsim.records.packing import Coding

if TYPE_CHECKING:
    from hostsim.engine.driver import NodeBlock


Arrays = dict[str, NDArray[Any]]
Registers = dict[str, dict[str, int]]  # by role, then by name


@dataclass(frozen=True)
class Column:
    role: str  # or "link"
    kind: Literal["register", "input", "output"]
    coding: Coding
    source: str = ""  # the node's own name for a register or an output
    energy: bool = False
    absent: float = 0  # its value in a run that has no use for it


# In the order in which a slot makes them, so that a cause comes before its effects.
COLUMNS = {
    "rx_battery": Column("rx", "register", "steps", "battery.level", energy=True),
    "rx_battery_fine": Column("rx", "register", "steps", "battery.fine", energy=True),
    "rx_phase": Column("rx", "register", "steps", "schedule.phase"),
    "rx_attempts": Column("rx", "register", "steps", "schedule.attempts"),
    "rx_held_pin": Column("rx", "register", "words", "schedule.pin"),
    "tx_battery": Column("tx", "register", "steps", "battery.level", energy=True),
    "tx_battery_fine": Column("tx", "register", "steps", "battery.fine", energy=True),
    "supercap": Column("tx", "register", "words", "supercap", energy=True),
    "tx_phase": Column("tx", "register", "steps", "schedule.phase"),
    "tx_attempts": Column("tx", "register", "steps", "schedule.attempts"),
    "tx_held_pin": Column("tx", "register", "words", "schedule.pin"),
    "tx_waiting": Column("tx", "register", "words", "queue.waiting"),
    "rx_powered": Column("rx", "input", "bits", absent=True),
    "rx_harvest": Column("rx", "input", "words", energy=True),
    "rx_charged": Column("rx", "input", "words", energy=True),
    "rx_cold": Column("rx", "input", "words", energy=True),
    "tx_powered": Column("tx", "input", "bits", absent=True),
    "tx_harvest": Column("tx", "input", "words", energy=True),
    "tx_charged": Column("tx", "input", "words", energy=True),
    "tx_cold": Column("tx", "input", "words", energy=True),
    "pin": Column("rx", "output", "bits", "pin"),
    "rx_on": Column("rx", "output", "bits", "listening"),
    "rx_running": Column("rx", "output", "bits", "on", absent=True),
    "wire": Column("tx", "input", "bits"),
    "tx_slip": Column("tx", "input", "words"),
    "tx_seen_pin": Column("tx", "output", "bits", "pin", absent=True),
    "tx_energy": Column("tx", "output", "words", "energy", energy=True),
    "tx_running": Column("tx", "output", "bits", "on", absent=True),
    "mistimed": Column("link", "input", "bits"),
    "fade": Column("link", "input", "floats", absent=1),
    "packet_mode": Column("link", "output", "words", "mode"),
    "packet_outcome": Column("link", "output", "words", "outcome"),
    "packet_bytes": Column("link", "output", "words", "payload_bytes"),
}

# Every record offers these, in this order, before any others that it holds.
STANDARD = (
    "slot",
    "tx_harvest",
    "rx_harvest",
    "tx_battery",
    "rx_battery",
    "supercap",
    "pin",
    "tx_energy",
    "rx_on",
    "rate",
    "wire",
)


def find_column(name: str) -> Column | None:
    """One of COLUMNS, or a policy's own register, such as `tx_own_share`."""
    if own := re.fullmatch(r"([tr]x)_own_([a-z][a-z0-9_]*)", name):
        return Column(own[1], "register", "steps", f"own.{own[2]}")
    return COLUMNS.get(name)


def described(names: Iterable[str]) -> dict[str, Column]:
    """The known ones, with causes before effects."""
    known = {name: column for name in names if (column := find_column(name))}
    own = [name for name in known if name not in COLUMNS]
    registers = [name for name, column in COLUMNS.items() if column.kind == "register"]
    order = dict.fromkeys([*registers, *own, *COLUMNS])
    return {name: known[name] for name in order if name in known}


def column_of(role: str, register: str) -> str:
    if register.startswith("own."):
        return f"{role}_own_{register.removeprefix('own.')}"
    return next(
        name for name, each in COLUMNS.items() if (each.role, each.source) == (role, register)
    )


def watched_registers(names: Iterable[str], role: str) -> list[str]:
    columns = described(names).values()
    return [column.source for column in columns if (column.role, column.kind) == (role, "register")]


def node_columns(role: str, block: "NodeBlock", names: Iterable[str]) -> Arrays:
    """The outputs and watched registers that a node returned, by their names in a record."""
    returned = block.actions | block.watched
    return {
        name: returned[column.source]
        for name, column in described(names).items()
        if column.role == role and column.source in returned
    }


def absent_column(name: str, count: int) -> NDArray[Any]:
    column = described([name])[name]
    dtype = {"bits": np.bool_, "floats": np.float64}.get(column.coding, np.uint32)
    return np.full(count, column.absent, dtype)
