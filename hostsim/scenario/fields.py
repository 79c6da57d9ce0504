"""The kinds of value that a scenario key can hold."""

import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, WrapValidator

from hostsim.scenario.quantities import QUANTITY

MAX_SLOTS = 10**12
MAX_LIST = 10_000
LARGEST, SMALLEST = 1e100, 1e-100  # so that products and squares stay finite


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        quoted = isinstance(value, str) and re.fullmatch(r"[\d.]+", value)
        raise ValueError(
            f"must be a number{' without quotes' if quoted else ''}, not {value!r:.60}"
        )
    if value != value or abs(value) == float("inf"):
        raise ValueError(f"must be a finite number, not {value}")
    if value and not SMALLEST <= abs(value) <= LARGEST:
        raise ValueError(f"must be 0 or between {SMALLEST:g} and {LARGEST:g} in size")
    return float(value)


def as_share(value: Any) -> Any:
    """A percentage as a share, and anything else as it is."""
    percent = _with_unit(value, "%")
    return value if percent is None else float(f"{percent / 100:.15g}")


def _as_decibels(value: object) -> object:
    decibels = _with_unit(value, "dB")
    return value if decibels is None else decibels


def _as_ratio(value: object) -> object:
    decibels = _with_unit(value, "dB")
    return value if decibels is None else 10 ** (min(decibels, 2000) / 10)


def _with_unit(value: object, unit: str) -> float | None:
    parts = QUANTITY.fullmatch(value.replace("\u2212", "-")) if isinstance(value, str) else None
    return float(parts[1]) if parts and parts[2].lower() == unit.lower() else None


def as_word(value: object) -> object:
    """One of a few words, in any case."""
    return value.strip().lower() if isinstance(value, str) else value


def _whole(value: object) -> int:
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    if not _number(value).is_integer():
        raise ValueError(f"must be a whole number, not {value}")
    return int(_number(value))


def _amount(value: object) -> float | str:
    """Text is a quantity with a unit, which is read once the scenario's units are known."""
    if isinstance(value, str):
        return value
    if _number(value) < 0:
        raise ValueError(f"must not be negative, and is {value}")
    return _number(value)


def _efficiency_table(value: object, one_share: Callable[[object], float]) -> object:
    """One share, or a share for each of some input powers."""
    if not isinstance(value, dict):
        return one_share(value)
    shares = {str(power): as_share(share) for power, share in value.items()}
    are_shares = all(type(share) in (int, float) and 0 <= share <= 1 for share in shares.values())
    if not (are_shares and any(shares.values()) and len(shares) <= MAX_LIST):
        raise ValueError(
            'must be a share, or a table of shares from 0 to 1 such as { "5 uW" = 0.14, '
            f'"1 mW" = 0.85 }}, not {value!r:.60}'
        )
    return {power: float(share) for power, share in shares.items()}


def _slot_count(value: object) -> int | str:
    if isinstance(value, str):
        return value
    if not 0 <= _whole(value) <= MAX_SLOTS:
        raise ValueError(f"must be from 0 to {MAX_SLOTS:g} slots, not {value}")
    return _whole(value)


def _text(value: object) -> object:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _column(value: object) -> int | str:
    if isinstance(value, str):
        return value
    if _whole(value) < 1:
        raise ValueError(f"is a name or a number counted from 1, not {value}")
    return _whole(value)


def _as_list(value: object) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _as_ranges(value: object) -> object:
    items = _as_list(value)
    ranges = items if all(isinstance(item, list | tuple) for item in items) else [items]
    if any(len(pair) != 2 for pair in ranges):
        raise ValueError("must be [first, end], or a list of such pairs; the end is left out")
    return [list(pair) for pair in ranges]


Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_whole)]
Text = Annotated[str, BeforeValidator(_text)]
Share = Annotated[Number, BeforeValidator(as_share)]
Decibels = Annotated[Number, BeforeValidator(_as_decibels)]
Ratio = Annotated[Number, BeforeValidator(_as_ratio)]
AnyCase = BeforeValidator(as_word)
Probability = Annotated[Share, Field(ge=0, le=1)]
Efficiency = Annotated[Share, Field(gt=0, le=1)]
EfficiencyTable = Annotated[Efficiency, WrapValidator(_efficiency_table)]
Amount = Annotated[float | str, PlainValidator(_amount)]
SlotCount = Annotated[int | str, PlainValidator(_slot_count)]
Column = Annotated[int | str, PlainValidator(_column)]
SlotList = Annotated[list[SlotCount], BeforeValidator(_as_list), Field(max_length=MAX_LIST)]
Ranges = Annotated[list[list[SlotCount]], BeforeValidator(_as_ranges), Field(max_length=MAX_LIST)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, defer_build=True)
