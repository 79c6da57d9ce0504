"""Serves a node on a reliable byte stream, such as a pipe, where messages travel bare."""

import sys

from firmware.serving.codec import Decoder
from firmware.serving.node import Node
from firmware.serving.protocol import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO


def serve(node: Node, source: "BinaryIO", sink: "BinaryIO") -> int:
    """Answer requests until the host closes the stream. Returns an exit status."""
    while True:
        try:
            reply = node.answer(Decoder(source.read, node.max_frame).message())
        except EOFError:
            return 0
        except Refusal as refusal:
            # msgpack has no marker to find the next message by, so this is the end.
            send(sink, node.reject(refusal.args[0]))
            return 1
        send(sink, reply)


def serve_stdio(node: Node) -> int:
    return serve(node, sys.stdin.buffer, sys.stdout.buffer)


def send(sink: "BinaryIO", reply: bytes) -> None:
    sink.write(reply)
    if hasattr(sink, "flush"):  # MicroPython's standard output has no buffer to flush
        sink.flush()
