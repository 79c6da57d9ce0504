"""Small links with readings, brown-outs and beacons."""


def constant(amount):
    return {"kind": "constant", "amount": amount}


# In the paper's units, with slots of 1 s. A packet takes 2.
SENSOR = {
    "slots": 2000,
    "slot_duration": "1 s",
    "policy.name": "greedy",
    "link": {"model": "fixed", "rate": 1, "sensitivity": 2},
    "traffic.period": 10,
    "tx.battery": 16,
    "tx.harvest": constant(0.25),
    "rx.mains": True,
}

# A packet takes 50 mW for its slot of 10 ms, and the capacitor holds 25 mJ in its window.
TAG = {
    "slots": 3000,
    "slot_duration": "10 ms",
    "policy.name": "blind",
    "link": {"model": "fixed", "rate": "100 bit/s", "sensitivity": "-80 dBm", "path_loss": "90 dB"},
    "tx.cost": "40 mW",
    "tx.battery": "10 mF from 2 V to 3 V",
    "tx.turn_on": "2.5 V",
    "tx.harvest": constant("10 mW"),
    "rx.mains": True,
}

# Each node can pay for about a fiftieth of the slots.
AIR = {
    "slots": 30_000,
    "slot_duration": "1 s",
    "policy.name": "beacon",
    "link": {"model": "fixed", "rate": 1, "sensitivity": 2},
    "tx": {"battery": 2000, "check_cost": 0.02, "search_cost": 1, "harvest": constant(0.04)},
    "rx": {"battery": 2000, "cost": 1, "beacon_cost": 0.05, "harvest": constant(0.02)},
}

# Every part at both nodes, and every fault.
EVERYTHING = {
    "slots": 4000,
    "slot_duration": "10 ms",
    "policy": {"name": "beacon", "frame": 16},
    "link": TAG["link"] | {"fading": "rician", "margin_db": 2, "airtime": "4 ms"},
    "link.rate": "1 kbit/s",
    "traffic": {"period": 20, "queue": 3},
    "wire.miss": 0.1,
    "tx.clock_ppm": 20_000,
    "tx.clock_tolerance_ppm": 20_000,
    "tx.check_cost": "5 uJ",
    "tx.search_cost": "5 mW",
    "rx.beacon_cost": "10 uJ",
    "rx.cost": "20 mW",
    **{
        role: {
            "battery": "1 mF from 2 V to 3 V",
            "initial": "1.9 V",
            "turn_on": "2.4 V",
            "boot_energy": "50 uJ",
            "leakage": "2 mW",
            "off_leakage": "0.5 mW",
            "charge_efficiency": {"0.5 mW": 0.4, "20 mW": 0.9},
            "cold_start_efficiency": 0.3,
            "power_loss": {"probability": 0.001},
            "harvest": {"kind": "markov", "amount": "12 mW", "turn_on": 0.01, "turn_off": 0.01},
        }
        for role in ("tx", "rx")
    },
}


def unexplained(node):
    """What the released balance leaves over, as a share of the harvest."""
    losses = node.overflowed + node.charging_loss + node.leaked + node.signalled
    had = node.stored_start + node.harvested
    return abs(had - node.spent - losses - node.stored_end) / node.harvested
