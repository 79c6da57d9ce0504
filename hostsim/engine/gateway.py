"""A receiver on mains. It has no energy to manage, so no firmware runs for it."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from boards.host.identity import Identity
from boards.host.transport import LARGEST_FRAME, LineCounts, NodeOptions
from channel.streams import Counts, Flags
from firmware.serving.protocol import RX, VERSION
from firmware.serving.registers import register_names
from hostsim.engine.chip import ChipDriver
from hostsim.engine.driver import Driver, NodeBlock
from hostsim.engine.inputs import Inputs
from hostsim.plan.nodes import MAINS
from hostsim.plan.policy import Policy


class Gateway:
    """Stands in for a `Driver`. It listens, and lets TX send, whenever it has power."""

    role, node, reading_s, is_framed, is_compact = "rx", MAINS, 0.0, False, True
    identity = Identity(VERSION, MAINS, ("rx",), (), LARGEST_FRAME)
    line_counts = LineCounts()

    def start(
        self, policy: Policy, registers: Mapping[str, int], slips: bool = False
    ) -> dict[str, int]:
        self._pin = bool(policy.mains_pin)
        names = register_names(RX, VERSION, policy.rx_registers)
        self._registers = {name: registers.get(name, 0) for name in names}
        return self._registers

    def submit(
        self, inputs: Inputs, wire: Flags | None, watches: Sequence[str] = (), read: bool = True
    ) -> Callable[[], NodeBlock]:
        count = len(inputs.harvest)
        listening = np.ones(count, np.bool_) if inputs.powered is None else inputs.powered
        actions = {
            "listening": listening,
            "pin": np.ones(count, np.bool_) if self._pin else ~listening,
        }
        watched = {name: np.zeros(count, np.uint32) for name in watches}
        return lambda: NodeBlock(inputs, actions, watched, self._registers)

    def read(self, watched: Mapping[str, Counts]) -> dict[str, int]:
        return self._registers

    def close(self) -> None:
        pass


AnyDriver = Driver | Gateway | ChipDriver


def open_driver(role: str, node: str, options: NodeOptions) -> Driver | Gateway:
    return Gateway() if node == MAINS else Driver(role, node, options)
