"""Lines that come late, and that go away at each reset as native USB ports and servers do."""

import os
import random
import select
import subprocess
import threading
import time
from collections import Counter
from types import SimpleNamespace
from unittest import mock

import pytest

import hostsim
from boards.errors import NodeError, NodeUnavailable
from boards.host import ports, serial_transport
from boards.host.devices import UsbDevice
from boards.host.launch import open_node
from boards.host.transport import NodeOptions
from tests.boards.serial_rig import CBoard, Line, open_pty
from tests.boards.serial_usb import Bus, UsbBoard
from tests.support import DUALEH, POLICIES

KEYS = {"slots": 500, "tx.battery": 10, "tx.timeout_s": 30, "rx.timeout_s": 30}


def on(board, **keys):
    return hostsim.run(None, {**KEYS, "rx.node": board.node, **keys})


def clean(**keys):
    return hostsim.run(None, {**KEYS, **keys})


@pytest.fixture(autouse=True)
def quick_looks(monkeypatch):
    monkeypatch.setattr(ports, "_LOOK_S", 0.002)


@pytest.fixture
def bus(tmp_path):
    with Bus(tmp_path) as bus:
        yield bus


def restless_board(bus, draw, role, traffic):
    traits = {
        # The first is within the run. Later ones also strike in mid-restore.
        "lives": [draw.randint(1, traffic), *draw.choices(range(1, 300), k=draw.randrange(3))],
        "late_s": draw.uniform(0.001, 0.02),
        "away_s": draw.uniform(0, 0.01),
        "keeps_state": draw.random() < 0.2,
    }
    if draw.random() < 0.25:
        return bus.serve(**traits)
    return bus.plug(
        f"first-{role}",
        serial_number=draw.choice([f"E66{role}", None]),
        socket=f"1-{role}",
        usb=draw.random() < 0.8,
        products=draw.choices([0x0036, 0x8036], k=4),
        **traits,
    )


@pytest.mark.slow
def test_100_seeded_runs_on_ports_that_come_late_and_vanish_give_the_clean_digest(tmp_path):
    references, traffic, seen = {}, {}, Counter()
    for policy in POLICIES:
        references[policy] = clean(**{"policy.name": policy})
        with Bus(tmp_path) as bus:
            tx, rx = bus.plug("tx"), bus.plug("rx")
            on(rx, **{"policy.name": policy, "tx.node": tx.node})
        for role, board in (("tx", tx), ("rx", rx)):  # without pings, which depend on timing
            traffic[policy, role] = sum(len(x) for x in board.heard.split(b"~") if len(x) > 1)
    for seed in range(100):
        draw, policy = random.Random(seed), POLICIES[seed % len(POLICIES)]
        with Bus(tmp_path, seed) as bus:
            boards = {
                role: restless_board(bus, draw, role, traffic[policy, role])
                for role in ("tx", "rx")
            }
            nodes = {f"{role}.node": board.node for role, board in boards.items()}
            result = hostsim.run(None, {**KEYS, "policy.name": policy, **nodes})
        assert result.digest == references[policy].digest, f"seed {seed}"
        for role, board in boards.items():
            node, reference = getattr(result, role), getattr(references[policy], role)
            assert node.stored_end == reference.stored_end, f"seed {seed}"
            assert node.resets < len(board.names) > 1, f"seed {seed}"
            seen.update(resets=node.resets, renamed=len(set(board.names)) - 1)
            seen["dropped"] += ("socket://" in board.node) * (len(board.names) - 1)
            seen["other product"] += board.usb and len(set(board.products_had)) > 1
        seen["swapped"] += bool(set(boards["tx"].names) & set(boards["rx"].names))
    assert seen["resets"] > 200, seen
    assert seen["renamed"] > 150, seen
    assert min(seen["dropped"], seen["other product"]) > 50, seen
    assert seen["swapped"] > 0, seen


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"serial_number": "A1B2", "socket": "1-1"}, {"serial_number": "C3D4", "socket": "1-1"}),
        ({"socket": "1-1"}, {"socket": "1-2"}),
        ({"serial_number": "0001", "socket": "1-1"}, {"serial_number": "0001", "socket": "1-2"}),
        ({"serial_number": "A1B2"}, {"usb": False}),
        ({"usb": False}, {"serial_number": "C3D4"}),
        ({"socket": "1-1"}, {"socket": "1-1", "vendor": 0x0403}),
        ({"socket": "1-1"}, {"socket": "1-1", "products": [6], "serial_number": "C3D4"}),
        ({"socket": "1-1"}, {"socket": "1-1.2", "products": [6]}),
        ({"socket": "1-1:1.0"}, {"socket": "1-1:1.2", "products": [6]}),
        ({}, {"products": [6]}),
    ],
    ids=[
        *("serial-number", "socket", "default-serial-number", "not-usb", "usb", "vendor"),
        *("product-and-number", "product-and-socket", "product-and-interface", "no-socket-known"),
    ],
)
def test_another_device_that_takes_the_name_is_left_alone(bus, ours, theirs):
    strangers = []
    board = bus.plug(
        "ttyACM0",
        **ours,
        lives=[100],
        away_s=None,
        meanwhile=lambda _: strangers.append(bus.plug("ttyACM0", **theirs)),
    )
    with pytest.raises(hostsim.RunError, match=r"did not come back in 0.6 s"):
        on(board, **{"rx.timeout_s": 0.3})
    assert strangers[0].heard == b""


def test_a_board_is_found_by_its_serial_number_under_another_name_in_another_socket(bus):
    strangers = []

    def replug(board):
        board.socket = "1-4"
        strangers.append(bus.plug("ttyACM0", serial_number="C3D4", socket="1-1"))

    board = bus.plug("ttyACM0", serial_number="A1B2", socket="1-1", lives=[100], meanwhile=replug)
    result = on(board)
    assert (result.digest, result.rx.resets) == (clean().digest, 1)
    assert (board.names[1].name, strangers[0].heard) == ("ttyACM1", b"")


@pytest.mark.parametrize("sockets", [("1-1:1.0", "1-1:1.0"), ("1-1", "1-1:x.0")], ids=str)
def test_a_leonardo_that_is_opened_in_its_boot_loader_is_known_by_its_socket(bus, sockets):
    def start_sketch(board):
        board.socket = sockets[1]

    traits = {"socket": sockets[0], "products": [0x0036, 0x8036], "meanwhile": start_sketch}
    assert on(bus.plug("ttyACM0", lives=[1], **traits)).digest == clean().digest


def test_a_leonardos_boot_loader_hears_nothing_in_mid_run(bus):
    """It would take an `e` among the bytes for an order to erase the sketch."""
    traits = {"socket": "1-1", "products": [0x8036, 0x0036, 0x8036], "lives": [100]}
    serve, heard_by_loader = UsbBoard._serve, []

    def boot_loader_or_sketch(board, far, left):
        if board.product == 0x8036:
            return serve(board, far, left)
        heard_by_loader.append(select.select([far], [], [], 0.3)[0])

    with (
        mock.patch.object(UsbBoard, "_serve", boot_loader_or_sketch),
        mock.patch.object(serial_transport, "LONG_BOOT_LOADER_S", 3600),
    ):
        result = on(bus.plug("ttyACM0", **traits))
    assert (result.digest, result.rx.resets, heard_by_loader) == (clean().digest, 1, [[]])


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")
@pytest.mark.parametrize("scheme", ["socket", pytest.param("rfc2217", marks=pytest.mark.slow)])
def test_a_server_that_hangs_up_when_its_board_resets_is_called_again(bus, scheme):
    result = on(bus.serve(scheme=scheme, lives=[300], away_s=0.2))
    assert (result.digest, result.rx.resets) == (clean().digest, 1)


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")
@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
@pytest.mark.parametrize("scheme", ["socket", "rfc2217"])
def test_a_server_whose_port_is_in_use_is_quoted_and_its_address_not_blamed(bus, scheme):
    telnet = b"\xff\xfb\x05" * 50 * (scheme == "rfc2217")  # offers, which pyserial answers too late
    board = bus.serve(scheme=scheme, late_s=3600, excuse=telnet + b"Port already in use\r\n")
    node = board.node + "?timeout=0.2" * (scheme == "rfc2217")
    with pytest.raises((NodeError, NodeUnavailable), match="says 'Port already in use'") as caught:
        open_node(node, NodeOptions(timeout_s=0.1))
    assert "address" not in str(caught.value)


def test_a_server_that_stays_away_ends_the_run_with_the_results_so_far(bus):
    board = bus.serve(lives=[8000], away_s=3600)
    with pytest.raises(hostsim.RunError, match="says 'Device open failure'") as caught:
        on(board, **{"slots": 10**6, "rx.timeout_s": 0.3})
    assert caught.value.partial.digest == clean(slots=caught.value.partial.slots).digest


def test_a_board_that_answers_only_after_a_silence_gets_one():
    """As a Mega does after a reset. test_serial_boot_loaders.py has the real boot loader."""
    with Line() as line:
        sketch, heard_s = line.board, []

        def boot_loader(data):
            heard_s.append(time.monotonic())
            if len(heard_s) > 1 and heard_s[-1] - heard_s[-2] > 0.3:
                line.board = sketch
            return sketch.receive(data) if line.board is sketch else b""

        def reset(slots):
            if slots == 100:
                sketch.reset()
                line.board = SimpleNamespace(receive=boot_loader)

        # RX is up to five blocks ahead of the progress, and must have work left at the reset.
        keys = {**KEYS, "slots": 1000, "rx.node": line.node, "rx.timeout_s": 0.4}
        with mock.patch.object(serial_transport, "LONG_BOOT_LOADER_S", 0.6):
            result = hostsim.run(None, keys, block=100, progress=reset)
    assert (result.digest, result.rx.resets) == (clean(slots=1000).digest, 1)


def test_macos_has_two_names_for_a_port_and_lists_one(bus, tmp_path):
    board = bus.plug("cu.usbmodem1", serial_number="A1B2")
    with mock.patch("os.path.realpath", str):  # there they are two devices, and not links
        found = UsbDevice.behind(str(tmp_path / "tty.usbmodem1"))
    assert (f"serial:{found.name}", found.serial_number) == (board.node, "A1B2")


def test_the_two_ports_of_one_adapter_are_told_apart(bus):
    other = bus.plug("ttyACM1", serial_number="FT2232", socket="1-1:1.1")
    board = bus.plug("ttyACM0", serial_number="FT2232", socket="1-1:1.0", lives=[100], away_s=0.1)
    assert (on(board).digest, other.heard) == (clean().digest, b"")


def test_a_pty_that_gets_the_number_of_a_dead_one_is_not_taken_for_it(tmp_path):
    with open_pty() as (_, name):  # it stands for both, since a link cannot tell them apart
        (link := tmp_path / "link").symlink_to(name)
        for port in (ports.Port(each, NodeOptions(timeout_s=0.05)) for each in (name, str(link))):
            port._release()
            with pytest.raises(NodeError, match="has gone"):
                port.reopen(0.1)


def test_a_board_that_comes_back_with_other_firmware_is_refused_even_if_it_is_started(bus):
    def swap(board):
        with Line(CBoard(128)) as line, open_node(line.node) as client:
            client.start("rx", "feedback")
        board.firmware = line.board

    with pytest.raises(hostsim.RunError, match="different firmware"):
        on(bus.plug("ttyS0", usb=False, lives=[100], keeps_state=True, meanwhile=swap))


def test_a_board_that_stays_away_ends_the_run_with_the_results_so_far(bus):
    board = bus.plug("ttyACM0", serial_number="A1B2", lives=[8000], away_s=None)
    with pytest.raises(hostsim.RunError, match="unplugged") as caught:
        on(board, **{"slots": 10**6, "rx.timeout_s": 0.5})
    partial = caught.value.partial
    assert 0 < partial.slots < 10**6
    assert partial.digest == clean(slots=partial.slots).digest


def test_a_port_that_vanishes_whenever_it_is_used_does_not_hold_the_host_for_ever(bus):
    with pytest.raises(hostsim.RunError, match=r"failed \d+ times in a row.*cable"):
        on(bus.plug("ttyACM0", serial_number="A1B2", lives=[1] * 10**5), **{"rx.timeout_s": 0.3})


def test_losses_with_replies_between_them_are_not_in_a_row(bus):
    board = bus.plug("ttyACM0", serial_number="A1B2", lives=[1500] * 25)
    keys = {"slots": 60_000, "rx.harvest.kind": "markov", "rx.power_loss.probability": 0.1}
    result = on(board, **keys)
    assert (result.digest, len(board.names)) == (clean(**keys).digest, 26)


def test_closing_ends_the_wait_for_a_lost_port(bus):
    def close_soon(board):
        threading.Timer(0.05, client.close).start()

    board = bus.plug("ttyACM0", socket="1-1", lives=[200], away_s=None, meanwhile=close_soon)
    with open_node(board.node, NodeOptions(timeout_s=3600)) as client:
        client.start("rx", "feedback")
        with pytest.raises(NodeError, match="closed"):
            client.run(1000, {0: bytes(1000)}, [])


def test_a_busy_port_is_waited_for():
    with Line() as line:
        threading.Timer(0.1, open_node(line.node).close).start()
        with open_node(line.node, NodeOptions(timeout_s=30)) as client:
            assert client.identity.build == "rig"


def test_a_terminal_is_told_of_the_wait_and_a_pipe_is_not(tmp_path):
    command = [DUALEH, "run", "--slots=9", f"--rx=serial:{tmp_path}/x", "--set=rx.timeout_s=0.1"]
    with open_pty() as (screen, name), open(name, "wb") as terminal:
        assert subprocess.run(command, stderr=terminal).returncode == 2
        assert b"/x is not there. Waiting up to 0.1 s for it." in os.read(screen, 4096)
    assert b"Waiting" not in subprocess.run(command, capture_output=True).stderr
