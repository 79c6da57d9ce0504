"""The figures that a run, its record and its live view must agree on."""

import numpy as np
from numpy.typing import NDArray

from channel.bounds import listening_share
from channel.radio import Radio
from firmware.arithmetic import WORD
from hostsim.engine.ledger import Ledger


def run_bound(radio: Radio, tx: Ledger, rx: Ledger, slots: int) -> float:
    """For the harvest and all of the initial charge. `radio` is in TX's counts."""
    return _bound(radio, tx.stored_start + tx.harvested, rx.stored_start + rx.harvested, rx, slots)


def harvest_bound(radio: Radio, tx: Ledger, rx: Ledger, slots: int) -> float:
    """For the harvest and the charge that was used up, so that a large cell does not swamp it."""
    return _bound(radio, energy_used(tx), energy_used(rx), rx, slots)


def energy_used(node: Ledger) -> int:
    """Charge that is used up counts, and charge that is hoarded earns no credit."""
    return node.harvested + max(0, node.stored_start - node.stored)


def _bound(radio: Radio, tx_energy: int, rx_energy: int, rx: Ledger, slots: int) -> float:
    if not slots:
        return 0.0
    tx_mean, rx_mean = (max(0, energy) / slots for energy in (tx_energy, rx_energy))
    return radio.bound(tx_mean, listening_share(rx_mean, rx.registers["cost"]))


def autonomy(tx: Ledger, slots: int) -> float:
    """The slots for which TX's full battery would send every reading, with no harvest."""
    registers, owner = tx.registers, "supply" if "supply.leak" in tx.registers else "battery"
    leak = registers[f"{owner}.leak"] + registers[f"{owner}.leak_fraction"] / WORD
    sending = registers["burst_least"] / registers["queue.period"]
    capacity = registers["battery.capacity"] << registers["battery.shift"]
    return capacity / (leak + sending + tx.losses["signalled"] / max(slots, 1))


def mean_and_peak_burst(radio: Radio, spent: int, bursts: int, largest: int) -> tuple[float, float]:
    """One that was cut short had the full power for as long as it lasted."""
    if not bursts:
        return 0.0, 0.0
    return max(spent / bursts, radio.least), max(largest, radio.least)


def share_of(throughput: float, bound: float) -> float:
    return throughput / bound if bound else 0.0


def goodput(payload_bits: int, slots: int, channel_uses: float) -> float:
    """Per channel use, of which a slot has `channel_uses`. A file's slots end with its last."""
    return payload_bits / (max(slots, 1) * channel_uses)


class Silence:
    """The longest stretch of slots that delivered nothing."""

    def __init__(self) -> None:
        self._longest = range(0)
        self._last_delivery = -1

    def add(self, first_slot: int, delivered: NDArray[np.intp]) -> None:
        """Call with consecutive blocks, and the places in each that delivered something."""
        if len(delivered):
            spans = [self._longest, range(self._last_delivery + 1, first_slot + int(delivered[0]))]
            if len(delivered) > 1:
                at = int(np.diff(delivered).argmax())
                before, after = (first_slot + int(place) for place in delivered[at : at + 2])
                spans.append(range(before + 1, after))
            self._longest = max(spans, key=len)
            self._last_delivery = first_slot + int(delivered[-1])

    def span(self, slots: int) -> range:
        """The first of the longest in a run of this length, its two ends included."""
        return max(self._longest, range(self._last_delivery + 1, slots), key=len)

    def longest(self, slots: int) -> int:
        return len(self.span(slots))


class BusiestStretch:
    """The most bursts in any stretch of so many slots."""

    def __init__(self, slots: int) -> None:
        self.slots, self.bursts = slots, 0
        self._recent = np.empty(0, np.intp)

    def add(self, sent_in: NDArray[np.intp]) -> None:
        """Call with the slots of consecutive blocks' bursts."""
        if len(sent_in):
            recent = np.concatenate((self._recent, sent_in))
            firsts = recent.searchsorted(sent_in - self.slots, "right")
            within = np.arange(len(self._recent), len(recent)) + 1 - firsts
            self.bursts = max(self.bursts, int(within.max()))
            self._recent = recent[firsts[-1] :]
