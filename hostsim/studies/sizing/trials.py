"""The runs that judge a size."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from boards.host.identity import Identity
from channel.harvest import Recorded
from hostsim.engine.clock import Block
from hostsim.engine.figures import Silence, harvest_bound, share_of
from hostsim.engine.ledger import Ledger
from hostsim.engine.observer import Observer
from hostsim.engine.readings import ReadingCounts
from hostsim.engine.tally import Totals
from hostsim.errors import InputError
from hostsim.loading import load_scenario
from hostsim.plan.conditions import Conditions, work_out
from hostsim.plan.nodes import NodeConditions
from hostsim.plan.plan import Plan
from hostsim.scenario import Scenario
from hostsim.studies.runs import Tables, nodes_of, run_tables
from hostsim.studies.sizing.target import Figures

MIN_SLOTS = 100_000
MIN_ATTEMPTS = 200
MAX_WINDOW = 10**9
FILLS = 10  # the warm-up harvests this many times what the battery holds
LONG_WARM_UP = 2 * 10**7  # slots; only a recording's passes may make it longer
SETTLED = 0.02  # of a battery: how far from its start it may end a pass
# Shares of a node's harvest, by which its charge falls or rises
BORROWED, STILL_FILLING = 0.002, 0.1
LEVELS = (50, 48, 44, 36, 24, 12, 6, 0)  # per cent of a store


@dataclass(frozen=True)
class Judged:
    figures: Figures
    nodes: set[str]
    runs: int = 1
    unsettled: tuple[str, ...] = ()  # the nodes whose stores were still filling
    warnings: tuple[str, ...] = ()


def income(node: NodeConditions) -> float:
    """What a slot really adds, whatever mean the policy has been told."""
    return max(0.0, float(node.harvest.mean * Fraction(node.charge_efficiency) - node.leakage))


def slots_per_pass(*nodes: NodeConditions) -> float:
    recordings = [node.harvest for node in nodes if isinstance(node.harvest, Recorded)]
    return max((recording.series.slots_per_pass for recording in recordings), default=1.0)


def window_of(conditions: Conditions) -> int:
    """The slots of a long run that are measured."""
    one_pass = slots_per_pass(conditions.tx, conditions.rx)
    needs = ((conditions.radio.least, conditions.tx), (float(conditions.cost), conditions.rx))
    gap = max(energy / (income(node) or math.inf) for energy, node in needs)
    gap = max(gap, conditions.traffic.period if conditions.traffic else 0)
    least = max(conditions.slots, MIN_SLOTS, MIN_ATTEMPTS * math.ceil(gap))
    window = round(math.ceil(least / one_pass) * one_pass)
    if window > MAX_WINDOW:
        raise InputError(
            f"each trial would take {window:,} slots, to cover the run and a whole pass "
            f"of any recording; the limit is {MAX_WINDOW:,}. Use fewer or longer slots."
        )
    return window


def own_run(tables: Tables) -> Judged:
    """The figures of `dualeh run`."""
    watch = _Window(0)
    result = run_tables(tables, [watch])
    figures = replace(watch.figures(), efficiency=result.efficiency)
    return Judged(figures, nodes_of(result), warnings=tuple(result.warnings))


def long_run(most_passes: int, tables: Tables) -> Judged:
    """Measure after a warm-up, so that no initial charge passes for harvest.

    A store starts empty, unless the warm-up is too short to fill it several times. The run would
    then measure it filling, so it starts at the first of LEVELS that its node does not use up.
    """
    scenario = load_scenario(load_scenario(None, tables), {"tx.initial": 0, "rx.initial": 0})
    conditions = work_out(scenario)
    nodes, window = conditions.harvesting, window_of(conditions)
    one_pass = slots_per_pass(*nodes)
    filling = {node.role: float(node.capacity) / (income(node) or math.inf) for node in nodes}
    brief = min(FILLS * max(filling.values()), max(LONG_WARM_UP, most_passes * one_pass))
    runs = 1
    if brief < one_pass / 2:  # a pass that ends as it began is already the long run
        watch, ran_on = _measure(scenario, max(brief, MIN_SLOTS / 4), window)
        if watch.ends_as_it_began():
            return Judged(watch.figures(), ran_on)
        runs += 1
    vast = [role for role in filling if FILLS / 2 * filling[role] > brief]
    levels = {role: list(LEVELS) for role in vast}
    while True:
        charges = {f"{role}.initial": f"{levels[role][0]}%" for role in vast}
        watch, ran_on = _measure(
            load_scenario(scenario, charges), max(brief, window / 4, one_pass), window
        )
        borrowing = [role for role in vast if levels[role][0] and watch.growth(role) < -BORROWED]
        if not borrowing:
            unsettled = tuple(role for role in vast if watch.growth(role) > STILL_FILLING)
            return Judged(watch.figures(), ran_on, runs, unsettled)
        for role in borrowing:
            del levels[role][0]
        runs += 1


def _measure(scenario: Scenario, warm_up: float, window: int) -> tuple["_Window", set[str]]:
    block = 1 << (15 if window < 1 << 22 else 17)
    watch = _Window(math.ceil(warm_up / block) * block)
    tables = load_scenario(scenario, {"slots": watch.warm_up + window}).given()
    return watch, nodes_of(run_tables(tables, [watch], block))


class _Window(Observer):
    """Follows the slots after a warm-up, which must be a whole number of blocks."""

    def __init__(self, warm_up: int) -> None:
        self.warm_up = warm_up
        self._silence, self._origin, self._longest_delay = Silence(), 0, 0

    def begin(self, plan: Plan, identities: Mapping[str, Identity], opening: Totals) -> None:
        self._plan = plan
        self._opening = self._first = self._last = opening

    def block(self, block: Block, totals: Totals) -> None:
        self._last, delivered = totals, block.delivered
        if totals.slots <= self.warm_up:
            self._first = totals
            if len(delivered):  # only the silence that runs on into the window counts
                self._origin = block.first_slot + int(delivered[-1]) + 1
        else:
            self._silence.add(block.first_slot - self._origin, delivered)
            self._longest_delay = int(block.delays.max(initial=self._longest_delay))

    def ends_as_it_began(self) -> bool:
        for role in ("tx", "rx"):
            before, after = getattr(self._first, role), getattr(self._last, role)
            capacity = self._plan.conditions.node(role).capacity
            allowed = SETTLED * capacity * self._plan.program(role).counts_per_unit
            if abs(after.stored - before.stored) > allowed:
                return False
        return True

    def growth(self, role: str) -> float:
        """Of the charge, over the harvest: what the window and the whole run both show."""
        after = getattr(self._last, role)
        spans = [_between(getattr(each, role), after) for each in (self._opening, self._first)]
        return min(((s.stored - s.stored_start) / max(s.harvested, 1) for s in spans), key=abs)

    def figures(self) -> Figures:
        first, last, units = self._first, self._last, self._plan.conditions.units
        slots = last.slots - first.slots
        tx_empty, rx_empty = (
            _flat_slots(before, after) / slots
            for before, after in ((first.tx, last.tx), (first.rx, last.rx))
        )
        tx, rx = _between(first.tx, last.tx), _between(first.rx, last.rx)
        throughput = (last.bits - first.bits) / slots
        efficiency = share_of(throughput, harvest_bound(self._plan.radio, tx, rx, slots))
        silence = self._silence.longest(last.slots - self._origin)
        figures = Figures(
            efficiency,
            tx_empty,
            rx_empty,
            throughput,
            silence,
            throughput * float(units.bandwidth_hz) if units.bandwidth_hz else None,
            float(silence * units.slot_s) if units.slot_s else None,
            efficiency,
        )
        if last.readings is None:
            return figures
        before, delay = first.readings or ReadingCounts(), self._longest_delay
        delivered = last.readings.delivered - before.delivered
        # The newest reading may still be on time. A backlog counts as lost as far as it has grown.
        excused = min(last.readings.waiting, max(before.waiting, 1))
        judged = last.readings.due - before.due + before.waiting - excused
        return replace(
            figures,
            delivered_share=share_of(delivered, judged),
            longest_delay_slots=delay,
            longest_delay_s=float(delay * units.slot_s) if units.slot_s else None,
        )


def _flat_slots(before: Ledger, after: Ledger) -> int:
    """A node that browns out is of no use until it is on again, though its store is not empty."""
    off = after.unpowered_slots - before.unpowered_slots if "supply.on" in after.registers else 0
    return max(after.depleted_slots - before.depleted_slots, off)


def _between(before: Ledger, after: Ledger) -> Ledger:
    return replace(
        after,
        stored_start=before.stored,
        delivered=after.delivered - before.delivered,
        charging_loss=after.charging_loss - before.charging_loss,
    )
