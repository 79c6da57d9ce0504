"""Ties the slot clock to the wall clock."""

import time
from collections.abc import Callable, Iterable, Iterator

from hostsim.result.fields import Realtime


class Pacer:
    """Slot k starts k periods after slot 0, so lateness never adds up.

    A slot misses its deadline if the nodes have not finished it when the next is due.
    """

    def __init__(
        self,
        slot_s: float,
        now: Callable[[], float] = time.perf_counter,
        sleep: Callable[[float], object] = time.sleep,
    ) -> None:
        self._slot_s, self._now, self._sleep = slot_s, now, sleep
        self._start: float | None = None
        self._missed = 0
        self._worst_s = 0.0

    def when_due(self, spans: Iterable[range]) -> Iterator[range]:
        """Yields each span when its first slot is due."""
        for span in spans:
            if self._start is None:
                self._start = self._now()
            self._sleep(max(0.0, self.spare_s(span.start)))
            yield span

    def spare_s(self, slot: int) -> float:
        """The time until this slot is due."""
        return (self._start or 0.0) + slot * self._slot_s - self._now()

    def finished(self, first_slot: int, count: int) -> None:
        late_s = -self.spare_s(first_slot + count)
        if late_s > 0:
            self._missed += count
            self._worst_s = max(self._worst_s, late_s)

    def report(self) -> Realtime:
        return Realtime(self._slot_s, self._missed, self._worst_s)
