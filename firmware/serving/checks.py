"""The checks with which a request is refused."""

from firmware.serving.protocol import Refusal


def has_shape(items: "list[object]", shape: str) -> bool:
    """`shape` has one letter an item: "i" for an integer, "b" for bytes."""
    return "".join("i" if isinstance(item, int) else "b" for item in items) == shape


def require(condition: object, code: int) -> None:
    if not condition:
        raise Refusal(code)
