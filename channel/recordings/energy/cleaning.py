"""The rules for missing values, negative values and gaps."""

import re
from dataclasses import replace

import numpy as np

from channel.recordings.options import GapRule
from channel.recordings.recording import Findings, Timeline
from channel.recordings.timing.durations import MAX_BRIDGED_STEPS
from channel.streams import Flags, Floats

MISSING_NUMBERS = (-999, -999.9, -999.99, -6999, -7999, -9900, -9999, -9999.9, -9999.99, -99999)
_OVERLOAD = 9e37  # bench instruments write 9.9e37 when out of range
_NOTABLE_GAP_SHARE = 0.01
_GAP_OUTCOMES = {"zero": "nothing is harvested", "hold": "the last value holds", "skip": "cut out"}


def mark_missing(values: Floats, mark: float, missing_from: float | None) -> None:
    """Turn the numbers that stand for "no reading" into NaN."""
    missing = (values >= (missing_from or _OVERLOAD)) | (values <= -_OVERLOAD)
    low = np.flatnonzero(values <= max(MISSING_NUMBERS))
    missing[low] |= np.isin(values[low], (*MISSING_NUMBERS, -999999))
    values[missing | (values == mark)] = np.nan


def clip_negatives(values: Floats, findings: Findings, outcome: str = "") -> None:
    """Set negatives to 0 in place, and find the counts and the mean of the rows as they stand."""
    findings.negative += int(np.count_nonzero(values < 0))
    np.maximum(values, 0, out=values)
    present = ~np.isnan(values)
    findings.rows, count = len(values), int(np.count_nonzero(present))
    findings.missing += len(values) - count
    findings.mean = float(values.sum(where=present if findings.missing else True)) / count
    findings.note(findings.negative, "negative value", f"set to 0{outcome}")
    if findings.negative and not findings.mean:
        findings.notes.append("No value is above 0. Check the column's sign and unit.")
    peak = float(np.nanmax(values))
    is_suspect = re.fullmatch(r"9{3,}(\.9+)?|65535|32767", f"{peak:.10g}")
    if is_suspect and values.max(where=values < peak, initial=0) < peak / 2:
        note = f"{peak:.10g} was kept, but may mark a missing value (option missing)."
        findings.notes.append(note)


def fill_holes(
    values: Floats, timeline: Timeline, rule: GapRule | None, power: int, findings: Findings
) -> tuple[Floats, Timeline]:
    """Bridge short holes and apply the rule to gaps, whether rows are absent or only values.

    With no rule, each state holds: a long step is a gap only if its row has no value. The harvest
    grows as the value to this `power`, which is 0 for an amount a row.
    """
    before_gaps, is_long = timeline.rows_before_gaps, np.zeros(len(values), np.bool_)
    if rule is None:
        is_long[before_gaps], before_gaps, rule = True, before_gaps[:0], "zero"
    in_gap = _fill_missing(values, is_long, findings)
    findings.gaps += len(before_gaps)
    findings.note(findings.gaps, "gap", f"{_GAP_OUTCOMES[rule]} (option gaps)")
    if findings.gaps:
        lengths_s, step_s = timeline.lengths_s(len(values)), timeline.step_s or 0
        holes_s = lengths_s[before_gaps] - step_s
        lengths_s[before_gaps] = step_s
        findings.gap_s = step_s and round(float(lengths_s[in_gap].sum() + holes_s.sum()), 9)
        energies = values**power * lengths_s if power else values
        in_holes = float(values[before_gaps] ** power @ holes_s) if power else 0
        measured, assumed = energies.sum(where=~in_gap), energies.sum(where=in_gap) + in_holes
        findings.gap_energy_share = share = float(measured and assumed / (measured + assumed))
        if share > _NOTABLE_GAP_SHARE:
            advice = " A log that records only changes needs 'hold'." * bool(len(holes_s))
            findings.notes.append(
                f"Gaps decide {share:.0%} of the energy: 'hold' harvests "
                f"{1 + assumed / measured:,.2f} times as much as 'zero' (option gaps).{advice}"
            )
        if rule == "skip":
            values, timeline = values[~in_gap], timeline.lasting(lengths_s[~in_gap])
        elif rule == "zero":
            values[in_gap] = 0
    unharvested = before_gaps if rule == "zero" else before_gaps[:0]
    return values, replace(timeline, rows_before_gaps=unharvested)


def _fill_missing(values: Floats, is_long: Flags, findings: Findings) -> Flags:
    """Fill in place, and flag the runs with too many rows to bridge, or with a long row."""
    missing = np.isnan(values)
    if not missing.any():
        return missing
    bounds = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    starts, lengths = bounds[::2], bounds[1::2] - bounds[::2]
    is_gap = (lengths > MAX_BRIDGED_STEPS) | np.logical_or.reduceat(is_long & missing, starts)
    values[missing] = np.repeat(values[np.where(starts > 0, starts - 1, lengths)], lengths)
    findings.gaps += int(is_gap.sum())
    findings.note(lengths[~is_gap].sum(), "missing value", "filled from the row next to it")
    findings.note(lengths[is_gap].sum(), "missing value", "in runs long enough to be gaps")
    in_gap = np.zeros(len(values), np.bool_)
    in_gap[missing] = np.repeat(is_gap, lengths)
    return in_gap
