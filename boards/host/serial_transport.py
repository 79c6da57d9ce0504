"""A node at the far end of a serial line that may lose, repeat and damage bytes.

When a reply is late, the host sends a two-byte ping, not the request. A node answers in order, so
a pong with no reply before it proves that a frame was lost and that the node's buffer is empty.
Only then does the request go again. A wrong guess at the round trip thus costs two bytes, and a
slow board never finds two requests in its buffer.

A line that goes away gets one treatment, whether its port vanishes, its server hangs up or its
board stops answering: open it again if it has closed, keep silent while a boot loader may be
listening, and then ask again.
"""

import contextlib
import time
from collections.abc import Callable

import msgpack

from boards.errors import NodeError
from boards.host.devices import other_users
from boards.host.diagnoses import why_no_answer, why_unsteady
from boards.host.line_log import LineLog
from boards.host.ports import POLL_S, Port, PortLost, tell
from boards.host.transport import LARGEST_FRAME, LineCounts, Message, NodeOptions, reply_unpacker
from firmware.serving import framing, protocol

BITS_PER_BYTE = 10
# Opening a port resets many boards, and a byte in the next second keeps some in their boot loader.
BOOT_LOADER_S = 1.5
# A Mega's that has heard a byte waits for 5 s of silence. A Leonardo's stays for 8 s, and takes the
# letter e for an order to erase the sketch.
LONG_BOOT_LOADER_S = 10.0
RETURN_PATIENCE = 2  # times the timeout, for a port that has gone
_LOSSES_IN_A_BOOT = 4  # a port may go this often with no reply between, however long that takes
_WITHOUT_RESET = ("socket://", "loop://")  # they have no DTR
_FRAME_OVERHEAD = 2 + 2 * framing.CRC_BYTES + 1  # flags, an escaped CRC, an escape for the tag
_REPLY_ALLOWANCE_BYTES = 512  # their time on the wire is added to a timeout, for slow baud rates
_BOOT_PING_S = 0.1  # the longest gap between pings to a board that has never answered
_PINGS_PER_TIMEOUT = 16  # with the first, quicker ones, still less than the smallest buffer
_LONGEST_TICK_S = 0.5  # a longer gap is the host's doing, such as a laptop's sleep
_SAMPLE_BYTES = 120


class _Exchange:
    """One request, from its first sending to its reply."""

    def __init__(self, request: bytes, answers: Callable[[Message], bool], limit_s: float) -> None:
        self.request, self.answers, self.limit_s = request, answers, limit_s
        self.losses = 0
        self.echoed = False
        self.heard = b""  # the latest bytes
        self.pongs_due: list[bytes] = []  # for the pings since the request last went out
        self.restart()

    def restart(self) -> None:
        self._last_s, self._elapsed_s = time.perf_counter(), 0.0

    def now(self) -> float:
        before_s, self._last_s = self._last_s, time.perf_counter()
        self._elapsed_s += min(self._last_s - before_s, _LONGEST_TICK_S)
        return self._elapsed_s


class SerialTransport:
    framed = True
    emulated = False  # an emulator's port has no boot loader, is never late and never comes back

    def __init__(self, port: str, options: NodeOptions) -> None:
        self.counts = LineCounts()
        self._log = LineLog(options, port)
        self._port = Port(port, options, patient=not self.emulated)
        self._baud = options.baud
        self._byte_s = BITS_PER_BYTE / options.baud
        self._return_s = RETURN_PATIENCE * options.timeout_s
        self._ping_number = 0
        self._losses_s: list[float] = []  # when the port went, since the last reply
        self._product: int | None = None  # the USB product ID under which it last answered
        self._round_trip_s = 0.0  # smoothed, less the request's own time on the wire
        resets = not self.emulated and not port.lower().startswith(_WITHOUT_RESET)
        self._opened(BOOT_LOADER_S if resets else None)

    def _opened(self, silence_s: float | None) -> None:
        self._splitter = framing.Splitter(LARGEST_FRAME)
        self._logged = 0  # of the bytes that the splitter holds
        self._greeted = False
        self._silence_s = silence_s  # to keep before the next request

    def exchange(
        self, request: bytes, answers: Callable[[Message], bool], timeout_s: float
    ) -> Message:
        while True:
            try:
                return self._exchange(request, answers, timeout_s)
            except PortLost as lost:
                self._regain_port(lost)
            # Whatever the board now holds is not to be trusted. To the client this is a reset, so
            # it checks who the board is and restores it.
            if request[1:2] != bytes([protocol.HELLO]):
                return [protocol.ERROR, *request[2:3], protocol.NOT_STARTED]

    def _regain_port(self, lost: PortLost) -> None:
        port, losses_s = self._port, self._losses_s
        self._log_text(whole_lines=False)
        self._log.note(f"the port has gone: {lost.words}")
        if self.emulated or port.device is None:
            raise lost
        if not losses_s:
            tell(f"The port {port.name} has gone. Waiting up to {self._return_s:g} s for it.")
        losses_s.append(time.perf_counter())
        if len(losses_s) > _LOSSES_IN_A_BOOT and losses_s[-1] - losses_s[0] > self._return_s:
            raise NodeError(why_unsteady(port.name, len(losses_s), lost.words))
        port.reopen(self._return_s)
        self._log.note(f"the port is back as {port.name}")
        familiar = self._product in (None, port.device.product)
        self._opened(BOOT_LOADER_S if familiar else LONG_BOOT_LOADER_S)

    def _exchange(
        self, request: bytes, answers: Callable[[Message], bool], timeout_s: float
    ) -> Message:
        frame = framing.frame(request)
        allowance_s = (len(frame) + _REPLY_ALLOWANCE_BYTES) * self._byte_s
        exchange = _Exchange(request, answers, timeout_s + allowance_s)
        silence_s, self._silence_s = self._silence_s, None
        reply = self._ask(exchange, frame, silence_s or 0.0)
        first_greeting = silence_s is not None and not self._losses_s  # no byte came too soon
        if reply is None and not first_greeting and not self.emulated:
            tell(f"No answer on {self._port.name}. Keeping silent, in case its board is booting.")
            first_try = self._log.recent.copy()
            self._log.note("keeping silent, in case the pings hold it in its boot loader")
            if (reply := self._ask(exchange, frame, LONG_BOOT_LOADER_S)) is None:
                self._log.recent = first_try  # which has its last words
        if reply is None:
            raise NodeError(f"it gave no answer in {timeout_s:g} s. {self._diagnose(exchange)}")
        self._greeted, self._losses_s = True, []
        self._product = self._port.device.product if self._port.device else None
        return reply

    def _ask(self, exchange: _Exchange, frame: bytes, silence_s: float) -> Message | None:
        """Listen for `silence_s`, and then send the frame until its reply or its deadline comes."""
        silent_until_s = time.perf_counter() + silence_s
        while time.perf_counter() < silent_until_s:
            self._listen(exchange)
        exchange.restart()
        while exchange.now() < exchange.limit_s:
            if exchange.losses and self._greeted:  # a board that is booting has lost nothing
                self.counts.retries += 1
            exchange.pongs_due.clear()
            self._log.request(exchange.request)
            sent_s = exchange.now() + len(frame) * self._byte_s
            self._port.write(frame)
            if reply := self._await_reply(exchange, sent_s):
                if self._greeted:  # the first round trip may include a boot
                    sample_s = max(0.0, exchange.now() - sent_s)
                    self._round_trip_s += (sample_s - self._round_trip_s) / 4
                self._await_pongs(exchange)
                return reply
        return None

    def _await_reply(self, exchange: _Exchange, sent_s: float) -> Message | None:
        """None if the request or its reply was lost, or if the time is up."""
        longest_s = exchange.limit_s / _PINGS_PER_TIMEOUT if self._greeted else _BOOT_PING_S
        wait_s = min(self._patience_s(), longest_s)
        ping_s = sent_s + wait_s
        while exchange.now() < exchange.limit_s:
            discarded = self.counts.discarded_bytes
            reply, ponged = self._listen(exchange)
            if reply:
                return reply
            if ponged:
                exchange.losses += 1
                return None
            damaged = self.counts.discarded_bytes > discarded and not exchange.pongs_due
            if damaged or exchange.now() >= ping_s:
                self._ping(exchange)
                ping_s = exchange.now() + wait_s
                wait_s = min(2 * wait_s, longest_s)
        return None

    def _await_pongs(self, exchange: _Exchange) -> None:
        """Let a slow board clear its pings, so that the next request has the whole buffer."""
        end_s = exchange.now() + self._patience_s()
        while exchange.pongs_due and exchange.now() < end_s:
            self._listen(exchange)

    def _patience_s(self) -> float:
        return 1.5 * self._round_trip_s + 8 * self._byte_s + POLL_S / 2

    def _ping(self, exchange: _Exchange) -> None:
        self._ping_number = (self._ping_number + 1) % framing.PING_NUMBERS
        exchange.pongs_due.append(bytes([framing.PONG + self._ping_number]))
        self._log.ping(self._ping_number)
        self._port.write(bytes([framing.PING + self._ping_number]) + framing.FLAG)

    def _listen(self, exchange: _Exchange) -> tuple[Message | None, bool]:
        """Read once. Returns the reply if it came, and whether a pong that was due came."""
        data = self._port.read()
        exchange.heard = (exchange.heard + data)[-_SAMPLE_BYTES:]
        reply, ponged = None, False
        for escaped in self._splitter.feed(data):
            unlogged, self._logged = escaped[self._logged :], 0
            if len(escaped) == 1 and escaped[0] >= framing.PONG:  # a late one is no fault
                self._log.pong(escaped[0] - framing.PONG)
                if escaped in exchange.pongs_due:
                    del exchange.pongs_due[: exchange.pongs_due.index(escaped) + 1]
                    ponged = True
            elif (message := _decode(escaped, exchange)) and exchange.answers(message):
                self._log.reply(message, exchange.request)
                reply = message
            else:
                self.counts.discarded_bytes += len(escaped)
                if message:
                    self._log.reply(message, b"")
                    self._log.note("discarded: it answers another request")
                elif unlogged:
                    self._log.discarded(unlogged)
        self._log_text(whole_lines=True)
        return reply, ponged

    def _log_text(self, whole_lines: bool) -> None:
        """Text need not wait for the next flag, which a board that has crashed never sends."""
        held = self._splitter.held
        end = len(held)
        if whole_lines:
            end = held.rfind(b"\n", self._logged) + 1 if held[:1].isascii() else 0  # not a frame
        if end > self._logged:
            self._log.discarded(bytes(held[self._logged : end]))
            self._logged = end

    def _diagnose(self, exchange: _Exchange) -> str:
        why = why_no_answer(
            exchange.heard, exchange.losses, exchange.echoed, self._greeted, self._baud
        )
        if not self.emulated and (rivals := other_users(self._port.name)):
            why += f". The port is also open in {' and '.join(rivals)}, which may take its replies"
        return why

    def wire_size(self, request: bytes) -> int:
        return len(framing.escape(request)) + _FRAME_OVERHEAD

    def postmortem(self) -> str:
        with contextlib.suppress(NodeError):  # about the log's file, which is the lesser fault
            self._log_text(whole_lines=False)
        return self._log.tail()

    def close(self) -> None:
        self._port.close()


def _decode(escaped: bytes, exchange: _Exchange) -> Message | None:
    message = framing.message_in(framing.unescape(escaped))
    if message is None:
        return None
    if message == exchange.request:
        exchange.echoed = True
        return None
    unpacker = reply_unpacker()
    try:
        unpacker.feed(message)
        reply = unpacker.unpack()
    except (ValueError, msgpack.UnpackException):
        reply = None
    if not isinstance(reply, list) or unpacker.tell() != len(message):
        raise NodeError(f"it sent a good frame that is not one protocol message: {message!r:.100}")
    return reply
