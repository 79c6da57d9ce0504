"""The transmitter: battery, super-capacitor, radio, and one input pin."""

from firmware.battery import Battery
from firmware.schedule import OwnRegisters, Schedule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol

    class Hooks(Protocol):
        tx_attempt: "Callable[[Transmitter, int], bool]"  # given the pin: is this an attempt?
        tx_look: "Callable[[Transmitter, bool], int]"  # see firmware/air.py
        staged: bool  # do bursts come from the super-capacitor?
        tx_stage: "Callable[[Transmitter, int], int]"  # given what is held: how much goes there?
        tx_burst: "Callable[[Transmitter, int], int]"  # given the charge: how much is sent?
        tx_forget: "Callable[[Transmitter], None]"  # clears what a power loss would
        tx_registers: "tuple[str, ...]"


class Transmitter:
    def __init__(self, policy: "Hooks") -> None:
        self.policy = policy
        self.battery = Battery()
        self.schedule = Schedule()
        self.own = OwnRegisters(policy.tx_registers)
        # Constants. The first seven mean something only to the policies that read them.
        self.budget_high = 0  # drawn in a slot, by the battery's half mark
        self.budget_low = 0
        self.share_high = 0  # the budgets divided by the schedule's stride
        self.share_low = 0
        self.burst_base = 0  # a burst at an empty battery, and its slope
        self.burst_shift = 0
        self.burst_gain = 0
        self.supercap_capacity = 0
        self.burst_least = 0  # that the radio sends
        self.burst_most = 0  # 0: no limit
        # State, which survives a power loss
        self.supercap = 0
        self.supercap_peak = 0  # the most that it held at an attempt

    def step(self, harvest: int, pin: int, waiting: bool = True) -> int:
        """Run one powered slot, in which something may be `waiting`. Returns the energy sent."""
        battery, policy = self.battery, self.policy
        held = battery.held()
        if held == 0:
            battery.empty_slots.add(1)
        attempt = policy.tx_attempt(self, pin) and waiting

        # What can a burst draw on? The super-capacitor, which is filled first, or the battery.
        drawn, charge = 0, held
        if policy.staged:
            drawn = policy.tx_stage(self, held)
            if drawn > held:
                drawn = held
            charge = self.supercap + drawn
            if charge > self.supercap_capacity:  # what does not fit stays in the battery
                charge = self.supercap_capacity
                drawn = charge - self.supercap
            if attempt and charge > self.supercap_peak:
                self.supercap_peak = charge

        # How much is sent?
        sent = 0
        if attempt:
            burst = policy.tx_burst(self, charge)
            sent = self.within_limits(burst if burst < charge else charge)
            battery.spent.add(sent)

        # Which store pays for it?
        if policy.staged:
            self.supercap = charge - sent
        else:
            drawn = sent
        battery.settle(held, drawn, harvest)
        return sent

    def budget(self) -> int:
        return self.budget_high if self.battery.level >= self.battery.half else self.budget_low

    def within_limits(self, burst: int) -> int:
        """What the radio takes of a burst. The rest stays where it was."""
        if burst < self.burst_least:
            return 0
        return self.burst_most if 0 < self.burst_most < burst else burst

    def idle(self, harvest: int) -> None:
        """Pass one slot without a step. The battery goes on leaking and harvesting."""
        held = self.battery.held()
        if held == 0:
            self.battery.empty_slots.add(1)
        self.battery.settle(held, 0, harvest)

    def sleep(self, harvest: int) -> None:
        """Pass one slot without power."""
        self.schedule.reset()
        self.policy.tx_forget(self)
        self.idle(harvest)
