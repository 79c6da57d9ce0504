"""Steps one state machine through a run of slots, and fills the columns that were asked for."""

from array import array

from firmware.arithmetic import WORD_MASK
from firmware.policy import Policy
from firmware.receiver import Receiver
from firmware.schedule import OwnRegisters
from firmware.serving.columns import Columns, words
from firmware.serving.protocol import OUT_ENERGY, OUT_LISTEN, OUT_PIN, SLIP_AHEAD, SLIP_BEHIND, TX
from firmware.serving.registers import OWN_REGISTERS, locate, register_names
from firmware.transmitter import Transmitter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class Runner:
    def __init__(
        self, role: int, policy: Policy, version: int, set_pin: "Callable[[int], object] | None"
    ) -> None:
        self.role, self.policy, self.set_pin = role, policy, set_pin
        self.machine = Transmitter(policy) if role == TX else Receiver(policy)
        self.slot = 0  # the next to run, modulo 2^29
        self.awake = 0  # whether the last slot had power
        self.slot_offset = 0  # how far the node's own slot number is ahead of that
        self.forgets_slot = 0  # whether its own number starts again after a power loss
        own = policy.tx_registers if role == TX else policy.rx_registers
        self.registers = [
            locate(self if hasattr(self, name) else self.machine, name)
            for name in register_names(role, version, own)
        ]
        if version > 1:
            spare = tuple("r" + str(number) for number in range(len(own), OWN_REGISTERS))
            unused = OwnRegisters(spare)
            self.registers += [(unused, name) for name in spare]

    def run(self, columns: Columns, outputs: bytes) -> "list[bytes]":
        """Returns one column for each of `outputs`. A register is sampled at each slot's start."""
        filled: dict[int, array[int] | bytearray] = {}
        for number in outputs:
            if number < OUT_ENERGY:
                samples = filled[number] = words(columns.count)
                columns.watches.append(self.registers[number] + (samples,))
        if self.role == TX:
            filled[OUT_ENERGY] = columns.energy = words(columns.count)
        else:
            filled[OUT_LISTEN] = columns.listen = bytearray(columns.count)
            filled[OUT_PIN] = columns.pin = bytearray(columns.count)

        # A fault in a user's policy is reported with its slot, which `run_powered` does not count.
        slot_by_slot = columns.watches or self.set_pin or self.policy.signature
        if self.awake and not (columns.power or columns.slip or slot_by_slot):
            self.run_powered(columns)
        else:
            self.run_any(columns)
        return [bytes(filled[number]) for number in outputs]

    def run_any(self, columns: Columns) -> None:
        """The whole rule for a slot."""
        machine = self.machine
        for index, harvest in enumerate(columns.harvest):
            columns.sample(index)
            harvest <<= columns.harvest_shift
            powered = 1 if columns.power is None or columns.power[index] else 0
            if powered and not self.awake:
                machine.schedule.wake(self.policy.wake, (self.slot + self.slot_offset) & WORD_MASK)
            if isinstance(machine, Transmitter):
                pin, slip = columns.wire[index], columns.slip[index] if columns.slip else 0
                columns.energy[index] = self.transmitter_slot(machine, harvest, powered, pin, slip)
            else:
                columns.listen[index] = self.receiver_slot(machine, harvest, powered)
                columns.pin[index] = machine.schedule.pin
            if not powered and self.forgets_slot:  # the next slot is its slot 0
                self.slot_offset = WORD_MASK - self.slot
            self.awake = powered
            self.slot = (self.slot + 1) & WORD_MASK

    def transmitter_slot(
        self, tx: Transmitter, harvest: int, powered: int, pin: int, slip: int
    ) -> int:
        if slip == SLIP_AHEAD:
            self.slot_offset = (self.slot_offset + 1) & WORD_MASK
            if powered:  # the schedule moves on, and nothing else does
                self.policy.tx_attempt(tx, pin)
        elif slip == SLIP_BEHIND:
            self.slot_offset = (self.slot_offset + WORD_MASK) & WORD_MASK

        if not powered:
            tx.sleep(harvest)
        elif slip == SLIP_BEHIND:
            tx.idle(harvest)
        else:
            return tx.step(harvest, pin)
        return 0

    def receiver_slot(self, rx: Receiver, harvest: int, powered: int) -> bool:
        listening = False
        if powered:
            listening = rx.step(harvest)
        else:
            rx.sleep(harvest)
        if self.set_pin:
            self.set_pin(rx.schedule.pin)
        return listening

    def run_powered(self, columns: Columns) -> None:
        """Where nothing happens but the steps. It only saves time: a port can leave it out."""
        machine, shift = self.machine, columns.harvest_shift
        if isinstance(machine, Transmitter):
            for index, harvest in enumerate(columns.harvest):
                columns.energy[index] = machine.step(harvest << shift, columns.wire[index])
        else:
            for index, harvest in enumerate(columns.harvest):
                columns.listen[index] = machine.step(harvest << shift)
                columns.pin[index] = machine.schedule.pin
        self.slot = (self.slot + columns.count) & WORD_MASK
