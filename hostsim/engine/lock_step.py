"""Real time with a board: one exchange a slot, and the registers read only when there is time.

Reading them takes several times as long as running a slot, so slots are gathered into a block
until a gap is long enough.
"""

import contextlib
import signal
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel.supply import Delivery
from hostsim.engine.clock import Block, Clock
from hostsim.engine.driver import NodeBlock
from hostsim.engine.gateway import AnyDriver
from hostsim.engine.inputs import Inputs
from hostsim.engine.pacing import Pacer

MOST_SLOTS = 1 << 14  # in a block: then the registers are read, even if that misses deadlines


def paced_blocks(
    clock: Clock, drivers: Sequence[AnyDriver], pacer: Pacer, spans: Iterable[range], every_s: float
) -> Iterator[Block]:
    """A block ends with its span, or sooner: after `every_s`, if the next slot can wait."""
    reading_s = sum(driver.reading_s for driver in drivers)
    for span in spans:
        slots: list[Block] = []
        due_s = time.monotonic() + every_s
        try:
            for slot in pacer.when_due(range(at, at + 1) for at in span):
                with _uninterrupted():  # so that both nodes stop in the same slot
                    slots.append(clock.unchecked_block(slot))
                pacer.finished(slot.start, 1)
                if time.monotonic() >= due_s and pacer.spare_s(slot.stop) > 2 * reading_s:
                    gathered, slots = slots, []
                    yield _checked(gathered, drivers)
                    due_s = time.monotonic() + every_s
        except KeyboardInterrupt:
            if slots and slots[-1].first_slot + 1 == clock.next_slot:
                yield _checked(slots, drivers)
            raise
        if slots:
            yield _checked(slots, drivers)


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Holds back a first Ctrl-C or SIGTERM. A second gets through."""
    kinds = (
        (signal.SIGINT, signal.SIGTERM)
        if threading.current_thread() is threading.main_thread()
        else ()
    )
    handlers = {kind: handler for kind in kinds if callable(handler := signal.getsignal(kind))}
    held: list[tuple[Any, Any]] = []

    def hold(kind: Any, frame: Any) -> None:
        held.append((kind, frame))
        if len(held) > 1:
            raise KeyboardInterrupt

    for kind in handlers:
        signal.signal(kind, hold)
    try:
        yield
    finally:
        for kind, handler in handlers.items():
            signal.signal(kind, handler)
    for kind, frame in held:
        handlers[kind](kind, frame)


def _checked(slots: list[Block], drivers: Sequence[AnyDriver]) -> Block:
    tx, rx = (
        _node_block([getattr(each, driver.role) for each in slots], driver) for driver in drivers
    )
    wire = np.concatenate([each.wire for each in slots])
    fade, mistimed = (
        _joined([getattr(each, name) for each in slots]) for name in ("fade", "mistimed")
    )
    slips = _joined([each.slips for each in slots], np.zeros(1, np.uint8))
    return Block(slots[0].first_slot, tx, rx, wire, fade, mistimed, slips)


def _node_block(slots: list[NodeBlock], driver: AnyDriver) -> NodeBlock:
    given = [each.inputs for each in slots]
    counts = np.concatenate([each.harvest.counts() for each in given])
    gross, cold = (
        _joined([getattr(each.harvest, name) for each in given]) for name in ("gross", "cold")
    )
    inputs = Inputs(
        Delivery(counts, 0, gross, cold),
        _joined([each.powered for each in given], np.ones(1, np.bool_)),
        _joined([each.slips for each in given], np.zeros(1, np.uint8)),
    )
    actions, watched = (
        {name: np.concatenate([each[name] for each in tables]) for name in tables[0]}
        for tables in ([each.actions for each in slots], [each.watched for each in slots])
    )
    return NodeBlock(inputs, actions, watched, driver.read(watched))


def _joined(columns: list[Any], absent: NDArray[Any] | None = None) -> Any:
    """None stands for a column that holds only its default."""
    if all(column is None for column in columns):
        return None
    return np.concatenate([absent if column is None else column for column in columns])
