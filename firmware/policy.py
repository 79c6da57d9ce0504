"""A policy: the functions that `Transmitter` and `Receiver` call, and what stands in for each."""

from firmware.receiver import Receiver
from firmware.schedule import Schedule
from firmware.transmitter import Transmitter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# What `tx_look` answers: leave the pin unread, check when a beacon is due, or listen all slot long.
SKIP, CHECK, SEARCH = 0, 1, 2


class Policy:
    """A policy's file ends with `POLICY = Policy(...)`, and names what it does not leave as it is.

    The two nodes' files say what each function is asked, and firmware/supply.py what `blind` means.
    """

    signature = 0  # which only a user's own policy has

    def __init__(
        self,
        tx_attempt: "Callable[[Transmitter, int], bool]" = lambda tx, pin: True,
        rx_attempt: "Callable[[Receiver, bool], bool]" = lambda rx, high: True,
        staged: bool = False,
        tx_stage: "Callable[[Transmitter, int], int]" = lambda tx, held: tx.budget(),
        tx_burst: "Callable[[Transmitter, int], int]" = lambda tx, charge: charge,
        wake: "Callable[[Schedule, int], None]" = lambda schedule, slot: None,
        tx_forget: "Callable[[Transmitter], None]" = lambda tx: None,
        rx_forget: "Callable[[Receiver], None]" = lambda rx: None,
        tx_registers: "tuple[str, ...]" = (),
        rx_registers: "tuple[str, ...]" = (),
        tx_look: "Callable[[Transmitter, bool], int]" = lambda tx, waiting: CHECK,
        blind: bool = False,
    ) -> None:
        self.tx_attempt, self.rx_attempt = tx_attempt, rx_attempt
        self.staged, self.tx_stage, self.tx_burst = staged, tx_stage, tx_burst
        self.wake, self.tx_forget, self.rx_forget = wake, tx_forget, rx_forget
        self.tx_registers, self.rx_registers = tx_registers, rx_registers
        self.tx_look, self.blind = tx_look, blind
