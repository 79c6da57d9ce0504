"""What the world gives one node: its harvest and its power."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel.power import powered_slots
from channel.streams import Flags, Stream
from channel.supply import Delivery, Supply
from firmware.serving.protocol import IN_COLD, IN_HARVEST, IN_POWER, IN_SLIP
from hostsim.plan.fixed_point import Program
from hostsim.plan.nodes import NodeConditions


@dataclass(frozen=True)
class Inputs:
    harvest: Delivery
    powered: Flags | None = None  # None: in every slot
    slips: NDArray[np.uint8] | None = None  # as the protocol codes them; None: in no slot
    edges: NDArray[Any] | None = None  # what reaches the pins of a TX chip, with its times

    def columns(self) -> dict[int, NDArray[Any]]:
        values = self.harvest.values
        columns = {IN_HARVEST: values.astype(values.dtype.newbyteorder("<"), copy=False)}
        if (cold := self.harvest.cold) is not None:
            columns = {
                IN_COLD: np.column_stack((self.harvest.counts(), cold)).astype("<u4").ravel()
            }
        if self.powered is not None:
            columns[IN_POWER] = self.powered
        if self.slips is not None:
            columns[IN_SLIP] = self.slips
        return columns


class InputSource:
    def __init__(
        self, node: NodeConditions, program: Program, seed: int, slot_by_slot: bool = False
    ) -> None:
        warm = node.curve or node.charge_efficiency
        cold = node.brown_out.cold_efficiency if node.brown_out else None
        self._supply = Supply(node.harvest, seed, program.counts_per_unit, warm, slot_by_slot, cold)
        self._power = None
        if node.loses_power:
            losses = (node.loss_at, node.loss_probability, node.loss_duration)
            self._power = Stream(powered_slots(seed, node.role, *losses))

    def take(self, count: int) -> Inputs:
        powered = self._power.take(count) if self._power else None
        if powered is not None and powered.all():
            powered = None  # one column fewer to send
        return Inputs(self._supply.take(count), powered)
