"""The receiver: battery, and one output pin, which is `schedule.pin`."""

from firmware.arithmetic import WORD_BITS, WORD_MASK, Total
from firmware.battery import Battery
from firmware.schedule import OwnRegisters, Schedule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol

    class Hooks(Protocol):
        # Given whether the battery is high: is this an attempt? It also sets the pin.
        rx_attempt: "Callable[[Receiver, bool], bool]"
        rx_forget: "Callable[[Receiver], None]"  # clears what a power loss would
        rx_registers: "tuple[str, ...]"


class Receiver:
    def __init__(self, policy: "Hooks") -> None:
        self.policy = policy
        self.battery = Battery()
        self.schedule = Schedule()
        self.own = OwnRegisters(policy.rx_registers)
        # Constants
        self.cost = 0  # of listening for one slot
        self.edge_cost = 0  # of changing the pin
        self.edge_fraction = 0  # and so many 2^29ths of a count more
        # State, which survives a power loss
        self.edge_owed = 0
        self.signalled = Total()
        self.starved_only = Total()  # starved slots that did not start empty

    def step(self, harvest: int, beacon_cost: int = 0) -> bool:
        """Run one powered slot. Returns whether the radio listened."""
        battery = self.battery
        held, pin_before = battery.held(), self.schedule.pin
        attempt = self.policy.rx_attempt(self, battery.level >= battery.half)

        # Is the pin low, or did it change? That is paid for first.
        drawn = 0
        if beacon_cost and not self.schedule.pin:
            drawn = self.pay_for_beacon(held, beacon_cost)
        if (self.edge_cost or self.edge_fraction) and self.schedule.pin != pin_before:
            drawn += self.pay_for_edge(held - drawn)

        # Is enough left to listen?
        listening = attempt and held - drawn >= self.cost
        if listening:
            drawn += self.cost
            battery.spent.add(self.cost)

        self.end_slot(held, drawn, harvest)
        return listening

    def pay_for_beacon(self, held: int, cost: int) -> int:
        if held < cost:
            self.schedule.pin = 1
            return 0
        self.signalled.add(cost)
        return cost

    def pay_for_edge(self, held: int) -> int:
        owed = self.edge_owed + self.edge_fraction
        self.edge_owed = owed & WORD_MASK
        drawn = min(self.edge_cost + (owed >> WORD_BITS), held)
        self.signalled.add(drawn)
        return drawn

    def end_slot(self, held: int, drawn: int, harvest: int) -> None:
        starved = self.battery.settle(held, drawn, harvest)
        if held < self.cost:
            self.battery.empty_slots.add(1)
        elif starved:
            self.starved_only.add(1)

    def sleep(self, harvest: int) -> None:
        """Pass one slot without power. The pin floats high, and the battery goes on harvesting."""
        self.schedule.reset()
        self.policy.rx_forget(self)
        self.end_slot(self.battery.held(), 0, harvest)
