"""Ports that are missing, busy, silent, stuck or remote."""

import contextlib
import errno
import fcntl
import os
import random
import secrets
import select
import socket
import struct
import subprocess
import sys
import termios
import threading
from types import SimpleNamespace

import pytest
import serial
from serial import rfc2217

import hostsim
from boards.errors import NodeError, NodeUnavailable
from boards.host import diagnoses, serial_transport
from boards.host.interpreted import find_micropython
from boards.host.launch import check_allowed_in_file, open_node
from boards.host.ports import Port
from boards.host.transport import NodeOptions
from firmware.serving import framing
from tests.boards.serial_rig import CBoard, Line, open_pty
from tests.support import needs

QUICK = NodeOptions(timeout_s=0.25)


def refusal(port):
    with pytest.raises(NodeUnavailable) as caught:
        open_node(f"serial:{port}", QUICK)
    return str(caught.value)


def test_a_missing_port(tmp_path):
    assert f"there is no port {tmp_path}/ttyACM0" in refusal(tmp_path / "ttyACM0")


def test_a_port_name_need_not_be_a_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "there is no port COM10." in refusal("COM10")


def test_a_busy_port_is_refused_and_its_user_is_not_disturbed():
    with Line() as line, open_node(line.node) as first:
        assert "is busy" in refusal(line.port)
        first.start("rx", "feedback")


def test_a_port_without_permission(monkeypatch):
    def denied(*arguments):  # file modes do not stop root, which CI may be
        raise PermissionError(errno.EACCES, "Permission denied")

    with open_pty() as (_, port), monkeypatch.context() as patch:
        patch.setattr(os, "open", denied)
        assert "dialout" in refusal(port)


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("could not open port 'COM3': PermissionError(13, 'Zugriff verweigert', None, 5)", "busy"),
        (
            "Cannot configure port, something went wrong. Original message: PermissionError(13, "
            "'A device attached to the system is not functioning.', None, 31)",
            "driver of COM3 failed with error 31. Plug the board in again",
        ),
    ],
    ids=["busy", "driver"],
)
def test_windows_has_one_exception_for_a_busy_port_and_a_faulty_driver(monkeypatch, words, advice):
    def fail(port):
        raise serial.SerialException(words)

    monkeypatch.setattr(serial.Serial, "open", fail)
    assert advice in refusal("COM3")


@pytest.mark.parametrize("platform", ["linux", "darwin", "win32"])
def test_clearing_dtr_and_rts_is_advised_only_where_that_resets_no_esp32(monkeypatch, platform):
    monkeypatch.setattr(diagnoses, "sys", SimpleNamespace(platform=platform))
    silent = diagnoses.why_no_answer(b"", 0, echoed=False, greeted=False, baud=115_200)
    for advice in (silent, diagnoses.why_unsteady("port", 5, "I/O error")):
        assert "serial.dtr and serial.rts" in advice
        assert ("false" in advice) == (platform == "win32")


def test_a_file_is_not_a_port_and_is_left_alone(tmp_path):
    (notes := tmp_path / "notes").write_text("mine")
    assert "not a serial port" in refusal(notes)
    assert "not a serial port" in refusal(tmp_path)
    assert notes.read_text() == "mine"


@pytest.mark.parametrize("url", ["sockt://127.0.0.1:1", "socket://127.0.0.1:x", "loop://?a=b"])
def test_a_malformed_url(url):
    assert "looks like socket://HOST:PORT" in refusal(url)


def test_a_server_that_is_not_listening():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        assert "Connection refused" in refusal(f"socket://127.0.0.1:{reserved.getsockname()[1]}")


def test_one_port_for_both_nodes_is_refused_under_any_name(tmp_path):
    with Line() as line:
        (alias := tmp_path / "by-id").symlink_to(line.port)
        with pytest.raises(hostsim.InputError, match="Each needs its own board"):
            hostsim.run(None, {"tx.node": line.node, "rx.node": f"serial:{alias}"})


def test_what_a_scenario_file_may_name():
    for node in ("python", "serial:COM10", "serial:/dev/ttyACM0", "serial:RFC2217://pi:2217"):
        check_allowed_in_file(node)
    for node in ("exec:sh", "serial:spy://x?file=y", "serial:SPY://x", "serial:alt://x?class=y"):
        with pytest.raises(NodeUnavailable, match="a scenario file may"):
            check_allowed_in_file(node)


@pytest.mark.parametrize(
    ("keys", "request_made"),
    [({}, termios.TIOCMBIS), ({"dtr": False, "rts": False}, termios.TIOCMBIC)],
)
def test_dtr_and_rts_take_their_level_once_and_never_the_other(monkeypatch, keys, request_made):
    changes, real_ioctl = [], fcntl.ioctl

    def ioctl(descriptor, request, *rest):  # a pty with modem lines
        if request in (termios.TIOCMBIS, termios.TIOCMBIC):
            return changes.append((request, *struct.unpack("I", rest[0])))
        return real_ioctl(descriptor, request, *rest)

    monkeypatch.setattr(fcntl, "ioctl", ioctl)
    with Line() as line:
        hostsim.run(None, {"slots": 10, "rx.node": line.node, "rx.serial": keys})
    assert changes == [(request_made, termios.TIOCM_DTR), (request_made, termios.TIOCM_RTS)]


def test_a_pty_has_no_dtr_and_no_low_latency_mode_and_works_all_the_same():
    with Line() as line:
        with serial.Serial(line.port) as plain:
            with pytest.raises(OSError, match="Inappropriate ioctl"):
                plain.dtr = False
            with pytest.raises(ValueError, match="LOW_LATENCY"):
                plain.set_low_latency_mode(True)
        with open_node(line.node, NodeOptions(dtr=False)) as client:
            assert client.identity.build == "rig"


def board_that(answers):
    return SimpleNamespace(reset=lambda: None, receive=answers)


@pytest.mark.parametrize(
    ("answers", "diagnosis"),
    [
        (lambda data: b"", "It is silent.*dualeh flash.*Zero.*ESP32-C3.*USB CDC On Boot"),
        (lambda data: data, "echoes"),
        (lambda data: b"\x1b[2J\xe0\x00", r"not dualeh's protocol at 115200 baud: .*\\x1b"),
        (lambda data: framing.frame(b"\x93\x01"), "not one protocol message"),
        (lambda data: framing.frame(b"\x91\x01\x01"), "not one protocol message"),
    ],
    ids=["silent", "loop", "wrong-baud", "truncated", "trailing"],
)
def test_a_board_that_does_not_greet_is_diagnosed(answers, diagnosis):
    with Line(board_that(answers)) as line, pytest.raises(NodeError, match=diagnosis):
        open_node(line.node, NodeOptions(timeout_s=0.5))


@pytest.mark.parametrize("seed", range(8))
def test_a_real_micropython_prompt_is_diagnosed_whatever_keys_the_greeting_holds(monkeypatch, seed):
    # The nonce's bytes move the cursor, and start a paste or a raw prompt. Ctrl-D would end it.
    keys = random.Random(seed).choices(b"\x01\x02\x05\x08\r\x1b\x7f\xe9[A(", k=3)
    monkeypatch.setattr(secrets, "randbelow", lambda _: int.from_bytes([1, *keys]))
    with open_pty() as (screen, terminal), open(terminal, "r+b", 0) as console:
        prompt = subprocess.Popen(find_micropython(), stdin=console, stdout=console, stderr=console)

        def shown():
            return os.read(screen, 4096) if select.select([screen], [], [], 0.01)[0] else b""

        def type_in(data):
            os.write(screen, data)
            return b"".join(iter(shown, b""))

        try:
            banner = b""
            while not banner.endswith(b">>> "):  # it was printed before the host came
                banner += shown()
            with Line(board_that(type_in)) as line, pytest.raises(NodeError, match="at a prompt"):
                open_node(line.node, NodeOptions(timeout_s=0.15))
        finally:
            prompt.kill()
            prompt.wait()


READER = """
import os, sys
port = os.open(sys.argv[1], os.O_RDONLY | os.O_NOCTTY)
print(flush=True)
while True:
    os.read(port, 4096)
"""


def test_a_second_reader_is_named_and_not_taken_for_an_unplugged_board():
    with Line() as line, open_node(line.node, NodeOptions(timeout_s=2)) as client:
        client.start("rx", "feedback")
        command = [sys.executable, "-c", READER, line.port]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as reader:
            try:
                reader.stdout.readline()
                # It takes a reply either just before the host's read or long before.
                with pytest.raises(NodeError, match=rf"\(process {reader.pid}\)") as caught:
                    all(client.read() for _ in range(10**6))
            finally:
                reader.kill()
    assert "unplugged" not in str(caught.value)


def test_pyserials_own_words_about_a_second_reader_are_passed_on(monkeypatch):
    with open_pty() as (far, name):
        port = Port(name, QUICK, poll_s=60)
        os.write(far, b"taken")
        monkeypatch.setattr(os, "read", lambda *arguments: b"")
        with pytest.raises(NodeError, match=r"another program is reading.*multiple access"):
            port.read()


def test_a_board_that_cannot_take_the_frames_that_it_announces_is_diagnosed():
    with Line(stall=1.0) as line, open_node(line.node) as client:
        client.start("rx", "feedback")
        client.timeout_s = 0.5
        with pytest.raises(NodeError, match=r"lost \d+ times.*frames that it announces"):
            client.run(100, {0: bytes(100)}, [])


def test_a_board_that_crashes_has_its_last_words_shown():
    with Line() as line, open_node(line.node) as client:
        line.board, client.timeout_s = board_that(lambda data: b"MemoryError\r\n"), 0.5
        with pytest.raises(NodeError, match=r"hung or lost power.*MemoryError"):
            client.start("rx", "feedback")


def test_a_trickle_of_bytes_does_not_put_off_the_deadline():
    stop = threading.Event()
    with open_pty() as (far, port):

        def trickle():
            while not stop.wait(0.01):
                os.write(far, b".")

        (thread := threading.Thread(target=trickle)).start()
        try:
            with pytest.raises(NodeError, match=r"no answer in 0\.5 s"):
                open_node(f"serial:{port}", QUICK)
        finally:
            stop.set()
            thread.join()


def test_a_write_to_a_board_that_has_stopped_reading_times_out():
    with open_pty() as (_, name), pytest.raises(NodeError, match="stopped reading"):
        Port(name, QUICK).write(bytes(1 << 20))


@pytest.mark.parametrize(
    "error", [serial.SerialException("gone"), OSError(5, "I/O error"), termios.error(5, "I/O")]
)
def test_each_way_of_reporting_an_unplug_frees_the_port_at_once(monkeypatch, error):
    def fail(*arguments):
        raise error

    with open_pty() as (_, name):
        port = Port(name, QUICK)
        monkeypatch.setattr(serial.Serial, "read", fail)
        with pytest.raises(NodeError, match=r"has gone \((gone|I/O).*unplugged"):
            port.read()
        Port(name, QUICK).close()  # it would be busy


def test_closing_ends_an_exchange_in_another_thread():
    with Line() as line, open_node(line.node, NodeOptions(timeout_s=3600)) as client:
        line.board = board_that(lambda data: b"")
        threading.Timer(0.05, client.close).start()
        with pytest.raises(NodeError, match="closed"):
            client.start("rx", "feedback")


@contextlib.contextmanager
def remote_board(scheme, ignored=None):
    """A server for one host. For rfc2217 it is pyserial's own, with a stand-in for the port."""
    port = serial.serial_for_url("loop://")

    def serve():
        connection, board = listener.accept()[0], CBoard()
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        telnet = None
        if scheme == "rfc2217":
            telnet = rfc2217.PortManager(port, SimpleNamespace(write=connection.sendall))
            confirm = telnet.rfc2217_send_subnegotiation
            telnet.rfc2217_send_subnegotiation = lambda *it: it[0] == ignored or confirm(*it)
        with connection, contextlib.suppress(ConnectionError):
            while data := connection.recv(4096):
                answer = board.receive(b"".join(telnet.filter(data)) if telnet else data)
                connection.sendall(b"".join(telnet.escape(answer)) if telnet else answer)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield f"{scheme}://127.0.0.1:{listener.getsockname()[1]}", port


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")
@needs("cc")
def test_boards_behind_socket_and_rfc2217_urls():
    with remote_board("socket") as (tx, _), remote_board("rfc2217") as (rx, far_port):
        keys = {"tx.node": f"serial:{tx}", "rx.node": f"serial:{rx}"}
        keys["rx.serial"] = {"baud": 57_600, "rts": False}
        result = hostsim.run(None, {"slots": 3000, **keys})
    assert result.digest == hostsim.run(None, {"slots": 3000}).digest
    assert (far_port.baudrate, far_port.dtr, far_port.rts) == (57_600, True, False)


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")
def test_an_rfc2217_server_that_confirms_no_modem_line_gets_advice_that_works():
    with remote_board("rfc2217", rfc2217.SERVER_SET_CONTROL) as (url, _):
        assert f"Use {url}?timeout=1&ign_set_control" in refusal(f"{url}?timeout=1")
    with remote_board("rfc2217", rfc2217.SERVER_SET_CONTROL) as (url, _):
        open_node(f"serial:{url}?ign_set_control").close()


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")
def test_other_failed_negotiations_are_not_blamed_on_the_url():
    with remote_board("rfc2217", rfc2217.SERVER_SET_BAUDRATE) as (url, _):
        assert "Check serial.baud" in refusal(f"{url}?timeout=1")
    with remote_board("socket") as (url, _):
        assert f"use {url}." in refusal(url.replace("socket", "rfc2217") + "?timeout=0.2")


@needs("avr-gcc", "simavr", "cc")
def test_sockets_and_emulators_are_greeted_at_once(monkeypatch):
    monkeypatch.setattr(serial_transport, "BOOT_LOADER_S", 3600)
    with remote_board("socket") as (url, _):
        open_node(f"serial:{url}").close()
    open_node("emu:uno", NodeOptions(timeout_s=30)).close()


def test_a_socket_is_not_read_a_byte_at_a_time():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = Port(f"socket://127.0.0.1:{listener.getsockname()[1]}", QUICK, poll_s=60)
        with listener.accept()[0] as connection:
            connection.sendall(bytes(500))
            assert len(port.read()) == 500
        with pytest.raises(NodeError, match="has gone"):
            port.read()
