"""From a scenario and a target to an answer that further seeds have confirmed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

from hostsim.errors import InputError
from hostsim.loading import load_scenario
from hostsim.plan.assumptions import notes_about, parts_of_days, warnings_about
from hostsim.policies import find_policy
from hostsim.scenario import Scenario
from hostsim.studies.pool import Failure, Pool
from hostsim.studies.runs import Tables, count_jobs, is_random, uses_serial_port
from hostsim.studies.sizing import search
from hostsim.studies.sizing.ceilings import beyond_any_store
from hostsim.studies.sizing.parts import Harvesters, Parts, Settings, Stores, Thresholds
from hostsim.studies.sizing.search import Vector
from hostsim.studies.sizing.target import Figures, Target
from hostsim.studies.sizing.trials import Judged, long_run, own_run, window_of

SEARCH_SEEDS = 4
CONFIRMING_SEEDS = 20
RARE_SLOTS = 10
_SEED_LIMIT = 2**63

Trial = list[Figures] | Failure  # a run on each seed, or why the scenario refuses these sizes


@dataclass(frozen=True)
class TradePoint:
    """One harvester, and the smallest stores that go with it; None if there are none."""

    harvest: float  # as a multiple of the scenario's
    sizes: dict[str, float | None] | None
    settings: Settings


@dataclass(frozen=True)
class Sizing:
    """What `size` found. docs/studies.md describes every field."""

    reachable: bool
    target: Target
    policy: str
    energy_unit: str | None
    sizes: dict[str, float | None] | None = None  # if out of reach, the best that was tried
    settings: Settings | None = None
    long_run: Figures | None = None
    as_given: Figures | None = None  # the scenario's own run
    half_batteries: Figures | None = None  # in the long run
    half_harvesters: Figures | None = None
    notes: list[str] = field(default_factory=list)
    runs: int = 0
    nodes: list[str] = field(default_factory=list)
    confirmed: bool = False  # whether the scenario's own run meets the target too
    trade: list[TradePoint] | None = None

    def to_dict(self) -> dict[str, Any]:
        """The document that `dualeh size --json` prints."""
        return asdict(self)


class Sizer:
    def __init__(self, scenario: Scenario, target: Target, parts: Parts) -> None:
        self._target, self.parts = target, parts
        conditions = self.parts.conditions
        self._window = window_of(conditions)
        # The long run repeats a recording even where the scenario's own run does not.
        repeated = parts_of_days(replace(conditions, slots=self._window))
        warnings = dict.fromkeys([*warnings_about(conditions), *repeated])
        replaced = tuple(
            f"{key} is " for key in self.parts.sizes(search.ladder(self.parts.ranges)[0])
        )
        self._notes = [text for text in warnings if not text.startswith(replaced)]
        self._notes += notes_about(conditions)
        if (target.max_silence_slots or 0) >= self._window:
            raise InputError(
                "--max-silence is as long as the run, so even a dead link would meet it. "
                "Lower it, or lengthen the run."
            )
        self._scenario = load_scenario(conditions.scenario, {"slots": conditions.slots})
        if scenario.link.model == "waveform":
            if target.counts_deliveries:
                raise InputError(
                    "sizing takes too many runs to decode their packets, so it cannot judge the "
                    "rate or the silences of the waveform link. Set link.model=capacity."
                )
            self._scenario = load_scenario(self._scenario, {"link.model": "capacity"})
            self._notes.append("The rates and silences are those of link.model=capacity.")
        # Not the scenario's seed or those just after it, which the user will try next.
        first = scenario.seed + 10**6
        seeds = [(first + n) % _SEED_LIMIT for n in range(SEARCH_SEEDS + CONFIRMING_SEEDS)]
        self._is_random = is_random(self._scenario)
        self._search_seeds = seeds[: SEARCH_SEEDS if self._is_random else 1]
        self._confirming_seeds = seeds[SEARCH_SEEDS:] if self._is_random else seeds[:1]
        self._tried: dict[str, Judged | Failure] = {}

    def solve(self, jobs: int | None, progress: Callable[[int], object]) -> Sizing:
        jobs = count_jobs(jobs, uses_serial_port([self._scenario.given()]))
        conditions = self.parts.conditions
        unit = "J" if conditions.units.joules else None
        nothing = Sizing(False, self._target, find_policy(self._scenario.policy.name).name, unit)
        if isinstance(self.parts, Stores) and (why := beyond_any_store(conditions, self._target)):
            return replace(nothing, notes=[why, *self._notes])
        with Pool(jobs) as self._pool:
            self._progress = progress
            answer = self._search(nothing)
        nodes = {node for judged in self._judged() for node in judged.nodes}
        return replace(answer, notes=self._notes, runs=self._runs(), nodes=sorted(nodes))

    def _search(self, nothing: Sizing) -> Sizing:
        parts = self.parts
        if isinstance(parts, Thresholds):
            return self._answer(nothing, search.best(parts.ranges, self._long_run_loss_ratios))
        if isinstance(parts, Harvesters) and self._full_loss_ratios([(1.0, 1.0)])[0] <= 1:
            # The scenario's own are enough, so neither need grow.
            parts.ranges = [replace(each, most=1) for each in parts.ranges]
        found = search.smallest(parts.ranges, self._long_run_loss_ratios)
        (best,) = self._long_runs([found])
        if isinstance(best, Failure):
            raise best.error()
        if self._loss_ratio(best) > 1:
            self._note_limit_of_search()
            return replace(nothing, sizes=parts.sizes(found), long_run=Figures.of_seeds(best))

        confirmed = search.nearest_above(parts.ranges, self._full_loss_ratios, found)
        self._note_doubts(found, confirmed)
        chosen = confirmed or found
        self._note_unsettled(chosen)
        (half,) = self._long_runs([(chosen[0] / 2, chosen[1] / 2, *chosen[2:])])
        if isinstance(half, Failure):
            self._notes.append(f"Half the {parts.name} cannot run at all: {half.message}")
        halved: dict[str, Any] = {f"half_{parts.name}": _summary(half)}
        return replace(self._answer(nothing, chosen), **halved)

    def _answer(self, nothing: Sizing, chosen: Vector) -> Sizing:
        (whole,), own = self._long_runs([chosen]), self._own_runs(chosen)
        if isinstance(whole, Failure):
            raise whole.error()
        judged = self._tried[_name("own", self.parts.settings(chosen), self._confirming_seeds[0])]
        warnings = judged.warnings if isinstance(judged, Judged) else ()
        self._notes += [text for text in warnings if text not in self._notes]
        return replace(
            nothing,
            reachable=True,
            confirmed=self._full_loss_ratios([chosen])[0] <= 1,
            sizes=self.parts.sizes(chosen),
            settings=self.parts.settings(chosen),
            long_run=_summary(whole),
            as_given=_summary(own),
        )

    def _at_each_node(self, vector: Vector) -> str:
        nodes = zip(self.parts.conditions.harvesting, vector, strict=False)
        return " and ".join(
            f"{self.parts.show(size)} at {node.role.upper()}" for node, size in nodes
        )

    def _note_doubts(self, found: Vector, confirmed: Vector | None) -> None:
        parts, limit = self.parts, self._target.max_empty
        slots = parts.conditions.slots
        if confirmed is None:
            self._notes.append(
                "These sizes meet the target in the long run, but not reliably within the "
                f"scenario's {slots:,} slots, where the start or chance weighs too much. "
                "A longer run dilutes both, but keeps any silence at its start."
            )
        elif max(confirmed[0] / found[0], confirmed[1] / found[1]) > 1.5:
            self._notes.append(
                f"The long run needs only {self._at_each_node(found)}. The rest is for the start "
                f"and the luck of a run of {slots:,} slots."
            )
        if self._is_random and limit is not None and limit * slots < RARE_SLOTS:
            self._notes.append(
                f"The limit allows fewer than {RARE_SLOTS} empty slots in a run. With a random "
                "harvest no size rules them out, so an occasional seed will miss it."
            )
        if not self._target.counts_bits:
            self._notes.append(
                "The target says nothing of how much is delivered. If the rate is too low, "
                "add --min-rate."
            )

    def _note_unsettled(self, vector: Vector) -> None:
        judged = self._tried[_name("long", self.parts.settings(vector), self._search_seeds[0])]
        for role in judged.unsettled if isinstance(judged, Judged) else ():
            self._notes.append(
                f"{role.upper()}'s store was still filling when the long run ended, so less may "
                f"do in the end. A smaller {role}.battery settles sooner."
            )

    def _note_limit_of_search(self) -> None:
        largest = self._at_each_node(search.ladder(self.parts.ranges)[-1])
        advice = "larger stores"
        if isinstance(self.parts, Stores):
            advice = "more --slots, which let the search go further"
        self._notes.append(
            f"The search went up to {largest}, in runs of {self._window:,} "
            f"slots. Try an easier target, another policy, or {advice}."
        )

    def _loss_ratio(self, trial: Trial) -> float:
        return math.inf if isinstance(trial, Failure) else self._target.loss_ratio(trial)

    def _long_run_loss_ratios(self, vectors: Sequence[Vector]) -> list[float]:
        return list(map(self._loss_ratio, self._long_runs(vectors)))

    def _full_loss_ratios(self, vectors: Sequence[Vector]) -> list[float]:
        """The user's own run must meet the target too."""
        return [
            ratio if ratio > 1 else max(ratio, self._loss_ratio(self._own_runs(vector)))
            for vector, ratio in zip(vectors, self._long_run_loss_ratios(vectors), strict=True)
        ]

    def _long_runs(self, vectors: Sequence[Vector]) -> list[Trial]:
        judge = partial(long_run, self.parts.warm_up_passes)
        return self._run("long", judge, vectors, self._search_seeds)

    def _own_runs(self, vector: Vector) -> Trial:
        return self._run("own", own_run, [vector], self._confirming_seeds)[0]

    def _run(
        self,
        kind: str,
        judge: Callable[[Tables], Judged],
        vectors: Sequence[Vector],
        seeds: Sequence[int],
    ) -> list[Trial]:
        """Each vector on each seed. None is run twice."""
        groups = []
        for vector in vectors:
            settings = self.parts.settings(vector)
            tables = load_scenario(self._scenario, settings).given()
            groups.append({_name(kind, settings, n): tables | {"seed": n} for n in seeds})
        new = {name: group[name] for group in groups for name in group if name not in self._tried}
        names = list(new)
        for place, outcome in self._pool.as_done(judge, new.values()):
            if isinstance(outcome, Failure) and not outcome.bad_input:
                raise outcome.error()
            self._tried[names[place]] = outcome
            self._progress(self._runs())
        return [_trial([self._tried[name] for name in group]) for group in groups]

    def _judged(self) -> list[Judged]:
        return [outcome for outcome in self._tried.values() if isinstance(outcome, Judged)]

    def _runs(self) -> int:
        return sum(judged.runs for judged in self._judged())


def _name(kind: str, settings: Settings, seed: int) -> str:
    return f"{kind} {settings} {seed}"


def _trial(outcomes: Sequence[Judged | Failure]) -> Trial:
    refusals = [outcome for outcome in outcomes if isinstance(outcome, Failure)]
    figures = [outcome.figures for outcome in outcomes if isinstance(outcome, Judged)]
    return refusals[0] if refusals else figures


def _summary(trial: Trial) -> Figures | None:
    return None if isinstance(trial, Failure) else Figures.of_seeds(trial)
