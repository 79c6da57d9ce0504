"""Which columns hold the values, and in which unit."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence

from channel.errors import ChannelError
from channel.recordings.cells.units import unit_from, unit_in_name, without_unit, words_in
from channel.recordings.recording import Findings
from channel.recordings.table.formats import Format
from channel.recordings.table.layout import Layout
from channel.recordings.table.settings import stated_unit

_COUNTER_NAME = re.compile(
    r"|#|unnamed: \d+|index|idx|(.*[ _])?id|n|no\.?|nr\.?|row|record|sample|x", re.I
)
_UNIT_NAME = r"(.*[ _])?(units?|uom)|unit_of_measurement"
_VALUE_NAME = r"_?(value|val|state|reading|result|mean)"
_MAX_LISTED = 30


def matching_names(names: Sequence[str], wanted: str) -> list[int]:
    """The names that fit best: as written, however typed, in whole words, or in part."""
    target, words = _plain(wanted), f" {' '.join(words_in(wanted))} "
    tests: list[Callable[[str], object]] = [
        lambda name: wanted and name == wanted,
        lambda name: target and _plain(name) == target,
        lambda name: target and _plain(without_unit(name)) == target,
        lambda name: target and words in f" {' '.join(words_in(name))} ",
        lambda name: len(target) > 2 and re.search(rf"{target}(?!(?<=\d)\d)", _plain(name)),
    ]
    found = ([index for index, name in enumerate(names) if test(name)] for test in tests)
    return next(filter(None, found), [])


def find_column(layout: Layout, wanted: str | int, option: str) -> int:
    """The index of a column given by its name, or its number from 1."""
    if isinstance(wanted, str) and (not wanted.isdecimal() or wanted in layout.names):
        matches = matching_names(layout.names, wanted)
        if len(matches) == 1:
            return matches[0]
        if matches:
            shown = _list(layout, matches)
            raise ChannelError(f"{wanted!r} could be {shown}. Give its number.", option)
    elif 1 <= int(wanted) <= len(layout.names):
        return int(wanted) - 1
    shown = _list(layout, range(len(layout.names)))
    raise ChannelError(f"There is no column {wanted!r}. The columns are {shown}.", option)


def find_terms(layout: Layout, wanted: str | int) -> list[int]:
    """One column, or those that "A+B" adds."""
    parts = [part.strip() for part in str(wanted).split("+")]
    is_name = any("+" in layout.names[i] for i in matching_names(layout.names, str(wanted)))
    is_sum = len(parts) > 1 and all(parts) and not is_name
    return [find_column(layout, part, "column") for part in (parts if is_sum else [wanted])]


def obvious_columns(
    layout: Layout, known: Format, taken: Collection[int], base_unit: str, findings: Findings
) -> list[int]:
    """The format's usual column or sum, or the only one. `base_unit` narrows it to V or A."""
    numeric = [i for i, kind in enumerate(layout.kinds) if kind == "number" and i not in taken]
    candidates = [index for index in numeric if not _labels_rows(layout, index)] or numeric
    if base_unit:
        units = {i: unit_of(layout, known, i) or "".join(layout.sample(i)[:1]) for i in candidates}
        matches = [index for index, unit in units.items() if unit.endswith(base_unit)]
        if len(matches) == 1:
            return matches
    else:
        for pattern in known.obvious:
            terms = [_named(layout, term) for term in pattern.split(" + ")]
            if all(terms):
                _note_rivals(layout, known, terms[0][0], findings)
                return [matches[0] for matches in terms]
        # A named column that is empty at first may be the one that matters.
        empty = [i for i, kind in enumerate(layout.kinds) if kind == "missing" and i not in taken]
        candidates += [
            i for i in empty if (unit_of(layout, known, i) if numeric else layout.names[i])
        ]
        if len(candidates) == 1:
            return candidates
    if not candidates:
        shown = _list(layout, range(len(layout.names)))
        raise ChannelError(f"No column of values was found among {shown}.", "column")
    raise ChannelError(f"The values could be in {_list(layout, candidates)}.", "column")


def unit_of(layout: Layout, known: Format, column: int) -> str | None:
    name = layout.names[column]
    stated = (unit for pattern, unit in known.units.items() if re.fullmatch(pattern, name))
    unit = next(stated, None) or unit_from(layout.unit_cells[column]) or unit_in_name(name)
    return unit or stated_unit(layout, column)


def unit_column(layout: Layout, column: int) -> int | None:
    """The column that gives the unit of this one's value in each row."""
    named, after = _named(layout, _UNIT_NAME), column + 1
    if after in named:
        return after
    if after < layout.width and not layout.names[after] and layout.kinds[after] == "text":
        units = [unit_from(cell) for cell in layout.sample(after)]
        return after if 2 * units.count(None) < len(units) else None
    return named[0] if len(named) == 1 and [column] == _named(layout, _VALUE_NAME) else None


def listed(items: Sequence[str]) -> str:
    more = f" and {len(items) - _MAX_LISTED:,} more" if len(items) > _MAX_LISTED else ""
    return ", ".join(items[:_MAX_LISTED]) + more


def _named(layout: Layout, pattern: str) -> list[int]:
    return [i for i, name in enumerate(layout.names) if re.fullmatch(pattern, name, re.I)]


def _note_rivals(layout: Layout, known: Format, chosen: int, findings: Findings) -> None:
    rivals = _named(layout, known.obvious[-1])
    if len(rivals) > 1:
        findings.notes.append(
            f"Of {len(rivals)} columns of global irradiance, column {chosen + 1} was taken "
            "(option column)."
        )


def _labels_rows(layout: Layout, column: int) -> bool:
    if layout.names[column].lower() == "date":
        return True
    if not _COUNTER_NAME.fullmatch(layout.names[column]):
        return False
    cells = layout.sample(column)
    if not all(cell.isdecimal() for cell in cells):
        return False
    return [int(cell) - int(cells[0]) for cell in cells] == list(range(len(cells)))


def _plain(name: str) -> str:
    name = unicodedata.normalize("NFKC", name).casefold().replace("μ", "u")
    return re.sub(r"[\W_]", "", name)


def _list(layout: Layout, columns: Sequence[int]) -> str:
    def describe(index: int) -> str:
        if layout.names[index]:
            return f"{index + 1} {layout.names[index][:60]!r}"
        return " ".join(
            [str(index + 1), *(f"(starts {c[:30]!r})" for c in layout.sample(index)[:1])]
        )

    return listed(list(map(describe, columns)))
