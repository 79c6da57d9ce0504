"""What the adaptive policy's tests and benchmarks share."""

import numpy as np

import hostsim
from firmware.policies import NAMES

RIVALS = NAMES[: NAMES.index("adaptive")]  # those that came before it

_POWER_LOSS = {"probability": 1 / 50_000, "forgets_slot": True}
FAULTS = {
    "wire.flip": 0.01,
    "tx.clock_ppm": 100,
    "tx.slot_offset": 12_345,
    "tx.power_loss": _POWER_LOSS,
    "rx.power_loss": _POWER_LOSS,
}


def run(policy, scenario=None, keys=None):
    native = {"policy.name": policy, "tx.node": "native", "rx.node": "native"}
    return hostsim.run(scenario, native | (keys or {}))


def sunny_link(folder):
    """A LoRa sensor and its relay for a week of cloudless days, on small cells."""
    day = np.maximum(np.sin(np.arange(144) * 2 * np.pi / 144), 0) * 500
    np.savetxt(folder / "sun.csv", np.roll(day, 36), header="Sun (W/m2)", comments="")
    sun = {"kind": "trace", "file": folder / "sun.csv", "step_s": 600, "efficiency": 0.15}
    node = {"battery": "20 mAh at 3.7 V", "charge_efficiency": 0.85, "leakage": "16 uW"}
    radio = {"cost": "48 mW", "amplifier_efficiency": 0.45, "min_power": "-1 dBm"}
    return {
        "slot_duration": "1 s",
        "duration": "7 d",
        "link": {"model": "fixed", "rate": "640 bit/s", "sensitivity": "-133 dBm"},
        "link.path_loss": "136 dB",
        "link.margin_db": 10,
        "tx": node | radio | {"max_power": "14 dBm", "harvest": sun | {"area": "1 cm2"}},
        "rx": node | {"cost": "36 mW", "harvest": sun | {"area": "0.5 cm2"}},
    }
