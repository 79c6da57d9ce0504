"""The slot clock. Information flows one way, from RX over the wire to TX, so RX can run ahead.

While the nodes work, the host adds up earlier blocks and makes the inputs of later ones.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import NDArray

from channel.fading import fading_gains
from channel.streams import Counts, Flags, Floats, Places, Stream
from channel.timing import DriftingClock
from channel.wire import Wire
from firmware.arithmetic import WORD
from firmware.serving.protocol import SLIP_AHEAD, SLIP_BEHIND
from hostsim.engine.chip import WireToChip
from hostsim.engine.driver import NodeBlock
from hostsim.engine.gateway import AnyDriver
from hostsim.engine.inputs import Inputs, InputSource
from hostsim.errors import RunError
from hostsim.plan.parts import looks_over_the_air
from hostsim.plan.plan import Plan

if TYPE_CHECKING:
    from channel.waveform import PacketColumns

QUEUED_BLOCKS = 2  # so that a node has work while the host is slow to wake

Job = TypeVar("Job")
Done = TypeVar("Done")


@dataclass(frozen=True)
class Block:
    first_slot: int
    tx: NodeBlock
    rx: NodeBlock
    wire: Flags  # as it reached TX
    fade: Floats | None  # power gain; None without fading
    mistimed: Flags | None = None  # a burst would miss the guard; None with exact clocks
    slips: NDArray[np.uint8] | None = None  # of TX's timer, as the protocol codes them
    # Known once the tally has seen it
    packets: "PacketColumns | None" = None
    delivered: Places = field(default_factory=lambda: np.empty(0, np.intp))
    delays: Places = field(default_factory=lambda: np.empty(0, np.intp))  # of their readings

    @property
    def count(self) -> int:
        return len(self.wire)

    @property
    def energy(self) -> Counts:
        return self.tx.actions["energy"]

    @property
    def listening(self) -> Flags:
        return self.rx.actions["listening"]

    @property
    def pin(self) -> Flags:
        return self.rx.actions["pin"]


class Clock:
    def __init__(
        self,
        plan: Plan,
        tx: AnyDriver,
        rx: AnyDriver,
        watches: Mapping[str, Sequence[str]],
        slot_by_slot: bool = False,
    ) -> None:
        conditions, seed = plan.conditions, plan.conditions.scenario.seed
        self._tx, self._rx, self._watches = tx, rx, watches
        self._tx_inputs = InputSource(conditions.tx, plan.tx, seed, slot_by_slot)
        self._rx_inputs = InputSource(conditions.rx, plan.rx, seed, slot_by_slot)
        self._wire = _wire_of(plan)
        self._to_chip = None
        if conditions.tx.is_chip:
            self._to_chip = WireToChip(conditions, _wire_of(plan), _wire_of(plan))
        self.next_slot = 0
        self._timer = _timer_of(plan)
        self._follows_edges = conditions.scenario.tx.clock_sync == "edges"
        self._node_keeps_time = "air.drift" in plan.tx.registers
        self._fades = None
        if conditions.fading_k is not None:
            self._fades = Stream(fading_gains(seed, conditions.fading_k, conditions.coherence))

    def blocks(self, spans: Iterable[range], overlap: bool = True) -> Iterator[Block]:
        """Run consecutive spans of slots. Without `overlap`, each ends before the next is taken."""
        stage = _overlapped if overlap else _in_turn
        rx_inputs = (self._rx_inputs.take(len(span)) for span in spans)
        received = stage(
            rx_inputs, lambda inputs: self._rx.submit(inputs, None, self._watches["rx"])
        )
        return stage(map(self._for_transmitter, received), self._transmit)

    def unchecked_block(self, span: range) -> Block:
        """The next slots, in one exchange with each node. The registers are not read."""
        rx = self._rx.submit(self._rx_inputs.take(len(span)), None, self._watches["rx"], False)()
        return self._transmit(self._for_transmitter(rx), read=False)()

    def _for_transmitter(self, rx: NodeBlock) -> tuple[NodeBlock, Inputs, Flags]:
        pins = rx.actions["pin"]
        return rx, self._tx_inputs.take(len(pins)), self._wire.carry(pins)

    def _transmit(
        self, job: tuple[NodeBlock, Inputs, Flags], read: bool = True
    ) -> Callable[[], Block]:
        rx, inputs, wire = job
        mistimed = slips = None
        if self._timer and not self._node_keeps_time:
            pulls = self._timer.edges(wire, inputs.powered) & self._follows_edges
            mistimed, slips = _timing(self._timer, pulls)
            inputs = replace(inputs, slips=slips)
        if self._to_chip:
            inputs = replace(inputs, edges=self._to_chip.carry(self.next_slot, wire, rx.edges))
        collect = self._tx.submit(inputs, wire, self._watches["tx"], read)
        first_slot, self.next_slot = self.next_slot, self.next_slot + len(wire)
        fade = self._fades.take(len(wire)) if self._fades else None

        def block() -> Block:
            tx, timing = collect(), (mistimed, slips)
            if self._to_chip and rx.edges is not None:  # only TX's bench has both radios' times
                met = replace(rx, actions=rx.actions | {"listening": tx.actions["met"]})
                late = tx.actions["met"] & tx.actions["astray"]
                return Block(first_slot, tx, met, wire, fade, late)
            if self._timer and self._node_keeps_time:  # by the beacons that it heard
                timing = _timing(self._timer, ~tx.actions["pin"])
            return Block(first_slot, tx, rx, wire, fade, *timing)

        return block


def _wire_of(plan: Plan) -> Wire:
    conditions = plan.conditions
    seed, spec = conditions.scenario.seed, conditions.scenario.wire
    if conditions.rx.mains:
        return Wire(seed)
    if conditions.air.search and not looks_over_the_air(conditions, plan.policy):
        return Wire(seed, stuck_high=[(0, conditions.slots)])  # TX never looks
    stuck = (conditions.stuck_high, conditions.stuck_low)
    return Wire(seed, spec.flip, conditions.delay, *stuck, spec.miss)


def _timer_of(plan: Plan) -> DriftingClock | None:
    scenario, registers = plan.conditions.scenario, plan.tx.registers
    ppm = scenario.tx.clock_ppm
    if "air.drift" in registers:  # as the node has rounded it
        ppm = math.copysign(registers["air.drift"] / WORD * 1e6, ppm)
    return DriftingClock(ppm, scenario.link.guard) if plan.conditions.drifts else None


def _timing(timer: DriftingClock, pulls: Flags) -> tuple[Flags, NDArray[np.uint8] | None]:
    timing = timer.follow(pulls)
    codes = np.array([0, SLIP_AHEAD, SLIP_BEHIND], np.uint8)  # for 0, 1 and -1
    return timing.mistimed, codes[timing.slips] if timing.slips.any() else None


def _in_turn(jobs: Iterable[Job], submit: Callable[[Job], Callable[[], Done]]) -> Iterator[Done]:
    return (submit(job)() for job in jobs)


def _overlapped(jobs: Iterable[Job], submit: Callable[[Job], Callable[[], Done]]) -> Iterator[Done]:
    """Keeps jobs queued at a node while the next is made and while the last is used."""
    running: deque[Callable[[], Done]] = deque()
    upstream: RunError | None = None
    remaining = iter(jobs)
    while True:
        try:
            job = next(remaining)
        except StopIteration:
            break
        except RunError as error:  # the other node failed: keep what this one has been given
            upstream = error
            break
        done = [running.popleft()()] if len(running) == QUEUED_BLOCKS else []
        running.append(submit(job))
        yield from done
    yield from (collect() for collect in running)
    if upstream:
        raise upstream


def cut(
    slots: int, block: int, grain: int | None = None, alone: int | None = None
) -> Iterator[range]:
    """Spans of at most `block` slots. None straddles a multiple of `grain`, or shares `alone`."""
    first = 0
    while first < slots:
        end = min(first + block, slots, slots if grain is None else first - first % grain + grain)
        if alone is not None and first <= alone < end:
            end = max(alone, first + 1)
        yield range(first, end)
        first = end
