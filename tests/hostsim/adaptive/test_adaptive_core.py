"""The adaptive policy in C: fed by an ADC, on a Cortex-M0, and with faults planted in it."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from boards.toolchain.cache import FIRMWARE_C
from firmware.policies import NAMES
from hostsim.conformance import Judge, all_cases
from hostsim.loading import load_scenario, make_plan
from tests.firmware.test_c_port import CORE, STRICT, tool
from tests.hostsim.test_conformance import planted
from tests.support import dualeh, needs, stated

ALONE = f"-DDUALEH_POLICIES={1 << NAMES.index('adaptive')}"

# Right text, wrong text.
FAULTS = {
    "straight logarithm": (" + learning_bend(top - 256)", ""),
    "16-bit product": (
        "(uint32_t)(part * (256 - part)) * 11",
        "(uint16_t)(part * (256 - part) * 11)",
    ),
    "rate never saturates": ("power >> 8 >= DUALEH_WORD_BITS", "power >> 8 > 255"),
    "no reserve": ("depth > 3 * LEARNING_OCTAVE ?", "0 ?"),
    "no boost": ("depth < 32 ?", "0 ?"),
    "boost unlimited": ("- 4 * LEARNING_OCTAVE", ""),
    "high word ignored": ("(total->high & mask >> rest) << rest | ", ""),
    "wide mark wraps late": ("mask >>= shift - DUALEH_WORD_BITS;", ""),
    "window fades early": ("spent > limit ||", "spent >= limit ||"),
    "charging never fades": ("level > start + limit", "0"),
    "span fades early": ("length > LEARNING_WINDOW_TOP", "length >= LEARNING_WINDOW_TOP"),
    "spending never saturates": ("spent, LEARNING_WINDOW_TOP)", "spent, UINT32_MAX)"),
    "first level ignored": ("start = level;", ""),
    "loss wraps": ("spent + level > start ?", "1 ?"),
    "short debounce": ("votes < 4", "votes < 3"),
    "plan ages late": ("attempts >= ADAPTIVE_REPLAN", "attempts > ADAPTIVE_REPLAN"),
    "young plan stands": ("LEARNING_SPAN] >> 3", "LEARNING_SPAN] >> 2"),
    "plan lapses early": ("level > own[ADAPTIVE_PLANNED", "level >= own[ADAPTIVE_PLANNED"),
    "rationed late": ("level <= sixteenth", "level < sixteenth"),
    "owed burst lost": (" || charge < least", ""),
    "exact price refused": ("PRICE] > level", "PRICE] >= level"),
    "run cut by ones": ("1 + (run >> 3)", "1"),
    "full and silent": ("depth < 2 &&", "depth < 1 &&"),
    "nearly full and wasteful": ("depth < 2 &&", "depth < 3 &&"),
    "never forgetful": ("if (rx->own[LEARNING_FORGETFUL])", "if (0)"),
    "run of two": ("run == 2", "0"),
    "no edge in a full frame": ("run + 1 : frame - 1", "run + 1 : frame"),
    "queue never masked": (" & DUALEH_WORD_MASK >> bits", ""),
    "delay ignored": ("phase == own[LEARNING_LAG]", "phase == 0"),
    "pulse survives power loss": ("rx->own[ADAPTIVE_QUEUE] = rx", "rx"),
    "votes survive power loss": ("tx->own[ADAPTIVE_VOTES] = tx", "tx"),
}
QUICK = ("short debounce", "delay ignored", "window fades early", "rationed late")


@needs("cc")
@pytest.mark.parametrize(
    "fault",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in FAULTS],
)
def test_a_planted_fault_is_caught_without_luck(tmp_path, fault):
    cases = [case for case in all_cases(random_cases=0) if "/adaptive/" in case.name]
    is_shared = FAULTS[fault][0] in (FIRMWARE_C / "policies" / "learning.c").read_text()
    file = f"policies/{'learning' if is_shared else 'adaptive'}.c"
    with Judge(planted(tmp_path, file, *FAULTS[fault])) as judge:
        assert any(judge.check(case).status == "failed" for case in cases)


@needs("cc")
def test_an_8_bit_adc_with_noise_is_enough(tmp_path):
    dualeh("header", "--policy", "adaptive", "-o", tmp_path / "config.h")
    sources = (Path(__file__).parent / "adc_link.c", *CORE)
    tool("cc", *STRICT, ALONE, "-I", FIRMWARE_C, "-I", tmp_path, *sources, "-o", tmp_path / "link")

    plan, slots = make_plan(load_scenario(None, {"policy.name": "adaptive"})), 10**6
    random, columns, means = np.random.default_rng(1), [], []
    for program, probability in ((plan.tx, 0.5), (plan.rx, 0.2)):
        harvest = random.random(slots) < probability
        columns += [harvest * float(program.counts_per_unit), random.normal(size=slots)]
        means.append((harvest.sum() + 25) / slots)
    inputs = np.column_stack(columns).tobytes()
    heard = subprocess.run(tmp_path / "link", input=inputs, capture_output=True, check=True).stdout

    share = means[1] / 0.5
    efficiency = np.log2(1 + np.frombuffer(heard)).mean() / (share * np.log2(1 + means[0] / share))
    print(f"efficiency {efficiency:.4f}")
    assert 0.97 <= efficiency < 1


@needs("arm-none-eabi-gcc")
@pytest.mark.parametrize("role", ["transmitter", "receiver"])
def test_a_node_fits_a_cortex_m0_and_links_no_helper(tmp_path, role):
    (tmp_path / "node.c").write_text(f'#include "dualeh.h"\ndualeh_{role} node;\n')
    entries = ("node", "dualeh_schedule_wake", f"dualeh_{role}_sleep")
    flags = ["-mcpu=cortex-m0", "-mthumb", "-Os", "-ffreestanding", "-ffunction-sections", ALONE]
    # With no library, the link fails if the core needs a helper.
    link = ["-nostdlib", f"-Wl,--gc-sections,-e,dualeh_{role}_step", *(f"-u{n}" for n in entries)]
    sources, image = (tmp_path / "node.c", *CORE), tmp_path / "node.elf"
    tool("arm-none-eabi-gcc", *flags, *STRICT, *link, "-I", FIRMWARE_C, *sources, "-o", image)

    code, data, zeroed = map(int, tool("arm-none-eabi-size", image).splitlines()[1].split()[:3])
    print(f"flash {code}, RAM {data + zeroed}")
    assert "learning_learn" in tool("arm-none-eabi-nm", image)
    place = role == "receiver"
    assert code <= stated("measurements", r"([\d,]+) bytes as TX and ([\d,]+) as RX")[place]
    assert data + zeroed <= stated("measurements", r"as RX, with (\d+) and (\d+) of RAM")[place]
