"""The low-power pair as chips for a week of recorded sun, against the slot-level run.

python -m tests.benchmarks.chips
"""

import json

import hostsim
from tests.benchmarks.measure import measure_dualeh
from tests.boards.chip_rig import ON_A_WIRE, PROJECT, chip, image_of
from tests.field.scenarios import recording

ROLES = ("tx", "rx")
BOARD_W, SUPPLY_V = 3e-6 * 3.3, 3.3  # as the project's scenario has them
LINKS = {
    "adaptive, on a wire": ON_A_WIRE | {"policy.name": "adaptive"},
    "beacon, over the air": {"policy.frame": 0},
}


def sunny(link, days):
    keys = LINKS[link] | {"duration": f"{days} d"}
    for role, area in zip(ROLES, ("1 cm2", "0.5 cm2"), strict=True):
        sun = {"kind": "trace", "file": str(recording("midc_bms_2023jan.txt")), "column": 3}
        sun |= {"area": area, "efficiency": 0.15}
        keys |= {f"{role}.harvest.{key}": value for key, value in sun.items()}
        keys[f"{role}.battery"] = "10 F from 2.7 V to 3.3 V"
    return keys


def run_chips(keys):
    """What it took, the result, and its rate as a share of the slot-level run's."""
    nodes = {f"{role}.node": chip(image_of(f"lowpower-{role}", keys)) for role in ROLES}
    flags = [f"--set={key}={value}" for key, value in (keys | nodes).items()]
    measured = measure_dualeh("run", PROJECT, *flags, "--json")
    result = json.loads(measured.stdout)
    drains = {
        f"{role}.leakage": f"{BOARD_W + SUPPLY_V * result[role]['chip']['mean_current_a']:.9f} W"
        for role in ROLES
    }
    drains |= {f"{role}.off_leakage": f"{BOARD_W:.9f} W" for role in ROLES}  # with no processor
    plain = hostsim.run(PROJECT, keys | drains)
    return measured, result, result["throughput"] / plain.throughput


if __name__ == "__main__":
    for link in LINKS:
        for days in (1, 7):
            measured, result, share = run_chips(sunny(link, days))
            tx, rx = (1e6 * result[role]["chip"]["mean_current_a"] for role in ROLES)
            print(
                f"{link}, {days} d: {measured.seconds:.0f} s, {measured.peak_mb:.0f} MB, "
                f"{share:.3f} of the slot-level rate, TX {tx:.2f} uA, RX {rx:.2f} uA"
            )
