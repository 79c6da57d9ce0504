"""Running totals, as an energy meter logs them."""

import numpy as np

from channel.errors import ChannelError
from channel.recordings.options import GapRule
from channel.recordings.recording import Findings, Timeline
from channel.recordings.timing.durations import MAX_BRIDGED_STEPS
from channel.streams import Flags, Floats

_RESET_BELOW = 0.9  # of the reading before; a smaller fall is noise
_LEAP = 30  # times the fastest gain elsewhere


def refuse_running_total(values: Floats, findings: Findings) -> None:
    """Refuse energies that only rise, but for the odd reset or bad reading."""
    totals = values[~np.isnan(values)]
    if 5 * np.count_nonzero(totals[1:] < totals[:-1]) < np.count_nonzero(totals[1:] > totals[:-1]):
        totals = totals[~_bad_readings(totals)]
    before, after = totals[:-1], totals[1:]
    rises, falls = np.count_nonzero(after > before), np.count_nonzero(after < before)
    resets = np.count_nonzero((after < before / 2) & (after < before))
    if rises >= 2 and rises >= 3 * resets + 50 * (falls - resets):
        raise ChannelError(
            f"{findings.columns[0]!r} only ever rises{', but for resets' * bool(falls)}. It "
            "may be a running total (cumulative), or the energy of each row (not cumulative).",
            "cumulative",
        )


def increases(
    totals: Floats, timeline: Timeline, rule: GapRule | None, findings: Findings
) -> tuple[Floats, Timeline]:
    """What the total gains from each row to the next. Outside its readings, that is nothing."""
    rows = np.flatnonzero(~np.isnan(totals))
    if len(rows) < 2:
        raise ChannelError("A running total needs two readings or more.", "cumulative")
    findings.missing = len(totals) - len(rows)
    findings.note(findings.missing, "missing total", "any gain across it was spread evenly")
    bad = _bad_readings(totals[rows])
    first_bad = f"{totals[rows][bad.argmax()]:.10g}"
    findings.note(bad.sum(), "bad reading", f"left out, the first being {first_bad}")
    rows, lengths_s = rows[~bad], timeline.lengths_s(len(totals))
    # Counting even rows keeps whole gains whole.
    times = np.append(0, np.arange(len(totals)) + 1 if timeline.ends_s is None else timeline.ends_s)
    gained = np.append(0, _gains(totals[rows], np.diff(times[rows]), findings).cumsum())
    end = len(totals) - (rows[-1] == len(totals) - 1)  # a last reading only ends the row before
    kept = slice(rows[0], rows[-1]) if rule == "skip" else slice(end)
    findings.notes.append("Each row is what the running total gains until the next.")
    return np.diff(np.interp(times, times[rows], gained))[kept], timeline.lasting(lengths_s[kept])


def _typical(steps: Floats) -> float:
    return float(np.quantile(steps[steps > 0], 0.5, method="lower")) if (steps > 0).any() else 0


def _is_reset(readings: Floats) -> Flags:
    return (readings[1:] < _RESET_BELOW * readings[:-1]) & (readings[:-1] > 0)


def _bad_readings(readings: Floats) -> Flags:
    """Those that leave the total's course in one jump and return to it in another.

    A dip of several readings must return far faster than the total rises otherwise, since a bright
    morning after a reset soon passes a dull day. Equal readings, as of a meter that drops out and
    reads 0, may go on for any time.
    """
    starts = np.flatnonzero(np.append(True, np.diff(readings) != 0))
    levels, bad = readings[starts], np.zeros(len(starts), np.bool_)
    steps = np.diff(levels)
    typical = _typical(steps)
    falls = np.flatnonzero((steps < -typical) | _is_reset(levels))
    for width in range(1, MAX_BRIDGED_STEPS + 1):
        dips = falls[(falls + width < len(steps)) & (np.append(0, steps)[falls] >= -typical)]
        back, then = steps[dips + width], steps.take(dips + width + 1, mode="wrap")
        is_single = starts[dips + width + 1] - starts[dips + 1] == 1
        is_sudden = is_single | (back > 5 * np.maximum(then, typical))
        dips = dips[is_sudden & (back >= -_RESET_BELOW * steps[dips])]
        spikes = falls[falls >= width] - width
        is_leap = steps[spikes] > np.maximum(-_RESET_BELOW * steps[spikes + width], 5 * typical)
        lasts = np.append(dips, spikes[is_leap & (levels[spikes] != 0)])
        lasts = lasts[levels[lasts + width + 1] >= levels[lasts]]
        bad[lasts[:, None] + np.arange(1, width + 1)] = True
        falls = falls[~(bad[falls] | bad[falls + 1])]
    return np.repeat(bad, np.diff(starts, append=len(readings)))


def _gains(readings: Floats, lengths: Floats, findings: Findings) -> Floats:
    """From each reading to the next. A total that goes below 0, or keeps falling, is a net one."""
    gains = np.diff(readings)
    resets = _is_reset(readings)
    is_net = readings.min() < -_typical(gains) or (resets[1:] & resets[:-1]).any()
    resets &= not is_net
    gains[resets] = readings[1:][resets].clip(0)
    # No later reading confirms a reset or a fall, nor the first and last readings.
    unsure = resets | (gains < 0)
    unsure[[0, -1]] = True
    rates = gains / lengths
    sure = rates[~unsure & (gains > 0)]
    leaps = unsure & (abs(rates) > (_LEAP * sure.max() if len(sure) > 2 else np.inf))
    gains[leaps] = 0
    findings.note((resets & ~leaps).sum(), "reset", "the total was taken to start again from 0")
    findings.note(leaps.sum(), "leap", "the total moved too far for a harvest, so it gains nothing")
    if is_net:
        return gains
    findings.note((gains < 0).sum(), "small fall", "taken as noise, which later gains make up")
    return np.diff(np.maximum.accumulate(np.append(0, gains.cumsum())))
