"""Every case, in the order in which it is run."""

from collections.abc import Iterator, Mapping

from firmware.serving import protocol
from hostsim.conformance.boundaries import boundary_cases, plain_case
from hostsim.conformance.dialogues import Dialogue, dialogues
from hostsim.conformance.parts import part_boundaries, random_part_cases
from hostsim.conformance.planned import cases_of_plan, cases_of_user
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
    cases = [*cases_of_plan("scenario", plan, seed, random_cases)] if plan else []
    if user:
        cases += cases_of_user(user, parameters or {}, seed, random_cases)
    for policy in BUILT_IN.values():
        for role in protocol.ROLE_NAMES:
            cases += _built_in_cases(role, policy, seed, random_cases)
    cases.sort(key=lambda case: (not case.policy.user, case.role == "rx"))
    return [*cases, *dialogues()]


def _built_in_cases(role: str, policy: Policy, seed: int, random_cases: int) -> Iterator[StepCase]:
    plain, numbers = plain_case(role, policy), range(1, random_cases + 1)
    bases = [random_case_of_protocol_2(role, policy, seed, number) for number in numbers[::3]]
    yield from boundary_cases(plain)
    yield from (random_case(role, policy, seed, number) for number in numbers)
    yield from bases
    if CASES[policy.name].meets_the_parts:
        yield from part_boundaries(plain)
    for base in bases:
        yield from random_part_cases(base, seed)
