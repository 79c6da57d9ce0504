"""What a burst of TX's energy delivers, and the most that a supply of energy can."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from channel.bounds import throughput_bound
from channel.capacity import rate
from channel.fading import chance_above, ergodic_capacity
from channel.streams import Floats

_JUST_REACHES = 1 - 1e-9  # rounding must not lose a burst that was sized to reach the sensitivity


@dataclass(frozen=True)
class Radio:
    """A burst radiates `efficiency * (burst - cost)`. The defaults are the paper's radio."""

    gain: float = 1.0  # the SNR for each unit radiated, before any fade
    cost: float = 0.0
    efficiency: float = 1.0
    least: float = 0.0  # bursts
    most: float | None = None
    fixed_bits: float | None = None  # with one data rate: what a slot carries, per channel use,
    sensitivity: float = 0.0  # if its SNR reaches this
    on_air: float = 1.0  # the share of its slot that a burst lasts; the gain and the bits count it

    def in_units(self, per_unit: float) -> Self:
        """The same radio, for energies that are counted in `per_unit` times as many units."""
        most = None if self.most is None else self.most * per_unit
        return replace(
            self,
            gain=self.gain / per_unit,
            cost=self.cost * per_unit,
            least=self.least * per_unit,
            most=most,
        )

    def radiated(self, burst: float) -> float:
        return self.efficiency * max(0.0, burst - self.cost)

    def snr(self, bursts: NDArray[Any]) -> Floats:
        useful = np.maximum(bursts - self.cost, 0.0) if self.cost else bursts
        snr: Floats = useful * np.float64(self.gain * self.efficiency)
        return snr

    def reaches(self, snr: Floats) -> NDArray[np.bool_]:
        """Whether a heard burst of this SNR delivers anything."""
        return snr > self.sensitivity * _JUST_REACHES

    def bits(self, bursts: NDArray[Any], fade: Floats | float = 1.0) -> Floats:
        """For each channel use of a slot that is heard."""
        snr = self.snr(bursts) * fade
        if self.fixed_bits is None:
            return rate(snr)
        return np.where(self.reaches(snr), self.fixed_bits, 0.0)

    def mean_bits(self, burst: float, fading_k: float | None = None) -> float:
        snr = self.gain * self.radiated(burst)
        if fading_k is None or not snr:
            return float(self.bits(np.array(burst)))
        if self.fixed_bits is None:
            return ergodic_capacity(snr, fading_k)
        return self.fixed_bits * chance_above(self.sensitivity / snr, fading_k)

    def thriftiest_burst(self, fading_k: float | None = None) -> float:
        """The burst, within the limits, that gives the most bits for its energy."""
        best = self.cost
        if self.cost and self.gain and self.fixed_bits is None:
            per_snr = 1 / (self.gain * self.efficiency)

            def thrift(log_snr: float) -> float:
                burst = self.cost + math.exp(log_snr) * per_snr
                return self.mean_bits(burst, fading_k) / burst

            log_cost = math.log(self.cost / per_snr)
            log_snr = _peak_of(thrift, min(log_cost / 2, 0) - 5, max(log_cost, 0) + 5)
            best += math.exp(log_snr) * per_snr
        return self._limited(best)

    def bound(self, tx_mean: float, share: float, fading_k: float | None = None) -> float:
        """All of TX's energy in equal bursts, in at most the `share` of slots that RX can hear.

        Where the radio makes small bursts poor or impossible, TX uses fewer slots than that.
        """
        if not (self.cost or self.least or self.most is not None):
            return throughput_bound(tx_mean * self.gain * self.efficiency, share, fading_k)
        if not (share and tx_mean):
            return 0.0
        burst = self._limited(max(tx_mean / share, self.thriftiest_burst(fading_k)))
        return min(share, tx_mean / burst) * self.mean_bits(burst, fading_k)

    def _limited(self, burst: float) -> float:
        return min(max(burst, self.least), math.inf if self.most is None else self.most)


def _peak_of(function: Callable[[float], float], low: float, high: float) -> float:
    """By golden sections, for a function with one peak."""
    ratio = (math.sqrt(5) - 1) / 2
    while high - low > 1e-7:
        left, right = high - ratio * (high - low), low + ratio * (high - low)
        low, high = (left, high) if function(left) < function(right) else (low, right)
    return (low + high) / 2
