"""When readings were lost, and why."""

from collections import Counter

import numpy as np

from channel.streams import Floats
from hostsim.engine.readings import Readings
from hostsim.records.catalogue import Arrays
from hostsim.records.schema import Header

MOST_BINS = 120
WHY_LOST = (
    "a brown-out cut the burst short",
    "RX was not listening",
    "TX's clock missed the guard",
    "the signal faded",
)
STORE_WAS_LOW, NO_CHANCE = "TX's store held less than a packet", "the policy did not send in time"


class ReadingStatistics:
    def __init__(self, header: Header, slots: int) -> None:
        registers = header.tx.registers
        self._period, self._queue = registers["queue.period"], registers["queue.capacity"]
        self._least = registers["burst_least"]
        self._was_low = False
        self.readings = Readings(self._period, self._queue)
        due = (slots - 1) // self._period + 1
        bins = min(due, MOST_BINS)
        self._firsts = np.arange(bins + 1) * due // bins  # so that each holds whole readings
        self.edges = np.minimum(self._firsts * self._period, slots)
        self._counts = {fate: np.zeros(bins) for fate in ("delivered", "lost", "missed")}
        self._why: dict[str, Counter[str]] = {"lost": Counter(), "dropped": Counter()}

    def add(self, span: range, columns: Arrays) -> None:
        energy = columns["tx_energy"]
        sends = np.flatnonzero(energy)
        arrived = columns["rate"][sends] > 0
        fates = self.readings.add(span, sends, arrived, columns["tx_powered"])
        for fate, counts in self._counts.items():
            counts += np.histogram(getattr(fates, fate), self.edges)[0]

        lost = sends[~arrived]
        signs = [energy[lost] < self._least, ~columns["rx_on"][lost], columns["mistimed"][lost]]
        first_signs = np.argmax([*signs, np.ones(len(lost), np.bool_)], axis=0)
        self._why["lost"].update(
            dict(zip(WHY_LOST, np.bincount(first_signs).tolist(), strict=False))
        )

        due = slice(-span.start % self._period, None, self._period)
        pushed_out = columns["tx_waiting"][due] == self._queue
        lows = np.append(self._was_low, columns["tx_battery"] + columns["supercap"] < self._least)
        is_low, self._was_low = lows[:-1][due], lows[-1]  # in the slot before, the last chance
        self._why["dropped"][STORE_WAS_LOW] += int(np.count_nonzero(pushed_out & is_low))
        self._why["dropped"][NO_CHANCE] += int(np.count_nonzero(pushed_out & ~is_low))

    def why(self, fate: str) -> dict[str, int]:
        """The reasons for a fate and their counts, the largest first."""
        reasons = self._why.get(fate, Counter())
        if fate == "dropped":
            reasons = reasons + Counter(
                {"TX lost its power": self.readings.counts.dropped - reasons.total()}
            )
        return {reason: count for reason, count in reasons.most_common() if count}

    def shares(self) -> dict[str, Floats]:
        """Of the readings that were due in each bin. Those that still wait have none."""
        due, counts = np.diff(self._firsts), self.readings.counts
        settled = np.diff(np.minimum(self._firsts, counts.due - counts.waiting))
        fates = self._counts | {"dropped": settled - sum(self._counts.values())}
        return {fate: count / due for fate, count in fates.items()}
