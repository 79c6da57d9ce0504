"""The beacon policy on made-up links. tests/traces holds it to recorded ones."""

import numpy as np
import pytest

import hostsim
from boards.toolchain.cache import FIRMWARE_C
from hostsim.loading import load_scenario, make_plan
from tests.firmware.test_c_port import CORE, STRICT, tool
from tests.hostsim.nodes.campaign import MISSES, RUNS, campaign
from tests.hostsim.nodes.links import AIR, constant
from tests.hostsim.nodes.test_own_firmware import DAY, LORA, OVER_THE_AIR, PACKET_J, sun
from tests.support import needs, observe, stated

pytestmark = needs("cc")

NATIVE = {"tx.node": "native", "rx.node": "native"}
LONG = AIR | NATIVE | {"slots": 10**6}


def solar(folder, rx_times, keys):
    """A week of sun, with a mean of 1.3 mW at TX."""
    np.savetxt(folder / "sun.csv", sun(1, 0.0013)[::600], header="W", comments="")
    harvest = {"kind": "trace", "file": folder / "sun.csv", "step_s": 600, "unit": "W"}
    nodes = {"tx": LORA["tx"] | {"harvest": harvest}}
    nodes["rx"] = LORA["rx"] | {"harvest": harvest | {"scale": rx_times}}
    return hostsim.run(
        None, LORA | nodes | NATIVE | {"slots": 7 * DAY, "policy.name": "beacon"} | keys
    )


@pytest.mark.parametrize("runs", [400, pytest.param(RUNS, marks=pytest.mark.slow)])
def test_the_nodes_find_each_other_as_soon_as_the_manual_says(runs):
    said = stated("policies", r"median of ([\d.]+) frames, and at worst in (\d+\.\d)")
    for _, (median, _, worst) in zip(MISSES, campaign(runs), strict=True):
        assert median == pytest.approx(said[0], abs=0.5)
        assert worst <= said[1]


def test_it_delivers_what_rx_can_pay_for_and_wastes_no_burst():
    result, plan, _ = observe(LONG | {"tx.harvest": constant(0.05)})
    affordable = (0.02 - 0.05 / plan.rx.registers["schedule.cycle"]) / 1.05
    assert result.throughput == pytest.approx(affordable, rel=0.02)
    assert result.tx.unmatched_slots == 0


def test_with_a_wire_there_are_no_marks_and_its_delay_is_allowed_for():
    wire = {"tx.check_cost": 0, "tx.search_cost": 0, "rx.beacon_cost": 0, "wire.delay": 11}
    result, _, kept = observe(LONG | wire | {"tx.harvest": constant(0.05)})
    assert np.count_nonzero(~kept.column(lambda b: b.pin)) == result.rx.active_slots
    assert result.tx.unmatched_slots == 0
    assert result.throughput == pytest.approx(0.02, rel=0.02)


@pytest.mark.parametrize("battery", [4, 100, 2000])
def test_a_search_never_flattens_the_store(battery):
    nobody = {"wire.miss": 1, "tx.battery": battery, "tx.leakage": 0.01, "slots": 200_000}
    result, plan, kept = observe(LONG | nobody, watches={"tx": ["battery.level"]})
    shares = kept.column(lambda b: b.tx.watched["battery.level"]) / plan.tx.scale.capacity
    assert result.tx.signalled > 4000  # it goes on searching
    assert shares.min() >= 0.245
    assert shares[-1] >= 0.49


def test_a_small_store_searches_in_pieces():
    result = hostsim.run(None, LONG | {"tx.battery": 8, "tx.power_loss.at": [0, 333_333]})
    assert result.longest_silence_slots < 64 * 64
    assert result.throughput > 0.012


@pytest.mark.parametrize("period", [40, 200, 5000])
def test_with_traffic_it_spends_what_the_readings_need(period):
    rich = {f"{role}.harvest": constant(1) for role in ("tx", "rx")}
    result = hostsim.run(None, LONG | rich | {"traffic.period": period})
    assert result.traffic.delivered >= result.traffic.due - 1
    assert result.rx.active_slots <= 1.13 * result.traffic.due


@pytest.mark.parametrize("keys", [{}, OVER_THE_AIR], ids=["wire", "air"])
def test_a_strong_rx_leaves_tx_enough_for_the_night(tmp_path, keys):
    assert solar(tmp_path, 5, keys).longest_silence_s < 1200
    assert solar(tmp_path, 5, {"policy.name": "adaptive"}).longest_silence_s > 3600


@pytest.mark.parametrize("keys", [{}, OVER_THE_AIR], ids=["wire", "air"])
def test_a_large_cell_is_neither_drained_nor_hoarded(tmp_path, keys):
    def cells(initial):
        cell = {"battery": "2600 mAh at 3.7 V", "initial": initial}
        return {f"{role}.{key}": value for role in ("tx", "rx") for key, value in cell.items()}

    full = solar(tmp_path, 5, keys | cells("100%"))
    assert full.tx.stored_end > 0.98 * full.tx.stored_start
    empty = solar(tmp_path, 5, keys | cells(0))
    assert empty.longest_silence_s < 2 * 3600  # from a dawn with nothing
    assert empty.tx.active_slots > 0.5 * empty.tx.harvested / PACKET_J


def test_a_low_min_power_does_not_tempt_it_into_poor_bursts():
    keys = NATIVE | {"tx.cost": 1, "tx.min_power": 0.01, "rx.cost": 0.1}
    keys |= {"tx.harvest.probability": 0.2, "tx.battery": 200, "rx.battery": 200}
    beacon, adaptive = (
        hostsim.run(None, keys | {"policy.name": n}) for n in ("beacon", "adaptive")
    )
    assert beacon.harvest_efficiency > 0.97 > 0.6 > adaptive.harvest_efficiency


def test_its_constants_owe_nothing_to_the_harvest():
    poor, rich = (
        make_plan(load_scenario(None, AIR | {"tx.harvest.amount": each, "rx.harvest.amount": each}))
        for each in (0.01, 0.9)
    )
    assert (poor.tx.registers, poor.rx.registers) == (rich.tx.registers, rich.rx.registers)


@needs("arm-none-eabi-gcc")
def test_alone_it_fits_a_cortex_m0_with_its_parts_and_links_no_helper(tmp_path):
    state = "struct { dualeh_transmitter tx; dualeh_air air; dualeh_queue queue; } node;"
    (tmp_path / "node.c").write_text(f'#include "dualeh_parts.h"\n{state}\n')
    flags = ["-mcpu=cortex-m0", "-mthumb", "-Os", "-ffreestanding", "-nostdlib", *STRICT]
    flags += ["-DDUALEH_POLICIES=(1U << DUALEH_BEACON)", "-DDUALEH_PARTS=10", "-Wl,-e,0"]
    image = tmp_path / "node.elf"
    tool("arm-none-eabi-gcc", *flags, "-I", FIRMWARE_C, tmp_path / "node.c", *CORE, "-o", image)

    code, data, zeroed = map(int, tool("arm-none-eabi-size", image).splitlines()[1].split()[:3])
    print(f"flash {code}, RAM {data + zeroed}")
    assert "beacon" in tool("arm-none-eabi-nm", image)
    flash, ram = stated("measurements", r"([\d,]+) bytes of flash and (\d+) of RAM")
    assert code <= flash <= 4096
    assert data + zeroed <= ram <= 320
