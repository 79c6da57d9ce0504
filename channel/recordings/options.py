"""The settings that settle what a file leaves open."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from channel.errors import ChannelError

Columns = Sequence[str | int | None]  # each a name, a number from 1, or None for the obvious one
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]
TimeUnit = Literal["ns", "us", "ms", "s", "min", "h", "d"]
GapRule = Literal["zero", "hold", "skip"]
SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_CHOICES = {"time_unit": TimeUnit, "date_order": DateOrder, "decimal": DecimalMark, "gaps": GapRule}


@dataclass(frozen=True)
class ReadOptions:
    """None means "find it in the file". The names double as scenario keys and as flags."""

    time_column: str | int | None = None  # several are joined by "+"; "none" ignores the time
    time_unit: TimeUnit | None = None  # of a time column of plain numbers
    date_order: DateOrder | None = None
    step_s: float | None = None  # replaces the file's own time, if it has any
    separator: str | None = None  # one character, "tab" or "space"
    decimal: DecimalMark | None = None
    encoding: str | None = None
    header: int | None = None  # the line of the column names, from 1; 0 for none
    missing: str | float | None = None  # one more mark of a missing value
    gaps: GapRule | None = None  # None is "zero", except in a log of changes
    where: tuple[str, ...] = ()  # each COLUMN=VALUE
    cumulative: bool | None = None  # whether a column of energy is a running total
    sheet: str | None = None

    @property
    def ignores_time(self) -> bool:
        return isinstance(self.time_column, str) and self.time_column.lower() == "none"

    def __post_init__(self) -> None:
        for option, kind in _CHOICES.items():
            value = getattr(self, option)
            if value is not None and value not in get_args(kind):
                allowed = ", ".join(map(repr, get_args(kind)))
                raise ChannelError(f"{value!r} is not one of {allowed}.", option)
        for condition in self.where:
            if "=" not in condition:
                raise ChannelError(f"{condition!r} is not of the form COLUMN=VALUE.", "where")
        if self.step_s is not None and not 0 < self.step_s < math.inf:
            raise ChannelError("The step must be a number of seconds above 0.", "step_s")
        if self.header is not None and self.header < 0:
            raise ChannelError("The header is a line number from 1, or 0 for none.", "header")
        mark = SEPARATOR_NAMES.get(str(self.separator), self.separator)
        if mark is not None and not (len(mark) == 1 and mark.isascii()):
            raise ChannelError("The separator is one character, 'tab' or 'space'.", "separator")
