"""Which candidate is the time: each is tried on the first rows, against the others."""

import contextlib
import re
from collections.abc import Collection, Sequence
from enum import IntEnum
from itertools import pairwise

import numpy as np

from channel.errors import ChannelError
from channel.recordings.cells.names import is_time_name, words_in
from channel.recordings.cells.numbers import any_numbers
from channel.recordings.cells.stamps import SECOND_NS, as_texts, interval_end
from channel.recordings.cells.units import BRACKETS
from channel.recordings.table.layout import Layout
from channel.recordings.table.lines import Row, cells_of
from channel.recordings.timing import candidates as ways
from channel.recordings.timing.instants import TimeColumns, Times

_DAY_S = 86400
_AS_FINE = 0.9  # of the instants that the finest tells apart
_WORD = re.compile(r"[^\W\d]{2,}|^t")
_Trust = IntEnum("_Trust", "UNREAD COUNT CLOCK DATE")
_UNIX_NAME = r"(?!.*(up|run|elapsed)).*(time|stamp|unix|epoch|dat[eu]|zeit).*|ts?"


class _Trial:
    """What a candidate makes of some rows."""

    def __init__(self, time: TimeColumns, rows: Sequence[Row]) -> None:
        numbers = {index: any_numbers(cells_of(rows, index)) for index in time.numbers.values()}
        read, valid = time.read([as_texts(cells_of(rows, i)) for i in time.text], numbers)
        self.time, self.seconds, times = time, np.where(valid, read[-1], np.nan), None
        # Only the whole file may settle the order of the dates.
        for order in ("", "dmy", "mdy") if valid.mean() > 0.5 else ():
            with contextlib.suppress(ChannelError):
                times = time.instants([array[valid] for array in read], order=order)
                break
        if times:
            self.seconds[valid] = times.ns / SECOND_NS
        self.runs_one_way = ways.runs_one_way(self.seconds)
        # A clock under another name, such as "sunrise", is worth no more than a count.
        count, is_named = time.numbers.get("count"), is_time_name(time.name or "time")
        self.trust = _Trust.CLOCK if count is None and is_named else _Trust.COUNT
        if times and times.dated and count in (None, 0, *time.layout.named(_UNIX_NAME)):
            self.trust = _Trust.DATE
        elif not (times and self.runs_one_way):
            self.trust = _Trust.UNREAD
        self.is_stated = bool(times and (times.dated or not times.note))
        steps = np.diff(np.unique(self.seconds[valid]))
        self.instants, self.step = len(steps) + 1, float(np.median(steps)) if len(steps) else 0

    def agrees_with(self, other: "_Trial") -> bool:
        """Whether the steps are alike, or the two stay together as well as the coarser can tell."""
        apart, coarser = self.seconds - other.seconds, max(self.step, other.step)
        if abs(self.step - other.step) <= coarser / 10 or np.isnan(apart).all():
            return True
        drift, span = (np.nanmax(each) - np.nanmin(each) for each in (apart, self.seconds))
        return bool(drift < coarser + span / 10)

    def __str__(self) -> str:
        return f"{self.time.layout.show(self.time.indices)} (a step of {self.step:.6g} s)"


def choose_time(layout: Layout, values: Collection[int], is_read: bool) -> list[TimeColumns]:
    """The time, if there is one, and then the candidates that are as good and agree with it.

    Of captures side by side, the values have their own. Otherwise a date beats a clock, which beats
    a count, and of equals the finest is taken. If the finest disagree, the table is refused, unless
    one has a stated unit, leads the values, or is a count or clock plainly called "time".
    A lesser candidate is taken only if it is finer than the best and agrees with it.
    """
    free, options = [i for i in range(len(layout.names)) if i not in values], layout.options
    if options.time_column is not None and not options.ignores_time:
        return [ways.with_fraction(ways.as_asked(layout, options.time_column), free)]
    found = [ways.with_fraction(time, free) for time in ways.candidates(layout, free)]
    if len(found) < 2:
        return found
    rows = [row for row in layout.rows if all(cells_of([row], i)[0].strip() for i in values)]
    trials = _beside([_Trial(time, rows or layout.rows) for time in found], values, if_alike=True)
    trials = [trial for trial in trials if trial.instants > 1] or trials
    trust = max(trial.trust for trial in trials)
    peers = [trial for trial in trials if trial.trust == trust]
    if any(trial.runs_one_way and trial.step < _DAY_S for trial in peers):
        peers = [trial for trial in peers if trial.runs_one_way]
    peers = [t for t in peers if t.instants >= _AS_FINE * max(peer.instants for peer in peers)]
    if not all(map(peers[0].agrees_with, peers)):
        peers = [trial for trial in peers if trial.is_stated] or peers
        named = layout.named(ways.PLAIN_NAME) if layout.header else [0]
        plain = [
            t for t in peers if t.time.indices[-1] in named and "year" not in t.time.fields(-1)
        ]
        signs = (_beside(peers, values, if_alike=False), plain or peers)
        peers = [trial for trial in peers if all(trial in each for each in signs)] or peers
    best = peers[0]
    for other in trials if is_read and trust > _Trust.UNREAD else ():
        is_lesser = other not in peers and other.is_stated and other.runs_one_way
        if best.agrees_with(other):
            best = other if is_lesser and _AS_FINE * other.instants > best.instants else best
        elif other in peers:
            raise ChannelError(f"The time could be {best} or {other}.", "time_column")
        elif is_lesser and other.instants >= _AS_FINE * best.instants:
            layout.findings.notes.append(f"The time is {best}, not {other} (option time_column).")
    return [best.time, *(trial.time for trial in peers if trial is not best)]


def stated_length(found: Sequence[TimeColumns], last: Row, times: Times) -> int | None:
    """How long the latest row lasts, if the rows state ends that lead up to the next start."""
    time, rows = found[0], [*found[0].layout.rows, last]
    is_interval = "until" in time.fields(0)
    if not (is_interval or found[1:]):
        return None
    cut = [Row(line, list(map(interval_end, cells))) for line, cells in rows if is_interval]
    starts, ends = _Trial(time, rows).seconds, _Trial(found[not is_interval], cut or rows)
    lengths = (ends.seconds - starts) % (_DAY_S if ends.trust == _Trust.CLOCK else np.inf)
    known = np.isfinite(lengths)
    starts, places = np.unique(starts[known], return_index=True)
    if not len(starts) or abs(starts[-1] - times.ns.max() / SECOND_NS) > 1e-6:
        return None
    lengths = lengths[known][places]
    # An end may be the last second or the last day within its row.
    slack = np.diff(starts) - lengths[:-1] if len(starts) > 1 else np.zeros(1)
    usual = np.median(slack)
    is_end = (slack == usual).mean() > 0.5 and 0 <= usual < lengths.max()
    return round((lengths[-1] + usual) * 1e3) * 10**6 if is_end else None


def _beside(trials: list[_Trial], values: Collection[int], if_alike: bool) -> list[_Trial]:
    """If the table is captures side by side, each with its time, the trials of the values' own.

    With `if_alike`, a capture must repeat the first one's name of time, or follow an empty column.
    """
    layout = trials[0].time.layout
    timing = sorted({index for trial in trials for index in trial.time.indices})
    data = sorted({*values, *layout.numeric}.difference(timing))
    heads = [timing[0], *(b for a, b in pairwise(timing) if any(a < i < b for i in data))]
    if if_alike:
        words = [{*_WORD.findall(words_in(BRACKETS.sub("", name)))} for name in layout.names]
        stems = [own - after for own, after in pairwise([*words, set()])]  # "Time east" is a "time"
        empty = [i for i in layout.named("") if layout.kinds[i] == "missing"]
        signs = {i: stems[i] or trial.trust for trial in trials[::-1] for i in trial.time.indices}
        heads = [i for i in heads if signs[i] == signs[heads[0]] or i - 1 in empty]
    if not values or len(heads) < 2 or heads[0] < data[0] <= data[-1] < heads[-1]:
        return trials
    # The time leads each capture, or else it closes each.
    own = {int(np.searchsorted(heads, i)) + (data[-1] < heads[-1]) for i in values}
    ours = [t for t in trials if set(np.searchsorted(heads, t.time.indices, "right")) == own]
    return ours or trials
