"""Converts a scenario's values to the paper's units, in which an energy of 1 gives an SNR of 1.

Physical scenarios are converted on the way in and their results on the way out, so both kinds
run through the same code.
"""

import math
import re
from dataclasses import dataclass
from fractions import Fraction

from hostsim.errors import InputError
from hostsim.scenario.fields import MAX_SLOTS
from hostsim.scenario.model import Scenario
from hostsim.scenario.quantities import AT_A_VOLTAGE, exact, read_positive, read_quantity

PHYSICAL_KEYS = "slot_duration, link.path_loss, link.noise and link.bandwidth"


@dataclass(frozen=True)
class Units:
    slot_s: Fraction | None = None
    joules: Fraction | None = None  # in one of the paper's units; None unless physical
    bandwidth_hz: Fraction | None = None  # channel uses in a second
    noise_w: Fraction | None = None  # the power that arrives with an SNR of 1

    @classmethod
    def of(cls, scenario: Scenario) -> "Units":
        link = scenario.link
        slot_s = None
        if scenario.slot_duration is not None:
            slot_s = read_positive("slot_duration", scenario.slot_duration, "s").value
        radio = {"path_loss": link.path_loss, "noise": link.noise, "bandwidth": link.bandwidth}
        keys = {name: f"link.{name}" for name in radio}
        if link.model == "fixed":  # its own figures will do as the units of SNR and of rate
            for name, own in (("noise", "sensitivity"), ("bandwidth", "rate")):
                if radio[name] is None:
                    keys[name], given = f"link.{own}", getattr(link, own)
                    radio[name] = given if isinstance(given, str) else None
        missing = [keys[name] for name, value in radio.items() if value is None]
        if len(missing) == len(radio):
            return cls(slot_s)
        if missing or slot_s is None:
            key = missing[0] if missing else "slot_duration"
            path_loss_key, noise_key, bandwidth_key = keys.values()
            absent = "is missing or has no unit" if link.model == "fixed" else "is missing"
            raise InputError(
                f"{key} {absent}: physical units need slot_duration, {path_loss_key}, "
                f"{noise_key} and {bandwidth_key}."
            )
        per_second = "bit/s" if link.bandwidth is None else "Hz"
        bandwidth_hz = read_positive(keys["bandwidth"], radio["bandwidth"], per_second).value
        densities = () if link.noise is None else ("W/Hz",)
        noise = read_positive(keys["noise"], radio["noise"], "W", *densities)
        noise_w = noise.value if noise.unit == "W" else noise.value * bandwidth_hz
        path_loss = read_quantity("link.path_loss", link.path_loss, "dB").value
        if path_loss < 1:
            raise InputError('link.path_loss is a loss: write it as a positive figure, "80 dB".')
        return cls(slot_s, noise_w * path_loss * slot_s, bandwidth_hz, noise_w)

    @property
    def reported(self) -> Fraction:
        """The scenario's own energy units in one of the paper's."""
        return self.joules or Fraction(1)

    def show(self, energy: Fraction | float) -> str:
        return f"{float(energy * self.reported):.4g}{' J' if self.joules else ''}"

    def stored(self, key: str, value: float | str) -> Fraction:
        """An energy, a charge at a voltage, or a capacitor between two voltages."""
        if not isinstance(value, str):
            return self._bare(key, value)
        joules = self._joules(key, value)
        if charge := AT_A_VOLTAGE.fullmatch(value[:200]):
            volts = read_quantity(key, charge[2].strip(), "V").value
            held = read_quantity(key, charge[1].strip(), "C", "F")
            if held.unit == "C":
                return held.value * volts / joules
        elif capacitor := read_capacitor(key, value):
            farads, low, high = capacitor
            return farads * (high**2 - low**2) / 2 / joules
        elif (held := read_quantity(key, value, "J", "C", "F")).unit == "J":
            return held.value / joules
        raise InputError(
            f"{key}: {value!r:.60} is not yet an energy. Write a charge with its voltage "
            '("20 mAh at 3.7 V") or a capacitor with its window ("100 mF from 1.8 V to 3.3 V").'
        )

    def charge(self, key: str, value: float | str, battery: float | str) -> Fraction:
        """As `stored`, or a share of the battery, or the voltage on a capacitor.

        It is counted from the bottom of a capacitor's window, and is negative below that.
        """
        battery_key, text = f"{key[:2]}.battery", str(value)[:200]
        if share := re.fullmatch(r"\s*(\d{1,30}\.?\d{0,30}|\.\d{1,30})\s*%\s*", text):
            return self.stored(battery_key, battery) * Fraction(share[1]) / 100
        if not is_voltage(text):
            return self.stored(key, value)
        joules, volts = self._joules(key, text), read_quantity(key, text, "V").value
        capacitor = read_capacitor(battery_key, str(battery))
        if capacitor is None:
            raise InputError(
                f"{key} is a voltage, which gives the charge only of a capacitor. Write a share "
                f'("80%"), or write {battery_key} as "100 mF from 1.8 V to 3.3 V".'
            )
        farads, low, high = capacitor
        if volts > high:
            raise outside_window(key, battery)
        return farads * (volts**2 - low**2) / 2 / joules

    def energy(self, key: str, value: float | str) -> Fraction:
        if not isinstance(value, str):
            return self._bare(key, value)
        joules = self._joules(key, value)
        return read_quantity(key, value, "J").value / joules

    def per_slot(self, key: str, value: float | str, lasting: Fraction = Fraction(1)) -> Fraction:
        """An energy in each slot, or a power that is `lasting` for this share of the slot."""
        if not isinstance(value, str):
            return self._bare(key, value)
        joules = self._joules(key, value)
        amount = read_quantity(key, value, "J", "W")
        return (
            amount.value
            * (self.require_slot_s(key) * lasting if amount.unit == "W" else 1)
            / joules
        )

    def variance(self, key: str, value: float | str) -> Fraction:
        if not isinstance(value, str):
            return self._bare(key, value)
        joules = self._joules(key, value)
        return read_quantity(key, value, "J^2").value / joules**2

    def slots(self, key: str, value: int | str, least: int = 0, most: int = MAX_SLOTS) -> int:
        """A count of slots, or a time, which is rounded to whole slots."""
        count = value
        if isinstance(count, str):
            count = round(read_quantity(key, count, "s").value / self.require_slot_s(key))
        if not least <= count <= most:
            raise InputError(f"{key} must be from {least} to {most:,} slots, not {count:,}.")
        return count

    def require_slot_s(self, key: str) -> Fraction:
        if self.slot_s is None:
            raise InputError(f'{key} is a time, so set slot_duration too, such as "100 ms".')
        return self.slot_s

    def _bare(self, key: str, number: float) -> Fraction:
        if self.joules and number:
            raise InputError(
                f"{key} is {number:g} with no unit, but this scenario is in physical units. "
                'Set it to a quantity, such as "47 mJ".'
            )
        return exact(number)

    def _joules(self, key: str, text: str) -> Fraction:
        if self.joules is None:
            if not re.match(r"\s*[-+\u2212]?[\d.]+(e[-+]?\d+)?\s*(?!e[-+]?\d)[^\W\d]", text):
                raise InputError(f"{key} must be a number without quotes, not {text!r:.60}.")
            raise InputError(
                f"{key} is {text!r:.60}, but this scenario is in the paper's units. "
                f"Give a plain number, or set {PHYSICAL_KEYS} for physical units."
            )
        return self.joules


def is_voltage(value: object) -> bool:
    return bool(re.fullmatch(r"[\s\d.]+(m?V|volts?)\s*", str(value)[:200]))


def threshold_text(battery: float | str, share: float) -> str:
    """This share of a store as a scenario takes it, rounded up: in volts for a capacitor."""
    if capacitor := read_capacitor("battery", str(battery)):
        _, low, high = map(float, capacitor)
        volts = math.sqrt(low**2 + (high**2 - low**2) * share)
        return f"{min(math.ceil(1000 * volts) / 1000, high):g} V"
    return f"{math.ceil(1000 * share - 1e-9) / 10:g}%"


def outside_window(key: str, battery: float | str, advice: str = "") -> InputError:
    _, low, high = read_capacitor(key, str(battery)) or (0, 0, 0)
    return InputError(
        f"{key} must be from {float(low):g} V to {float(high):g} V, "
        f"the window of {key[:2]}.battery.{advice}"
    )


def read_capacitor(key: str, text: str) -> tuple[Fraction, Fraction, Fraction] | None:
    """Its farads, and the lowest and highest volts of its window."""
    window = re.fullmatch(r"(.+?)\sfrom\s(.+?)\sto\s(.+)", text[:200])
    if not window:
        return None
    low, high = sorted(read_quantity(key, window[end].strip(), "V").value for end in (2, 3))
    return read_quantity(key, window[1].strip(), "F").value, low, high
