"""Joins a scenario with the policy that it names."""

from collections.abc import Mapping

from hostsim.plan.parameters import policy_parameters
from hostsim.plan.plan import Plan, plan_for
from hostsim.policies import find_policy
from hostsim.scenario import Scenario, ScenarioSource, read_scenario


def load_scenario(
    source: ScenarioSource = None, overrides: Mapping[str, object] | None = None
) -> Scenario:
    """A file, another scenario or the defaults, with dotted keys replaced by `overrides`."""
    scenario = read_scenario(source, overrides)
    policy_parameters(scenario, find_policy(scenario.policy.name))
    return scenario


def make_plan(scenario: Scenario) -> Plan:
    """Raises InputError for whatever is wrong with the scenario."""
    return plan_for(scenario, find_policy(scenario.policy.name))
