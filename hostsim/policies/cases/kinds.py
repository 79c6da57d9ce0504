"""What a policy gives the conformance check."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from random import Random

from hostsim.plan.policy import Registers


@dataclass(frozen=True)
class EdgeCase:
    """Changes to the boundary registers and, if given, its own slots."""

    title: str
    registers: Registers
    harvest: Sequence[int] | None = None
    wire: Sequence[int] | None = None
    power: Sequence[int] | None = None


@dataclass(frozen=True)
class PolicyCases:
    boundary_registers: Registers  # with which the next slot holds an attempt
    random_registers: Callable[[Random, int, int], Registers]  # for a capacity and a flow
    edge_cases: Callable[[str], Iterable[EdgeCase]] = lambda role: ()
    meets_the_parts: bool = False  # at their boundaries, which are the same under any policy
