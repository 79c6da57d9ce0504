"""What the link must achieve, and whether a set of runs shows that it does."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from hostsim.errors import InputError
from hostsim.scenario import Scenario, parse_value
from hostsim.scenario.fields import as_share
from hostsim.scenario.quantities import read_positive, read_quantity
from hostsim.scenario.units import Units
from hostsim.text import show_rate, show_slots

DEFAULT_EFFICIENCY, DEFAULT_DELIVERED = 0.95, 0.99
MARGIN = 3.5  # standard deviations between the seeds' mean and the target
_TINY = 1e-12  # so that a limit of 0 has a loss_ratio too

Given = float | str | None  # a number, or text as on the command line


@dataclass(frozen=True)
class Figures:
    efficiency: float
    tx_empty: float  # shares of the slots
    rx_empty: float
    throughput: float
    longest_silence_slots: int
    throughput_bps: float | None = None
    longest_silence_s: float | None = None
    harvest_efficiency: float = 0.0  # the one that is shown and judged
    delivered_share: float | None = None  # of the readings; all three are None without traffic
    longest_delay_slots: int | None = None
    longest_delay_s: float | None = None

    @classmethod
    def of_seeds(cls, runs: Sequence["Figures"]) -> "Figures":
        """The longest silence and delay of any, and the mean of the rest."""
        merged: dict[str, Any] = {}
        for name in cls.__annotations__:
            values = [getattr(run, name) for run in runs]
            merge = max if name.startswith("longest") else statistics.fmean
            merged[name] = None if None in values else merge(values)
        return cls(**merged)


@dataclass(frozen=True)
class Target:
    efficiency: float | None = None
    max_empty: float | None = None  # at each node
    max_silence_slots: int | None = None
    min_throughput: float | None = None
    min_delivered: float | None = None
    max_delay_slots: int | None = None

    @classmethod
    def read(
        cls,
        scenario: Scenario,
        efficiency: Given,
        max_empty: Given,
        max_silence: Given,
        min_rate: Given,
        min_delivered: Given = None,
        max_delay: Given = None,
    ) -> "Target":
        units, has_traffic = Units.of(scenario), scenario.traffic.period is not None
        target = cls(
            _share("--efficiency", efficiency),
            _share("--max-empty", max_empty),
            _slots("--max-silence", max_silence, units),
            _throughput(min_rate, units),
            _share("--min-delivered", min_delivered),
            _slots("--max-delay", max_delay, units),
        )
        if not has_traffic and (min_delivered, max_delay) != (None, None):
            raise InputError(
                "--min-delivered and --max-delay are about readings, and this scenario makes "
                'none. Set traffic.period, such as "10 min".'
            )
        if has_traffic and efficiency is not None:
            raise InputError(
                "--efficiency is for a node that always has data. With traffic, ask for "
                "--min-delivered."
            )
        if target.min_delivered is not None and not 0 < target.min_delivered <= 1:
            raise InputError("--min-delivered must be above 0 and at most 1, such as 0.99 or 99%.")
        if target.efficiency is not None and not 0 < target.efficiency <= 1:
            raise InputError("--efficiency must be above 0 and at most 1, such as 0.98 or 98%.")
        if target.max_empty is not None and not 0 <= target.max_empty < 1:
            raise InputError(
                "--max-empty is a share of the slots, from 0 to below 1, such as 1e-4 or 0.01%."
            )
        # A reading that is dropped has no delay, so a limit on delays alone would be met by none.
        if has_traffic and min_delivered is None and (max_delay is not None or target == cls()):
            return replace(target, min_delivered=DEFAULT_DELIVERED)
        return cls(DEFAULT_EFFICIENCY) if target == cls() else target

    @property
    def counts_bits(self) -> bool:
        """If not, a TX that sends next to nothing could meet it."""
        return any((self.efficiency, self.min_throughput, self.min_delivered))

    @property
    def counts_deliveries(self) -> bool:
        return self.max_silence_slots is not None or any((self.min_throughput, self.min_delivered))

    def describe(self, units: Units) -> str:
        goals = []
        if self.min_delivered is not None:
            goals.append(f"{100 * self.min_delivered:g}% of the readings")
        if self.max_delay_slots is not None:
            goals.append(f"no delay over {show_slots(self.max_delay_slots, units.slot_s)}")
        if self.efficiency is not None:
            goals.append(f"an efficiency of {100 * self.efficiency:g}%")
        if self.min_throughput is not None:
            goals.append(f"a rate of {show_rate(self.min_throughput, units.bandwidth_hz)}")
        if self.max_silence_slots is not None:
            goals.append(f"no silence over {show_slots(self.max_silence_slots, units.slot_s)}")
        if self.max_empty is not None:
            share = f"at most {100 * self.max_empty:g}% of slots" if self.max_empty else "no slot"
            goals.append(f"{share} empty at either node")
        return " and ".join(goals)

    def loss_ratio(self, runs: Sequence[Figures]) -> float:
        """The share of the allowed loss that an unlucky seed takes. Up to 1, the target is met."""
        losses: list[tuple[Sequence[float], float]] = []
        if self.efficiency is not None:
            losses.append(([1 - run.harvest_efficiency for run in runs], 1 - self.efficiency))
        if self.max_empty is not None:
            losses.append(([run.tx_empty for run in runs], self.max_empty))
            losses.append(([run.rx_empty for run in runs], self.max_empty))
        if self.max_silence_slots is not None:
            losses.append(([run.longest_silence_slots for run in runs], self.max_silence_slots))
        if self.min_delivered is not None:
            losses.append(
                ([1 - (run.delivered_share or 0) for run in runs], 1 - self.min_delivered)
            )
        if self.max_delay_slots is not None:
            losses.append(([run.longest_delay_slots or 0 for run in runs], self.max_delay_slots))
        if (least := self.min_throughput) is not None:
            losses.append(([least / max(run.throughput, least * _TINY) for run in runs], 1))
        return max((_unlucky(seen) + _TINY) / (allowed + _TINY) for seen, allowed in losses)


def _unlucky(losses: Sequence[float]) -> float:
    spread = statistics.stdev(losses) if len(losses) > 1 else 0.0
    return max(*losses, statistics.fmean(losses) + MARGIN * spread)


def _share(flag: str, given: Given) -> float | None:
    if given is None:
        return None
    try:
        return float(as_share(str(given)))
    except ValueError:
        raise InputError(f"{flag} takes a share, such as 0.5 or 50%, not {given!r:.60}.") from None


def _slots(flag: str, given: Given, units: Units) -> int | None:
    if given is None:
        return None
    value = parse_value(str(given))
    if isinstance(value, str) or (units.slot_s and value):
        # Rounded down, since one more slot would be too long.
        return math.floor(read_quantity(flag, value, "s").value / units.require_slot_s(flag))
    if not (isinstance(value, int | float) and value >= 0 and float(value).is_integer()):
        raise InputError(f"{flag} takes a number of slots here, such as 500, not {given!r:.60}.")
    return int(value)


def _throughput(given: Given, units: Units) -> float | None:
    if given is None:
        return None
    flag, value = "--min-rate", parse_value(str(given))
    if units.bandwidth_hz:
        return float(read_positive(flag, value, "bit/s").value / units.bandwidth_hz)
    if not (isinstance(value, int | float) and 0 < value < math.inf):
        raise InputError(
            f"this scenario is in the paper's units, so {flag} takes bits per channel use, "
            f"such as 0.4, not {given!r:.60}."
        )
    return float(value)
