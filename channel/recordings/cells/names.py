"""The names of columns: which one a user means, and which speak of time."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence

from channel.recordings.cells.units import BRACKETS, time_unit_from

_TIME_WORD = re.compile(
    r"(date|up|unix|run|sys)?time(stamp)?|date|stamp|ts|epoch|unix|elapsed|millis|micros|yyyy"
    r"|zeit(stempel)?|datum|temps|tiempo|fecha"
)
_MAX_LISTED = 30


def words_in(name: str) -> str:
    """In lower case with single spaces, so that Node_ID and nodeId are alike."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def time_unit_in_name(name: str) -> str | None:
    return time_unit_from(words_in(name).rpartition(" ")[2])


def is_time_name(name: str) -> bool:
    words = words_in(name).split()
    has_unit = time_unit_in_name(name) is not None
    return (
        any(_TIME_WORD.fullmatch(word) for word in words)
        or (bool(re.match(r"t\d*\b", words_in(name))) and (has_unit or name == "t"))
        or (has_unit and len(words) == 1 and len(name) > 1 and words != ["min"])
    )


def matching_names(names: Sequence[str], wanted: str) -> list[int]:
    """The names that fit best: as written, however typed, in whole words, or in part."""
    target, words = _plain(wanted), f" {words_in(wanted)} "
    tests: list[Callable[[str], object]] = [
        lambda name: wanted and name == wanted,
        lambda name: target and _plain(name) == target,
        lambda name: target and _plain(BRACKETS.sub("", name)) == target,
        lambda name: target and words in f" {words_in(name)} ",
        lambda name: len(target) > 2 and re.search(rf"{target}(?!(?<=\d)\d)", _plain(name)),
    ]
    found = ([index for index, name in enumerate(names) if test(name)] for test in tests)
    return next(filter(None, found), [])


def listed(items: Collection[str], show: Callable[[str], str] = "{!r:.90}".format) -> str:
    more = f" and {len(items) - _MAX_LISTED:,} more" if len(items) > _MAX_LISTED else ""
    return ", ".join(map(show, list(items)[:_MAX_LISTED])) + more


def _plain(name: str) -> str:
    name = unicodedata.normalize("NFKC", name).casefold().replace("μ", "u")
    return re.sub(r"[\W_]", "", name)
