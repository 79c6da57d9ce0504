"""Which columns hold the values, and in which unit."""

import re
from collections.abc import Collection

from channel.errors import ChannelError
from channel.recordings.cells.names import matching_names, words_in
from channel.recordings.cells.stamps import MONTHS, stamp_fields
from channel.recordings.cells.units import STATISTICS, unit_from, unit_in_name
from channel.recordings.table.layout import Layout
from channel.recordings.table.settings import stated_unit

_COUNTER_NAME = r"|#|unnamed: \d+|index|idx|(.*[ _])?id|n|no\.?|nr\.?|row|record|sample|x"
_UNIT_NAME = r"(.*[ _])?(units?|uom)|unit_of_measurement"
_VALUE_NAME = rf"_?(value|val|state|reading|result|{STATISTICS})([ _]value)?"
_MONTH_NAME = rf"(.*\W)?({'|'.join(MONTHS)})[a-z]*\b.*"
_HOUR_OR_DAY_NAME = r"(he?|hr|hour|d|day)?[ _]?\d\d?( ?h)?"


def find_terms(layout: Layout, wanted: str | int) -> list[int]:
    """One column, or those that "A+B" adds."""
    parts = [part.strip() for part in str(wanted).split("+")]
    is_name = any("+" in layout.names[i] for i in matching_names(layout.names, str(wanted)))
    is_sum = len(parts) > 1 and all(parts) and not is_name
    terms = [layout.find(part, "column") for part in (parts if is_sum else [wanted])]
    if across := _time_across(layout, terms):
        layout.findings.notes.append(f"{across}, so a column is only a part of the recording.")
    return terms


def obvious_columns(layout: Layout, taken: Collection[int], base_unit: str) -> list[int]:
    """The format's usual column or sum, or the only one. `base_unit` narrows it to V or A."""
    numeric = [index for index in layout.numeric if index not in taken]
    candidates = [index for index in numeric if not _labels_rows(layout, index)] or numeric
    if base_unit:
        units = {i: unit_of(layout, i) or "".join(layout.sample(i)[:1]) for i in candidates}
        matches = [index for index, unit in units.items() if unit.endswith(base_unit)]
        if len(matches) == 1:
            return matches
    else:
        for pattern in layout.format.obvious:
            terms = [layout.named(term) for term in pattern.split(" + ")]
            if all(terms):
                if (rivals := len(layout.named(layout.format.obvious[-1]))) > 1:
                    note = f"Of {rivals} columns of global irradiance, column {terms[0][0] + 1} was"
                    layout.findings.notes.append(f"{note} taken (option column).")
                return [matches[0] for matches in terms]
        # A named column that is empty at first may be the one that matters.
        empty = [i for i, kind in enumerate(layout.kinds) if kind == "missing" and i not in taken]
        candidates += [i for i in empty if (unit_of(layout, i) if numeric else layout.names[i])]
        if len(candidates) == 1:
            return candidates
    if not candidates:
        raise ChannelError(f"No column of values was found among {layout.show()}.", "column")
    if across := _time_across(layout, candidates):
        raise ChannelError(f"{across}. Rearrange the table with one reading on a line.")
    raise ChannelError(f"The values could be in {layout.show(candidates)}.", "column")


def _time_across(layout: Layout, columns: Collection[int]) -> str | None:
    """Say so, if some of these are among columns that are named after months, days or hours."""
    times = [i for i, name in enumerate(layout.names) if stamp_fields(name)]
    times += layout.named(_MONTH_NAME)
    counts = (24, 25, 28, 29, 30, 31, 48, 96, *[12] * len(layout.named("year")))
    if len(counted := layout.named(_HOUR_OR_DAY_NAME)) in counts:
        times = counted
    if len(set(times)) < max(3, len(layout.numeric) / 2) or not set(times) & set(columns):
        return None
    first, last = layout.names[min(times)], layout.names[max(times)]
    return f"Time runs across the columns, from {first[:60]!r} to {last[:60]!r}"


def unit_of(layout: Layout, column: int) -> str | None:
    name = layout.names[column]
    stated = (unit for pattern, unit in layout.format.units.items() if re.fullmatch(pattern, name))
    unit = next(stated, None) or unit_from(layout.unit_cells[column]) or unit_in_name(name)
    return unit or stated_unit(layout, column)


def unit_column(layout: Layout, column: int) -> int | None:
    """The column that gives the unit of this one's value in each row.

    It follows the value or is named after it. The only one also serves a value without a name of
    its own, such as "max", and every value if it stands before them all.
    """
    named, after = layout.named(_UNIT_NAME), column + 1
    name = words_in(layout.names[column])
    for index in named:
        if index == after or (name and words_in(layout.names[index]).rpartition(" ")[0] == name):
            return index
    if after < layout.width and not layout.names[after] and _holds_units(layout, after):
        return after
    if len(named) != 1 or named == [column] or layout.kinds[named[0]] == "number":
        return None
    leads = "number" not in layout.kinds[1 : named[0]] and named[0] < column
    is_ours = column in layout.named(_VALUE_NAME) or (leads and _holds_units(layout, named[0]))
    return named[0] if is_ours else None


def _holds_units(layout: Layout, column: int) -> bool:
    units = [unit_from(cell) for cell in layout.sample(column)]
    return layout.kinds[column] == "text" and 2 * units.count(None) < len(units)


def _labels_rows(layout: Layout, column: int) -> bool:
    if column not in layout.named(_COUNTER_NAME):
        return layout.names[column].lower() == "date"
    cells = layout.sample(column)
    return all(cell.isdecimal() and int(cell) == int(cells[0]) + n for n, cell in enumerate(cells))
