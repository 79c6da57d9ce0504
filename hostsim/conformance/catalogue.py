"""Every case, in the order in which it is run."""

from collections.abc import Iterator, Mapping

from firmware.serving import protocol
from hostsim.conformance.boundaries import boundary_cases
from hostsim.conformance.dialogues import Dialogue, dialogues
from hostsim.conformance.parts import part_boundaries, random_part_cases
from hostsim.conformance.planned import (
    cases_of_plan,
    large_store_cases,
    planned_boundaries,
    planned_random,
    plans_for,
)
from hostsim.conformance.random_cases import random_case, random_case_of_protocol_2
from hostsim.conformance.steps import StepCase
from hostsim.plan.plan import Plan
from hostsim.plan.policy import Policy
from hostsim.policies import BUILT_IN
from hostsim.policies.cases import CASES

DEFAULT_RANDOM_CASES = 3  # for each role and policy

Case = StepCase | Dialogue


def all_cases(
    seed: int = 1,
    random_cases: int = DEFAULT_RANDOM_CASES,
    user: Policy | None = None,
    parameters: Mapping[str, object] | None = None,
    plan: Plan | None = None,
) -> list[Case]:
    """With a user's policy, its cases come first. `parameters` are its dotted keys.

    `plan` is that of a user's scenario, which adds cases from its own constants.
    """
    cases: list[Case] = [*cases_of_plan("scenario", plan, seed, random_cases)] if plan else []
    for policy in [user, *BUILT_IN.values()] if user else BUILT_IN.values():
        cases += cases_of(policy, seed, random_cases, parameters if policy.user else None)
    cases.sort(
        key=lambda case: isinstance(case, StepCase) and (not case.policy.user, case.role == "rx")
    )
    return [*cases, *dialogues()]


def cases_of(
    policy: Policy,
    seed: int = 1,
    random_cases: int = 0,
    parameters: Mapping[str, object] | None = None,
) -> Iterator[StepCase]:
    numbers = range(1, random_cases + 1)
    plans = plans_for(policy, parameters or {}) if policy.user else []
    for role in protocol.ROLE_NAMES:
        if plans:
            yield from planned_boundaries(role, plans[0])
            yield from (planned_random(role, plans, seed, number) for number in numbers)
            bases = [planned_random(role, plans, seed, number + 1) for number in numbers[::3]]
        else:
            yield from boundary_cases(role, policy)
            bases = [random_case_of_protocol_2(role, policy, seed, n) for n in numbers[::3]]
            yield from (random_case(role, policy, seed, number) for number in numbers)
            yield from bases
        if not plans and CASES[policy.name].meets_the_parts:
            yield from part_boundaries(next(boundary_cases(role, policy)))
        for plain in bases:
            yield from random_part_cases(plain, seed)
    if policy.user:
        yield from large_store_cases(policy, parameters or {}, seed, random_cases)
