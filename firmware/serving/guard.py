"""Holds a user's own policy to the firmware's rules, and says which one it broke."""

from binascii import crc32

from firmware.arithmetic import WORD, WORD_MASK
from firmware.policy import Policy
from firmware.serving.protocol import PolicyFault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

TX_HOOKS = ("tx_look", "tx_attempt", "tx_stage", "tx_burst", "tx_forget")
HOOKS = TX_HOOKS + ("rx_attempt", "rx_forget", "wake")
OWN_NAMES = ("TX_REGISTERS", "RX_REGISTERS")
SCHEDULE_STATE = ("phase", "attempts")
# What describes the hardware, and what it holds
BATTERY_CONSTANTS = ("capacity", "half", "leak", "leak_fraction", "shift")
NODE_CONSTANTS = (
    "supercap_capacity",
    "burst_least",
    "burst_most",
    "cost",
    "edge_cost",
    "edge_fraction",
)
BATTERY = BATTERY_CONSTANTS + ("level", "fine", "leak_owed")
NODE = NODE_CONSTANTS + ("supercap", "edge_owed")
WANTED = {2: "True or False", 3: "SKIP, CHECK or SEARCH"}  # by the limit of a number


class Guarded(Policy):
    """`definitions` are the globals of the user's file."""

    def __init__(self, definitions: "dict[str, Any]") -> None:
        tx_own, rx_own = (tuple(definitions.get(name, ())) for name in OWN_NAMES)
        hooks = {
            name: checked(name, definitions[name], tx_own if name[0] == "t" else rx_own)
            for name in HOOKS
            if name in definitions
        }
        staged = definitions.get("STAGED", False)
        super().__init__(staged=staged, tx_registers=tx_own, rx_registers=rx_own, **hooks)
        self.signature = signature_of(definitions)


def signature_of(definitions: "dict[str, Any]") -> int:
    """Of the names of a policy's registers. Never 0, which stands for a node that does not say."""
    layout = ";".join([",".join(definitions.get(name, ())) for name in OWN_NAMES])
    return crc32(layout.encode()) % WORD_MASK + 1


def from_file(path: str, quiet: bool = False) -> Guarded:
    definitions: dict[str, Any] = {"__name__": "policy", "__file__": path}
    if quiet:
        definitions["print"] = lambda *values, **options: None
    with open(path, "rb") as file:
        exec(compile(file.read(), path, "exec"), definitions)
    return Guarded(definitions)


def checked(name: str, hook: "Any", own: "tuple[str, ...]") -> "Any":
    def call(node: "Any", *arguments: int) -> "Any":
        before = [] if name == "wake" else hardware_of(node)
        try:
            result = hook(node, *arguments)
        except Exception as error:
            what = type(error).__name__ + line_of(error, hook) + ": " + str(error)
            raise PolicyFault(name + " raised " + what) from None
        if name == "wake":
            check_schedule(name, node)
            return None
        check_schedule(name, node.schedule)
        for register, value in node.own.__dict__.items():
            if register not in own:
                raise PolicyFault(name + " set own." + register + ", which is not declared")
            check_number(name, "set own." + register + " to", value, WORD)
        after = hardware_of(node)
        if after != before:
            place = [old == new for old, new in zip(before, after)].index(False)
            register = ("battery." if place < len(BATTERY) else "") + (BATTERY + NODE)[place]
            raise PolicyFault(name + " changed " + register + ", which a policy may only read")
        if name in ("tx_stage", "tx_burst"):
            check_number(name, "returned", result, WORD)
            if result > arguments[0]:
                had = str(arguments[0])
                raise PolicyFault(name + " overspent: of " + had + " it took " + str(result))
        elif name.endswith("attempt"):
            check_number(name, "returned", result, 2)
        elif name == "tx_look":
            check_number(name, "returned", result, 3)
        return result

    return call


def hardware_of(node: "Any") -> "list[int]":
    battery = node.battery
    return [getattr(battery, name) for name in BATTERY] + [getattr(node, name, 0) for name in NODE]


def check_schedule(name: str, schedule: "Any") -> None:
    check_number(name, "set the pin to", schedule.pin, 2)
    for register in SCHEDULE_STATE:
        check_number(name, "set schedule." + register + " to", getattr(schedule, register), WORD)


def check_number(name: str, deed: str, value: object, limit: int) -> None:
    # In MicroPython a bool is no int, and isinstance takes no union.
    if not isinstance(value, (int, bool)) or not 0 <= value < limit:
        wanted = WANTED.get(limit, "an integer from 0 to 2^29 - 1")
        raise PolicyFault(name + " " + deed + " " + repr(value) + ", not " + wanted)


def line_of(error: Exception, hook: "Any") -> str:
    """The last line of the policy's file that ran. MicroPython does not tell."""
    line, step = "", getattr(error, "__traceback__", None)
    while step:
        if step.tb_frame.f_globals is getattr(hook, "__globals__", None):
            line = " in line " + str(step.tb_lineno)
        step = step.tb_next
    return line
