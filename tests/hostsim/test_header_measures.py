"""What `dualeh header` gives a real node: the slot's length, and levels from measurements."""

import subprocess
from fractions import Fraction
from random import Random

import numpy as np
import pytest

from boards.toolchain.cache import FIRMWARE_C
from hostsim.codegen.config_header import c_header
from hostsim.loading import load_scenario, make_plan
from tests.support import needs

pytestmark = needs("cc")

STRICT = ["-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror", "-I", FIRMWARE_C]
NODE = {
    "policy.name": "adaptive",
    "slot_duration": "10 ms",
    "link.path_loss": "70 dB",
    "link.noise": "-104 dBm",
    "link.bandwidth": "1 MHz",
    "tx.battery": "100 mF from 1.8 V to 3.3 V",
    "tx.harvest.amount": "50 uW",
    "rx.battery": "120 mAh at 3.7 V",
    "rx.harvest.amount": "50 uW",
    "rx.cost": "15 mW",
    "rx.leakage": "4 uW",
}
EVERY_INPUT = """
    static dualeh_transmitter tx = DUALEH_TX_INIT;
    static dualeh_receiver rx = DUALEH_RX_INIT;
    for (uint32_t input = 0; input < 65536; input++) {
        tx.extra.fine = rx.extra.fine = 1;
        dualeh_tx_set_millivolts(&tx, (uint16_t)input);
        dualeh_rx_set_share(&rx, (uint16_t)input);
        printf("%u %u %u\\n", tx.battery.level, rx.battery.level, tx.extra.fine | rx.extra.fine);
    }
"""


def write_header(folder, scenario):
    plan = make_plan(load_scenario(None, scenario))
    (folder / "dualeh_config.h").write_text(c_header(plan))
    return plan


def printed_by(folder, body, compiler=("cc", "-std=c99", "-x", "c")):
    source = f'#include <stdio.h>\n#include "dualeh_config.h"\nint main(void) {{ {body} }}\n'
    command = [*compiler, *STRICT, "-I", folder, "-", "-o", folder / "program"]
    subprocess.run(command, input=source, text=True, check=True)
    return np.array(subprocess.check_output(folder / "program").split(), float)


def windows():
    yield from [(0.1, 1.8, 3.3), (25, 0, 2.7), (1e-4, 3.29, 3.3), (1e-3, 0.05, 0.2)]
    yield from [(1e-3, 0, 65.535), (0.01, 1.80049, 3.30051)]
    random = Random(1)
    for _ in range(4):
        low, high = sorted(random.sample(range(12_000), 2))
        yield round(10 ** random.uniform(-3, 1), 4), low / 1000, high / 1000


@pytest.mark.parametrize(("farads", "low", "high"), list(windows()))
def test_every_input_gives_the_level_of_the_exact_formula(tmp_path, farads, low, high):
    battery = {"tx.battery": f"{farads} F from {low} V to {high} V"}
    plan = write_header(tmp_path, NODE | battery)
    tx, rx, fine = printed_by(tmp_path, EVERY_INPUT).reshape(-1, 3).T
    assert plan.rx.scale.shift > 0
    assert not fine.any()
    volts = np.clip(np.arange(65536) / 1000, low, high)
    exact = {"tx": farads * (volts**2 - low**2) / 2, "rx": np.linspace(0, 0.12 * 3600 * 3.7, 65536)}
    for role, levels in (("tx", tx), ("rx", rx)):
        scale = plan.program(role).scale
        joules = levels * 2**scale.shift * plan.energy_per_count(role)
        assert abs(joules - exact[role]).max() < exact[role][-1] / 16_000
        assert (levels[0], levels[-1]) == (0, scale.capacity)
        assert (np.diff(levels) >= 0).all()


def test_a_reading_becomes_the_nearest_millivolt(tmp_path):
    write_header(tmp_path, {})
    cases = [(0, 8, 3300), (255, 8, 3300), (675, 10, 5000), (4095, 12, 3600), (65535, 16, 65535)]
    body = "".join(f'printf("%d ", dualeh_millivolts{case});' for case in cases)
    expected = [reading * full / 2**bits for reading, bits, full in cases]
    assert printed_by(tmp_path, body) == pytest.approx(expected, abs=0.5)


@pytest.mark.parametrize("seconds", ["0.01", "0.0009765625", "0.3333333333333", "7200"])
def test_the_slot_is_given_in_any_timers_ticks(tmp_path, seconds):
    write_header(tmp_path, {"slot_duration": f"{seconds} s"})
    body = 'printf("%llu %llu %llu", DUALEH_SLOT_US, DUALEH_SLOT_TICKS(32768), '
    body += 'DUALEH_SLOT_TICKS(4000000000U)); printf(" %.17g", DUALEH_SLOT_S);'
    ticks = [round(Fraction(seconds) * hz) for hz in (10**6, 32768, 4 * 10**9)]
    assert list(printed_by(tmp_path, body)) == [*ticks, float(seconds)]


def test_what_the_scenario_does_not_tell_is_left_out_with_a_reason():
    text = c_header(make_plan(load_scenario(None, {})))
    assert "void dualeh_tx_set_millivolts" not in text
    assert "#define DUALEH_SLOT" not in text
    assert "tx.battery is not a capacitor" in text
    assert "has no slot_duration" in text


@needs("c++", "avr-gcc", "avr-g++")
def test_it_is_c_plus_plus_too_and_needs_no_division_or_wide_product_on_an_avr(tmp_path):
    write_header(tmp_path, NODE)
    as_cxx = printed_by(tmp_path, EVERY_INPUT, ("c++", "-std=c++11", "-x", "c++"))
    np.testing.assert_array_equal(as_cxx, printed_by(tmp_path, EVERY_INPUT))
    source = """#include "dualeh_config.h"
        uint16_t set(dualeh_transmitter *tx, dualeh_receiver *rx, uint16_t reading) {
            dualeh_tx_set_millivolts(tx, dualeh_millivolts(reading, 10, 5000));
            dualeh_rx_set_share(rx, reading);
            return DUALEH_SLOT_TICKS(32768);
        }"""
    for compiler in ("avr-gcc -std=c99 -x c", "avr-g++ -std=c++11 -x c++"):
        command = [*compiler.split(), "-mmcu=atmega328p", "-Os", *STRICT, "-I", tmp_path]
        assembly = subprocess.check_output([*command, "-S", "-", "-o-"], input=source, text=True)
        assert "mul" in assembly
        assert not any(word in assembly for word in ("div", "di3", "sf3"))
