"""Loads a user's policy.py, which holds both halves of a policy, and checks what it declares."""

import functools
import numbers
import re
import traceback
from collections.abc import Callable, Container, Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NoReturn

from boards.toolchain.user_policy import UserPolicy
from firmware.arithmetic import WORD
from firmware.serving.guard import HOOKS, signature_of
from firmware.serving.protocol import ROLE_NAMES
from firmware.serving.registers import OWN_REGISTERS
from hostsim.errors import InputError
from hostsim.plan.policy import MOST_RECORDED, Policy, Registers

MAX_FILE_BYTES = 1 << 20
_NAME = re.compile(r"[a-z][a-z0-9_]{0,30}")
_SCHEDULE_STATE = ("schedule.phase", "schedule.attempts", "schedule.pin")
_SHARED_CONSTANTS = tuple(
    f"schedule.{name}" for name in ("stride", "limit_high", "limit_low", "cycle", "cycle_high")
)
_CONSTANTS = {"tx": (*_SHARED_CONSTANTS, "budget_high", "budget_low"), "rx": _SHARED_CONSTANTS}
_TAKEN_KEYS = ("name", "beta", "dilation", "pattern")


def load_policy_file(path: Path, reserved: Container[str]) -> Policy:
    path = (path / "policy.py" if path.is_dir() else path).absolute()
    try:
        with path.open("rb") as file:
            source = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"cannot read the policy {path}: {error.strerror}. `dualeh init policy DIR` writes one."
        ) from None
    if len(source) > MAX_FILE_BYTES:
        _refuse(path, "it is over 1 MiB, the limit for a policy")
    name = path.parent.name if path.stem == "policy" and path.parent.name else path.stem
    name = f"my-{name}" if name in reserved else name
    return _loaded(path, name, source, path.with_suffix(".c").is_file())


@functools.lru_cache(maxsize=8)
def _loaded(path: Path, name: str, source: bytes, has_c: bool) -> Policy:
    definitions: dict[str, Any] = {"__name__": "policy", "__file__": str(path)}
    _blamed(path, "loading it", lambda: exec(compile(source, str(path), "exec"), definitions))()
    if not any(callable(definitions.get(hook)) for hook in HOOKS):
        _refuse(path, f"it defines none of a policy's functions ({', '.join(HOOKS)})")
    policy = Policy.of(name, definitions)
    _check_declarations(path, policy)
    return replace(
        policy,
        looks="tx_look" in definitions,
        blind=False,
        user=UserPolicy(path, path.with_suffix(".c") if has_c else None, signature_of(definitions)),
        prepare=_blamed(path, "prepare", policy.prepare),
        supercap_need=policy.supercap_need and _energy(path, "supercap_need", policy.supercap_need),
        largest_flow=_energy(path, "largest_flow", policy.largest_flow),
        tx_constants=_constants(path, policy, "tx"),
        rx_constants=_constants(path, policy, "rx"),
    )


def _check_declarations(path: Path, policy: Policy) -> None:
    for role, names, recorded in zip(
        ROLE_NAMES,
        (policy.tx_registers, policy.rx_registers),
        (policy.tx_recorded, policy.rx_recorded),
        strict=True,
    ):
        if not _are_names(names) or len(names) > OWN_REGISTERS:
            _refuse(
                path,
                f"{role.upper()}_REGISTERS must be up to {OWN_REGISTERS} different names in lower "
                f'case, such as ("share",), not {names!r:.80}',
            )
        allowed = (*_SCHEDULE_STATE, *(f"own.{name}" for name in names))
        if recorded is not None and not (
            isinstance(recorded, tuple | list)
            and len(recorded) <= MOST_RECORDED
            and all(name in allowed for name in recorded)
        ):
            _refuse(path, f"{role.upper()}_RECORDED takes up to {MOST_RECORDED} of {allowed}")
    if policy.mains_pin not in (0, 1):
        _refuse(path, f"MAINS_PIN must be 0 or 1, not {policy.mains_pin!r:.40}")
    parameters = policy.parameters
    if not isinstance(parameters, dict) or not _are_names(list(parameters)):
        _refuse(path, 'PARAMETERS must map names in lower case to defaults, as {"share": 0.1} does')
    for key, default in parameters.items():
        if key in _TAKEN_KEYS:
            _refuse(
                path, f"policy.{key} is one of dualeh's own keys. Give the parameter another name"
            )
        if not isinstance(default, int | float | str):
            _refuse(path, f"the default of {key} must be a number, text, True or False")


def _are_names(names: object) -> bool:
    return (
        isinstance(names, tuple | list)
        and all(isinstance(name, str) and _NAME.fullmatch(name) for name in names)
        and len(set(names)) == len(names)
    )


def _constants(path: Path, policy: Policy, role: str) -> Callable[..., Registers]:
    hook = f"{role}_constants"
    allowed = (*(f"own.{name}" for name in policy.own_registers(role)), *_CONSTANTS[role])

    def checked(*arguments: object) -> Registers:
        registers = _blamed(path, hook, getattr(policy, hook))(*arguments)
        if not isinstance(registers, Mapping):
            _refuse(path, f"{hook} returned {registers!r:.60}, not a dict of registers")
        for name, value in registers.items():
            if name not in allowed:
                _refuse(path, f"{hook} sets {name!r:.40}, and may set only {', '.join(allowed)}")
            if not isinstance(value, numbers.Integral) or not 0 <= int(value) < WORD:
                _refuse(
                    path, f"{hook} sets {name} to {value!r:.40}, not an integer from 0 to 2^29 - 1"
                )
        return {name: int(value) for name, value in registers.items()}

    return checked


def _energy(path: Path, name: str, hook: Callable[..., Any]) -> Callable[..., Fraction]:
    return _blamed(path, name, lambda conditions: Fraction(hook(conditions)))


def _blamed(path: Path, what: str, function: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: object) -> Any:
        try:
            return function(*arguments)
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == str(path)]
            where = f" in line {lines[-1]}" if lines else ""
            _refuse(path, f"{what} raised {type(error).__name__}{where}: {error}")

    return call


def _refuse(path: Path, reason: str) -> NoReturn:
    raise InputError(f"{path}: {reason.rstrip('.')}.") from None
