"""The keys under [policy], checked against those that the policy declares."""

import difflib
import math
from typing import Any

from hostsim.errors import InputError
from hostsim.plan.policy import Policy
from hostsim.scenario.fields import as_share
from hostsim.scenario.model import Scenario
from hostsim.scenario.problems import unknown_key

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def policy_parameters(scenario: Scenario, policy: Policy) -> dict[str, Any]:
    """Every parameter with its value."""
    declared = dict(policy.parameters)
    values = declared | scenario.policy.model_dump(exclude={"name"})
    for key, value in (scenario.policy.model_extra or {}).items():
        if key not in declared:
            known = [name for name in values if name not in (scenario.policy.model_extra or {})]
            if nearest := difflib.get_close_matches(key, known, n=1):
                raise InputError(
                    f"policy.{key:.80} is not a scenario key. Did you mean policy.{nearest[0]}?"
                )
            raise InputError(unknown_key(f"policy.{key}"))
        values[key] = _like(declared[key], key, value)
    return values


def _like(default: object, key: str, value: object) -> object:
    kind = type(default)
    value = as_share(value) if kind is float else value
    if type(value) in (int, float) and isinstance(value, int | float):
        if abs(value) < 1e100 and (kind is float or (kind is int and value == math.floor(value))):
            return kind(value)
    elif type(value) is kind:
        return value
    raise InputError(
        f"policy.{key} must be {_KINDS[kind]}, as its default of {default!r} is, not {value!r:.60}."
    )
