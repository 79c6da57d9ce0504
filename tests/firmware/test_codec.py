"""The firmware's msgpack subset against the msgpack package."""

import io

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware.arithmetic import WORD_MASK
from firmware.serving import protocol
from firmware.serving.codec import Decoder, encode
from firmware.serving.node import Node
from firmware.serving.stream import serve

ITEMS = st.one_of(
    st.integers(0, WORD_MASK),
    st.sampled_from([127, 128, 255, 256, 65535, 65536, bytes(255), bytes(256), bytes(65536)]),
    st.binary(max_size=40),
)
MESSAGES = st.lists(ITEMS, max_size=protocol.MAX_ITEMS)
GREETING = msgpack.packb([protocol.HELLO, 1, 1, 300])


@given(MESSAGES)
def test_encoding_and_decoding_match_msgpack(items):
    packed = msgpack.packb(items)
    assert encode([*items[:14], "build"]) == msgpack.packb([*items[:14], "build"])
    assert Decoder(io.BytesIO(packed + b"trailing").read, len(packed)).message() == items


@pytest.mark.parametrize(
    "data", [GREETING[:cut] for cut in range(len(GREETING))] + [GREETING + b"\0"]
)
def test_a_frame_must_hold_exactly_one_message(data):
    assert msgpack.unpackb(Node("test", 64).handle(data)) == [0, 0, protocol.BAD_MESSAGE]


def test_a_message_past_the_frame_is_refused_before_it_is_read():
    sink = io.BytesIO()
    assert serve(Node("test", 64), io.BytesIO(b"\x93\x03\x01\xc6\x10\x00\x00\x00"), sink) == 1
    assert msgpack.unpackb(sink.getvalue()) == [0, 0, protocol.TOO_LONG]


@given(
    st.lists(st.one_of(st.integers(0, 70), st.binary(max_size=8)), max_size=9), st.integers(0, 5)
)
def test_any_request_gets_a_reply_that_fits(fields, kind):
    node = Node("test", 64)
    node.handle(msgpack.packb([protocol.START, 1, 0, 2]))
    reply = node.handle(msgpack.packb([kind, 2, *fields]))
    assert len(reply) <= 64
    assert msgpack.unpackb(reply)[:2] in ([kind, 2], [protocol.ERROR, 2])
