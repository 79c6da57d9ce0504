"""The files that a point of a sweep reads. They count by their content, not by their place."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from firmware.serving.protocol import ROLE_NAMES
from hostsim.errors import InputError
from hostsim.policies import find_policy
from hostsim.scenario import Scenario
from hostsim.studies.runs import Tables

POLICY, POLICY_C = "policy.name", "policy.c"  # no key names the C file, which lies by the other


@dataclass(frozen=True)
class InputFile:
    path: str
    sha256: str
    size: int
    modified_ns: int

    @classmethod
    def read(cls, key: str, path: str) -> "InputFile":
        if not os.path.isfile(path):
            raise InputError(f"{key}: {path} is not a file. Check its name.")
        try:
            with open(path, "rb") as file:
                status = os.fstat(file.fileno())
                digest = hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            raise InputError(f"{key}: cannot read {path}: {error.strerror}.") from None
        return cls(path, digest, status.st_size, status.st_mtime_ns)

    def has_changed(self) -> bool:
        try:
            status = os.stat(self.path)
        except OSError:
            return True
        return (status.st_size, status.st_mtime_ns) != (self.size, self.modified_ns)


def input_files(scenario: Scenario, known: dict[str, InputFile]) -> dict[str, InputFile]:
    """By the key that names each. `known` keeps the files by path, so that each is read once."""
    paths = {f"{role}.harvest.file": getattr(scenario, role).harvest.file for role in ROLE_NAMES}
    if user := find_policy(scenario.policy.name).user:
        paths |= {POLICY: str(user.python), POLICY_C: user.c and str(user.c)}
    for key, path in paths.items():
        if path is not None and path not in known:
            known[path] = InputFile.read(key, path)
    return {key: known[path] for key, path in paths.items() if path is not None}


def places_of_copies(files: Mapping[str, InputFile]) -> dict[str, Path]:
    """Within a folder elsewhere. A policy takes its name from its file or folder, so both stay."""
    policy = "".join(files[key].sha256[:24] for key in (POLICY, POLICY_C) if key in files)
    return {
        key: Path(f"policy-{policy}", Path(file.path).parent.name, Path(file.path).name)
        if key in (POLICY, POLICY_C)
        else Path(f"recording-{file.sha256}")
        for key, file in files.items()
    }


def with_values(tables: Tables, values: Mapping[str, str]) -> dict[str, Any]:
    """A copy of the tables with these dotted keys replaced, and not checked."""
    copy = dict(tables)
    for key, value in values.items():
        *path, name = key.split(".")
        table = copy
        for part in path:
            table[part] = dict(table[part])
            table = table[part]
        table[name] = value
    return copy
