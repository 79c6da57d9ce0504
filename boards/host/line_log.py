"""What passed between the host and one node: all of it in a file, and the end of it in memory."""

import contextlib
import itertools
import os
import threading
import time
from collections import deque
from pathlib import Path
from typing import Any, NamedTuple

import msgpack

from boards.errors import NodeError, NodeUnavailable
from boards.host.describe import Described, describe_message
from boards.host.transport import Message, NodeOptions

HEADING = "dualeh line log"
TAIL_LINES = 6
_TAIL_COLUMNS = 96
_LEGEND = "time, node, > to it or < from it, and what passed"
_LONGEST_TEXT = 1 << 16  # bytes of one stretch of text or noise
_LARGE = 4096  # to hold on to larger columns would slow a fast pipe
_STANDARD_OUTPUT = Path("/dev/stdout")

_begun: set[str] = set()  # the files that this process adds to
_writing = threading.Lock()


def begin_log(path: Path) -> None:
    """Replace the file with an empty log."""
    continue_log(path)
    _add(path, [], "w")


def continue_log(path: Path) -> None:
    """Add to the file from now on: another process has begun it."""
    _begun.add(os.path.abspath(path))


def add_remark(path: Path, words: str) -> None:
    _add(path, [f"# {_harmless(words)}"])


def _add(path: Path, lines: list[str], mode: str = "a") -> None:
    """Opens it each time, so that nothing is left unwritten however the host ends."""
    # Standard output is written as it stands: opened by name, it would be cut short or overlaid.
    named = path != _STANDARD_OUTPUT
    with _writing, open(path if named else 1, mode, encoding="utf-8", closefd=named) as file:
        if mode == "w" or (named and file.seekable() and not file.tell()):
            lines = [f"{HEADING}, {time.strftime('%Y-%m-%d')}: {_LEGEND}", *lines]
        file.writelines(f"{line}\n" for line in lines)


class _Start(bytes):
    """The first bytes of a large request."""


class _Entry(NamedTuple):
    """It is put into words only when someone will read it."""

    time_s: float
    kind: str
    content: Any
    request: bytes = b""


class LineLog:
    """The first node of a process to name a file replaces it, and later ones add to it."""

    def __init__(self, options: NodeOptions, peer: str) -> None:
        self._label = options.label
        self._path = options.log
        self.recent: deque[_Entry] = deque(maxlen=TAIL_LINES)
        if self._path:
            try:
                if os.path.abspath(self._path) not in _begun:
                    begin_log(self._path)
                _add(self._path, self._lines(_Entry(time.time(), "note", f"opening {peer}")))
            except OSError as error:
                raise NodeUnavailable(self._unwritable(error)) from None

    def request(self, request: bytes) -> bytes:
        """Returns as much of the request as `reply` needs."""
        kept = request if self._path or len(request) <= _LARGE else _Start(request[:64])
        self._keep(_Entry(time.time(), "request", kept))
        return kept

    def reply(self, reply: Message, request: bytes) -> None:
        if not self._path:
            reply = [item for item in reply if type(item) is not bytes or len(item) <= _LARGE]
        self._keep(_Entry(time.time(), "reply", reply, request))

    def ping(self, number: int) -> None:
        entry = _Entry(time.time(), "ping", number)
        if len(self.recent) > 1 and self.recent[-1].kind == self.recent[-2].kind == "ping":
            self.recent.pop()  # the first and the last say enough
        self._keep(entry)

    def pong(self, number: int) -> None:
        self._keep(_Entry(time.time(), "pong", number))

    def discarded(self, data: bytes) -> None:
        self._keep(_Entry(time.time(), "discarded", data))

    def note(self, words: str) -> None:
        self._keep(_Entry(time.time(), "note", words))

    def stderr(self, data: bytes) -> None:
        """For the file alone: a failure shows the end of standard error anyway."""
        if self._path:
            with contextlib.suppress(OSError):  # the next frame reports it
                _add(self._path, self._lines(_Entry(time.time(), "stderr", data)))

    def _keep(self, entry: _Entry) -> None:
        self.recent.append(entry)
        if self._path:
            try:
                _add(self._path, self._lines(entry))
            except OSError as error:
                message, self._path = self._unwritable(error), None
                raise NodeError(message) from None

    def tail(self) -> str:
        lines = [line for entry in self.recent.copy() for line in self._lines(entry)]
        where = f"{self._path} has it all" if self._path else "--log FILE keeps it all"
        shown = [_shortened(f"  | {line}") for line in lines[-TAIL_LINES:]]
        return "\n".join([f"The last on its line ({where}):", *shown]) if shown else ""

    def _lines(self, entry: _Entry) -> list[str]:
        clock = time.strftime("%H:%M:%S", time.localtime(entry.time_s))
        stamp = f"{clock}.{int(entry.time_s % 1 * 1e4):04d} {self._label}"
        return [f"{stamp} {words}" for words in _in_words(entry)]

    def _unwritable(self, error: OSError) -> str:
        return f"cannot write the log {self._path}: {error.strerror}. Choose another place for it."


def _readable(request: bytes) -> Described:
    if not isinstance(request, _Start):
        return request
    items: list[Any] = []
    unpacker = msgpack.Unpacker()
    unpacker.feed(request[1:])
    with contextlib.suppress(ValueError, msgpack.UnpackException):
        items.extend(itertools.islice(unpacker, 6))  # up to a RUN's outputs
    return items


def _in_words(entry: _Entry) -> list[str]:
    match entry.kind:
        case "request":
            return [f"> {describe_message(_readable(entry.content))}"]
        case "reply":
            return [f"< {describe_message(entry.content, _readable(entry.request))}"]
        case "ping":
            return [f"> ping {entry.content}"]
        case "pong":
            return [f"< pong {entry.content}"]
        case "note":
            return [f"- {_harmless(entry.content)}"]
    data = entry.content
    text = data[-_LONGEST_TEXT:].decode(errors="backslashreplace").replace("\r\n", "\n")
    lines = [_harmless(line) for line in text.removesuffix("\n").split("\n")]
    if len(data) > _LONGEST_TEXT:
        lines[0] = f"({len(data) - _LONGEST_TEXT} bytes left out) {lines[0]}"
    return [f"< {entry.kind}: {line}" for line in lines]


def _harmless(text: str) -> str:
    """A control character must not reach the terminal of whoever reads the log."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _shortened(line: str) -> str:
    return line if len(line) <= _TAIL_COLUMNS else line[: _TAIL_COLUMNS - 3] + "..."
