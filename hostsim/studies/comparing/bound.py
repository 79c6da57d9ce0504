"""The offline bound of a scenario, on the harvest and the fades of its own seed."""

from collections.abc import Sequence
from dataclasses import replace

from channel.fading import fading_gains
from channel.offline.blocks import Store, cut_into_blocks
from channel.offline.solver import solve
from hostsim.engine.ledger import charge_of
from hostsim.errors import RunError
from hostsim.plan.plan import Plan

MAX_GAP = 2e-3
_CARRIED_COUNTS = 2  # of a harvest's remainder, which is a little more storage


def offline_bound(plans: Sequence[Plan], supercap: float) -> float:
    """In bits per channel use, for plans that differ only in their policy.

    `supercap` is the most that TX may hold besides its battery, in the scenario's units. Each
    plan rounds the scenario in its own way, so each quantity is the most generous of them.
    Raises RunError if the solve fails.
    """
    conditions = plans[0].conditions
    radio, fades = conditions.radio, None
    if radio.most is not None:
        held = (plan.tx.registers["burst_most"] / plan.tx.counts_per_unit for plan in plans)
        radio = replace(radio, most=max(radio.most, *map(float, held)))
    if conditions.fading_k is not None:
        fades = fading_gains(conditions.scenario.seed, conditions.fading_k, conditions.coherence)
    tx = replace(_store(plans, "tx"), supercap=supercap / float(conditions.units.reported))
    cost = min(float(plan.rx.registers["cost"] / plan.rx.counts_per_unit) for plan in plans)
    bracket = solve(cut_into_blocks(conditions.slots, tx, _store(plans, "rx"), cost, radio, fades))
    if not bracket.gap <= MAX_GAP:
        raise RunError(f"its solver stopped up to {bracket.gap:.2%} above the optimum.")
    return bracket.bound / conditions.slots


def _store(plans: Sequence[Plan], role: str) -> Store:
    conditions, sizes = plans[0].conditions, []
    for program in (plan.program(role) for plan in plans):
        registers = program.registers
        capacity = registers["battery.capacity"] << registers["battery.shift"]
        counts = (capacity + _CARRIED_COUNTS, charge_of(registers), registers["battery.leak"])
        sizes.append([float(each / program.counts_per_unit) for each in counts])
    capacities, initials, leaks = zip(*sizes, strict=True)
    node = conditions.node(role)
    harvest = (
        chunk * (node.curve.share_of(chunk) if node.curve else node.charge_efficiency)
        for chunk in node.harvest.chunks(conditions.scenario.seed)
    )
    # A node that browns out can spend a slot's harvest in that slot, past its store.
    passing = float(node.harvest.peak) if node.brown_out else 0.0
    return Store(harvest, max(capacities) + passing, max(initials) + passing, min(leaks))
