"""A reset at every point of a session, on a line with no other fault and no clock."""

import itertools
import random

import msgpack
import pytest

from boards.errors import NodeError
from boards.host.client import NodeClient
from boards.host.recovery import MAX_JOURNAL
from boards.host.transport import LineCounts
from firmware.serving import framing, protocol
from hostsim.engine.driver import actions_of
from hostsim.loading import load_scenario, make_plan
from tests.boards.serial_rig import CBoard
from tests.support import POLICIES


class Direct:
    """A transport whose board resets at the exchanges for which `resets(number)` is true.

    With `after_acting`, the board carries the request out first, and its reply is lost.
    """

    framed = True

    def __init__(self, resets=lambda number: False, after_acting=False):
        self.board, self.counts, self.kinds = CBoard(64), LineCounts(), []
        self._resets, self._after_acting = resets, after_acting

    def exchange(self, request, answers, timeout_s):
        frame = framing.frame(request)
        if self._resets(len(self.kinds)):
            if self._after_acting:
                self.board.receive(frame)
            self.board.reset()
        self.kinds.append(request[1])
        reply = msgpack.unpackb(framing.unescape(self.board.receive(frame)[1:-1])[:-4])
        assert answers(reply)
        return reply

    def wire_size(self, request):
        return len(request)


def registers_for(role, policy):
    return getattr(make_plan(load_scenario(None, {"policy.name": policy})), role).registers


def session(transport, role, policy, registers, slots=30):
    """Everything that the host learns. Both blocks use one buffer, and only the last is read."""
    draws = random.Random(1)
    client = NodeClient(transport, 1)
    client.start(role, policy)
    client.load(registers)
    seen = [client.read()]
    harvest = bytearray(slots)
    for _ in range(2):
        harvest[:] = draws.randbytes(slots)
        power = bytes(draws.random() > 0.1 for _ in range(slots))
        inputs = {protocol.IN_HARVEST: harvest, protocol.IN_POWER: power}
        seen.append(client.run(slots, inputs, list(actions_of(role, 0).values()), 16))
    return [*seen, client.read(), client.slots_run]


@pytest.mark.parametrize("after_acting", [False, True])
@pytest.mark.parametrize("role", protocol.ROLE_NAMES)
def test_a_reset_at_any_exchange_changes_nothing(role, after_acting):
    for policy in POLICIES:
        work, clean = (role, policy, registers_for(role, policy)), Direct()
        expected = session(clean, *work)
        assert set(clean.kinds) == set(range(protocol.HELLO, protocol.RUN + 1))
        for at, kind in enumerate(clean.kinds):
            transport = Direct(at.__eq__, after_acting)
            assert session(transport, *work) == expected, (policy, at)
            assert transport.counts.resets == (kind != protocol.HELLO)


@pytest.mark.parametrize("role", protocol.ROLE_NAMES)
def test_a_second_reset_anywhere_in_the_restore_changes_nothing(role):
    work, clean = (role, "dilated", registers_for(role, "dilated")), Direct()
    expected = session(clean, *work)
    for first, gap in itertools.product(range(len(clean.kinds)), range(1, 36)):
        transport = Direct({first, first + gap}.__contains__)
        assert session(transport, *work) == expected, (first, gap)


def test_a_board_that_resets_sooner_than_its_journal_replays_still_finishes():
    work = ("tx", "feedback", registers_for("tx", "feedback"), 500)
    transport = Direct(lambda number: number > 30 and number % 14 == 0)
    assert session(transport, *work) == session(Direct(), *work)
    assert transport.counts.resets > 20


def test_a_reset_late_in_a_long_block_replays_only_its_end():
    work, clean = ("rx", "feedback", registers_for("rx", "feedback"), 10_000), Direct()
    expected = session(clean, *work)
    transport = Direct((len(clean.kinds) - 5).__eq__)
    assert session(transport, *work) == expected
    replayed = transport.kinds.count(protocol.RUN) - clean.kinds.count(protocol.RUN)
    assert 0 < replayed <= MAX_JOURNAL < clean.kinds.count(protocol.RUN) / 10


def test_a_board_that_never_stays_up_is_given_up():
    with pytest.raises(NodeError, match=r"reset 20 times in a row.*power supply"):
        session(Direct(lambda number: True), "rx", "feedback", registers_for("rx", "feedback"))


def test_a_board_that_comes_back_with_other_firmware_is_refused():
    transport = Direct()
    client = NodeClient(transport, 1)
    client.start("rx", "feedback")
    transport.board = CBoard(128)
    with pytest.raises(NodeError, match="different firmware"):
        client.read()
