"""The numbers of the host-to-node protocol. docs/protocol.md gives the messages."""

VERSION = 2  # the newest
FIRST_VERSION = 1  # every node and host speaks this one too

# Message kinds. A reply repeats the kind and tag of its request, or is an ERROR.
ERROR = 0
HELLO = 1
START = 2
LOAD = 3
READ = 4
RUN = 5
RUN_COMPACT = 6

# Roles
TX = 0
RX = 1
ROLE_NAMES = ("tx", "rx")

# Input columns of a RUN
IN_HARVEST = 0
IN_WIRE = 1
IN_POWER = 2
IN_SLIP = 3
IN_COLD = 4  # in place of IN_HARVEST, since a message has room for only four inputs

# In IN_SLIP
SLIP_AHEAD = 1
SLIP_BEHIND = 2

# Output columns of a RUN. Any other number asks for a register: see `column_of`.
OUT_ENERGY = 64
OUT_LISTEN = 65
OUT_PIN = 66
OUT_ON = 67

# Error codes
BAD_MESSAGE = 1
UNSUPPORTED = 2
NOT_STARTED = 3
OUT_OF_RANGE = 4
WRONG_SLOT = 5
TOO_LONG = 6
POLICY_FAULT = 7

# Bits of the features that a node announces
FEATURE_COMPACT = 1
# The optional parts of a node. A START names those that the run needs.
PART_QUEUE = 2
PART_SUPPLY = 4
PART_AIR = 8

MAX_COMPACT_SLOTS = 1 << 20
MAX_ITEMS = 15  # in a message, so that it is always a msgpack fixarray
MAX_OUTPUTS = 12
MAX_TAG = 127
MIN_FRAME = 64
REPLY_OVERHEAD = 3  # array, kind and tag
COLUMN_OVERHEAD = 5  # the longest bin header


class Refusal(Exception):
    """A request that the node answers with an ERROR. Its arguments are the code and any more."""


class PolicyFault(Exception):
    """A user's policy broke a rule of the firmware. The one argument says which."""


def output_width(column: int) -> int:
    """Bytes for each slot in an output column."""
    return 1 if column in (OUT_LISTEN, OUT_PIN, OUT_ON) else 4


def column_of(register: int) -> int:
    """The numbers from OUT_ENERGY up to twice that are left to the actions."""
    return register if register < OUT_ENERGY else register + OUT_ENERGY
