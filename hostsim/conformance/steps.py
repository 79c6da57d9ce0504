"""A case that loads the registers and runs some slots, and what the reference does with it."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, Self

from boards.errors import PolicyError
from boards.host.identity import POLICY_NUMBERS
from firmware import policies
from firmware.policy import Policy as FirmwarePolicy
from firmware.serving import guard, protocol
from firmware.serving.columns import Columns
from firmware.serving.registers import parts_of, register_names
from firmware.serving.runner import Runner
from hostsim.engine.driver import actions_of
from hostsim.errors import RunError
from hostsim.plan.policy import Policy, Registers

POLICIES_OF_VECTORS_2 = 7  # the first so many


@dataclass(frozen=True)
class StepCase:
    role: str
    policy: Policy
    title: str
    registers: Registers  # any that are left out are 0
    harvest: Sequence[int]
    wire: Sequence[int]  # RX ignores it
    power: Sequence[int]
    shift: int | None = None  # if set, the harvest travels as bytes with this shift
    watched: Sequence[str] = ()  # registers to ask for as columns
    slips: Sequence[int] = ()  # TX only
    cold: Sequence[int] = ()  # with a supply only

    @property
    def name(self) -> str:
        return f"{self.role}/{self.policy.announced_as}/{self.title}"

    @property
    def version(self) -> int:
        """The first version of the golden vectors that holds it. Up to 2, of the protocol too."""
        if self.parts or self.policy.announced_as in policies.NAMES[POLICIES_OF_VECTORS_2:]:
            return 3
        used = {name for name, value in self.start(protocol.VERSION).items() if value}
        is_old = POLICY_NUMBERS[self.policy.announced_as] < policies.IN_PROTOCOL_1
        return 1 if is_old and not any(self.slips) and used <= set(self.names(1)) else 2

    @property
    def parts(self) -> int:
        return parts_of(self.registers)

    def variant(
        self, title: str, level: int, changes: Registers | None = None, **fields: Any
    ) -> Self:
        """With its battery at `level`, and with these registers and fields changed."""
        registers = self.registers | {"battery.level": level} | (changes or {})
        return replace(self, title=title, registers=registers, **fields)

    def names(self, version: int) -> tuple[str, ...]:
        own = self.policy.own_registers(self.role)
        return register_names(protocol.ROLE_NAMES.index(self.role), version, own, self.parts)

    def start(self, version: int) -> Registers:
        return {name: self.registers.get(name, 0) for name in self.names(version)}

    def inputs(self, first: int, end: int) -> dict[int, bytes]:
        """The protocol's columns for these slots. One that holds only its default is left out."""
        harvest = self.harvest[first:end]
        columns = {}
        if self.cold:
            pairs = zip(harvest, self.cold[first:end], strict=True)
            columns[protocol.IN_COLD] = array("I", chain.from_iterable(pairs)).tobytes()
        elif self.shift is not None:
            columns[protocol.IN_HARVEST] = bytes(value >> self.shift for value in harvest)
        elif any(harvest):
            columns[protocol.IN_HARVEST] = array("I", harvest).tobytes()
        if self.role == "tx" and not all(self.wire[first:end]):
            columns[protocol.IN_WIRE] = bytes(self.wire[first:end])
        if not all(self.power[first:end]):
            columns[protocol.IN_POWER] = bytes(self.power[first:end])
        if any(self.slips[first:end]):
            columns[protocol.IN_SLIP] = bytes(self.slips[first:end])
        return columns


def firmware_of(policy: Policy) -> FirmwarePolicy:
    if policy.user:
        return guard.from_file(str(policy.user.python))
    return policies.load(POLICY_NUMBERS[policy.name])


def expected_slots(case: StepCase, version: int) -> list[Registers]:
    """For each slot, the reference's outputs and then its registers at the slot's end."""
    role = protocol.ROLE_NAMES.index(case.role)
    runner = Runner(role, firmware_of(case.policy), version, None, case.parts)
    places = dict(zip(case.names(version), runner.registers, strict=False))
    for name, value in case.start(version).items():
        setattr(*places[name], value)
    actions = actions_of(case.role, case.parts)
    slots: list[Registers] = []
    for harvest, wire, power in zip(case.harvest, case.wire, case.power, strict=True):
        columns = Columns([harvest], bytes([wire]), bytes([power]))
        columns.slip = bytes(case.slips[len(slots) : len(slots) + 1])
        columns.cold = case.cold[len(slots) :] or None
        try:
            outputs = zip(actions, runner.run(columns, bytes(actions.values())), strict=True)
        except protocol.PolicyFault as fault:
            error = PolicyError(len(slots), str(fault), in_c=False)
            raise RunError(f"{error.describe(case.policy.user)} The case is {case.name}.") from None
        slots.append(
            {name: int.from_bytes(data, "little") for name, data in outputs}
            | {name: int(getattr(*place)) for name, place in places.items()}
        )
    return slots
