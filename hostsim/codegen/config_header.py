"""A scenario's derived constants as a C header, for the policy core used without a host."""

import math
from collections.abc import Mapping
from typing import Any

from firmware.serving.protocol import ROLE_NAMES, VERSION
from firmware.serving.registers import register_names
from hostsim.codegen.radio_driver import link_lines, part_lines, power_settings
from hostsim.codegen.store_reading import MILLIVOLTS, setters
from hostsim.plan.plan import Plan

_STRUCTS = {"tx": "dualeh_transmitter", "rx": "dualeh_receiver"}
_NOT_IN_THE_CORE = ("slot", "awake", "slot_offset", "forgets_slot")
_LEAK = ("leak", "leak_fraction")

# At the link, since only the core's own files need to be given the policy's path.
_USER_POLICY_CHECK = """\
/* A step fails to link unless the core was built with DUALEH_USER_POLICY, the path of policy.c. */
#ifndef DUALEH_USER_POLICY
#define dualeh_transmitter_step(tx, harvest, pin) \\
    (dualeh_needs_DUALEH_USER_POLICY(), dualeh_transmitter_step(tx, harvest, pin))
#define dualeh_receiver_step(rx, harvest) \\
    (dualeh_needs_DUALEH_USER_POLICY(), dualeh_receiver_step(rx, harvest))
#define dualeh_transmitter_step_with(tx, harvest, pin, waiting) \\
    (dualeh_needs_DUALEH_USER_POLICY(), dualeh_transmitter_step_with(tx, harvest, pin, waiting))
#define dualeh_receiver_step_with(rx, harvest, beacon_cost) \\
    (dualeh_needs_DUALEH_USER_POLICY(), dualeh_receiver_step_with(rx, harvest, beacon_cost))
#endif"""


def c_header(plan: Plan) -> str:
    lines = [
        "/* Written by `dualeh header`. Change the scenario, not this file. */",
        "#ifndef DUALEH_CONFIG_H",
        "#define DUALEH_CONFIG_H",
        "",
        '#include "dualeh.h"',
        "",
        *_policy_check(plan),
        "",
        *_slot(plan),
        *link_lines(plan),
        "",
        MILLIVOLTS,
        "",
    ]
    for role in (node.role for node in plan.conditions.harvesting):
        lines += [*_node(plan, role), "", *setters(plan, role, _STRUCTS[role]), ""]
        lines += part_lines(plan, role)
    lines += power_settings(plan)
    return "\n".join([*lines, "#endif", ""])


def _policy_check(plan: Plan) -> list[str]:
    """A core without the policy would run as if it had no hooks, and say nothing."""
    policy = plan.policy
    if policy.user:
        return [_USER_POLICY_CHECK]
    is_built = f"(DUALEH_POLICIES) >> DUALEH_{policy.name.upper()} & 1"
    return [
        "/* This fails to compile if DUALEH_POLICIES leaves the policy out. */",
        f"typedef char dualeh_needs_{policy.name}[{is_built} ? 1 : -1];",
    ]


def _slot(plan: Plan) -> list[str]:
    slot_s = plan.conditions.units.slot_s
    if slot_s is None:
        return ["/* There is no DUALEH_SLOT_TICKS: the scenario has no slot_duration. */"]
    # So that the product with any 32-bit frequency fits 64 bits.
    ratio = slot_s.limit_denominator(max(1, 2**31 // math.ceil(slot_s)))
    above, below = ratio.as_integer_ratio()
    return [
        "/* A slot in seconds, and in whole ticks of a timer that runs at `hz`. */",
        f"#define DUALEH_SLOT_S {float(slot_s)!r}",
        f"#define DUALEH_SLOT_TICKS(hz) (((hz) * {above}ULL + {below // 2}ULL) / {below}ULL)",
        "#define DUALEH_SLOT_US DUALEH_SLOT_TICKS(1000000)",
    ]


def _node(plan: Plan, role: str) -> list[str]:
    program, prefix = plan.program(role), f"DUALEH_{role.upper()}"
    unit = "J" if plan.conditions.units.joules else "of the paper's energy units"
    policy = f"DUALEH_{plan.policy.announced_as.upper()}"
    values = _by_member(plan, role)
    named = [f".policy = {policy}"]
    named += [f".{member} = UINT32_C({value})" for member, value in values.items() if value]
    in_order = [*map(_braced, _nested(values).values()), policy, *(["0"] if role == "tx" else [])]
    return [
        f"/* One count of {role.upper()}'s energy is {plan.energy_per_count(role):.9g} {unit}. */",
        f"#define {prefix}_BINARY_POINT ({program.binary_point})",
        f"#define {prefix}_ENERGY_PER_COUNT {plan.energy_per_count(role)!r}",
        "/* One unit of battery.level is 2^SHIFT counts. */",
        f"#define {prefix}_LEVEL_SHIFT {program.scale.shift}",
        "",
        f"/* static {_STRUCTS[role]} {role} = {prefix}_INIT; */",
        "#ifndef __cplusplus",
        *_initialiser(prefix, named),
        "#else /* the same, in order, since C++ cannot name nested members */",
        *_initialiser(prefix, in_order),
        "#endif",
    ]


def _initialiser(prefix: str, fields: list[str]) -> list[str]:
    return [f"#define {prefix}_INIT {{ \\", *(f"    {field}, \\" for field in fields), "}"]


def _by_member(plan: Plan, role: str) -> dict[str, int]:
    """Every register of the core's struct, by its name in C and in the struct's order."""
    number, own = ROLE_NAMES.index(role), plan.policy.own_registers(role)
    first_version = register_names(number, 1)
    registers, members = plan.program(role).registers, {}
    if "supply.leak" in registers:  # a chip has a real supply, so its battery does the leaking
        registers = registers | {f"battery.{name}": registers[f"supply.{name}"] for name in _LEAK}
    for name in register_names(number, VERSION, own):
        member = name if name in first_version else name.replace("battery.", "extra.")
        if name.startswith("own."):
            member = f"own[{own.index(name.removeprefix('own.'))}]"
        if name not in _NOT_IN_THE_CORE:
            members[member] = registers.get(name, 0)
    return members | {"own[0]": members.get("own[0]", 0)}


def _nested(values: Mapping[str, int]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for member, value in values.items():
        *path, last = member.replace("[", ".").split(".")
        branch = tree
        for part in path:
            branch = branch.setdefault(part, {})
        branch[last] = value
    return tree


def _braced(value: int | dict[str, Any]) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(map(_braced, value.values()))}}}"
    return f"UINT32_C({value})" if value else "0"
