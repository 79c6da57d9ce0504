"""What a node says of itself in its greeting."""

from dataclasses import dataclass

from boards.errors import NodeError
from boards.host.transport import LARGEST_FRAME, Message
from firmware import policies
from firmware.serving import protocol
from firmware.serving.registers import PARTS

POLICY_NUMBERS = {name: at for at, name in enumerate(policies.NAMES)} | {"user": policies.USER}
PURPOSES = {"queue": "readings", "supply": "brown-outs", "air": "feedback over the air"}


def part_names(bits: int) -> list[str]:
    return [name for name, bit in PARTS.items() if bits & bit]


@dataclass(frozen=True)
class Identity:
    """What a node announces."""

    version: int
    build: str
    roles: tuple[str, ...]
    policies: tuple[str, ...]
    max_frame: int
    features: int = 0  # a bit for each optional part of the protocol
    signature: int = 0  # of the user's policy that is built in; 0 if it does not say

    @property
    def parts(self) -> list[str]:
        return part_names(self.features)


def identity_of(reply: Message) -> Identity:
    if reply[2] not in (protocol.FIRST_VERSION, protocol.VERSION):
        raise NodeError(
            f"it speaks protocol version {reply[2]!r:.20}, and this dualeh speaks 1 to "
            f"{protocol.VERSION}. Rebuild or reflash it from this release"
        )
    shape = [int, int, int, str, int, int][: 4 if reply[2] == 1 else None]
    announced = reply[4 : 4 + len(shape)]
    if [type(item) for item in announced] != shape or reply[6] < protocol.MIN_FRAME:
        raise NodeError(f"its greeting is malformed: {reply!r:.100}")
    roles, offered, max_frame, build = announced[:4]
    features, signature = announced[4:] or (0, 0)
    return Identity(
        version=reply[2],
        build="".join(c if c.isprintable() else "?" for c in build),
        roles=tuple(name for bit, name in enumerate(protocol.ROLE_NAMES) if roles >> bit & 1),
        policies=tuple(name for name, bit in POLICY_NUMBERS.items() if offered >> bit & 1),
        max_frame=min(max_frame, LARGEST_FRAME),
        features=features,
        signature=signature,
    )
