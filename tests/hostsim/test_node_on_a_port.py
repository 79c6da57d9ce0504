"""`dualeh node ROLE --serial PORT`."""

import contextlib
import os
import select
import signal
import socket
import subprocess
import threading

import pytest

import hostsim
from boards.errors import NodeError
from boards.host.launch import open_node
from boards.host.transport import NodeOptions
from tests.boards.serial_rig import open_pty
from tests.support import DUALEH, dualeh

KEYS = {"slots": 5000}


@contextlib.contextmanager
def serving(role, port):
    """Yields the process, and the port that it says it serves on."""
    command = [DUALEH, "node", role, "--serial", port]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stderr.readline().split(" on ")[1].split()[0]
        finally:
            process.kill()


@contextlib.contextmanager
def null_modem():
    """Two ports joined by a cable."""
    stop = threading.Event()
    with open_pty() as (left, left_port), open_pty() as (right, right_port):

        def carry():
            while not stop.is_set():
                for source in select.select([left, right], [], [], 0.05)[0]:
                    os.write(left if source == right else right, os.read(source, 4096))

        (thread := threading.Thread(target=carry)).start()
        try:
            yield left_port, right_port
        finally:
            stop.set()
            thread.join()


def test_a_node_on_a_pty_and_one_on_a_socket_serve_run_after_run():
    with (
        null_modem() as (far, near),
        serving("tx", far) as (tx, _),
        serving("rx", "socket://:0") as (rx, url),
    ):
        assert url.startswith("socket://127.0.0.1:")
        for seed in (1, 2):
            keys = {**KEYS, "seed": seed}
            nodes = {"tx.node": f"serial:{near}", "rx.node": f"serial:{url}"}
            assert hostsim.run(None, keys | nodes).digest == hostsim.run(None, keys).digest
        with pytest.raises(hostsim.RunError, match="offers the role tx only"):
            hostsim.run(None, {**KEYS, "rx.node": f"serial:{near}"})
        for process in (tx, rx):
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 130
            assert "Traceback" not in process.stderr.read()


def test_a_second_host_is_turned_away_and_the_first_goes_on():
    with serving("rx", "socket://127.0.0.1:0") as (_, url), open_node(f"serial:{url}") as first:
        first.start("rx", "feedback")
        with pytest.raises(NodeError, match="no other client"):
            open_node(f"serial:{url}", NodeOptions(timeout_s=0.3))
        first.read()
        assert first.transport.counts.resets == 0


def test_a_node_whose_port_goes_away_says_so():
    with contextlib.ExitStack() as cable:
        _, port = cable.enter_context(open_pty())
        with serving("rx", port) as (process, _):
            cable.close()
            assert process.wait(30) == 1
            assert "has gone" in process.stderr.read()


def test_ports_that_cannot_be_served(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for port, cause in {
            tmp_path: "not a serial port",
            "socket://127.0.0.1": "needs a port number",
            f"socket://127.0.0.1:{taken.getsockname()[1]}": "already in use",
        }.items():
            assert cause in dualeh("node", "tx", "--serial", port, status=2).stderr
