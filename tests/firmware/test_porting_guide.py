"""The pages that a port is written from agree with the code, and are enough to write one."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import msgpack
import pytest

from boards.native import native_program
from boards.toolchain.cache import FIRMWARE_C
from firmware import policies
from firmware.policies.learning import antilog, log
from firmware.serving import protocol
from firmware.serving.registers import register_names
from tests.firmware import model
from tests.support import ROOT, dualeh, dualeh_json, needs
from tests.test_docs import PAGES, blocks, text

MODEL_NODE = [sys.executable, str(Path(__file__).with_name("model_node.py"))]
IN_SENTENCES = re.compile(r"[TR]X|.*VERSION|(MAX|MIN)_.*|.*_OVERHEAD")


def test_a_node_written_from_the_pages_conforms():
    report = dualeh_json("conform", f"exec:{shlex.join(MODEL_NODE)}")
    assert report["identity"]["version"] == protocol.VERSION
    passed = {case["case"] for case in report["cases"] if case["status"] == "passed"}
    assert {name.split("/")[1] for name in passed if "random" in name} == set(model.POLICIES)
    assert {"protocol/unknown-columns", "protocol/greeting-of-protocol-1"} < passed


@needs("cc", "c++")
@pytest.mark.parametrize("compiler", ["cc -std=c99 -x c", "c++ -std=c++11 -x c++"])
def test_the_porting_guides_code_compiles(tmp_path, compiler):
    dualeh("header", "-o", tmp_path / "dualeh_config.h")
    flags = ["-Wall", "-Werror", "-fsyntax-only", "-I", FIRMWARE_C, "-I", tmp_path]
    examples = blocks(ROOT / "docs/porting.md", "c")
    assert examples
    for _, code in examples:
        subprocess.run([*compiler.split(), *flags, "-"], input=code, text=True, check=True)


def test_the_protocols_numbers_are_the_codes():
    numbers = {name: value for name, value in vars(protocol).items() if isinstance(value, int)}
    listed = dict(re.findall(r"^\| `([A-Z_]+)` \| (\d+) \|", text("protocol"), re.M))
    assert listed == {name: str(numbers[name]) for name in listed}
    manual = "".join(page.read_text() for page in PAGES)  # an optional part is not in the tables
    unlisted = [name for name in numbers if name not in listed and not IN_SENTENCES.fullmatch(name)]
    assert [name for name in unlisted if f"`{name}`" not in manual] == []
    for number, name in enumerate(policies.NAMES):
        assert f"`{name}` {number}" in text("protocol")


@pytest.mark.parametrize("role", [protocol.TX, protocol.RX])
def test_the_register_map_is_the_codes(role):
    listed = {}
    for name, numbers in model.register_table(role).items():
        words = [f"{name}.low", f"{name}.high"] if numbers[1:] else [name]
        listed |= zip(numbers, words, strict=True)
    assert listed == dict(enumerate(register_names(role, protocol.VERSION)))


@pytest.mark.parametrize(("name", "function"), [("log", log), ("exp", antilog)])
def test_the_values_of_log_and_exp_are_the_codes(name, function):
    rows = re.search(rf"^[xy] ([\d ]+)\n{name}\(.\) ([\d ]+)$", text("core"), re.M)
    given, results = ([*map(int, row.split())] for row in rows.groups())
    assert len(given) > 5
    assert [*map(function, given)] == results


@needs("cc")
@pytest.mark.parametrize("version", [1, 2])
def test_the_golden_messages_are_what_nodes_say(version):
    _, dialogue = blocks(ROOT / "docs/protocol.md", "text")[version - 1]
    requests, replies = (
        [*map(bytes.fromhex, re.findall(rf"^{mark}((?: [0-9a-f]{{2}}\b)+)", dialogue, re.M))]
        for mark in "><"
    )
    assert len(requests) == len(replies) > 5
    assert subprocess.check_output(MODEL_NODE, input=b"".join(requests)) == b"".join(replies)

    said = subprocess.check_output(native_program(), input=b"".join(requests))
    rest = b"".join(replies[1:])
    assert said.endswith(rest)
    greeting, golden = msgpack.unpackb(said.removesuffix(rest)), msgpack.unpackb(replies[0])
    assert greeting[:4] == golden[:4] == [protocol.HELLO, 1, version, 300]
    assert [*map(type, greeting)] == [*map(type, golden)]
