"""Boards whose lines come and go: on a USB bus that pyserial lists, or behind a serial server."""

import contextlib
import os
import random
import select
import socket
import threading
import time
import tty
from types import SimpleNamespace
from unittest import mock

import serial
from serial import rfc2217
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo
from serial.urlhandler import protocol_socket

from tests.boards.serial_rig import CBoard, no_boot_loader


class Bus:
    """Gives a board the lowest free name, as Linux does, or any free name if it has a `seed`."""

    def __init__(self, folder, seed=None):
        self._folder = folder
        self._random = seed is not None and random.Random(seed)
        self._lock = threading.Lock()
        self._listed = {}
        self._exits = contextlib.ExitStack()

    def __enter__(self):
        self._exits.enter_context(no_boot_loader())
        self._exits.enter_context(mock.patch.object(list_ports, "comports", self._ports))
        # pyserial sleeps for 0.3 s whenever it closes a socket.
        self._exits.enter_context(mock.patch.object(protocol_socket, "time"))
        return self

    def __exit__(self, *exception):
        self._exits.close()

    def _ports(self):
        with self._lock:
            return [info for info in self._listed.values() if info.vid]

    def plug(self, name, **traits):
        return self._exits.enter_context(UsbBoard(self, self._folder / name, **traits))

    def serve(self, **traits):
        return self._exits.enter_context(ServedBoard(self, None, **traits))

    def attach(self, board, pty, name=None):
        with self._lock:
            free = [self._folder / f"ttyACM{n}" for n in range(3)]
            free = [each for each in free if each not in self._listed]
            name = name or (self._random.choice(free) if self._random else free[0])
            info = ListPortInfo(str(name), skip_link_detection=True)
            if board.usb:
                info.vid, info.pid = board.vendor, board.product
                info.serial_number, info.location = board.serial_number, board.socket
            self._listed[name] = info
            name.symlink_to(pty)
            return name

    def detach(self, name):
        with self._lock:
            name.unlink()
            del self._listed[name]


class UsbBoard:
    """It leaves after each number of bytes in `lives`, and is back `away_s` later, or never.

    `meanwhile` is called while it is away. One that is not `usb` is unlisted, and keeps its name.
    It has the next of its `products` at each return, and then keeps the last.
    """

    def __init__(
        self,
        bus,
        name,
        serial_number=None,
        socket=None,
        usb=True,
        lives=(),
        late_s=0.0,
        away_s=0.0,
        keeps_state=False,
        meanwhile=lambda board: None,
        vendor=0x2E8A,
        products=(5,),
    ):
        self.vendor, self.product, self._products = vendor, None, iter(products)
        self.serial_number, self.socket, self.usb = serial_number, socket, usb
        self.node = f"serial:{name}"
        self.firmware = CBoard()
        self.names, self.products_had, self.heard = [], [], bytearray()
        self._bus, self._first_name, self._lives = bus, name, iter(lives)
        self._late_s, self._away_s = late_s, away_s
        self._keeps_state, self._meanwhile = keeps_state, meanwhile
        self._stopped, self._present = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        if not self._late_s:
            self._present.wait()
        return self

    def __exit__(self, *exception):
        self._stopped.set()
        self._thread.join()

    def _run(self):
        name, pause_s = self._first_name, self._late_s
        while not self._stopped.wait(pause_s):
            far, near = os.openpty()
            tty.setraw(near)
            self.product = next(self._products, self.product)
            self.products_had.append(self.product)
            self.names.append(self._bus.attach(self, os.ttyname(near), name))
            self._present.set()
            self._serve(far, next(self._lives, float("inf")))
            self._bus.detach(self.names[-1])
            os.close(far)
            os.close(near)
            if not self._stopped.is_set():
                self._meanwhile(self)
            if not self._keeps_state:
                self.firmware.reset()
            name, pause_s = None if self.usb else name, self._away_s

    def _serve(self, far, left):
        """Its last request may be cut short, or be acted on and not answered."""
        while not self._stopped.is_set():
            if select.select([far], [], [], 0.005)[0]:
                data = os.read(far, int(min(left, 4096)))
                self.heard += data
                left -= len(data)
                answer = self.firmware.receive(data)
                if not left:
                    return
                os.write(far, answer)


class ServedBoard(UsbBoard):
    """Its server hangs up when it resets. While it is away the server says `excuse` and hangs up
    on each caller, as ser2net does."""

    def __init__(self, bus, name, scheme="socket", excuse=b"Device open failure\r\n", **traits):
        super().__init__(bus, name, **traits)
        self._scheme, self._excuse = scheme, excuse
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.node = f"serial:{scheme}://127.0.0.1:{self._listener.getsockname()[1]}"

    def _run(self):
        self._present.set()
        back_s = time.monotonic() + self._late_s
        with self._listener:
            while not self._stopped.is_set():
                if not select.select([self._listener], [], [], 0.005)[0]:
                    continue
                with self._listener.accept()[0] as caller, contextlib.suppress(ConnectionError):
                    caller.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    if time.monotonic() < back_s:
                        with contextlib.suppress(ConnectionError):
                            caller.sendall(self._excuse)
                        continue
                    self.names.append(self.node)
                    self._converse(caller, next(self._lives, float("inf")))
                if not self._keeps_state:
                    self.firmware.reset()
                back_s = time.monotonic() + self._away_s

    def _converse(self, caller, left):
        telnet = SimpleNamespace(filter=lambda data: [data], escape=lambda data: [data])
        if self._scheme == "rfc2217":
            line = SimpleNamespace(write=caller.sendall)
            telnet = rfc2217.PortManager(serial.serial_for_url("loop://"), line)
        while left > 0 and not self._stopped.is_set():
            if select.select([caller], [], [], 0.005)[0]:
                if not (data := caller.recv(int(min(left, 4096)))):
                    return
                data = b"".join(telnet.filter(data))
                self.heard += data
                left -= len(data)
                answer = self.firmware.receive(data)
                if left:
                    caller.sendall(b"".join(telnet.escape(answer)))
