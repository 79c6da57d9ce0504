"""The hook for whatever follows a run as it goes: a record, a progress bar, a live view."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType

from boards.host.identity import Identity
from hostsim.engine.clock import Block
from hostsim.engine.tally import Totals
from hostsim.plan.plan import Plan
from hostsim.result import Result


class Observer:
    # By role, the registers that blocks must carry for every slot. Each one slows the run.
    watches: Mapping[str, Sequence[str]] = MappingProxyType({})
    # In real time, how long it can wait for a block. Each one costs a board several exchanges.
    patience_s = 1.0

    def begin(self, plan: Plan, identities: Mapping[str, Identity], opening: Totals) -> None:
        """Both nodes are loaded and slot 0 is next."""

    def block(self, block: Block, totals: Totals) -> None:
        """A block has passed the energy check. Raise RunError to end the run."""

    def end(self, result: Result) -> None:
        """The run is over, for any reason. Called if and only if `begin` returned."""
