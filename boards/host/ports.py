"""Opens a serial port or a pyserial URL, and hides how differently they behave."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator

import serial

from boards.errors import NodeError, NodeUnavailable
from boards.host.devices import NamedDevice, UsbDevice, other_users
from boards.host.diagnoses import Obstacle, why_not_open
from boards.host.transport import NodeOptions

POLL_S = 0.002  # set once: changing a timeout reconfigures the port, over the network on rfc2217://
_LOOK_S = 0.05  # between looks for a port
_READ_BYTES = 1 << 16

# SerialException is an OSError, but termios.error is not.
if sys.platform == "win32":
    _PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
else:
    import termios

    _PORT_ERRORS = (OSError, termios.error)


class PortLost(NodeError):
    """The port has gone, as a native USB port or a server's connection does at each reset."""

    def __init__(self, name: str, words: str) -> None:
        super().__init__(f"the port {name} has gone ({words}): was the board unplugged?")
        self.words = words  # the system's own


class Port:
    """Raises NodeUnavailable if it cannot be opened, and NodeError once it is lost.

    A `patient` one waits for a port that is missing or busy.
    """

    def __init__(
        self, name: str, options: NodeOptions, poll_s: float = POLL_S, patient: bool = True
    ) -> None:
        self.name = name
        self._options, self._poll_s = options, poll_s
        self._closed = threading.Event()
        self._busy = threading.RLock()  # pyserial does not survive a close during a read
        self._await_port(options.timeout_s if patient else 0.0)

    def _await_port(self, wait_s: float) -> None:
        passing, said = {Obstacle.MISSING, Obstacle.BUSY}, False
        for _ in self._looks(wait_s):
            try:
                return self._open_first()
            except Exception as error:  # pyserial's URL handlers raise all sorts on a malformed URL
                obstacle, why = why_not_open(self.name, error)
            if obstacle not in passing or not wait_s:
                break
            passing.add(Obstacle.FORBIDDEN)  # a new port gets its group a moment after its name
            if not said:
                state = "busy" if obstacle is Obstacle.BUSY else "not there"
                tell(f"The port {self.name} is {state}. Waiting up to {wait_s:g} s for it.")
                said = True
        raise NodeUnavailable(why)

    def _open_first(self) -> None:
        self._serial = _configured(self.name, self._options, self._poll_s)
        # Both before and after: the port may have only just come, and opening it may reset it away.
        name = str(self._serial.port)
        usb, named = UsbDevice.behind(name), NamedDevice.behind(name)
        _open(self._serial)
        self.device = usb or UsbDevice.behind(name) or named

    def reopen(self, wait_s: float) -> None:
        """Wait for the same device, under whatever name. Raises NodeError if it stays away."""
        why = "was it unplugged?"
        for _ in self._looks(wait_s):
            if not (self.device and (found := self.device.find())):
                continue
            with self._busy:
                self._check_open()
                try:
                    self._serial = _configured(found.name, self._options, self._poll_s)
                    _open(self._serial)
                except (*_PORT_ERRORS, ValueError) as error:
                    obstacle, words = why_not_open(found.name, error)
                    why = why if obstacle is Obstacle.MISSING else words.rstrip(".")
                    continue
                if self.device.find() == found:  # or the name changed hands meanwhile
                    self.name, self.device = found.name, found
                    return
                self._release()
        self._closed.set()
        raise NodeError(
            f"the port {self.name} has gone, and its board did not come back in {wait_s:g} s: {why}"
        )

    def _looks(self, wait_s: float) -> Iterator[None]:
        deadline_s = time.monotonic() + wait_s
        yield
        while time.monotonic() < deadline_s:
            self._closed.wait(_LOOK_S)
            self._check_open()
            yield

    def read(self) -> bytes:
        """What has arrived, after at most one poll's wait."""
        with self._in_use():
            if is_socket(self.name):
                return self._read_socket()
            return self._serial.read(min(max(1, self._serial.in_waiting), _READ_BYTES))

    def _read_socket(self) -> bytes:
        """Its `in_waiting` is only 0 or 1, but its timeout is free to change."""
        poll_s = self._serial.timeout
        first = self._serial.read(1)
        self._serial.timeout = 0
        rest = self._serial.read(_READ_BYTES) if first else b""
        self._serial.timeout = poll_s
        return first + rest

    def write(self, data: bytes) -> None:
        with self._in_use():
            self._serial.write(data)

    @contextlib.contextmanager
    def _in_use(self) -> Iterator[None]:
        with self._busy:
            self._check_open()
            try:
                yield
            except serial.SerialTimeoutException:
                with contextlib.suppress(*_PORT_ERRORS):
                    self._serial.reset_output_buffer()  # or closing would wait for it to drain
                self.close()
                raise NodeError("it has stopped reading its port. Reset the board") from None
            except _PORT_ERRORS as error:
                failure = self._explain(error)
                self._release()  # at once, or a board that comes back gets a new name
                raise failure from None

    def _explain(self, error: Exception) -> NodeError:
        # pyserial has the same words for an unplugged device, which then answers nothing more.
        if "multiple access" in str(error):
            time.sleep(_LOOK_S)
            with contextlib.suppress(*_PORT_ERRORS):
                _ = self._serial.in_waiting
                rivals = " or ".join(other_users(self.name)) or "it"
                advice = f"Close {rivals}, and try again"
                return NodeError(f"another program is reading {self.name}: {error}. {advice}")
        return PortLost(self.name, str(error.args[-1] if error.args else error))

    def _check_open(self) -> None:
        if self._closed.is_set():
            raise NodeError("its port is closed")

    def _release(self) -> None:
        with self._busy, contextlib.suppress(*_PORT_ERRORS):
            self._serial.close()

    def close(self) -> None:
        self._closed.set()
        self._release()


def is_socket(name: str) -> bool:
    return name.lower().startswith("socket://")


def _configured(name: str, options: NodeOptions, poll_s: float) -> serial.Serial:
    port = serial.serial_for_url(
        name, baudrate=options.baud, timeout=poll_s, exclusive=True, do_not_open=True
    )
    if not name.lower().startswith("rfc2217://"):  # which refuses one
        port.write_timeout = options.timeout_s
    # Before opening, or the lines would pulse. pyserial then forgives a pty for having neither.
    port.dtr, port.rts = options.dtr, options.rts
    return port


def _open(port: serial.Serial) -> None:
    if read_loop := getattr(port, "_telnet_read_loop", None):

        def quietly() -> None:  # rfc2217://'s thread prints a traceback if the server hangs up
            with contextlib.suppress(OSError):
                read_loop()

        vars(port)["_telnet_read_loop"] = quietly
    port.open()
    with contextlib.suppress(AttributeError, NotImplementedError, ValueError, OSError):
        port.set_low_latency_mode(True)  # only some drivers have it


def tell(notice: str) -> None:
    """For a person who is watching. A progress bar may have replaced sys.stderr."""
    if sys.__stderr__ and sys.__stderr__.isatty():
        print("".join(c if c.isprintable() else "?" for c in notice), file=sys.stderr, flush=True)
