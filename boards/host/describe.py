"""A request or a reply of the protocol, in words."""

import struct
from collections.abc import Sequence
from typing import Any

import msgpack

from firmware import policies
from firmware.serving import protocol

SHOWN_VALUES = 48  # of a column

_NUMBERS = {name: n for name, n in vars(protocol).items() if name.isupper() and type(n) is int}


def _series(first: str) -> dict[int, str]:
    """The constants that count up by one from `first`, as protocol.py lists them."""
    names = list(_NUMBERS)
    series: dict[int, str] = {}
    for name in names[names.index(first) :]:
        if _NUMBERS[name] != _NUMBERS[first] + len(series):
            break
        series[_NUMBERS[name]] = name
    return series


ERROR_NAMES = _series("BAD_MESSAGE")
_KINDS = _series("ERROR")
_INPUTS = {number: name for name, number in _NUMBERS.items() if name.startswith("IN_")}
_OUTPUTS = {number: name for name, number in _NUMBERS.items() if name.startswith("OUT_")}
_OUTPUTS.pop(protocol.OUT_OF_RANGE)  # an error, for all its prefix
_MEANINGS = {
    "code": ERROR_NAMES,
    "role": dict(enumerate(protocol.ROLE_NAMES)),
    "policy": dict(enumerate(policies.NAMES)) | {policies.USER: "user"},
}

# Any other field, or any other kind's, is shown without a name.
_REQUEST_FIELDS = {
    protocol.HELLO: ("version", "nonce", "newest"),
    protocol.START: ("role", "policy", "parts"),
    protocol.LOAD: ("first register", "words"),
    protocol.READ: ("first register", "count"),
    protocol.RUN: ("slot", "count", "shift", "outputs"),
    protocol.RUN_COMPACT: ("slot", "count", "shift", "packed", "harvest", "runs", "wire"),
}
_REPLY_FIELDS = {
    protocol.ERROR: ("code", "slot", "rule"),
    protocol.HELLO: (
        "version",
        "nonce",
        "roles",
        "policies",
        "max_frame",
        "build",
        "features",
        "signature",
    ),
    protocol.READ: ("words",),
}

Described = bytes | Sequence[Any]


def describe_message(message: Described, answering: Described | None = None) -> str:
    """One line, such as "START tag 2: role rx, policy feedback", whatever the message holds.

    A message may be packed or not. For a reply, `answering` is its request, or b"" if not known.
    """
    items = _items(message)
    if items is None:
        return f"not a message: {_value('', message)}"
    kind, tag, *fields = items
    if answering is None:
        named = _request_fields(kind, fields)
    else:
        named = _reply_fields(kind, fields, _items(answering))
    head = f"{_KINDS.get(kind, f'kind {kind}')} tag {tag}"
    return f"{head}: {', '.join(named)}" if named else head


def _items(message: Described) -> list[Any] | None:
    try:
        items = msgpack.unpackb(message) if isinstance(message, bytes) else message
    except (ValueError, TypeError, msgpack.UnpackException):
        return None
    fits = isinstance(items, list | tuple) and [type(item) for item in items[:2]] == [int, int]
    return list(items) if fits else None


def _request_fields(kind: int, fields: list[Any]) -> list[str]:
    names = _REQUEST_FIELDS.get(kind, ())
    rest = fields[len(names) :]
    numbers, columns = rest[::2], rest[1::2]
    paired = len(numbers) == len(columns) and all(type(number) is int for number in numbers)
    if kind != protocol.RUN or not paired:
        return _named(names, fields)
    return _named(names, fields[: len(names)]) + [
        f"{_INPUTS.get(number, f'input {number}')} {_column(column, fields[1])}"
        for number, column in zip(numbers, columns, strict=True)
    ]


def _reply_fields(kind: int, fields: list[Any], request: list[Any] | None) -> list[str]:
    if kind == protocol.RUN and request and request[0] == kind and len(request) > 5:
        count, outputs = request[3], request[5]
        if isinstance(outputs, bytes) and len(outputs) == len(fields):
            pairs = zip(outputs, fields, strict=True)
            return [f"{_output(number)} {_column(column, count)}" for number, column in pairs]
    return _named(_REPLY_FIELDS.get(kind, ()), fields)


def _named(names: Sequence[str], fields: list[Any]) -> list[str]:
    padded = [*names, *[""] * len(fields)]
    pairs = zip(padded, fields[: protocol.MAX_ITEMS], strict=False)
    return [f"{name} {_value(name, value)}".lstrip() for name, value in pairs]


def _value(name: str, value: Any) -> str:
    if type(value) is int:
        return _MEANINGS.get(name, {}).get(value, str(value))
    if not isinstance(value, bytes):
        return f"{value!r:.100}"
    if name == "rule":
        return f"{value.decode(errors='replace')!r:.200}"
    if name == "outputs":
        return _listed([_output(number) for number in value[:SHOWN_VALUES]], len(value))
    if name == "words":
        return _column(value, len(value) // 4)
    return "bytes " + _listed([f"{byte:02x}" for byte in value[:SHOWN_VALUES]], len(value))


def _output(number: int) -> str:
    register = number if number < 2 * protocol.OUT_ENERGY else number - protocol.OUT_ENERGY
    return _OUTPUTS.get(number, f"register {register}")


def _column(column: Any, count: Any) -> str:
    """Its length tells whether a column holds a byte or a word for each slot."""
    if isinstance(column, bytes) and type(count) is int:
        for width, code in ((1, "B"), (4, "I")):
            if len(column) == width * count:
                values = struct.unpack_from(f"<{min(count, SHOWN_VALUES)}{code}", column)
                return _listed([str(value) for value in values], count)
    return _value("", column)


def _listed(shown: list[str], total: int) -> str:
    more = [f"and {total - len(shown)} more"] if total > len(shown) else []
    return f"[{' '.join(shown + more)}]"
