"""What became of each reading, worked out from the slots in which TX sent or had no power.

A node only counts how many wait. They are numbered from 0, and the oldest is sent first, so the
work here follows the packets and not the slots.
"""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from channel.streams import Flags, Places
from hostsim.engine.figures import Silence
from hostsim.result.fields import Traffic


@dataclass(frozen=True)
class ReadingCounts:
    due: int = 0
    delivered: int = 0
    lost: int = 0
    missed: int = 0
    waiting: int = 0

    @property
    def dropped(self) -> int:
        return self.due - self.delivered - self.lost - self.missed - self.waiting


class Fates(NamedTuple):
    """The slots in which some readings were due, and how long the delivered ones waited."""

    delivered: Places
    lost: Places
    missed: Places
    delays: Places


class Readings:
    def __init__(self, period: int, queue: int) -> None:
        self.counts = ReadingCounts()
        self.sent_nothing_in: int | None = None  # a slot with a burst, though no reading waited
        self._period, self._queue = period, queue
        self._oldest = 0  # that can still be waiting
        self._delays: Counter[int] = Counter()
        self._gap = Silence()

    def add(self, span: range, sends: Places, arrived: Flags, powered: Flags | None) -> Fates:
        """`sends` are the places of a block's bursts, and `arrived` says which were delivered."""
        period, slots = self._period, sends + span.start
        off = np.empty(0, np.intp) if powered is None else np.flatnonzero(~powered) + span.start
        # A burst takes the reading after the last one, unless that was pushed out or forgotten.
        made = slots // period + 1
        forgotten = np.append(0, off // period + 1)
        oldest = np.maximum(made - self._queue, forgotten[off.searchsorted(slots)])
        turns = np.arange(len(slots))
        sent = np.maximum.accumulate(np.maximum(oldest - turns, self._oldest)) + turns
        for early in slots[sent >= made][:1]:
            self.sent_nothing_in = int(early)

        due, due_in = span[-1] // period + 1, sent * period
        after_sent = int(sent.max(initial=-1)) + 1
        self._oldest = max(self._oldest, after_sent, due - self._queue, int(forgotten[-1]))
        missed = off[off % period == 0]
        missed = missed[~np.isin(missed, due_in)] if len(missed) else missed  # sent as TX went off
        fates = Fates(due_in[arrived], due_in[~arrived], missed, (slots - due_in)[arrived])
        delays, times = np.unique(fates.delays, return_counts=True)
        self._delays.update(dict(zip(delays.tolist(), times.tolist(), strict=True)))
        self._gap.add(0, sent[arrived])
        self.counts = ReadingCounts(
            due,
            self.counts.delivered + len(fates.delivered),
            self.counts.lost + len(fates.lost),
            self.counts.missed + len(missed),
            waiting=due - self._oldest,
        )
        return fates

    def result(self, slot_s: float | None, lasts_slots: float) -> Traffic:
        """`lasts_slots` is how long a full store would pay for every reading."""
        counts, gap = self.counts, self._gap.span(self.counts.due - self.counts.waiting)
        median, longest = self._median_delay(), max(self._delays, default=None)

        def seconds(slots: float | None) -> float | None:
            return None if slots is None or slot_s is None else slots * slot_s

        return Traffic(
            due=counts.due,
            delivered=counts.delivered,
            lost=counts.lost,
            dropped=counts.dropped,
            missed=counts.missed,
            waiting=counts.waiting,
            delivered_share=counts.delivered / counts.due if counts.due else 0.0,
            delay_median_s=seconds(median),
            delay_max_s=seconds(longest),
            delay_median_slots=median,
            delay_max_slots=longest,
            gap_readings=len(gap),
            gap_start_slot=gap.start * self._period if gap else None,
            autonomy_s=seconds(lasts_slots),
            autonomy_slots=lasts_slots,
        )

    def _median_delay(self) -> float | None:
        if not self._delays:
            return None
        delays = sorted(self._delays)
        so_far = np.cumsum([self._delays[delay] for delay in delays])
        middle = so_far.searchsorted([(so_far[-1] - 1) // 2, so_far[-1] // 2], "right")
        return (delays[int(middle[0])] + delays[int(middle[1])]) / 2
