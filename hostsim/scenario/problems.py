"""Turns a failed check into one sentence that names the key."""

import difflib
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from hostsim.scenario.model import dotted_keys
from hostsim.scenario.quantities import odd_space_hint

_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
_TYPES = {"string_type": "text", "bool_type": "true or false", "list_type": "a list"}


def describe(error: ValidationError) -> str:
    problems = error.errors()
    # A misspelt key is often the cause of the others.
    first = min(problems, key=lambda problem: problem["type"] != "extra_forbidden")
    sentence = _sentence(first).rstrip(".") + ("" if _sentence(first).endswith("?") else ".")
    return sentence + odd_space_hint(f"{first['loc'][-1]} {first['input']}")


def unknown_key(key: str) -> str:
    keys = dotted_keys()
    *table, name = key.lower().split(".")
    prefix = "".join(f"{part}." for part in table)
    siblings = {known[len(prefix) :].split(".")[0] for known in keys if known.startswith(prefix)}
    same_name = [known for known in keys if known.split(".")[-1] == name]
    close_siblings = difflib.get_close_matches(name, siblings, n=1, cutoff=0.7)
    nearest = [prefix + sibling for sibling in close_siblings] or difflib.get_close_matches(
        key.lower(), same_name or keys, n=1, cutoff=0
    )
    return f"{key:.80} is not a scenario key. Did you mean {nearest[0]}?"


def _sentence(problem: Mapping[str, Any]) -> str:
    key = ".".join(part for part in problem["loc"] if isinstance(part, str))
    kind, value, context = problem["type"], problem["input"], problem.get("ctx", {})
    if kind == "extra_forbidden":
        inner = f".{next(iter(value))}" if isinstance(value, dict) and value else ""
        return unknown_key(key + inner)
    if kind == "value_error":
        reason = str(context["error"])
        return f"{key} {reason}" if reason[0].islower() else f"{key}: {reason}"
    if kind == "literal_error":
        return f"{key} must be {context['expected']}, not {value!r:.60}"
    if kind == "model_type":
        example = next(known for known in dotted_keys() if known.startswith(f"{key}."))
        return f"{key} is a table, not a value. Set one of its keys, such as {example}"
    if kind == "too_long":
        return f"{key} may hold at most {context['max_length']:,} items"
    if kind in _TYPES:
        return f"{key} must be {_TYPES[kind]}, not {value!r:.60}"
    for bound, words in _BOUNDS.items():
        if bound in context:
            return f"{key} must be {words} {context[bound]:g}, not {value!r:.60}"
    return f"{key}: {problem['msg']}"
