"""Runs each policy, and sets the results beside the offline bound."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from hostsim.errors import RunError
from hostsim.loading import load_scenario, make_plan
from hostsim.plan.conditions import Conditions
from hostsim.policies import BUILT_IN, find_policy
from hostsim.result import NodeResult, Result
from hostsim.result.fields import Traffic
from hostsim.scenario import Scenario, ScenarioSource
from hostsim.studies.comparing.bound import offline_bound
from hostsim.studies.pool import Failure, Pool
from hostsim.studies.runs import count_jobs, nodes_of, refuse_chips, run_tables, uses_serial_port
from hostsim.text import show_energy

WEIGHTY_CHARGE = 0.1  # of the run's harvest


@dataclass(frozen=True)
class Standing:
    """One policy's row. Without a result, `error` says why."""

    policy: str
    told: str
    error: str | None = None
    throughput: float | None = None  # on the waveform link, the goodput
    throughput_bps: float | None = None
    share_of_bound: float | None = None
    longest_silence_slots: int | None = None
    longest_silence_s: float | None = None
    tx_wasted: float | None = None  # shares of the node's energy
    rx_wasted: float | None = None
    feedback_edges: int | None = None
    result: Result | None = field(default=None, repr=False)
    summary: str = ""  # what the policy does
    harvest_efficiency: float | None = None  # as `run` shows it
    traffic: Traffic | None = None


@dataclass(frozen=True)
class Comparison:
    """What `compare` found. docs/studies.md describes every field."""

    policies: list[Standing]  # the best first
    offline_bound: float | None
    offline_bound_bps: float | None
    notes: list[str]
    slots: int
    seed: int
    nodes: list[str]
    failed: list[str]  # policies whose run broke off, and which did not just refuse the scenario

    def to_dict(self) -> dict[str, Any]:
        """The document that `dualeh compare --json` prints."""
        return asdict(self)


def scenarios_to_compare(
    source: ScenarioSource, overrides: Mapping[str, object], files: Sequence[str]
) -> list[Scenario]:
    """One for each policy. A parameter of a user's policy goes only to those that declare it."""
    table = overrides.get("policy")
    named = [
        overrides.get("policy.name"),
        table.get("name") if isinstance(table, Mapping) else None,
    ]
    named += [source.policy.name] if isinstance(source, Scenario) else []
    resolved = [load_scenario(None, {"policy.name": name}).policy.name for name in (*named, *files)]
    declared = {name: set(find_policy(name).parameters) for name in (*BUILT_IN, *resolved)}
    private = set().union(*declared.values()).difference(*(declared[name] for name in BUILT_IN))
    scenarios = []
    for name, own in declared.items():
        last = {"policy.name": name} | {f"policy.{key}": None for key in private - own}
        first = {key: value for key, value in overrides.items() if key not in last}
        scenarios.append(load_scenario(source, first | last))
    refuse_chips(scenarios[0])
    # Without a threshold, a blind node is not a choice that this link has.
    return [
        each
        for each in scenarios
        if not find_policy(each.policy.name).blind or each.tx.turn_on is not None
    ]


def run_comparison(
    scenarios: Sequence[Scenario], jobs: int | None, progress: Callable[[int], object]
) -> Comparison:
    tables = [scenario.given() for scenario in scenarios]
    outcomes: dict[int, Result | Failure] = {}
    with Pool(count_jobs(jobs, uses_serial_port(tables))) as pool:
        for place, outcome in pool.as_done(run_tables, tables):
            outcomes[place] = outcome
            progress(len(outcomes))
    results = {at: each for at, each in sorted(outcomes.items()) if isinstance(each, Result)}
    failures = {at: each for at, each in sorted(outcomes.items()) if isinstance(each, Failure)}
    if not results:  # then the fault lies in the scenario
        raise Counter(failures.values()).most_common(1)[0][0].error()

    plans = [make_plan(scenarios[place]) for place in results]
    conditions, first = plans[0].conditions, next(iter(results.values()))
    notes, bound = _warnings(list(results.values())) + first.notes, None
    given = float((conditions.supercap or 0) * conditions.units.reported)
    if not conditions.traffic:  # the bound is for a node that always has data
        try:
            bound = offline_bound(
                plans, max(given, *(each.tx.supercap_peak for each in results.values()))
            )
        except RunError as error:
            notes.append(f"There is no offline bound, and so no ideal rate: {error}")
        else:
            notes += _what_the_bound_leaves_out(conditions)
    notes += _initial_charges(first)

    names, policies = _names(scenarios), [find_policy(each.policy.name) for each in scenarios]
    standings = [
        _standing(Standing(name, each.told, summary=each.summary), outcomes[place], bound)
        for place, (name, each) in enumerate(zip(names, policies, strict=True))
    ]
    hertz = conditions.units.bandwidth_hz
    return Comparison(
        sorted(standings, key=_rank),
        offline_bound=bound,
        offline_bound_bps=bound * float(hertz) if hertz and bound is not None else None,
        notes=notes,
        slots=first.slots,
        seed=first.seed,
        nodes=sorted({node for result in results.values() for node in nodes_of(result)}),
        failed=[names[place] for place, failure in failures.items() if not failure.bad_input],
    )


def _warnings(results: Sequence[Result]) -> list[str]:
    """One that only some policies earn names them."""
    earned: dict[str, list[str]] = {}
    for result in results:
        for warning in result.warnings:
            earned.setdefault(warning, []).append(result.policy)
    return [
        warning if len(names) == len(results) else f"Under {' and '.join(names)}: {warning}"
        for warning, names in earned.items()
    ]


def _rank(row: Standing) -> tuple[float, ...]:
    if row.result is None:
        return (math.inf,)
    if traffic := row.traffic:
        delays = (traffic.delay_median_slots or 0, traffic.delay_max_slots or 0)
        return (-traffic.delivered_share, *delays, -row.result.tx.stored_end)
    return (-(row.throughput or 0),)


def _names(scenarios: Sequence[Scenario]) -> list[str]:
    """Two files that would share a name go by their paths."""
    given = [scenario.policy.name for scenario in scenarios]
    short = [find_policy(name).name for name in given]
    return [
        name if short.count(name) == 1 else path for name, path in zip(short, given, strict=True)
    ]


def _standing(blank: Standing, outcome: Result | Failure, bound: float | None) -> Standing:
    if isinstance(outcome, Failure):
        return replace(blank, error=outcome.message)
    throughput, rate_bps = outcome.throughput, outcome.throughput_bps
    if outcome.goodput is not None:
        throughput, rate_bps = outcome.goodput, outcome.goodput_bps
    return replace(
        blank,
        throughput=throughput,
        throughput_bps=rate_bps,
        share_of_bound=throughput / bound if bound else None,
        longest_silence_slots=outcome.longest_silence_slots,
        longest_silence_s=outcome.longest_silence_s,
        tx_wasted=_wasted(outcome.tx),
        rx_wasted=_wasted(outcome.rx),
        feedback_edges=outcome.feedback_edges,
        result=outcome,
        harvest_efficiency=outcome.harvest_efficiency,
        traffic=outcome.traffic,
    )


def _wasted(node: NodeResult) -> float:
    return node.share(node.overflowed + node.unmatched_energy)


def _initial_charges(result: Result) -> list[str]:
    return [
        f"{role.upper()} starts with {show_energy(node.stored_start, result.energy_unit)} and "
        f"harvests {show_energy(node.harvested, result.energy_unit)}. Any policy "
        f"may use up that charge. To see what lasts, lengthen the run or set {role}.initial=0."
        for role, node in (("tx", result.tx), ("rx", result.rx))
        if node.stored_start > WEIGHTY_CHARGE * node.harvested
    ]


def _what_the_bound_leaves_out(conditions: Conditions) -> list[str]:
    """Only what this scenario has."""
    scenario, wire = conditions.scenario, conditions.scenario.wire
    losses = {
        "TX's leakage": conditions.tx.leakage,
        "RX's leakage while it harvests less than that": conditions.rx.leakage,
        "the cost of edges": conditions.edge_cost,
        "the cost of feedback over the air": conditions.air.beacon or conditions.air.search,
        "boots, and leakage at a node that browns out": conditions.tx.brown_out
        or conditions.rx.brown_out,
        "the wire's faults": wire.flip
        or wire.miss
        or conditions.delay
        or wire.stuck_high
        or wire.stuck_low,
        "power losses": conditions.tx.loses_power or conditions.rx.loses_power,
        "the clock's errors": scenario.tx.clock_ppm or scenario.tx.slot_offset,
        "what real packets lose against Shannon's rate": scenario.link.model == "waveform",
    }
    notes = []
    if left_out := [name for name, present in losses.items() if present]:
        notes.append(f"The ideal leaves out: {'; '.join(left_out)}.")
    if scenario.link.fading != "none":
        notes.append("The ideal controller also knows every fade in advance, which no policy can.")
    return notes
