"""One run, from starting the nodes to the result."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from boards.errors import NodeUnavailable
from boards.host.launch import check_distinct, gdb_ports
from firmware.serving.registers import parts_of
from hostsim.engine.chip import ChipDriver
from hostsim.engine.clock import Block, Clock, cut
from hostsim.engine.cross_check import CrossCheck
from hostsim.engine.gateway import AnyDriver, open_driver
from hostsim.engine.ledger import Ledger
from hostsim.engine.observer import Observer
from hostsim.engine.outcome import make_result, transfer_of
from hostsim.engine.pacing import Pacer
from hostsim.engine.tally import Tally, Totals
from hostsim.errors import InputError, Interrupted, RunError
from hostsim.plan.harvesters import blaming
from hostsim.plan.nodes import NodeConditions
from hostsim.plan.plan import Plan
from hostsim.result import Result
from hostsim.result.fields import Status

if TYPE_CHECKING:
    from channel.waveform import WaveformLink

MAX_BLOCK = 1 << 20
SMALL_BLOCK = 1 << 14
LARGE_BLOCK = 3 << 16  # TX's reply still fits a pipe, so TX never waits for the host
WAVEFORM_BLOCK = 4096
FILE_GRAIN = 512  # a file's run ends on a multiple of this, whatever the block size


@dataclass(frozen=True)
class RunOptions:
    block: int | None = None
    realtime_s: float | None = None
    payload: bytes | None = None
    passes: int = 1
    log: Path | None = None
    gdb_port: int | None = None
    c_must_match: bool = False  # a user's policy.c, even on a node that was named `native`
    stop_before: int | None = None  # the slot at which gdb takes over

    def __post_init__(self) -> None:
        if self.block is not None and not 1 <= self.block <= MAX_BLOCK:
            raise InputError(f"--block must be from 1 to {MAX_BLOCK:,} slots, not {self.block}.")
        if self.realtime_s is not None and not 0 < self.realtime_s <= 86_400:
            raise InputError("--realtime must be above 0 and at most 86400 seconds a slot.")
        if self.passes < 0:
            raise InputError("--repeat must be a number of passes, or 0 for no limit.")


def execute(
    plan: Plan, options: RunOptions | None = None, observers: Sequence[Observer] = ()
) -> Result:
    """Raises RunError or Interrupted, each with the results so far once the nodes have started."""
    options = options or RunOptions()
    waveform = _waveform_link(plan, options)
    with ExitStack() as nodes:
        session = _Session(plan, options, _open_drivers(plan, options, nodes), waveform)
        begun: list[Observer] = []
        status: Status = "failed"
        failure: RunError | Interrupted | None = None
        try:
            for observer in observers:
                observer.begin(plan, session.identities, session.tally.totals)
                begun.append(observer)
            session.run(observers)
            status = "complete"
        except KeyboardInterrupt:
            status, failure = "interrupted", Interrupted()
        except RunError as error:
            failure = error
        finally:
            result = session.result(status)
            for observer in begun:
                try:
                    observer.end(result)
                except RunError as error:
                    failure = failure or error
    if failure:
        failure.partial = result
        raise failure
    return result


class _Session:
    def __init__(
        self,
        plan: Plan,
        options: RunOptions,
        drivers: tuple[AnyDriver, AnyDriver],
        waveform: "WaveformLink | None",
    ) -> None:
        self._plan, self._options, self._drivers, self._waveform = plan, options, drivers, waveform
        self._pacer = Pacer(options.realtime_s) if options.realtime_s else None
        self.identities = {driver.role: driver.identity for driver in drivers}
        tx, rx = (
            Ledger.opening(driver.start(plan.policy, plan.program(driver.role).registers, slips))
            for driver, slips in zip(drivers, (plan.conditions.drifts, False), strict=True)
        )
        self.tally = Tally(plan, Totals(tx, rx), waveform)
        self._differences: list[str] = []
        self._cross_checks = {
            driver.role: CrossCheck(
                driver.role, plan.policy.user, parts_of(plan.program(driver.role).registers)
            )
            for driver in drivers
            if plan.policy.user and driver.identity.build == "native"
        }

    def run(self, observers: Sequence[Observer]) -> None:
        for block in self._blocks(observers):
            self._cross_check(block)
            block = self.tally.add(block)
            for observer in observers:
                observer.block(block, self.tally.totals)
            if self._file_is_over():
                return

    def _cross_check(self, block: Block) -> None:
        """C that was asked for runs on, with a warning. C that stands in for the Python stops."""
        for role, check in self._cross_checks.items() if not self._differences else ():
            if found := check.difference(block, getattr(self.tally.totals, role).registers):
                if self._options.c_must_match or self._plan.conditions.node(role).node == "auto":
                    raise RunError(found)
                self._differences.append(found)

    def _blocks(self, observers: Sequence[Observer]) -> Iterator[Block]:
        watches = {
            role: sorted({name for each in observers for name in each.watches.get(role, ())})
            for role in self.identities
        }
        grain = None if self._options.payload is None else FILE_GRAIN
        slots, block, pacer = self._plan.conditions.slots, self._options.block, self._pacer
        spans = partial(cut, slots, grain=grain, alone=self._options.stop_before)
        clock = Clock(self._plan, *self._drivers, watches, slot_by_slot=bool(pacer and not block))
        if pacer is None:
            yield from clock.blocks(spans(block or self._default_block()))
        elif block is None and any(driver.is_framed for driver in self._drivers):
            from hostsim.engine.lock_step import MOST_SLOTS, paced_blocks

            every_s = min(each.patience_s for each in (Observer(), *observers))
            yield from paced_blocks(clock, self._drivers, pacer, spans(MOST_SLOTS), every_s)
        else:
            for done in clock.blocks(pacer.when_due(spans(block or 1)), overlap=False):
                pacer.finished(done.first_slot, done.count)
                yield done

    def _default_block(self) -> int:
        """Large blocks cost less for each slot; small ones fill the pipeline and show progress."""
        a_second_on_a_board = min(
            (16 if driver.is_compact else 4) * driver.identity.max_frame for driver in self._drivers
        )
        if self._waveform:
            return min(a_second_on_a_board, WAVEFORM_BLOCK)
        share_of_run = 1 << (self._plan.conditions.slots // 256).bit_length()
        return min(a_second_on_a_board, max(SMALL_BLOCK, min(share_of_run, LARGE_BLOCK)))

    def _file_is_over(self) -> bool:
        finished = self._waveform is not None and self._waveform.finished_slot is not None
        return finished and self.tally.totals.slots % FILE_GRAIN == 0

    def result(self, status: Status) -> Result:
        transfer = None
        if self._waveform and self._options.payload is not None:
            transfer = transfer_of(self._plan, self.tally.totals, self._waveform)
        realtime = self._pacer.report() if self._pacer else None
        result = make_result(self._plan, self.tally, self._drivers, status, transfer, realtime)
        return replace(result, warnings=self._differences + result.warnings)


def _open_drivers(plan: Plan, options: RunOptions, nodes: ExitStack) -> tuple[AnyDriver, AnyDriver]:
    settings = (plan.conditions.tx, plan.conditions.rx)
    try:
        check_distinct(*(node.node for node in settings))
    except NodeUnavailable as error:
        raise InputError(f"rx.node: {error}") from None
    ports = gdb_ports(options.gdb_port, [node.node for node in settings])
    if (stop := options.stop_before) is not None and stop >= plan.conditions.slots:
        raise InputError(f"--stop-before {stop} is past the run's {plan.conditions.slots:,} slots.")

    def opened(node: NodeConditions, port: int | None) -> AnyDriver:
        given = replace(node.options, user_policy=plan.policy.user, log=options.log)
        given = replace(given, gdb_port=port, stop_before=stop)
        if node.is_chip:
            return nodes.enter_context(closing(ChipDriver(plan, node.role, given)))
        return nodes.enter_context(closing(open_driver(node.role, node.node, given)))

    tx, rx = map(opened, settings, ports)
    return tx, rx


def _waveform_link(plan: Plan, options: RunOptions) -> "WaveformLink | None":
    scenario = plan.conditions.scenario
    if plan.conditions.symbols is None:
        if options.payload is not None:
            raise InputError("a file can be sent only as packets. Set link.model=waveform.")
        return None
    from channel.waveform import WaveformLink

    link = scenario.link
    with blaming("link"):
        return WaveformLink(
            plan.conditions.symbols, scenario.seed, options.payload, options.passes, link.margin_db
        )
