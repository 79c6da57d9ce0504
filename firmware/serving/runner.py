"""Steps one state machine through a run of slots, and fills the columns that were asked for."""

import sys
from array import array

from firmware.arithmetic import WORD_MASK
from firmware.policy import Policy
from firmware.receiver import Receiver
from firmware.schedule import OwnRegisters
from firmware.serving import protocol
from firmware.serving.columns import Columns, words
from firmware.serving.protocol import OUT_ENERGY, OUT_LISTEN, OUT_ON, OUT_PIN, SLIP_BEHIND, TX
from firmware.serving.registers import PARTS, locate, register_names, spare_names
from firmware.transmitter import Transmitter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from firmware.air import Air
    from firmware.queue import Queue
    from firmware.supply import Supply


def new_part(name: str) -> "Any":
    """Imported on first use, so that a small heap holds only the parts that run."""
    return getattr(__import__("firmware." + name.lower(), None, None, ["*"]), name)()


def unload_optional_modules() -> None:
    """A microcontroller's heap has no room for every policy and part at once."""
    for name in list(sys.modules) if sys.implementation.name == "micropython" else ():
        path = name.split(".")
        package, module = ".".join(path[:-1]), path[-1]
        if package == "firmware.policies" or (package == "firmware" and module in PARTS):
            del sys.modules[name]
            delattr(sys.modules[package], module)


class Runner:
    def __init__(
        self,
        role: int,
        policy: Policy,
        version: int,
        set_pin: "Callable[[int], object] | None",
        parts: int = 0,
    ) -> None:
        self.role, self.policy, self.set_pin, self.parts = role, policy, set_pin, parts
        self.machine = Transmitter(policy) if role == TX else Receiver(policy)
        self.queue: Queue | None = new_part("Queue") if parts & protocol.PART_QUEUE else None
        self.supply: Supply | None = new_part("Supply") if parts & protocol.PART_SUPPLY else None
        self.air: Air | None = new_part("Air") if parts & protocol.PART_AIR else None
        self.slot = 0  # the next to run, modulo 2^29
        self.awake = 0  # whether the last slot ended with power
        self.slot_offset = 0  # how far the node's own slot number is ahead of that
        self.forgets_slot = 0  # whether its own number starts again after a power loss

        own = policy.tx_registers if role == TX else policy.rx_registers
        self.spare = OwnRegisters(spare_names(own))
        self.registers = [
            locate(self if hasattr(self, name.split(".")[0]) else self.machine, name)
            for name in register_names(role, version, own, parts)
        ]
        if version > 1 and not parts:
            self.registers += [(self.spare, name) for name in spare_names(own)]
        self.actions = [OUT_ENERGY if role == TX else OUT_LISTEN]
        self.actions += [OUT_PIN] if role != TX or self.air else []
        self.actions += [OUT_ON] if self.supply else []

    def watched(self, column: int) -> "tuple[Any, str] | None":
        """The register that an output column asks for, if it does."""
        number = column if column < OUT_ENERGY else column - OUT_ENERGY
        is_register = number < len(self.registers) and protocol.column_of(number) == column
        return self.registers[number] if is_register else None

    def run(self, columns: Columns, outputs: bytes) -> "list[bytes]":
        """Returns one column for each of `outputs`. A register is sampled at each slot's start."""
        filled: dict[int, array[int] | bytearray] = {}
        for number in outputs:
            if register := self.watched(number):
                samples = filled[number] = words(columns.count)
                columns.watches.append(register + (samples,))
        if self.role == TX:
            filled[OUT_ENERGY] = columns.energy = words(columns.count)
        else:
            filled[OUT_LISTEN] = columns.listen = bytearray(columns.count)
        filled[OUT_PIN] = columns.pin = bytearray(columns.count)
        filled[OUT_ON] = columns.on = bytearray(columns.count)

        # `run_powered` does not count the slots, but a fault in a user's policy is told with one.
        counted = self.policy.signature or any(owner is self for owner, _, _ in columns.watches)
        unusual = columns.power or columns.slip or self.parts or self.set_pin
        if self.awake and not (counted or unusual):
            self.run_powered(columns)
        else:
            self.run_any(columns)
        return [bytes(filled[number]) for number in outputs]

    def run_any(self, columns: Columns) -> None:
        """The whole rule for a slot."""
        machine, supply = self.machine, self.supply
        for index, harvest in columns.slots():
            harvest <<= columns.harvest_shift
            powered = 1 if columns.power is None or columns.power[index] else 0
            if supply:
                cold = harvest if columns.cold is None else columns.cold[index]
                powered, harvest = supply.begin_slot(machine.battery, harvest, cold, powered), 0
            if powered and not self.awake:
                machine.schedule.wake(self.policy.wake, (self.slot + self.slot_offset) & WORD_MASK)

            if isinstance(machine, Transmitter):
                self.transmitter_slot(machine, columns, index, harvest, powered)
            else:
                self.receiver_slot(machine, columns, index, harvest, powered)

            if supply:
                powered = columns.on[index] = supply.end_slot(machine.battery)
            if self.queue:
                self.queue.end_slot(columns.energy[index], powered)
            if not powered and self.forgets_slot:  # the next slot is its slot 0
                self.slot_offset = WORD_MASK - self.slot
            self.awake = powered
            self.slot = (self.slot + 1) & WORD_MASK

    def transmitter_slot(
        self, tx: Transmitter, columns: Columns, index: int, harvest: int, powered: int
    ) -> None:
        air, level = self.air, columns.wire[index]
        waiting = self.queue.begin_slot() if self.queue else True
        slip = air.begin_slot(powered) if air else 0
        slip = slip or (columns.slip[index] if columns.slip else 0)
        pin = 1 if air else level  # over the air it is high until a look finds a beacon
        if slip == protocol.SLIP_AHEAD:
            self.slot_offset = (self.slot_offset + 1) & WORD_MASK
            if powered:  # the schedule moves on, and nothing else does
                self.policy.tx_attempt(tx, pin)
        elif slip == SLIP_BEHIND:
            self.slot_offset = (self.slot_offset + WORD_MASK) & WORD_MASK

        sent = 0
        if not powered:
            tx.sleep(harvest)
        elif slip == SLIP_BEHIND:
            tx.idle(harvest)
        else:
            if air and air.look(tx, waiting) and not level:
                air.hear()
                pin = 0
            sent = tx.step(harvest, pin, waiting)
            if self.supply and self.policy.blind and waiting and not sent:
                sent = self.supply.draw(tx.battery, tx.burst_least, tx.battery.spent)
        columns.energy[index], columns.pin[index] = sent, pin

    def receiver_slot(
        self, rx: Receiver, columns: Columns, index: int, harvest: int, powered: int
    ) -> None:
        listening = False
        if not powered:
            rx.sleep(harvest)
        else:
            listening = rx.step(harvest, self.air.beacon_cost if self.air else 0)
            if self.supply and self.policy.blind and not listening:
                listening = self.supply.draw(rx.battery, rx.cost, rx.battery.spent) == rx.cost
        columns.listen[index], columns.pin[index] = listening, rx.schedule.pin
        if self.set_pin:
            self.set_pin(rx.schedule.pin)

    def run_powered(self, columns: Columns) -> None:
        """Where nothing happens but the steps. It only saves time: a port can leave it out."""
        machine, shift = self.machine, columns.harvest_shift
        if isinstance(machine, Transmitter):
            energy, wire = columns.energy, columns.wire
            for index, harvest in columns.slots():
                energy[index] = machine.step(harvest << shift, wire[index], True)
        else:
            listen, pin, schedule = columns.listen, columns.pin, machine.schedule
            for index, harvest in columns.slots():
                listen[index] = machine.step(harvest << shift, 0)
                pin[index] = schedule.pin
        self.slot = (self.slot + columns.count) & WORD_MASK
