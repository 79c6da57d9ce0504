"""What `dualeh run` shows while it runs."""

from collections.abc import Mapping
from contextlib import ExitStack

from boards.host.identity import Identity
from hostsim.cli.terminal import progress_bar
from hostsim.engine.clock import Block
from hostsim.engine.observer import Observer
from hostsim.engine.tally import Totals
from hostsim.plan.plan import Plan
from hostsim.result import Result


class ProgressBar(Observer):
    def begin(self, plan: Plan, identities: Mapping[str, Identity], opening: Totals) -> None:
        self._open = ExitStack()
        self._show = self._open.enter_context(progress_bar("Running", plan.conditions.slots))

    def block(self, block: Block, totals: Totals) -> None:
        self._show(totals.slots)

    def end(self, result: Result) -> None:
        self._open.close()


def progress_view(live: bool) -> Observer:
    if live:
        from hostsim.cli.live import LiveView

        return LiveView()
    return ProgressBar()
