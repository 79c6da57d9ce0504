"""KEY=VALUE texts, as the command line and the pytest plugin take them."""

from collections.abc import Iterable, Mapping

from boards.host.transport import NodeOptions
from hostsim.errors import InputError
from hostsim.loading import load_scenario
from hostsim.plan.policy import Policy
from hostsim.policies import find_policy
from hostsim.scenario.reading import parse_value

NODE_KEYS = ("timeout_s", "serial.baud", "serial.dtr", "serial.rts")


def split_assignment(flag: str, text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{flag} takes KEY=VALUE, such as tx.battery=100, not {text!r:.80}.")
    return key.strip(), value.strip()


def typed_overrides(
    settings: Iterable[str] | None, flags: Mapping[str, str | None]
) -> dict[str, object]:
    """The keys of --set and of their own flags, which win."""
    texts = dict(split_assignment("--set", setting) for setting in settings or ())
    texts |= {key: text for key, text in flags.items() if text is not None}
    return {key: parse_value(text) for key, text in texts.items()}


def user_policy_from(
    file: str | None, assignments: Iterable[str]
) -> tuple[Policy | None, dict[str, object], list[str]]:
    """For a command with no scenario: the user's policy, its keys, and the other assignments."""
    if file is None:
        return None, {}, list(assignments)
    policy = find_policy(file)
    if policy.user is None:
        raise InputError(
            f"{file} is built into every node. --policy takes the path of your own policy.py here."
        )
    pairs = [split_assignment("--set", each) for each in assignments]
    keys = {key: parse_value(text) for key, text in pairs if key.startswith("policy.")}
    return policy, keys, [f"{key}={text}" for key, text in pairs if key not in keys]


def node_options_from(assignments: Iterable[str]) -> NodeOptions:
    """For a command with one node and no scenario: a node's keys, without `tx.` or `rx.`."""
    texts = dict(split_assignment("--set", each) for each in assignments)
    for key in texts:
        if key not in NODE_KEYS:
            raise InputError(f"--set takes {', '.join(NODE_KEYS)} here, not {key!r:.60}.")
    try:
        keys = {f"tx.{key}": parse_value(text) for key, text in texts.items()}
        return load_scenario(None, keys).tx.options()
    except InputError as error:
        raise InputError(str(error).removeprefix("tx.")) from None
