"""The frames, and the C framing against the Python one."""

from types import SimpleNamespace

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware.serving import framing, protocol
from firmware.serving.compact import run_for_bursts
from firmware.serving.node import Node
from tests.boards.serial_rig import CBoard
from tests.firmware.test_c_port import CORE, HERE, PROTOCOL, clang, tool
from tests.support import ROOT, needs

FRAME = 64
HELLO = msgpack.packb([protocol.HELLO, 1, protocol.VERSION, 7])


def python_board():
    return framing.SerialNode(Node("rig", FRAME, compact=True))


BOARDS = pytest.mark.parametrize("make_board", [python_board, lambda: CBoard(FRAME)], ids="pc")


def messages_in(data):
    return [framing.message_in(framing.unescape(each)) for each in framing.Splitter(999).feed(data)]


def test_the_crc_has_the_check_value_of_crc_32_iso_hdlc():
    assert framing.frame(b"123456789") == b"\x7e123456789\x26\x39\xf4\xcb\x7e"


def test_the_bursts_that_the_manual_works_through():
    def spend(columns, watches):
        columns.energy = [0, 0, 100, 100, 0, 97]

    bursts, done = run_for_bursts(SimpleNamespace(run=spend), [0] * 6, 0, bytes(6), room=100)
    assert done == 6
    assert f"`{bursts.hex(' ')}`" in (ROOT / "docs" / "protocol.md").read_text()


def test_the_frame_that_the_manual_draws():
    frame = framing.frame(msgpack.packb([protocol.LOAD, 17, 5, (126).to_bytes(4, "little")]))
    assert frame.hex(" ") in (ROOT / "docs" / "protocol.md").read_text()


def test_reserved_bytes_are_escaped():
    assert (
        framing.escape(b"\x7e\x7d\x03\x11\x13\x0d").hex(" ") == "7d 5e 7d 5d 7d 23 7d 31 7d 33 0d"
    )


@given(st.binary(min_size=1, max_size=300), st.binary(max_size=20), st.integers(1, 9))
def test_a_frame_is_found_after_any_noise_and_in_any_pieces(message, noise, step):
    frame = framing.frame(message)
    assert not {0x03, 0x11, 0x13, 0x7E} & set(frame[1:-1])
    stream, splitter = noise + frame, framing.Splitter(len(message))
    found = [x for at in range(0, len(stream), step) for x in splitter.feed(stream[at : at + step])]
    assert framing.message_in(framing.unescape(found[-1])) == message


def test_endless_noise_takes_bounded_memory():
    splitter = framing.Splitter(FRAME)
    for _ in range(100):
        assert splitter.feed(b"x" * 1000) == []
    assert len(splitter.held) < 3 * FRAME


@BOARDS
def test_no_flip_drop_or_repeat_of_a_byte_changes_a_request(make_board):
    good = framing.frame(msgpack.packb([protocol.HELLO, 0x7E, protocol.VERSION, 0x03117D13]))
    answer = messages_in(make_board().receive(good))
    assert msgpack.unpackb(answer[0])[3] == 0x03117D13
    for at, byte in enumerate(good):
        for damage in ([], [byte, byte], *([byte ^ 1 << bit] for bit in range(8))):
            board = make_board()
            heard = messages_in(board.receive(good[:at] + bytes(damage) + good[at + 1 :]))
            assert [each for each in heard if each] in ([], answer)  # a repeated flag is harmless
            assert messages_in(board.receive(good))[-1:] == answer


@BOARDS
def test_a_message_may_fill_the_announced_frame_but_not_exceed_it(make_board):
    def load(size):
        return framing.frame(msgpack.packb([protocol.LOAD, 1, 0, b"\x7e" * (size - 6)]))

    (reply,) = messages_in(make_board().receive(load(FRAME)))
    assert msgpack.unpackb(reply) == [protocol.ERROR, 1, protocol.NOT_STARTED]
    assert make_board().receive(load(FRAME + 1)) == b""


@BOARDS
def test_pings_are_answered_and_nothing_else_without_a_crc(make_board):
    board = make_board()
    assert board.receive(b"\x80\x7e\xbf\x7e") == b"\x7e\xc0\x7e\x7e\xff\x7e"
    assert board.receive(b"\xc0\x7e\x7f\x7e\x7e\x00\x00\x00\x00\x7e") == b""


FIELDS = st.lists(st.integers(0, 9) | st.binary(max_size=40), max_size=6)
REQUESTS = st.builds(
    lambda kind, tag, fields: msgpack.packb([kind, tag, *fields]),
    st.integers(0, 6),
    st.sampled_from([1, 3, 0x11, 0x7D, 0x7E]),
    FIELDS | st.sampled_from([[0, 1], [1, 1], [0, 12], [0, 9, 0, b"\x00"]]),
)
PIECES = (
    (REQUESTS | st.binary(max_size=FRAME + 8)).map(framing.frame)
    | st.binary(max_size=3 * FRAME)
    | st.sampled_from([b"\x7e", b"\x7d", b"\x85", b"\x7d\xa5", framing.frame(HELLO)[1:]])
)


@settings(max_examples=300)
@given(st.lists(PIECES, max_size=12))
@needs("cc")
def test_c_and_python_answer_any_stream_alike(pieces):
    in_c, in_python = CBoard(FRAME), python_board()
    for piece in pieces:
        assert in_c.receive(piece) == in_python.receive(piece)


@needs("clang")
@pytest.mark.slow
def test_the_c_framing_survives_fuzzing(tmp_path):
    sources = [HERE / "fuzz_framing.c", *CORE, *PROTOCOL]
    program = clang(tmp_path / "fuzz", "-fsanitize=fuzzer", *sources)
    (corpus := tmp_path / "corpus").mkdir()
    (corpus / "greeting").write_bytes(bytes([0x80 | len(HELLO)]) + HELLO + b"\x02\x85\x7e")
    tool(program, "-seed=1", "-runs=20000", "-max_len=300", "-len_control=0", corpus, cwd=tmp_path)
    assert len(list(corpus.iterdir())) > 30  # it reached new code, and kept the inputs that did
