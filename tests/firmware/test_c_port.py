"""The C port under sanitizers and a fuzzer, alone with a header, and on a Cortex-M0."""

import re
import shlex
import struct
import subprocess
from pathlib import Path

import msgpack
import numpy as np
import pytest

from boards.native import MAIN
from boards.toolchain.cache import FIRMWARE_C
from firmware import policies
from firmware.arithmetic import WORD_BITS
from firmware.serving import protocol
from firmware.serving.registers import OWN_REGISTERS
from tests.support import POLICIES, SAMPLES, dualeh, dualeh_json, needs, observe, stated

HERE = Path(__file__).parent / "c"
CORE = [
    FIRMWARE_C / f"{name}.c"
    for name in ("arithmetic", "battery", "schedule", "transmitter", "receiver")
]
PROTOCOL = [FIRMWARE_C / f"{name}.c" for name in ("codec", "runner", "node")]
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Wconversion", "-Werror"]
SANITIZE = ["-g", "-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def tool(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def clang(output, *arguments):
    tool("clang", *STRICT, *SANITIZE, "-I", FIRMWARE_C, *arguments, "-o", output)
    return output


@needs("clang")
def test_the_core_agrees_with_golden_vectors_under_sanitizers(tmp_path):
    program = clang(tmp_path / "replay", HERE / "replay_vectors.c", *CORE)
    written = dualeh_json("conform", "--vectors", tmp_path / "vectors.txt", "--random", 20)
    vectors = (tmp_path / "vectors.txt").read_text()
    assert tool(program, input=vectors) == f"{written['cases']} cases agree\n"
    assert tool(program, input=(SAMPLES / "vectors-v1.txt").read_text()) == "12 cases agree\n"

    wrong = vectors.replace("slot 900000 1 1 0 ", "slot 900000 1 1 1 ", 1)
    assert "differs" in subprocess.run(program, input=wrong, text=True, capture_output=True).stdout


@needs("clang")
@pytest.mark.parametrize("max_frame", [64, 1 << 21])
@pytest.mark.slow
def test_the_node_conforms_under_sanitizers(tmp_path, max_frame):
    program = clang(tmp_path / "node", f"-DMAX_FRAME={max_frame}", MAIN)
    report = dualeh_json("conform", f"exec:{shlex.quote(str(program))}")
    assert report["identity"]["max_frame"] == max_frame
    assert report["passed"] == len(report["cases"])


@needs("clang")
@pytest.mark.slow
def test_the_parser_survives_fuzzing(tmp_path):
    program = clang(tmp_path / "fuzz", "-fsanitize=fuzzer", HERE / "fuzz_node.c", *CORE, *PROTOCOL)
    corpus = tmp_path / "corpus"
    corpus.mkdir()
    for role, outputs in enumerate((b"\x40\x05", b"\x41\x42\x13")):
        requests = [
            [protocol.HELLO, 1, 1, 99, 2],
            [protocol.START, 2, role, policies.NAMES.index("anchored")],
            [protocol.LOAD, 3, 2, bytes([9, 0, 0, 0]) * 20],
            [protocol.RUN, 4, 0, 2, 3, outputs, 0, b"\1\2", 2, b"\0\1"],
            [protocol.READ, 5, 0, 20],
            [
                protocol.RUN_COMPACT,
                6,
                2,
                40,
                0,
                1,
                b"",
                struct.pack("<4I", 1, 40, 9, 7),
                bytes(5 - 5 * role),
            ],
            [
                protocol.RUN_COMPACT,
                8,
                42,
                9,
                0,
                1,
                b"",
                struct.pack("<8I", 1, 2, 9, *range(5)),
                b"",
            ],
            [protocol.RUN_COMPACT, 7, 51, 2, 3, 0, b"\1\2", b"", b""],
        ]
        packed = map(msgpack.packb, requests)
        (corpus / str(role)).write_bytes(b"".join(bytes([len(each)]) + each for each in packed))
    tool(program, "-seed=1", "-runs=400000", "-max_len=300", corpus, cwd=tmp_path)
    assert len(list(corpus.iterdir())) > 50  # it reached new code, and kept the inputs that did


@needs("arm-none-eabi-gcc")
def test_the_core_fits_a_cortex_m0_and_needs_no_helper(tmp_path):
    nodes = tmp_path / "nodes.c"
    nodes.write_text('#include "dualeh.h"\ndualeh_transmitter tx;\ndualeh_receiver rx;\n')
    flags = [
        "-mcpu=cortex-m0",
        "-mthumb",
        "-Os",
        "-fno-jump-tables",
        "-ffreestanding",
        "-nostdlib",
        *STRICT,
    ]
    core = tmp_path / "core.o"
    tool("arm-none-eabi-gcc", *flags, "-r", "-I", FIRMWARE_C, nodes, *CORE, "-o", core)

    assert tool("arm-none-eabi-nm", "--undefined-only", core) == ""
    flash, data, ram = map(int, tool("arm-none-eabi-size", core).splitlines()[1].split()[:3])
    symbols = [line.split() for line in tool("arm-none-eabi-nm", "-S", core).splitlines()]
    sizes = {name: int(size, 16) for _, size, kind, name in symbols if kind == "B"}
    print(f"flash {flash}, RAM {sizes}")
    row = r"Cortex-M0 \|.* to [\d,]+ \| ([\d,]+) \|.* (\d+) or (\d+) \|"
    most, *structs = stated("measurements", row)
    assert flash <= most
    assert [sizes["tx"], sizes["rx"]] == structs
    assert data + ram == sizes["tx"] + sizes["rx"]  # no state of the core's own


@needs("avr-gcc")
def test_everything_builds_freestanding_where_int_has_16_bits():
    for source in FIRMWARE_C.glob("*.c"):
        tool(
            "avr-gcc",
            "-mmcu=atmega328p",
            "-ffreestanding",
            "-fsyntax-only",
            *STRICT,
            source,
        )


def test_python_and_c_share_their_numbers():
    headers = "".join((FIRMWARE_C / name).read_text() for name in ("dualeh.h", "dualeh_node.h"))
    in_c = {name: int(value) for name, value in re.findall(r"DUALEH_(\w+) =? ?(\d+)\b", headers)}
    in_python = {
        name: value
        for name, value in vars(protocol).items()
        if name.isupper() and isinstance(value, int)
    }
    in_python |= {"WORD_BITS": WORD_BITS, "POLICY_COUNT": len(policies.NAMES)}
    in_python |= {"USER": policies.USER, "OWN_REGISTERS": OWN_REGISTERS}
    in_python |= {name.upper(): number for number, name in enumerate(policies.NAMES)}
    assert {name: in_c.get(name) for name in in_python} == in_python


LINK_WITHOUT_A_HOST = """
#include <stdio.h>
#include "config.h"
int main(void)
{
    dualeh_transmitter tx = DUALEH_TX_INIT;
    dualeh_receiver rx = DUALEH_RX_INIT;
    dualeh_schedule_wake(&tx.schedule, tx.policy, 0);
    dualeh_schedule_wake(&rx.schedule, rx.policy, 0);
    unsigned tx_harvest, rx_harvest;
    while (scanf("%u %u", &tx_harvest, &rx_harvest) == 2) {
        int listening = dualeh_receiver_step(&rx, rx_harvest);
        printf("%u %d\\n", dualeh_transmitter_step(&tx, tx_harvest, rx.schedule.pin), listening);
    }
    return 0;
}
"""


@needs("cc")
@pytest.mark.parametrize("policy", POLICIES)
def test_the_core_alone_with_a_header_repeats_a_hosted_run(tmp_path, policy):
    dualeh("header", "--policy", policy, "--set", "tx.battery=7", "-o", tmp_path / "config.h")
    (tmp_path / "main.c").write_text(LINK_WITHOUT_A_HOST)
    tool("cc", *STRICT, "-I", FIRMWARE_C, tmp_path / "main.c", *CORE, "-o", tmp_path / "link")
    _, _, kept = observe({"policy.name": policy, "tx.battery": 7, "slots": 2000})
    (block,) = kept.blocks
    harvests = zip(block.tx.inputs.harvest.counts(), block.rx.inputs.harvest.counts(), strict=True)
    output = tool(tmp_path / "link", input="".join(f"{tx} {rx}\n" for tx, rx in harvests))
    energy, listening = np.array(output.split(), int).reshape(-1, 2).T
    assert np.array_equal(energy, block.energy)
    assert np.array_equal(listening, block.listening)
