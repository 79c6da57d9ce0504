"""What the adaptive policy's tests and benchmarks share."""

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
