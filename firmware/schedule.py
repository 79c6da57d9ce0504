"""The registers with which a policy decides in which slots the link makes an attempt.

Under the paper's policies both nodes run the same schedule with the same constants. RX feeds it
its own half mark and TX feeds it the wire, so the two agree for as long as the wire is true.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class Schedule:
    def __init__(self) -> None:
        # Constants
        self.stride = 0  # added to the phase in every slot
        self.limit_high = 0  # what the phase is compared with, by the pin's level
        self.limit_low = 0
        self.cycle = 0  # attempts in a batch or in a pattern
        self.cycle_high = 0  # attempts at the start of a pattern that use `limit_high`
        # State, which a power loss clears
        self.phase = 0
        self.attempts = 0  # made so far in this cycle
        self.pin = 0  # the level in force; RX drives the wire from it

    def reset(self) -> None:
        self.phase = 0
        self.attempts = 0
        self.pin = 1  # the wire idles high

    def wake(self, hook: "Callable[[Schedule, int], None]", slot: int) -> None:
        """Start afresh, knowing only the number of the coming slot. `hook` is the policy's."""
        self.reset()
        hook(self, slot)

    def count_attempt(self) -> None:
        self.attempts += 1
        if self.attempts >= self.cycle:
            self.attempts = 0


class OwnRegisters:
    """Those that a policy declares for itself. Each starts at 0."""

    def __init__(self, names: "tuple[str, ...]") -> None:
        for name in names:
            setattr(self, name, 0)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> int: ...
        def __setattr__(self, name: str, value: int) -> None: ...
