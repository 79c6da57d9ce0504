"""A chip behind its pins, as a node of a run. Its bench's tallies stand in for its registers."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from boards.errors import NodeError, NodeUnavailable
from boards.host.identity import Identity
from boards.host.launch import CHIP
from boards.host.transport import LineCounts, NodeOptions
from boards.pins import TALLIES, Bench, ChipFault, Events, Kind, events, powered_cycles
from channel.streams import Counts, Flags
from channel.wire import Wire
from firmware.arithmetic import WORD
from firmware.serving.protocol import ROLE_NAMES, VERSION
from firmware.serving.registers import parts_of, register_names
from hostsim.engine.driver import NodeBlock, failure_of
from hostsim.engine.inputs import Inputs
from hostsim.engine.ledger import PROCESSOR
from hostsim.errors import InputError
from hostsim.plan.chip import bench_settings
from hostsim.plan.conditions import Conditions
from hostsim.plan.plan import Plan
from hostsim.plan.policy import Policy
from hostsim.result.fields import Processor

BEACON_SHARE = 1 / 16  # of its slot, from an RX that has no times of its own
_FRAME = 1024  # which makes a block a fraction of a second's work
_FEEDBACK = {"tx": "air.signalled", "rx": "signalled"}
_TOTALS = {
    **{name: f"battery.{name}" for name in ("spent", "overflowed", "leaked", "empty_slots")},
    **{name: f"supply.{name}" for name in ("forgone", "booted", "brownouts")},
    **PROCESSOR,
}


class ChipDriver:
    """Stands in for a `Driver`."""

    reading_s, is_framed, is_compact, line_counts = 0.0, False, False, LineCounts()

    def __init__(self, plan: Plan, role: str, options: NodeOptions) -> None:
        self.role, self.node = role, plan.conditions.node(role).node
        self.identity = Identity(VERSION, "chip", (role,), (), _FRAME)
        self.settings = bench_settings(plan, role)
        self.tallies = dict.fromkeys(TALLIES, 0) | {"stored": self.settings.charge}
        self._next_slot = 0
        try:
            self._bench = Bench(self.node.removeprefix(CHIP), self.settings, options)
        except NodeUnavailable as error:
            raise InputError(f"{role}.node: {error}") from None

    def start(
        self, policy: Policy, registers: Mapping[str, int], slips: bool = False
    ) -> dict[str, int]:
        own, parts = policy.own_registers(self.role), parts_of(registers)
        names = register_names(ROLE_NAMES.index(self.role), VERSION, own, parts)
        self._loaded = {name: registers.get(name, 0) for name in names}
        self._shift = self._loaded["battery.shift"]
        return self.read({})

    def submit(
        self, inputs: Inputs, wire: Flags | None, watches: Sequence[str] = (), read: bool = True
    ) -> Callable[[], NodeBlock]:
        span = range(self._next_slot, self._next_slot + len(inputs.harvest))
        self._next_slot, slots = span.stop, np.arange(span.start, span.stop)
        given = [events(Kind.CONNECTED, slots, 1 if inputs.powered is None else inputs.powered)]
        if inputs.harvest.cold is not None:
            given.append(events(Kind.COLD, slots, inputs.harvest.cold))
        given.append(events(Kind.HARVEST, slots, inputs.harvest.counts()))
        if inputs.edges is not None:
            given.append(inputs.edges)
        answer = self._bench.submit(span, np.concatenate(given))

        def collect() -> NodeBlock:
            try:
                reply, self.tallies = answer.result()
            except NodeError as error:
                slot = error.slot if isinstance(error, ChipFault) else span.start
                raise failure_of(self.role, self.node, f"at slot {slot}", str(error)) from None
            return self._block(inputs, reply, watches)

        return collect

    def _block(self, inputs: Inputs, reply: Events, watches: Sequence[str]) -> NodeBlock:
        kinds, values = reply["kind"], reply["value"]
        flags = (Kind.PIN, Kind.ON, Kind.MET, Kind.ASTRAY)
        actions = {kind.name.lower(): values[kinds == kind] != 0 for kind in flags}
        acted, edges = values[kinds == Kind.ACTION], None
        if self.role == "tx":
            actions["energy"] = acted.astype(np.uint32)
        else:
            actions["listening"], edges = acted != 0, reply[kinds <= Kind.PACKET_TIME]
        level, fine = np.divmod(values[kinds == Kind.CHARGE].clip(0), 1 << self._shift)
        seen = {"battery.level": level, "battery.fine": fine}
        watched = {name: seen.get(name, 0 * level).astype(np.uint32) for name in watches}
        return NodeBlock(inputs, actions, watched, self.read(watched), edges)

    def read(self, watched: Mapping[str, Counts]) -> dict[str, int]:
        stored, registers = self.tallies["stored"], dict(self._loaded)
        registers["battery.level"], registers["battery.fine"] = divmod(
            max(stored, 0), 1 << self._shift
        )
        totals = {total: self.tallies[name] for name, total in _TOTALS.items()}
        totals["supply.missing"] = max(-stored, 0)
        if f"{(feedback := _FEEDBACK[self.role])}.low" in registers:
            totals[feedback] = self.tallies["signalled"]
        for name, total in totals.items():
            registers[f"{name}.high"], registers[f"{name}.low"] = divmod(total, WORD)
        return registers

    def result(self, joules_per_count: float) -> Processor:
        tallies, settings = self.tallies, self.settings
        cycles = powered_cycles(tallies) or 1
        awake, asleep = (tallies[name] * joules_per_count for name in ("awake", "asleep"))
        watts = (awake + asleep) * settings.clock_hz / cycles
        active, idle = (tallies[f"{mode}_cycles"] / cycles for mode in ("active", "idle"))
        return Processor(awake, asleep, active, idle, 1000 * watts / settings.supply_mv)

    def close(self) -> None:
        self._bench.close()


class WireToChip:
    """What TX's bench is told of RX. A chip's edges keep their times, and any other node's fall
    on the start of a slot."""

    def __init__(self, conditions: Conditions, if_low: Wire, if_high: Wire) -> None:
        self._if_low, self._if_high = if_low, if_high
        self._delay, self._over_the_air = conditions.delay, bool(conditions.air.search)
        self._in_transit = events(Kind.WIRE, [], 0)

    def carry(self, first_slot: int, wire: Flags, edges: Events | None) -> Events:
        slots = np.arange(first_slot, first_slot + len(wire))
        if edges is None:
            ends = slots[~wire & self._over_the_air] + BEACON_SHARE
            return np.append(events(Kind.WIRE, slots, wire), events(Kind.WIRE, ends, 1))
        edges = edges.copy()
        edges["time"][edges["kind"] == Kind.WIRE] += self._delay
        edges = np.append(self._in_transit, edges)
        is_due = edges["time"] < slots[-1] + 1
        self._in_transit = edges[~is_due]
        # The wire's faults go by the slot, whatever the level in it.
        low_reads = events(Kind.LOW_READS, slots, self._if_low.carry(np.zeros_like(wire)))
        high_reads = events(Kind.HIGH_READS, slots, self._if_high.carry(np.ones_like(wire)))
        return np.concatenate((low_reads, high_reads, edges[is_due]))
