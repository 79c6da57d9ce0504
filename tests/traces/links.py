"""Links on the public recordings: the field set with its bounds, and designs with real radios."""

import tomllib
from random import Random

from tests.field.scenarios import FIELD, OFFLINE, field_scenario, recording
from tests.hostsim.adaptive.links import run

# An indoor BLE-class pair, an outdoor LoRa-class pair, and two RF tags.
_DESIGNS = {
    "ble": {
        "slot_duration": "10 ms",
        "duration": "24 h",
        "link": {"path_loss": "70 dB", "noise": "-104 dBm", "bandwidth": "1 MHz"},
        "both": {"battery": "100 mF from 1.8 V to 3.3 V", "leakage": "5 uW"},
        "rx.cost": "15 mW",
    },
    "lora": {
        "slot_duration": "100 ms",
        "duration": "365 d",
        "link": {"path_loss": "125 dB", "noise": "-117 dBm", "bandwidth": "125 kHz"},
        "both": {"battery": "1000 mAh at 3.7 V", "leakage": "10 uW"},
        "rx.cost": "36 mW",
    },
    "tag": {
        "slot_duration": "1 ms",
        "duration": "10 min",
        "link": {"path_loss": "60 dB", "noise": "-95 dBm", "bandwidth": "200 kHz"},
        "both": {"battery": "100 uF from 1.8 V to 3.3 V", "leakage": "2 uW"},
        "rx.cost": "5 mW",
        "rx.harvest.offset": "7 s",
    },
}
_HARVESTS = {
    "ble": ("fused_Lux_14Oct21.csv", {"unit": "lux", "step_s": 0.36, "lux_factor": "0.05 uW/lux"}),
    "lora": ("tmy3_723170TYA.CSV", {"area": "4 cm2", "efficiency": 0.15}),
    "tag": ("mementos_rf_1.txt", {"column": 2, "unit": "V", "load": "30 kohm"}),
}

# What the electronics draw, the amplifier's efficiency and greatest power, and one data rate.
_RADIOS = {
    "ble": ("10 mW", 0.25, "4 dBm", "1 Mbit/s", "-95 dBm", 25),
    "lora": ("30 mW", 0.3, "14 dBm", "5.5 kbit/s", "-123 dBm", 10),
    "tag": ("3 mW", 0.2, "0 dBm", "100 kbit/s", "-85 dBm", 15),
}
DESIGN_CASES = [(design, model) for design in _RADIOS for model in ("fixed", "capacity")]


def field_share(policy, name, keys=None):
    """Of the most that the link could deliver."""
    return run(policy, field_scenario(name), keys).throughput / OFFLINE[name]


def run_design(policy, design, model, keys=None):
    cost, efficiency, most, rate, sensitivity, margin_db = _RADIOS[design]
    radio = {"tx.cost": cost, "tx.amplifier_efficiency": efficiency, "tx.max_power": most}
    if model == "fixed":
        link = {"model": model, "rate": rate, "sensitivity": sensitivity, "margin_db": margin_db}
        radio |= {f"link.{key}": value for key, value in link.items()}
    hardware, (file, harvester) = dict(_DESIGNS[design]), _HARVESTS[design]
    node = hardware.pop("both") | {
        "harvest": {"kind": "trace", "file": recording(file)} | harvester
    }
    return run(policy, None, {"tx": node, "rx": node} | hardware | radio | (keys or {}))


def varied_link(seed):
    """A field link's name, and keys for other batteries, listening cost and path loss."""
    random = Random(seed)
    name = list(OFFLINE)[seed % len(OFFLINE)]
    scenario = tomllib.loads((FIELD / f"{name}.toml").read_text())

    def scaled(text, factor):
        number, unit = text.split()
        return f"{float(number) * factor:.6g} {unit}"

    keys = {
        f"{role}.{key}": scaled(scenario[role][key], 4 ** random.uniform(-1, 1))
        for role, key in (("tx", "battery"), ("rx", "battery"), ("rx", "cost"))
    }
    loss_db = float(scenario["link"]["path_loss"].split()[0]) + random.uniform(-15, 5)
    if scenario["slot_duration"] == "2 s":  # a year, in a quarter of the time
        keys["slot_duration"] = "8 s"
    return name, keys | {"link.path_loss": f"{loss_db:.1f} dB"}
