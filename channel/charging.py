"""A harvester chip whose efficiency depends on the power that it is given."""

from dataclasses import dataclass

import numpy as np

from channel.harvest import Harvest, Recorded
from channel.streams import Floats


@dataclass(frozen=True)
class ChargingCurve:
    """Straight between its points on a logarithmic scale of power, and level beyond them."""

    harvests: tuple[float, ...]  # in a slot, rising
    shares: tuple[float, ...]

    def share_of(self, harvest: Floats) -> Floats:
        logarithms = np.log(np.maximum(harvest, self.harvests[0]))
        shares: Floats = np.interp(logarithms, np.log(self.harvests), self.shares)
        return shares

    def mean_share(self, harvest: Harvest) -> float:
        """Of all the energy that arrives in the long run."""
        if isinstance(harvest, Recorded):
            offered, stored = self._over_one_pass(harvest)
        else:
            amounts = np.array([harvest.amount, harvest.idle], np.float64)
            energy = amounts * np.array([harvest.share, 1 - harvest.share], np.float64)
            offered, stored = float(energy.sum()), float(energy @ self.share_of(amounts))
        return float(stored / offered) if offered else max(self.shares)

    def _over_one_pass(self, harvest: Recorded) -> tuple[float, float]:
        slots = ((chunk, np.ones(len(chunk), np.intp)) for chunk in harvest.chunks(0))
        left, offered, stored = max(1.0, harvest.series.slots_per_pass), 0.0, 0.0
        for amounts, lengths in harvest.stretches() or slots:
            energy = amounts * np.diff(np.minimum(lengths.cumsum(), left), prepend=0)
            offered, stored = offered + energy.sum(), stored + energy @ self.share_of(amounts)
            if (left := left - lengths.sum()) <= 0:
                break
        return offered, stored
