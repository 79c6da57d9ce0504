"""Slots a second for an Uno on a line at 115200 baud.

Two things are measured and added, as if they never overlapped. The line and the host: a whole run
against the C firmware on this machine, behind a proxy that paces the bytes. The chip: every cycle
that the Uno's image is awake for the same run, counted in simavr.
"""

import time

import hostsim
from tests.boards.serial_rig import Line
from tests.boards.uno_rig import probe
from tests.field.scenarios import field_scenario, recordings_are_here
from tests.support import ROOT

BAUD, CLOCK_HZ = 115_200, 16_000_000
USB_LATENCY_S = 0.016
REAL_TIME_SLOTS = 1000

SOLAR = ROOT / "examples" / "solar.toml"
A_DAY = {"slots": 43_200}
CASES = [
    ("TX, Bernoulli", "tx", None, {"slots": 20_000}),
    ("RX, Bernoulli", "rx", None, {"slots": 20_000}),
    ("TX, the solar example", "tx", SOLAR, A_DAY | {"slot_duration": "2 s"}),
    ("RX, the solar example", "rx", SOLAR, A_DAY | {"slot_duration": "2 s"}),
]
if recordings_are_here():
    YEAR = field_scenario("year-12-hours")
    for name in ("feedback", "anchored", "adaptive"):
        CASES.append((f"TX, a day of sun, {name}", "tx", YEAR, A_DAY | {"policy.name": name}))


def on_the_line(role, file, keys, latency_s=0.0):
    """Bytes and seconds for each slot, from opening the port to the result."""
    clean = hostsim.run(file, keys)
    with Line(baud=BAUD, latency_s=latency_s) as line:
        start = time.perf_counter()
        result = hostsim.run(file, keys | {f"{role}.node": line.node})
        elapsed_s = time.perf_counter() - start
    assert result.digest == clean.digest
    return (len(line.to_board) + len(line.to_host)) / result.slots, elapsed_s / result.slots


def on_the_chip(role, file, keys):
    """Seconds for each slot."""
    seen = probe(
        lambda node: hostsim.run(file, keys | {f"{role}.node": node, f"{role}.timeout_s": 120})
    )
    return seen["working"] / CLOCK_HZ / keys["slots"]


def main():
    print(f"{'':30} bytes a slot  line, us  chip, us  slots/s  with 16 ms")
    for title, *case in CASES:
        (size, line_s), chip_s = on_the_line(*case), on_the_chip(*case)
        _, late_s = on_the_line(*case, USB_LATENCY_S)
        rates = f"{1 / (line_s + chip_s):9,.0f}{1 / (late_s + chip_s):12,.0f}"
        print(f"{title:30}{size:13.2f}{line_s * 1e6:10.0f}{chip_s * 1e6:10.0f}{rates}", flush=True)

    print()
    for title, file in (("Bernoulli", None), ("the solar example", SOLAR)):
        in_real_time(title, file)


def in_real_time(title, file):
    """Each reply is held back for as long as the Uno takes between a request and its answer."""
    keys = {"slots": REAL_TIME_SLOTS} | ({"tx.harvest.offset": "12 h"} if file else {})

    def work(node):
        hostsim.run(file, keys | {"tx.node": node, "tx.timeout_s": 120}, realtime=1e-6)

    chip_s = probe(work, timed=["dualeh_node_handle"] * 2)["stepping"] / CLOCK_HZ / REAL_TIME_SLOTS
    paced = []
    for slot_s in (1e-6, 0.005):
        with Line(baud=BAUD, latency_s=chip_s) as line:
            paced.append(hostsim.run(file, keys | {"tx.node": line.node}, realtime=slot_s).realtime)
    print(
        f"Real time, {title}: a slot takes {paced[0].worst_lateness_s / REAL_TIME_SLOTS * 1e3:.2f} "
        f"ms, {chip_s * 1e3:.2f} of it on the chip. At 5 ms, {paced[1].missed_deadlines} of "
        f"{REAL_TIME_SLOTS} are late, by at most {paced[1].worst_lateness_s * 1e3:.1f} ms."
    )


if __name__ == "__main__":
    main()
