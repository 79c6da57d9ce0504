"""What a serial monitor saved, rewritten as a table."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from channel.errors import ChannelError
from channel.recordings.cells.names import is_time_name, listed, matching_names
from channel.recordings.cells.numbers import is_number
from channel.recordings.files.decoding import TextFile
from channel.recordings.options import Columns, ReadOptions
from channel.recordings.recording import Findings

_CLOCK = r"(?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)?"
_LINE = re.compile(rf" *(?:\[?(?P<stamp>{_CLOCK})(?:(?P<arrow>\]| ?-?>)|[:,;])? *)?(?P<text>.*)")
_NUMBER = r"[+-]?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?"
# A word after the number is its unit, unless it is the next label.
_READING = re.compile(
    rf"[\s,;|]*(?P<label>[^\W\d][^:=,;|\t]{{0,40}}?) *[:=]\s*"
    rf"(?P<value>{_NUMBER}|[^\W\d][\w/]*\b|-+)"
    r"(?![\d:]|[.,]\d)(?: ?(?P<unit>[^\s\d,;|:=][^\s,;|:=]{0,9})(?=[\s,;|]|$)(?! *[:=]))?"
)


def _readings(text: str) -> list[re.Match[str]]:
    """The labelled values of a line that holds nothing else."""
    found: list[re.Match[str]] = []
    while match := _READING.match(text, found[-1].end() if found else 0):
        found.append(match)
    return found if found and not text[found[-1].end() :].strip(" \t,;|") else []


def _numbers(text: str) -> list[str]:
    """The labels in a line that have a number."""
    return [reading["label"] for reading in _readings(text) if is_number(reading["value"])]


def _split(lines: Iterable[str]) -> Iterator[re.Match[str]]:
    return (match for line in lines if (match := _LINE.match(line)) and match["text"].strip())


def as_table(
    file: TextFile, columns: Columns, options: ReadOptions, findings: Findings
) -> Iterator[str] | None:
    """The lines of the table, or None if the file is better read as it stands."""
    lines = list(_split(file.head[-300:]))
    numbered = [line for line in lines if re.search(r"\d", line["text"])]
    if options.separator or options.header or not numbered:
        return None
    if 2 * sum(bool(_numbers(line["text"])) for line in numbered) > len(numbered):
        # A column's number counts the words of the line, which only the plain reading keeps.
        asked = [*columns, options.time_column, *(w.split("=")[0] for w in options.where)]
        is_by_place = any(re.fullmatch(r"[\d+ ]+", str(column)) for column in asked)
        return None if is_by_place else _labelled(file, columns, findings)
    for mark in ";" if options.decimal == "," else ";,":
        widths = [line["text"].count(mark) for line in numbered if line["arrow"]]
        if 2 * sum(map(bool, widths)) > len(numbered):
            marks = Counter(widths).most_common(1)[0][0]
            # A number past the last column counts the arrow too, as the plain reading does.
            if all(int(str(c)) <= marks + 2 for c in columns if str(c).isdecimal()):
                return _separated(file, mark, marks, findings)
    return None


def _separated(file: TextFile, mark: str, marks: int, findings: Findings) -> Iterator[str]:
    """A sketch's own table, with the monitor's stamp as column 1."""
    is_first = True
    for line in _split(file.lines()):
        cells = line["text"].split(mark)
        if any(map(is_number, cells)):
            is_first = False
            yield f"{line['stamp'] or ''}{mark}{line['text']}\n"
        elif is_first and len(cells) == marks + 1:
            yield f"time{mark}{line['text']}\n"
        else:
            findings.skipped_lines += 1


def _labelled(file: TextFile, columns: Columns, findings: Findings) -> Iterator[str] | None:
    """A column for each label. A row ends where a label comes again."""
    lines = [(line, _numbers(line["text"])) for line in _split(file.head)]
    counts = Counter(label for _, found in lines for label in found)
    labels = [label for label in counts if counts[label] > 1]  # the rest are greetings
    values = [label for label in labels if not is_time_name(label)]
    if not values or counts.total() > 2 * sum(counts[label] for label in labels):
        return None  # a table, with more settings above it than rows
    parts = [part for name in map(str, filter(None, columns)) for part in (name, *name.split("+"))]
    wanted = {labels[index] for part in parts for index in matching_names(labels, part)}
    if len(values) > 1 and len(columns) == 1 and not wanted:
        raise ChannelError(f"The lines hold several series: {listed(values)}. Name one.", "column")
    is_stamped = any(line["stamp"] for line, found in lines if found)
    return _pivot(file, labels, wanted or set(values), is_stamped, findings)


def _pivot(
    file: TextFile, labels: list[str], wanted: set[str], is_stamped: bool, findings: Findings
) -> Iterator[str]:
    def written() -> Iterator[str]:
        if stamp is not None:  # labels come at their own rates, so a row may lack the wanted ones
            yield ",".join([stamp] * is_stamped + [row.get(label, "") for label in labels]) + "\n"

    yield ",".join(["time"] * is_stamped + [label.replace('"', "") for label in labels]) + "\n"
    row: dict[str, str] = {}
    stamp: str | None = None
    for line in _split(file.lines()):
        readings = [reading for reading in _readings(line["text"]) if reading["label"] in labels]
        findings.skipped_lines += not readings
        for label, number, unit in (reading.groups("") for reading in readings):
            if label in row:
                yield from written()
                row, stamp = {}, None
            cell = f"{number} {unit}"
            row[label] = cell if unit and is_number(cell) else number
            if label in wanted and stamp is None:
                stamp = line["stamp"] or ""
    yield from written()
