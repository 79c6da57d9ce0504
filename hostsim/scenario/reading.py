"""Reads a scenario file and applies overrides to it."""

import codecs
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from boards.errors import NodeUnavailable
from boards.host.launch import check_allowed_in_file
from firmware.policies import NAMES
from firmware.serving.protocol import ROLE_NAMES
from hostsim.errors import InputError
from hostsim.scenario.fields import as_word
from hostsim.scenario.harvest_keys import KEYS_OF_KIND
from hostsim.scenario.model import Scenario
from hostsim.scenario.problems import describe, unknown_key
from hostsim.scenario.quantities import odd_space_hint

MAX_FILE_BYTES = 1 << 20

Tables = dict[str, Any]
ScenarioSource = Scenario | str | os.PathLike[str] | None


def read_scenario(
    source: ScenarioSource = None, overrides: Mapping[str, object] | None = None
) -> Scenario:
    """As `load_scenario`, but the keys that a policy declares are not checked."""
    if not isinstance(source, Scenario | str | os.PathLike | None):
        raise InputError(
            f"a scenario is a file's path, a Scenario or None, not a {type(source).__name__}. "
            'Give keys as the second argument, as in run(None, {"slots": 1000}).'
        )
    if source is None:
        tables: Tables = {}
    elif isinstance(source, Scenario):
        tables = source.given()
    else:
        tables = _read_file(Path(source))
    overrides = overrides or {}
    _drop_superseded(tables, overrides)
    for key, value in overrides.items():
        _set(tables, key, value)
    _anchor_paths(tables, Path())
    policy = _table(tables, "policy")
    if isinstance(name := policy.get("name"), str) and is_policy_file(name):
        path = Path(name).expanduser().absolute()
        policy["name"] = str(path / "policy.py" if path.is_dir() else path)
    try:
        scenario = Scenario.model_validate(tables)
    except ValidationError as error:
        raise InputError(describe(error)) from None
    _check_harvest_keys(scenario)
    return scenario


def parse_value(text: str) -> object:
    """A value as typed on the command line: TOML if it can be read so, and otherwise text."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) else text
    return value if isinstance(value, int | float | str | list | dict) else text


def is_policy_file(name: str) -> bool:
    return name not in NAMES and (name.endswith(".py") or Path(name, "policy.py").is_file())


def _read_file(path: Path) -> Tables:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the scenario {path}: {error.strerror}.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} is over 1 MiB, the limit for a scenario. Is it a recording?")
    text = re.sub(r"\r+\n?", "\n", _decode(data)).rstrip("\x1a")
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_toml_hint(text, error)}") from None
    if not tables:  # more likely a failed save than a wish for the defaults
        raise InputError(f"{path} holds no keys. Check the file, or leave it out for the defaults.")
    for role in ROLE_NAMES:
        try:
            check_allowed_in_file(str(_table(tables, role).get("node")))
        except NodeUnavailable as error:
            raise InputError(
                f"{role}.node: {error} Give this node with --{role} instead."
            ) from None
    if is_policy_file(str(_table(tables, "policy").get("name"))):
        raise InputError(
            "policy.name: a scenario file may not run a policy file. Give it with --policy instead."
        )
    _anchor_paths(tables, path.parent)
    return tables


def _decode(data: bytes) -> str:
    """TOML is UTF-8, but Windows editors and shells also save UTF-16 and code page 1252."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", errors="replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _toml_hint(text: str, error: BaseException) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().split("\n")[-1]
    hints = {
        "[\u2018\u2019\u201c\u201d]": "Use straight quotes.",
        r'"[^"]*\\': "Put a Windows path in single quotes.",
        r"=\s*-?\d+,\d": "Write decimals with a point, and no thousands separator.",
        r"=\s*-?\.\d": "Write a 0 before the decimal point.",
        r"=\s*([A-Za-z]|-?[\d.]+\s*[A-Za-z:%\u00b5])": "Put text and quantities in quotes.",
    }
    hint = next((f" {hint}" for pattern, hint in hints.items() if re.search(pattern, line)), "")
    unquoted = re.sub(r""""[^"]*"|'[^']*'|#.*""", "", line)
    return f" The line is {line.strip()!r:.100}.{odd_space_hint(unquoted) or hint}"


def _table(tables: Tables, *path: str) -> Tables:
    for name in path:
        tables = inner if isinstance(inner := tables.get(name), dict) else {}
    return tables


def _drop_superseded(tables: Tables, overrides: Mapping[str, object]) -> None:
    """An override must not trip over keys of the file that it has made pointless."""
    for key, rival in (("slots", "duration"), ("duration", "slots")):
        if key in overrides:
            tables.pop(rival, None)
    for role in ROLE_NAMES:
        harvest = _table(tables, role, "harvest")
        kept = KEYS_OF_KIND.get(str(as_word(overrides.get(f"{role}.harvest.kind"))))
        for key in set().union(*KEYS_OF_KIND.values()) - kept if kept else ():
            harvest.pop(key, None)


def _set(tables: Tables, key: str, value: object) -> None:
    if isinstance(value, Mapping) and not key.endswith(".charge_efficiency"):  # that is one value
        for name, inner in value.items():
            _set(tables, f"{key}.{name}", inner)
        return
    *path, name = key.split(".")
    for part in path:
        tables = tables.setdefault(part, {})
        if not isinstance(tables, dict):
            raise InputError(unknown_key(key))
    if value is None:
        tables.pop(name, None)
    elif isinstance(value, np.generic | np.ndarray):
        tables[name] = value.tolist()
    else:
        tables[name] = os.fspath(value) if isinstance(value, os.PathLike) else value


def _anchor_paths(tables: Tables, folder: Path) -> None:
    for role in ROLE_NAMES:
        harvest = _table(tables, role, "harvest")
        if isinstance(harvest.get("file"), str):
            harvest["file"] = str((folder / os.path.expanduser(harvest["file"])).absolute())


def _check_harvest_keys(scenario: Scenario) -> None:
    for role, harvest in zip(ROLE_NAMES, (scenario.tx.harvest, scenario.rx.harvest), strict=True):
        for key in sorted(harvest.model_fields_set - KEYS_OF_KIND[harvest.kind]):
            kinds = " or ".join(kind for kind, keys in KEYS_OF_KIND.items() if key in keys)
            raise InputError(
                f"{role}.harvest.{key} does not apply to a {harvest.kind} harvest. "
                f"Remove it, or set {role}.harvest.kind to {kinds}."
            )
        if harvest.kind == "trace" and harvest.file is None:
            raise InputError(f"{role}.harvest.file is missing: a trace harvest needs a recording.")
