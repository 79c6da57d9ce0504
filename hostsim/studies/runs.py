"""One run of a study, in whichever process it lands."""

import os
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

from boards.host.launch import fastest_node
from firmware.serving.protocol import ROLE_NAMES
from hostsim.engine.observer import Observer
from hostsim.engine.session import RunOptions, execute
from hostsim.errors import InputError
from hostsim.loading import load_scenario, make_plan
from hostsim.plan.nodes import MAINS
from hostsim.policies import find_policy
from hostsim.result import Result
from hostsim.scenario import Scenario

MAX_JOBS = 256
_fastest_node = cache(fastest_node)

Tables = Mapping[str, Any]  # a scenario's keys, as `Scenario.given` returns them or dotted


def run_tables(
    tables: Tables, observers: Sequence[Observer] = (), block: int | None = None
) -> Result:
    """Run a scenario, on the fastest nodes where it names none."""
    scenario = load_scenario(None, tables)
    user = find_policy(scenario.policy.name).user
    nodes = {
        f"{role}.node": _fastest_node(user)
        for role, spec in zip(ROLE_NAMES, (scenario.tx, scenario.rx), strict=True)
        if spec.node == "auto" or "node" not in spec.model_fields_set
    }
    plan = make_plan(load_scenario(scenario, nodes))
    return execute(plan, RunOptions(block, c_must_match=True), observers)


def nodes_of(result: Result) -> set[str]:
    return {result.tx.node, result.rx.node} - {MAINS}


def refuse_chips(scenario: Scenario) -> None:
    if scenario.tx.is_chip or scenario.rx.is_chip:
        raise InputError(
            "a chip's image has one policy and one store built in, so it cannot be compared or "
            "sized. Leave the chip out, and add its processor's mean current to leakage."
        )


def is_random(scenario: Scenario) -> bool:
    """Whether the seed can change the result."""
    link, chances = scenario.link, [scenario.wire.flip, scenario.wire.miss]
    for node in (scenario.tx, scenario.rx):
        harvest = node.harvest
        chances += [node.power_loss.probability]
        if node is scenario.rx and scenario.rx.mains:
            continue
        if harvest.kind == "markov" and harvest.turn_on and harvest.turn_off:
            return True
        chances += [harvest.probability] if harvest.kind == "bernoulli" else []
    return link.fading != "none" or link.model == "waveform" or any(0 < p < 1 for p in chances)


def uses_serial_port(scenarios: Iterable[Tables]) -> bool:
    return any(
        tables.get(role, {}).get("node", "").startswith("serial:")
        for tables in scenarios
        for role in ROLE_NAMES
    )


def count_jobs(wanted: int | None, serial_port: bool = False) -> int:
    """How many runs go at once: one for each core, but a board can serve only one."""
    if wanted is not None and not 1 <= wanted <= MAX_JOBS:
        raise InputError(f"--jobs must be from 1 to {MAX_JOBS}, not {wanted}.")
    if serial_port and wanted not in (None, 1):
        raise InputError("parallel runs cannot share a serial port. Leave out --jobs.")
    if serial_port:
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return wanted or min(cores or 1, MAX_JOBS)
