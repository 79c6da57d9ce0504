"""Serves a node in this process on a serial port or a socket, so that it stands in for a board."""

import contextlib
import select
import socket
from collections.abc import Callable
from typing import NoReturn
from urllib.parse import urlsplit

from boards.errors import NodeUnavailable
from boards.host.ports import Port, is_socket
from boards.host.transport import NodeOptions
from firmware.serving.framing import SerialNode
from firmware.serving.node import Node

LOOPBACK = "127.0.0.1"
_POLL_S = 0.2  # Windows delivers Ctrl-C only between waits
_READ_BYTES = 1 << 16


def serve(node: Node, name: str, options: NodeOptions, ready: Callable[[str], object]) -> NoReturn:
    """Serve one host after another. A socket:// URL is listened on; `ready` gets the final name."""
    line = SerialNode(node)
    if is_socket(name):
        with _listen(name) as listener:
            host, number = listener.getsockname()[:2]
            ready(f"socket://[{host}]:{number}" if ":" in host else f"socket://{host}:{number}")
            while True:
                if select.select([listener], [], [], _POLL_S)[0]:
                    with contextlib.suppress(OSError), listener.accept()[0] as connection:
                        connection.settimeout(options.timeout_s)
                        _serve_connection(line, connection, listener)
    with contextlib.closing(Port(name, options, _POLL_S)) as port:
        ready(name)
        while True:
            if answer := line.receive(port.read()):
                port.write(answer)


def _listen(url: str) -> socket.socket:
    try:
        parts = urlsplit(url)
        host, number = parts.hostname or LOOPBACK, parts.port
    except ValueError:
        number = None
    if number is None:
        raise NodeUnavailable(
            f"{url} needs a port number up to 65535, as in socket://{LOOPBACK}:5000. "
            "With 0, a free one is chosen."
        )
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, number), family=family)
    except OSError as error:
        reason = (error.strerror or str(error)).partition(" (while")[0]
        raise NodeUnavailable(f"cannot listen on {url}: {reason}. Choose another.") from None


def _serve_connection(line: SerialNode, connection: socket.socket, listener: socket.socket) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    while True:
        readable = select.select([connection, listener], [], [], _POLL_S)[0]
        if connection in readable:
            data = connection.recv(_READ_BYTES)
            if not data:
                return
            connection.sendall(line.receive(data))
        elif readable:  # a second host, which would otherwise wait in silence
            with contextlib.suppress(OSError):
                listener.accept()[0].close()
