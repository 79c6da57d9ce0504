"""The host's half of each policy: its parameters, constants and traits.

Each is the module of its name here, beside the one in firmware/policies. `Policy` says what such
a module may define. Its conformance cases are in `cases`.
"""

import difflib
import importlib
from dataclasses import replace
from pathlib import Path

from firmware import policies as firmware_policies
from hostsim.errors import InputError
from hostsim.plan.policy import Policy
from hostsim.policies.user_file import load_policy_file
from hostsim.scenario.reading import is_policy_file


def _built_in(number: int, name: str) -> Policy:
    hooks = firmware_policies.load(number)
    return replace(
        Policy.of(name, vars(importlib.import_module(f"{__name__}.{name}"))),
        staged=hooks.staged,
        blind=hooks.blind,
        tx_registers=hooks.tx_registers,
        rx_registers=hooks.rx_registers,
    )


def _with_shared_keys(policy: Policy) -> Policy:
    """The parameters of built-in policies may be set under any policy."""
    shared = {key: default for each in _DECLARED for key, default in each.parameters.items()}
    return replace(policy, parameters={**shared, **policy.parameters})


_DECLARED = [_built_in(number, name) for number, name in enumerate(firmware_policies.NAMES)]
BUILT_IN = {policy.name: _with_shared_keys(policy) for policy in _DECLARED}


def find_policy(name: str) -> Policy:
    """A built-in policy by its name, or a user's by its file. That runs the file."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    if is_policy_file(name):
        return _with_shared_keys(load_policy_file(Path(name), reserved=BUILT_IN))
    nearest = difflib.get_close_matches(name.lower(), BUILT_IN, n=1)
    hint = f" Did you mean {nearest[0]}?" if nearest else ""
    raise InputError(
        f"policy.name must be {', '.join(BUILT_IN)} or the path of your own policy.py, "
        f"not {name!r:.60}.{hint}"
    )
