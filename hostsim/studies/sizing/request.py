"""What `size` is asked for: stores, harvesters, thresholds, or the trade between the first two."""

from collections.abc import Callable
from dataclasses import replace

from hostsim.errors import InputError
from hostsim.loading import load_scenario
from hostsim.plan.conditions import work_out
from hostsim.scenario import Scenario
from hostsim.studies.runs import refuse_chips
from hostsim.studies.sizing.ceilings import beyond_any_store
from hostsim.studies.sizing.parts import HARVEST_RANGE, Harvesters, Parts, Stores, Thresholds
from hostsim.studies.sizing.search import round_up
from hostsim.studies.sizing.sizer import Sizer, Sizing, TradePoint
from hostsim.studies.sizing.target import Target

TRADE_STEPS = (1, 1.5, 2, 3, 5, 10)  # times the least harvest that could do


def parts_to_size(
    scenario: Scenario, target: Target, harvester: bool, turn_on: bool, trade: bool
) -> Parts:
    if harvester + turn_on + trade > 1:
        raise InputError("--harvester, --turn-on and --trade each ask another question. Keep one.")
    if (harvester or trade) and not target.counts_deliveries:
        raise InputError(
            f"--{'trade' if trade else 'harvester'} needs --min-rate, --max-silence or "
            "--min-delivered. The other targets are shares, which a tiny harvest meets as well as "
            "a large one."
        )
    refuse_chips(scenario)
    if turn_on:
        return Thresholds(scenario)
    return Harvesters(scenario) if harvester else Stores(scenario, target.counts_bits)


def find_trade(
    scenario: Scenario, target: Target, jobs: int | None, progress: Callable[[int], object]
) -> Sizing:
    """The stores for several harvesters. The rest of the answer is for the first that works."""
    harvesters = Harvesters(scenario)

    def scaled(times: float) -> Scenario:
        return load_scenario(scenario, harvesters.settings((times, times)))

    least = 1 / HARVEST_RANGE
    while least < HARVEST_RANGE and beyond_any_store(work_out(scaled(least)), target):
        least *= 2**0.25
    points, answers = [], list[Sizing]()
    for times in (round_up(least * step) for step in TRADE_STEPS):
        changed = scaled(times)
        sizer = Sizer(changed, target, Stores(changed, target.counts_bits))
        answer = sizer.solve(jobs, lambda runs: progress(runs + sum(each.runs for each in answers)))
        settings = harvesters.settings((times, times))
        if answer.confirmed:
            answer = replace(answer, settings=settings | (answer.settings or {}))
            points.append(TradePoint(times, answer.sizes, answer.settings or {}))
        else:
            points.append(TradePoint(times, None, settings))
        answers.append(answer)
    first = next((each for each in answers if each.confirmed), answers[-1])
    return replace(first, trade=points, runs=sum(each.runs for each in answers))
