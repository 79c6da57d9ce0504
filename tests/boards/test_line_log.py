"""The log of the line, and messages in words."""

import re
import shlex
import struct
import subprocess
import sys
from types import SimpleNamespace

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hostsim
from boards.errors import NodeError
from boards.host.describe import describe_message
from boards.host.launch import open_node
from boards.host.transport import NodeOptions
from firmware.serving import framing, protocol
from tests.boards.serial_rig import CBoard, Line
from tests.support import DUALEH, dualeh

RUN = [protocol.RUN, 9, 100, 2, 0, bytes([protocol.OUT_PIN, 5]), protocol.IN_HARVEST, b"\1\0"]


def entries(path, label):
    heading, *lines = path.read_text().splitlines()
    assert heading.startswith("dualeh line log")
    parsed = [re.fullmatch(r"\d\d:\d\d:\d\d\.\d{4} (\w+) ([<>-] .*)", line) for line in lines]
    return [match[2] for match in parsed if match[1] == label]


@pytest.mark.parametrize(
    ("message", "answering", "words"),
    [
        (bytes.fromhex("9402020102"), None, "START tag 2: role rx, policy feedback"),
        (bytes.fromhex("94031105c4047e000000"), None, "LOAD tag 17: first register 5, words [126]"),
        (
            RUN,
            None,
            "RUN tag 9: slot 100, count 2, shift 0, outputs [OUT_PIN register 5], IN_HARVEST [1 0]",
        ),
        (
            [protocol.RUN, 9, b"\0\1", struct.pack("<2I", 7, 70_000)],
            RUN,
            "RUN tag 9: OUT_PIN [0 1], register 5 [7 70000]",
        ),
        ([protocol.RUN, 9, b"\0\1"], b"", "RUN tag 9: bytes [00 01]"),
        ([protocol.ERROR, 9, protocol.WRONG_SLOT], RUN, "ERROR tag 9: code WRONG_SLOT"),
        (
            [protocol.ERROR, 9, protocol.POLICY_FAULT, 4, b"broke rule ", 2],
            RUN,
            "ERROR tag 9: code POLICY_FAULT, slot 4, rule 'broke rule ', 2",
        ),
        ([100, 1, 5], None, "kind 100 tag 1: 5"),
        (b"\x93\x01", None, "not a message: bytes [93 01]"),
    ],
)
def test_messages_in_words(message, answering, words):
    assert describe_message(message, answering) == words


FIELDS = st.lists(
    st.integers(0, 70) | st.binary(max_size=9) | st.text(max_size=3) | st.just([]), max_size=9
)
MESSAGES = st.builds(lambda kind, rest: [kind, 1, *rest], st.integers(0, 8), FIELDS)


@given(MESSAGES | MESSAGES.map(msgpack.packb) | st.binary(), st.none() | MESSAGES | st.binary())
def test_any_message_is_one_printable_line(message, answering):
    assert describe_message(message, answering).isprintable()


def test_every_frame_of_a_board_and_of_a_pipe_is_in_one_file(tmp_path):
    log = tmp_path / "line.log"
    log.write_text("dualeh line log\nof an earlier run\n")
    with Line() as line:
        dualeh("run", "--slots=300", "--tx=python", "--rx", line.node, "--log", log)
    for direction, stream in ((">", line.to_board), ("<", line.to_host)):
        frames = [framing.unescape(each) for each in stream.split(framing.FLAG) if len(each) > 1]
        logged = [re.match(rf"{direction} [A-Z_]+ tag (\d+)", each) for each in entries(log, "rx")]
        assert [int(match[1]) for match in logged if match] == [frame[2] for frame in frames]
    of_pipe = entries(log, "tx")
    assert "> START tag 2: role tx, policy feedback" in of_pipe
    assert sum(each[0] == ">" for each in of_pipe) == sum(each[0] == "<" for each in of_pipe)
    assert any(re.match(r"< RUN tag \d+: OUT_ENERGY \[\d+ .* and 252 more]", x) for x in of_pipe)


def test_a_firmwares_own_printing_can_be_read_and_changes_no_result(tmp_path):
    node = CBoard()
    chatty = SimpleNamespace(
        reset=node.reset,
        receive=lambda data: b"adc=17\r\nclear\x1b[2J\xff" + node.receive(data),
    )
    with Line(chatty) as line:
        result = hostsim.run(None, {"slots": 99, "rx.node": line.node}, log=tmp_path / "log")
    assert result.digest == hostsim.run(None, {"slots": 99}).digest
    logged = entries(tmp_path / "log", "rx")
    at = logged.index("< discarded: adc=17")
    assert logged[at + 1] == r"< discarded: clear\x1b[2J\xff"


def test_a_crash_message_is_logged_once_though_no_flag_follows_it(tmp_path):
    last_words = [b"assert failed\r\nnode.c:", b"12"]
    with Line() as line, open_node(line.node, NodeOptions(log=tmp_path / "log")) as client:
        line.board = SimpleNamespace(receive=lambda _: last_words.pop(0) if last_words else b"")
        client.timeout_s = 0.5
        with pytest.raises(NodeError):
            client.start("rx", "feedback")
        assert "< discarded: assert failed" in entries(tmp_path / "log", "node")
        shown = client.transport.postmortem()
    text = [each for each in entries(tmp_path / "log", "node") if "discarded" in each]
    assert text == ["< discarded: assert failed", "< discarded: node.c:12"]
    assert all(words in shown for words in ("> START", "assert failed", "node.c:12"))


def test_a_failed_run_shows_the_last_lines_without_a_log():
    with Line(unplug_after=2000) as line, pytest.raises(hostsim.RunError) as caught:
        hostsim.run(None, {"rx.node": line.node})
    _, heading, *lines = str(caught.value).splitlines()
    assert "--log FILE" in heading
    assert len(lines) == 6
    assert any("rx > RUN_COMPACT tag" in line for line in lines)
    assert "rx - the port has gone" in lines[-1]
    assert max(map(len, lines)) < 100


def test_the_last_lines_of_a_pipe_name_a_large_block():
    with open_node("python") as client:
        client.start("rx", "feedback")
        client.run(9000, {protocol.IN_HARVEST: bytes(9000)}, [protocol.OUT_PIN])
        request, reply = client.transport.postmortem().splitlines()[-2:]
    assert re.search(r"> RUN tag \d+: slot 0, count 9000, shift 0, outputs \[OUT_PIN]$", request)
    assert re.search(r"< RUN tag \d+$", reply)


def test_what_a_program_prints_on_either_stream_is_logged(tmp_path):
    program = "import sys; sys.stderr.write('one\\ntwo'); print('hello')"
    with pytest.raises(NodeError):
        open_node(
            f"exec:{shlex.join([sys.executable, '-c', program])}", NodeOptions(log=tmp_path / "log")
        )
    logged = set(entries(tmp_path / "log", "node"))
    assert {"< stderr: one", "< stderr: two", "< discarded: hello"} <= logged


@pytest.mark.slow
def test_conform_keeps_one_log_through_every_restart_of_its_node(tmp_path):
    dualeh("conform", "native", "--log", tmp_path / "log")
    logged = entries(tmp_path / "log", "node")
    assert sum(each.startswith("- opening") for each in logged) > 1
    assert any("code BAD_MESSAGE" in each for each in logged)


def test_a_log_on_standard_output_keeps_what_was_there(tmp_path):
    with (tmp_path / "out").open("w") as out:
        print("before", file=out, flush=True)
        subprocess.run([DUALEH, "run", "--slots=9", "--log=-"], stdout=out, check=True)
    printed = (tmp_path / "out").read_text()
    assert printed.startswith("before\ndualeh line log")
    assert printed.count("> HELLO") == 2


def test_a_log_that_cannot_be_written_is_refused(tmp_path):
    for path in (tmp_path / "missing" / "log", "/dev/full"):
        with pytest.raises(hostsim.InputError, match="cannot write"):
            hostsim.run(None, {"slots": 9}, log=path)
