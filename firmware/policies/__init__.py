"""The policies, by their numbers in the protocol. Each is the module of its name."""

from firmware.policy import Policy

NAMES = (
    "unconstrained",
    "greedy",
    "feedback",
    "dilated",
    "uncoordinated",
    "anchored",
    "adaptive",
    "blind",
    "beacon",
)
IN_PROTOCOL_1 = 6  # the first so many
USER = 15  # the number of a user's own policy


def load(number: int) -> Policy:
    """On first use, so that a small heap holds only the policy that runs."""
    policy: Policy = __import__("firmware.policies." + NAMES[number], None, None, ["*"]).POLICY
    return policy
