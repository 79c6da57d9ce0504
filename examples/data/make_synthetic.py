"""Writes the synthetic recordings of the designs. They are made up, not measured."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

EXAMPLES = Path(__file__).parent.parent
LABEL = "# Synthetic data from make_synthetic.py. It is not a measurement."


def wander(random: np.random.Generator, rows: int, smoothness: int) -> NDArray[np.float64]:
    """Smooth noise between 0 and 1."""
    knots = random.random(rows // smoothness + 2)
    return np.interp(np.arange(rows) / smoothness, np.arange(len(knots)), knots)


def irradiance(random: np.random.Generator) -> list[str]:
    minutes = np.arange(0, 7 * 24 * 60, 10)
    sun = np.maximum(0, -np.cos(2 * np.pi * minutes / (24 * 60)))
    clearness = 0.15 + 0.85 * wander(random, len(sun), 144) * wander(random, len(sun), 4) ** 0.3
    stamps = np.datetime64("2025-03-17T00:00") + minutes
    rows = zip(stamps, 900 * sun * clearness, strict=True)
    return ["time,GHI (W/m2)", *(f"{stamp},{value:.0f}" for stamp, value in rows)]


def year_of_sun(random: np.random.Generator) -> list[str]:
    """On level ground at 50 degrees north, under clouds that are thicker in winter."""
    hours = np.arange(365 * 24)
    season, latitude = -np.cos(2 * np.pi * (hours / 24 + 10) / 365), np.radians(50)
    tilt, turn = np.radians(23.4) * season, 2 * np.pi * (hours + 0.5) / 24
    height = np.sin(latitude) * np.sin(tilt) - np.cos(latitude) * np.cos(tilt) * np.cos(turn)
    clearness = 0.1 + 0.9 * wander(random, len(hours), 48) ** (1.3 - 0.7 * season)
    stamps = np.datetime64("2025-01-01T00:00") + 60 * hours
    rows = zip(stamps, 1000 * np.maximum(0, height) ** 1.15 * clearness, strict=True)
    return ["time,GHI (W/m2)", *(f"{stamp},{value:.0f}" for stamp, value in rows)]


def rf_voltages(random: np.random.Generator) -> list[str]:
    rows = 1500
    field = np.maximum(0, wander(random, rows, 60) - 0.25)
    near, far = (peak * field * (0.7 + 0.3 * wander(random, rows, 3)) for peak in (6.5, 4.0))
    lines = (f"{20 * row},{near[row]:.2f},{far[row]:.2f}" for row in range(rows))
    return ["time (ms),near (V),far (V)", *lines]


def office_light(random: np.random.Generator) -> list[str]:
    minutes = np.arange(0, 24 * 60, 2)
    hours = minutes / 60
    lamps = (hours >= 7.5) & (hours < 18.5)
    sun = np.maximum(0, -np.cos(2 * np.pi * hours / 24))
    daylight = sun * (0.3 + 0.7 * wander(random, len(sun), 20))
    window, desk = 300 * lamps + 900 * daylight, 420 * lamps + 150 * daylight
    stamps = np.datetime64("2025-03-17T00:00") + minutes
    lines = (f"{stamps[row]},{window[row]:.0f},{desk[row]:.0f}" for row in range(len(sun)))
    return ["time,window (lux),desk (lux)", *lines]


RECORDINGS = {
    "gateway/synthetic_year.csv": year_of_sun,
    "lora/synthetic_irradiance.csv": irradiance,
    "ble/synthetic_light.csv": office_light,
    "tag/synthetic_rf.csv": rf_voltages,
}

if __name__ == "__main__":
    for name, make in RECORDINGS.items():
        lines = [LABEL, *make(np.random.default_rng(1))]
        (EXAMPLES / name).write_text("\n".join(lines) + "\n")
