"""The header and the C core in firmware of the user's own."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from boards.toolchain.cache import FIRMWARE_C
from firmware.battery import Battery
from hostsim.codegen.config_header import c_header
from hostsim.loading import load_scenario, make_plan
from tests.firmware.test_c_port import CORE, STRICT, tool
from tests.hostsim.nodes.links import constant
from tests.support import needs

pytestmark = needs("cc")

DAY, PACKET_J = 86_400, 0.090
LORA = {
    "slot_duration": "1 s",
    "link": {"model": "fixed", "rate": "640 bit/s", "sensitivity": "-120 dBm"},
    "link.path_loss": "130 dB",
    "tx": {"cost": "50 mW", "amplifier_efficiency": 0.25, "harvest": constant("4 mW")},
    "rx": {"cost": "36 mW", "harvest": constant("4 mW")},
    **{f"{role}.battery": "20 mAh at 3.7 V" for role in ("tx", "rx")},
}
OVER_THE_AIR = {"tx.check_cost": "0.6 mJ", "tx.search_cost": "36 mW", "rx.beacon_cost": "9 mJ"}


def sun(days, mean_w):
    return np.maximum(np.sin(np.arange(days * DAY) * 2 * np.pi / DAY), 0) * np.pi * mean_w


def built(folder, keys, source, *defines):
    plan = make_plan(load_scenario(None, LORA | keys))
    (folder / "config.h").write_text(c_header(plan))
    includes = ("-I", FIRMWARE_C, "-I", folder)
    tool("cc", *STRICT, "-O2", *defines, *includes, source, *CORE, "-o", folder / "program")
    return plan, folder / "program"


def real_link(folder, keys, watts, *defines):
    """For each slot: whether a packet arrived, and how full TX and RX truly are."""
    plan, program = built(folder, keys, Path(__file__).with_name("real_link.c"), *defines)
    counts = [w / plan.energy_per_count(role) for role, w in zip(("tx", "rx"), watts, strict=True)]
    done = subprocess.run(program, input=np.column_stack(counts).tobytes(), capture_output=True)
    return np.frombuffer(done.stdout).reshape(-1, 3).T


def test_an_rx_that_says_what_a_slot_really_cost_keeps_its_charge(tmp_path):
    # For two days TX has nothing to send with, so RX closes nearly every window early.
    watts = np.r_[sun(2, 0.0001), sun(3, 0.01)], sun(5, 0.0005)
    keys, defines = {"policy.name": "adaptive"}, ["-DSTEPS=65535", "-DEARLY=0.02"]
    assert real_link(tmp_path, keys, watts, *defines)[2].min() < 0.2
    assert real_link(tmp_path, keys, watts, *defines, "-DHONEST")[2].min() > 0.4


@pytest.mark.parametrize("shift", [0, 3])
def test_a_correction_moves_energy_between_the_total_and_the_battery(shift):
    battery = Battery()
    battery.capacity, battery.level, battery.shift, battery.spent.high = 1000, 10, shift, 1
    battery.correct(100, 41)
    assert (battery.held(), battery.spent.high, battery.spent.low) == (
        (10 << shift) + 59,
        0,
        2**29 - 59,
    )
    battery.correct(41, 10**6)  # no more than it holds
    assert (battery.held(), battery.spent.high, battery.spent.low) == (0, 1, 10 << shift)


def test_beacon_bears_a_gauge_with_steps_of_one_per_cent(tmp_path):
    cells = {f"{role}.battery": "1000 mAh at 3.7 V" for role in ("tx", "rx")}
    watts, defines = (sun(30, 0.0013), sun(30, 0.005)), ["-DSTEPS=100", "-DEARLY=1.0"]
    sustainable = watts[0].sum() / PACKET_J

    def rate(keys):
        return real_link(tmp_path, cells | keys, watts, *defines)[0].sum() / sustainable

    assert rate({"policy.name": "adaptive"}) > 2
    for keys in ({}, OVER_THE_AIR):
        print(share := rate({"policy.name": "beacon"} | keys))
        assert 0.85 < share < 1.15


def test_the_header_gives_the_queue_and_the_air(tmp_path):
    keys = OVER_THE_AIR | {"policy.name": "beacon", "traffic.period": "10 min"}
    watts = [np.full(DAY, 0.004)] * 2
    assert real_link(tmp_path, keys, watts, "-DSTEPS=65535", "-DEARLY=1.0")[0].sum() == 144


@pytest.mark.parametrize("model", ["fixed", "capacity"])
def test_the_header_gives_the_burst_of_each_power_setting(tmp_path, model):
    keys = {"policy.name": "beacon", "tx.min_power": "2 dBm", "tx.max_power": "14 dBm"}
    keys |= {"link.airtime": "250 ms"}
    chosen = "DUALEH_TX_DBM"
    if model == "capacity":
        keys |= {"link.model": model, "link.noise": "-120 dBm", "link.bandwidth": "1 kHz"}
        keys["link.airtime"], chosen = None, "dualeh_tx_dbm_for(dualeh_tx_burst_at(11) - 9)"
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "config.h"\nint main(void) {\n'
        "for (int dbm = DUALEH_TX_WEAKEST_DBM; dbm <= DUALEH_TX_STRONGEST_DBM; dbm++)\n"
        'printf("%.17g ", dualeh_tx_burst_at(dbm) * DUALEH_TX_ENERGY_PER_COUNT);\n'
        f'printf("%d", {chosen}); return 0; }}\n'
    )
    *joules, setting = map(float, tool(built(tmp_path, keys, tmp_path / "main.c")[1]).split())
    watts = 0.050 + 10 ** (np.arange(2, 15) / 10) / 1000 / 0.25
    assert joules == pytest.approx(watts * (0.25 if model == "fixed" else 1), rel=1e-4)
    assert setting == 10
