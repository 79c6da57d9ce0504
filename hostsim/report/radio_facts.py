"""What a report says of TX's radio."""

from hostsim.report.statistics import RecordStatistics
from hostsim.text import show_energy, show_power, show_rate, with_prefix


def radiated_w(stats: RecordStatistics, burst: float) -> float | None:
    header = stats.header
    if not (header.energy_unit and header.slot_s):
        return None
    return (
        stats.radio.radiated(burst)
        * header.tx.energy_per_count
        / header.slot_s
        / stats.radio.on_air
    )


def radiated(stats: RecordStatistics, burst: float) -> str:
    watts = radiated_w(stats, burst)
    if watts:
        return show_power(watts)
    return _a_slot(stats, stats.radio.radiated(burst))


def radio_rows(stats: RecordStatistics) -> dict[str, str]:
    radio, rows = stats.radio, {}
    if radio.fixed_bits is not None:
        rows["Fixed data rate"] = show_rate(
            radio.fixed_bits / radio.on_air, stats.header.bandwidth_hz
        )
    if radio.cost:
        rows["Cost of sending"] = _a_slot(stats, radio.cost)
    if radio.efficiency != 1:
        rows["Amplifier's efficiency"] = f"{radio.efficiency:.1%}"
    mean = stats.mean_burst
    bursts = {
        "Radiates at least": radio.least,
        "Radiates at most": radio.most,
        "Radiated, mean": mean,
        "Radiated, peak": stats.peak_burst,
    }
    if radio.least == radio.most:
        bursts = {"Radiates": radio.least}
    rows |= {label: radiated(stats, burst) for label, burst in bursts.items() if burst}
    if mean:
        rows["Bursts sent"] = f"{stats.sums['bursts']:,}"
        if radio.cost or radio.efficiency != 1:
            rows["Share of a burst radiated"] = f"{radio.radiated(mean) / mean:.1%}"
    return rows


def _a_slot(stats: RecordStatistics, counts: float) -> str:
    header = stats.header
    energy = counts * header.tx.energy_per_count
    if header.energy_unit and header.slot_s:
        return with_prefix(energy / header.slot_s / stats.radio.on_air, "W")
    return show_energy(energy, header.energy_unit)
