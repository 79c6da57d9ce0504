"""Running totals, as an energy meter logs them."""

import numpy as np

from channel.errors import ChannelError
from channel.recordings.recording import Findings
from channel.recordings.timing.durations import Durations
from channel.streams import Floats

_RESET_BELOW = 0.9  # of the reading before; a smaller fall is noise


def refuse_running_total(values: Floats, findings: Findings) -> None:
    """Refuse energies that only rise, but for the odd reset."""
    totals = values[~np.isnan(values)]
    before, after = totals[:-1], totals[1:]
    rises, falls = np.count_nonzero(after > before), np.count_nonzero(after < before)
    resets = np.count_nonzero(after < before / 2)
    if rises >= 2 and rises >= 3 * resets + 50 * (falls - resets):
        raise ChannelError(
            f"{findings.columns[0]!r} only ever rises{', but for resets' * bool(falls)}. It "
            "may be a running total (cumulative), or the energy of each row (not cumulative).",
            "cumulative",
        )


def increases(
    totals: Floats, durations: Durations | None, findings: Findings
) -> tuple[Floats, Durations | None]:
    """What the total gains from each row to the next. The last row only ends the one before."""
    rows = np.flatnonzero(~np.isnan(totals))
    # A meter that drops out reads 0, and then goes on from where it was.
    read = rows[totals[rows] > 0]
    resumes = np.zeros(len(totals), np.bool_)
    resumes[read[1:]] = np.diff(totals[read]) >= 0
    next_read = np.append(read, 0)[np.searchsorted(read, rows)]
    rows = rows[(totals[rows] > 0) | ~resumes[next_read]]
    if len(rows) < 2:
        raise ChannelError("A running total needs two readings or more.", "cumulative")
    findings.note(len(totals) - len(rows), "missing total", "the gain around it was spread evenly")

    readings = totals[rows]
    resets = readings[1:] < _RESET_BELOW * readings[:-1]
    findings.note(int(resets.sum()), "reset", "the total was taken to start again from 0")
    readings[1:] += np.cumsum(readings[:-1] * resets)
    np.maximum.accumulate(readings, out=readings)

    lengths = np.ones(len(totals))
    if durations and durations.each_ns is not None:
        lengths = durations.without_gaps().astype(float)
        durations = Durations(durations.step_s, lengths[rows[0] : rows[-1]])
    times = np.append(0, lengths.cumsum())
    gains = np.diff(np.interp(times[rows[0] : rows[-1] + 1], times[rows], readings))
    findings.rows, findings.mean = len(gains), float(gains.mean())
    findings.notes.append("Each row is what the running total gains until the next.")
    return gains, durations
