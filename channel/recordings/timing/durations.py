"""Put rows in order and find how long each one lasts, whatever the clock did."""

from dataclasses import replace

import numpy as np

from channel.recordings.cells.stamps import DAY_NS, HOUR_NS, SECOND_NS, Integers
from channel.recordings.recording import Findings, Timeline
from channel.recordings.timing.instants import Times
from channel.streams import Floats

MAX_BRIDGED_STEPS = 5  # a longer hole is a gap
_SAMPLE_STEPS = 100_000
_YEAR_NS = 365.25 * DAY_NS
_DAYLIGHT_SAVING_MONTHS = (3, 4, 9, 10, 11)


def find_durations(values: Floats, times: Times, findings: Findings) -> tuple[Floats, Timeline]:
    """The values oldest first, and their durations if the time ever moves. Uses up `times`."""
    ns = times.ns
    findings.notes += [times.note] * bool(times.note)
    backward = np.count_nonzero(ns[1:] < ns[:-1])
    if backward and backward > np.count_nonzero(ns[1:] > ns[:-1]):
        ns, values = ns[::-1], values[::-1].copy()
        findings.notes.append("The newest row came first, so the rows were reversed.")
    first_ns, steps = int(ns[0]), _to_steps(ns)
    step = _quantile(steps, 0.5) if steps.any() else times.last_ns if len(ns) == 1 else None
    if step and times.dated:
        _close_calendar_jumps(first_ns, steps, step, times.local, findings)
    if (steps < 0).any():
        values, steps[:], earlier_ns = _settle_backward_jumps(values, steps, times.dated, findings)
        first_ns, step = first_ns + earlier_ns, _quantile(steps, 0.5)
    findings.start = str(np.datetime64(first_ns // SECOND_NS, "s")) if times.dated else None
    if not step:
        findings.repeated_stamps = len(steps)
        findings.notes.append("The time never moves, so the step is unknown (option step_s).")
        return values, Timeline()
    if (steps == step).all() and times.last_ns in (None, step):
        return values, Timeline(step / SECOND_NS)
    ns[-1] = times.last_ns or step
    return values, _uneven_durations(ns, step, findings)


def _to_steps(ns: Integers) -> Integers:
    """The differences, in place: fresh memory is the main cost in a long recording."""
    for start in range(0, len(ns) - 1, 1 << 16):
        part = ns[start : start + (1 << 16) + 1]
        part[:-1] = np.diff(part)
    return ns[:-1]


def _quantile(steps: Integers, share: float) -> int:
    """A forward step that really occurs. In a long recording, a sample is enough."""
    sample = steps
    if len(steps) > _SAMPLE_STEPS:
        # At random, since a stride could fall in with a pattern of steps.
        sample = steps[np.random.default_rng(0).integers(len(steps), size=_SAMPLE_STEPS)]
    forward = sample[sample > 0] if (sample > 0).any() else steps[steps > 0]
    return int(np.quantile(forward, share, method="lower"))


def _close_calendar_jumps(
    first_ns: int, steps: Integers, step: int, local: bool, findings: Findings
) -> None:
    """Where the calendar jumped and the sun did not, one step has passed."""
    rows = np.flatnonzero((steps > step + HOUR_NS // 2) | (steps < step - HOUR_NS // 2))
    if not len(rows):
        return
    excess = steps[rows] - step
    # The stamp after each of these steps.
    between = np.add.reduceat(steps[: rows[-1] + 1], np.append(0, rows[:-1] + 1))
    after_ns = first_ns + between.cumsum()
    days = after_ns.astype("M8[ns]").astype("M8[D]")
    months = days.astype("M8[M]")
    month = months.astype(np.int64) % 12 + 1
    # Another time zone moves the seam between two months to the evening before.
    at_seam = (days == months) | (days + 1 == months + 1)

    years = np.rint(excess / _YEAR_NS)
    other_year = (years != 0) & (abs(excess - years * _YEAR_NS) < 2 * DAY_NS)
    in_leap_year = (days - 1 - (months - 1)).astype(np.int64) == 28
    no_leap_day = (excess == DAY_NS) & (month == 3) & in_leap_year
    spliced = at_seam & (other_year | no_leap_day) & (step <= DAY_NS)
    findings.note(spliced.sum(), "jump", "closed up, as between the months of a typical year")

    on_sunday_night = (days.astype(np.int64) % 7 == 3) & (after_ns % DAY_NS <= 4 * HOUR_NS)
    by_an_hour = abs(abs(excess) - HOUR_NS) <= min(step // 2, HOUR_NS // 12)
    shifted = on_sunday_night & by_an_hour & np.isin(month, _DAYLIGHT_SAVING_MONTHS)
    shifted &= local and step <= HOUR_NS
    findings.note(shifted.sum(), "daylight saving change", "closed up")

    steps[rows[spliced | shifted]] = step
    findings.clock_changes += int((spliced | shifted).sum())


def _settle_backward_jumps(
    values: Floats, steps: Integers, dated: bool, findings: Findings
) -> tuple[Floats, Integers, int]:
    """Sort rows that are merely out of order. If the clock was set back, keep the file's order.

    It was if sorting would mix unlike rows, or open a hole of over a month. The last result is
    how far the start has moved.
    """
    backward = steps < 0
    ns = np.append(0, np.cumsum(steps))
    order = np.argsort(ns, kind="stable")
    sorted_steps, sorted_values = np.diff(ns[order]), values[order]
    tied = np.flatnonzero(sorted_steps == 0)
    ties_agree = np.array_equal(sorted_values[tied], sorted_values[tied + 1], equal_nan=True)
    if dated:
        fits = ties_agree and sorted_steps.max() <= max(steps.max(), 31 * DAY_NS)
    else:
        fits = sorted_steps.min() == sorted_steps.max()
    if fits:
        findings.note(backward.sum(), "step", "went back in time, so the rows were sorted")
        return sorted_values, sorted_steps, int(ns.min())
    findings.clock_changes += int(backward.sum())
    findings.note(backward.sum(), "clock reset", "closed up, with the rows in file order")
    steps[backward] = _quantile(steps, 0.5)
    return values, steps, 0


def _uneven_durations(steps: Integers, step: int, findings: Findings) -> Timeline:
    # The upper quartile, so that a logger with uneven steps is not seen as full of gaps.
    before_gaps = np.flatnonzero(steps[:-1] > MAX_BRIDGED_STEPS * _quantile(steps[:-1], 0.75))
    findings.repeated_stamps = len(steps) - int(np.count_nonzero(steps))
    findings.note(findings.repeated_stamps, "repeated stamp", "such rows share the time equally")
    if not findings.repeated_stamps:
        return replace(Timeline.of_lengths(step / SECOND_NS, steps), rows_before_gaps=before_gaps)
    gaps_ns = steps[before_gaps] - step
    steps[before_gaps] = step
    last_rows = np.flatnonzero(steps)
    sharing = np.diff(last_rows, prepend=-1)
    each_ns = np.repeat(steps[last_rows] / sharing, sharing)
    typical_s = min(step, float(np.quantile(each_ns, 0.5, method="higher"))) / SECOND_NS
    each_ns[before_gaps] += gaps_ns
    return replace(Timeline.of_lengths(typical_s, each_ns), rows_before_gaps=before_gaps)
