"""What a policy declares to the host. Built-in policies and users' own declare the same."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from fractions import Fraction
from typing import Any, Self

from boards.toolchain.user_policy import UserPolicy
from hostsim.plan.conditions import Conditions
from hostsim.plan.scale import Scale

Registers = dict[str, int]
ConstantsHook = Callable[[Conditions, Scale], Registers]

MOST_RECORDED = 8  # with the battery and the actions, all the columns that one request may ask for


def registers_of(owner: str, **values: int) -> Registers:
    """With the owner's name before each, as in `queue.period`."""
    return {f"{owner}.{name}": value for name, value in values.items()}


@dataclass(frozen=True)
class Policy:
    """A module sets a field by a constant of that name in capitals, or a function of that name."""

    name: str
    user: UserPolicy | None = None
    summary: str = ""
    told: str = "not stated"  # what it knows in advance, beyond the hardware
    parameters: Mapping[str, Any] = field(default_factory=dict)  # keys of [policy], and defaults
    reads_pin: bool = True
    looks: bool = False  # its `tx_look` decides when to read the pin, even on a wire
    mains_pin: int = 1  # the level that lets TX send in any slot, at which a gateway holds the pin
    staged: bool = False
    blind: bool = False
    self_starting: bool = False  # it needs only its level and the wire, and suits any site
    tx_registers: tuple[str, ...] = ()
    rx_registers: tuple[str, ...] = ()
    # The registers that a record keeps for every slot. None: the first of the policy's own.
    tx_recorded: tuple[str, ...] | None = None
    rx_recorded: tuple[str, ...] | None = None

    # Parameters that only a look at the whole scenario settles.
    prepare: Callable[[Conditions], Mapping[str, Any]] = lambda conditions: {}
    # The most that the super-capacitor must hold, and the largest other energy in one of TX's
    # slots. The host picks the size of a count so that both fit a register.
    supercap_need: Callable[[Conditions], Fraction] | None = None
    largest_flow: Callable[[Conditions], Fraction] = lambda conditions: conditions.tx.capacity
    tx_constants: ConstantsHook = lambda conditions, scale: {}
    rx_constants: ConstantsHook = lambda conditions, scale: {}

    @classmethod
    def of(cls, name: str, definitions: Mapping[str, Any]) -> Self:
        declared = {}
        for key in (each.name for each in fields(cls) if each.name not in ("name", "user")):
            if key.upper() in definitions:
                declared[key] = definitions[key.upper()]
            elif callable(definitions.get(key)):
                declared[key] = definitions[key]
        return cls(name, **declared)

    @property
    def announced_as(self) -> str:
        """Its name among those that a node offers."""
        return "user" if self.user else self.name

    def own_registers(self, role: str) -> tuple[str, ...]:
        return tuple(self.tx_registers if role == "tx" else self.rx_registers)

    def recorded(self, role: str) -> tuple[str, ...]:
        chosen = self.tx_recorded if role == "tx" else self.rx_recorded
        own = tuple(f"own.{name}" for name in self.own_registers(role))
        return own[:MOST_RECORDED] if chosen is None else tuple(chosen)
