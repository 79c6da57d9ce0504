"""Adds up a run, block by block."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xxhash
from numpy.typing import NDArray

from channel import hearing
from channel.capacity import CapacityLink
from channel.streams import Flags, Floats, Places
from firmware.serving.guard import BATTERY_CONSTANTS, NODE_CONSTANTS
from hostsim.engine.clock import Block
from hostsim.engine.figures import BusiestStretch, Silence
from hostsim.engine.ledger import Ledger
from hostsim.engine.readings import ReadingCounts, Readings
from hostsim.errors import RunError
from hostsim.plan.plan import Plan

if TYPE_CHECKING:
    from channel.waveform import PacketColumns, PacketTotals, WaveformLink

HOUR_S = 3600
_HARDWARE = (*(f"battery.{name}" for name in BATTERY_CONSTANTS), *NODE_CONSTANTS)


@dataclass(frozen=True)
class Totals:
    """Replaced whole after each block, so that an interrupt never finds it half made."""

    tx: Ledger
    rx: Ledger
    slots: int = 0
    bits: float = 0.0  # for each channel use of a slot, summed over the slots
    feedback_edges: int = 0
    wire_errors: int = 0
    clock_slips: int = 0
    mistimed_bursts: int = 0
    cut_bursts: int = 0
    readings: ReadingCounts | None = None
    longest_silence: int = 0
    largest_burst: int = 0
    digest: str = ""
    packets: "PacketTotals | None" = None


class Tally:
    def __init__(self, plan: Plan, opening: Totals, waveform: "WaveformLink | None") -> None:
        self.totals = opening
        self._plan = plan
        self._radio = plan.radio
        self._silence = Silence()
        self._deliveries = 0
        self._waveform = waveform
        self._capacity = CapacityLink()
        self._hashes = [xxhash.xxh3_64() for _ in range(3)]
        self._pin = True  # the wire is high before slot 0
        conditions = plan.conditions
        traffic, slot_s = conditions.traffic, conditions.units.slot_s
        self.readings = None
        if traffic and "queue.period" in plan.tx.registers:
            self.readings = Readings(traffic.period, traffic.queue)
        self.busiest_hour = None
        if conditions.scenario.link.duty_limit and slot_s:
            self.busiest_hour = BusiestStretch(math.ceil(HOUR_S / slot_s))

    def add(self, block: Block) -> Block:
        """Adds what the block delivered to it. Raises RunError if a node's account is wrong."""
        sends = np.flatnonzero(block.energy != 0)
        bursts = block.energy.take(sends)
        late = None if block.mistimed is None else block.mistimed.take(sends)
        is_heard = hearing.heard(bursts, block.listening.take(sends), late, self._radio.least)
        heard, heard_energy = _where(is_heard, sends), _where(is_heard, bursts)
        spent, used = (int(part.sum(dtype=np.uint64)) for part in (bursts, heard_energy))
        tx = self.totals.tx.after(block.tx, len(sends), spent, len(heard), used)
        listens, cost = int(np.count_nonzero(block.listening)), self._plan.rx.registers["cost"]
        rx = self.totals.rx.after(block.rx, listens, listens * cost, len(heard), len(heard) * cost)
        largest = int(bursts.max(initial=0))
        self._check("rx", rx.fault(), block)
        self._check("tx", tx.fault(), block)
        self._check_hardware(block, largest)

        snr = self._radio.snr(heard_energy)
        if block.fade is not None:
            snr *= block.fade.take(heard)
        bits, delivered = self._carry(snr, heard)
        slots = live_slots = self.totals.slots + block.count
        if self._waveform:
            packets, delivered = self._send_packets(self._waveform, block, heard)
            block, live_slots = replace(block, packets=packets), self._waveform.slots_of(slots)
        self._silence.add(block.first_slot, delivered)
        if self.busiest_hour:
            self.busiest_hour.add(sends + block.first_slot)
        if self.readings:
            block = replace(block, delays=self._follow(self.readings, block, sends, delivered))

        pin = block.pin
        edges = int(pin[0] != self._pin) + int(np.count_nonzero(pin[1:] != pin[:-1]))
        self._pin = pin[-1]
        misread = 0 if block.wire is pin else int(np.count_nonzero(block.wire != pin))
        for hasher, column in zip(self._hashes, (block.energy, block.listening, pin), strict=True):
            hasher.update(column.data)
        self.totals = Totals(
            tx,
            rx,
            slots=slots,
            bits=bits,
            clock_slips=self.totals.clock_slips + _count(block.slips),
            mistimed_bursts=self.totals.mistimed_bursts + _count(late),
            cut_bursts=self.totals.cut_bursts
            + _count(bursts < self._radio.least if self._plan.policy.blind or tx.is_chip else None),
            readings=self.readings.counts if self.readings else None,
            longest_silence=self._silence.longest(live_slots),
            largest_burst=max(self.totals.largest_burst, largest),
            feedback_edges=self.totals.feedback_edges + edges,
            wire_errors=self.totals.wire_errors + misread,
            digest=xxhash.xxh3_64_hexdigest(b"".join(hasher.digest() for hasher in self._hashes)),
            packets=self._waveform.totals() if self._waveform else None,
        )
        return replace(block, delivered=delivered)

    def _follow(self, readings: Readings, block: Block, sends: Places, delivered: Places) -> Places:
        """Returns the delays of the readings that were delivered."""
        arrived = np.zeros(len(sends), np.bool_)
        arrived[sends.searchsorted(delivered)] = True
        span = range(block.first_slot, block.first_slot + block.count)
        delays = readings.add(span, sends, arrived, block.tx.powered).delays
        if (slot := readings.sent_nothing_in) is not None:
            self._check("tx", f"it sent in slot {slot}, where no reading waited", block)
        if (held := block.tx.registers["queue.waiting"]) != readings.counts.waiting:
            self._check("tx", f"it holds {held} readings, not {readings.counts.waiting}", block)
        return delays

    def _carry(self, snr: Floats, heard: Places) -> tuple[float, Places]:
        """The bits so far, and the places among those heard that delivered some."""
        reached = self._radio.reaches(snr)
        delivered = _where(reached, heard)
        if self._radio.fixed_bits is None:
            self._capacity.carry(snr)
            return self._capacity.bits, delivered
        self._deliveries += len(delivered)
        return self._deliveries * self._radio.fixed_bits, delivered

    def _send_packets(
        self, waveform: "WaveformLink", block: Block, heard: Places
    ) -> tuple["PacketColumns", Places]:
        from channel.waveform import Outcome

        audible = np.zeros(block.count, np.bool_)
        audible[heard] = True
        packets = waveform.carry(
            block.first_slot, self._radio.snr(block.energy), block.fade, audible
        )
        # The link stops at the end of a file; the nodes run on to the end of the block.
        rest = (0, block.count - len(packets.mode))
        padded = {name: np.pad(data, rest) for name, data in vars(packets).items()}
        return replace(packets, **padded), np.flatnonzero(packets.outcome == Outcome.DELIVERED)

    def _check_hardware(self, block: Block, largest_burst: int) -> None:
        """A policy in C, or a port, can write what it should only read."""
        for role, node in (("rx", block.rx), ("tx", block.tx)):
            before = getattr(self.totals, role).registers
            for name in _HARDWARE:
                if node.registers.get(name) != before.get(name):
                    self._check(role, f"it changed {name}, which a policy may only read", block)
        if 0 < (most := self._plan.tx.registers["burst_most"]) < largest_burst:
            self._check("tx", f"it sent {largest_burst}, above its burst_most of {most}", block)

    def _check(self, role: str, fault: str | None, block: Block) -> None:
        if fault:
            node = getattr(self._plan.conditions, role).node
            raise RunError(
                f"the {role} node ({node}) failed the energy check between slot "
                f"{block.first_slot} and slot {block.first_slot + block.count - 1}: {fault}. "
                "`dualeh conform` finds the first wrong slot of a port."
            )


def _where(holds: Flags, values: NDArray[Any]) -> NDArray[Any]:
    return values if holds.all() else values.compress(holds)


def _count(flags: NDArray[Any] | None) -> int:
    return 0 if flags is None else int(np.count_nonzero(flags))
