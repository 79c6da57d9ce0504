"""The rules for missing values, negative values and gaps."""

import re

import numpy as np

from channel.errors import ChannelError
from channel.recordings.cells.stamps import SECOND_NS
from channel.recordings.options import GapRule
from channel.recordings.recording import Findings, Timeline
from channel.recordings.timing.durations import MAX_BRIDGED_STEPS, Durations
from channel.streams import Flags, Floats

MISSING_NUMBERS = (-999, -999.9, -999.99, -6999, -7999, -9900, -9999, -9999.9, -9999.99, -99999)
_OVERLOAD = 9e37  # bench instruments write 9.9e37 when out of range
_NOTABLE_GAP_SHARE = 0.01
_GAP_OUTCOMES = {"zero": "nothing is harvested", "hold": "the last value holds", "skip": "cut out"}


def mark_missing(values: Floats, mark: float | None, missing_from: float | None) -> None:
    """Turn the numbers that stand for "no reading" into NaN."""
    missing = (values >= (missing_from or _OVERLOAD)) | (values <= -_OVERLOAD)
    low = np.flatnonzero(values <= max(MISSING_NUMBERS))
    missing[low] |= np.isin(values[low], (*MISSING_NUMBERS, -999999))
    if mark is not None:
        missing |= values == mark
    values[missing] = np.nan


def combine(columns: Floats, findings: Findings) -> Floats:
    """One value a row, with negatives as 0, and the counts and mean of the rows as they stand."""
    findings.negative = int((columns < 0).any(axis=0).sum())
    np.maximum(columns, 0, out=columns)
    values: Floats = columns[0] if len(columns) == 1 else columns.prod(axis=0)
    present = ~np.isnan(values)
    findings.rows = len(values)
    findings.missing = len(values) - int(present.sum())
    if not present.any():
        raise ChannelError(f"{findings.columns[0]!r} holds no values.", "column")
    findings.mean = float(values.sum(where=present if findings.missing else True)) / (
        findings.rows - findings.missing
    )
    findings.note(findings.negative, "negative value", "set to 0")
    if findings.negative and not findings.mean:
        findings.notes.append("No value is above 0. Check the column's sign and unit.")
    _note_suspect_peak(values, findings)
    return values


def _note_suspect_peak(values: Floats, findings: Findings) -> None:
    peak = float(np.nanmax(values))
    if re.fullmatch(r"9{3,}(\.9+)?|65535|32767", f"{peak:.10g}"):
        next_highest = values.max(where=values < peak, initial=0)
        if next_highest < peak / 2:
            findings.notes.append(
                f"{peak:.10g} was kept, but may mark a missing value (option missing)."
            )


def fill_holes(
    values: Floats, durations: Durations | None, rule: GapRule, power: int, findings: Findings
) -> tuple[Floats, Timeline]:
    """Bridge short holes and apply the rule to gaps, whether rows are absent or only values.

    The harvest grows as the value to this `power`, which is 0 for an amount a row.
    """
    is_long = np.zeros(len(values), np.bool_)
    if durations and durations.states_hold and durations.each_ns is not None:
        is_long[durations.rows_before_gaps] = True
        durations = Durations(durations.step_s, durations.without_gaps())
    in_gap = _fill_missing(values, is_long, findings)
    findings.gaps += len(durations.rows_before_gaps) if durations else 0
    findings.note(findings.gaps, "gap", f"{_GAP_OUTCOMES[rule]} (option gaps)")
    if findings.gaps:
        _note_gap_energy(values, durations or Durations(1), in_gap, power, findings)
    if rule == "zero":
        values[in_gap] = 0
    timeline = _timeline(durations, in_gap, rule, findings) if durations else Timeline()
    return values[~in_gap] if rule == "skip" else values, timeline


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
    findings.note(int(lengths[~is_gap].sum()), "missing value", "filled from the row next to it")
    findings.note(int(lengths[is_gap].sum()), "missing value", "in runs long enough to be gaps")
    in_gap = np.zeros(len(values), np.bool_)
    in_gap[missing] = np.repeat(is_gap, lengths)
    return in_gap


def _note_gap_energy(
    held: Floats, durations: Durations, in_gap: Flags, power: int, findings: Findings
) -> None:
    """Say how far the energy depends on the rule for gaps."""
    levels = np.square(held) if power == 2 else held
    each_ns = durations.each_ns if power else None
    energies = levels if each_ns is None else levels * each_ns
    measured, assumed = float(energies.sum(where=~in_gap)), float(energies.sum(where=in_gap))
    if power:
        assumed += float(levels[durations.rows_before_gaps] @ durations.gaps_ns)
    if measured and assumed:
        findings.gap_energy_share = assumed / (measured + assumed)
    if findings.gap_energy_share > _NOTABLE_GAP_SHARE:
        findings.notes.append(
            f"Gaps decide {findings.gap_energy_share:.0%} of the energy: 'hold' harvests "
            f"{1 + assumed / measured:,.2f} times as much as 'zero' (option gaps)."
            + " A log that records only changes needs 'hold'."
            * bool(len(durations.gaps_ns))
        )


def _timeline(durations: Durations, in_gap: Flags, rule: GapRule, findings: Findings) -> Timeline:
    step_s, each_ns, before_gaps = durations.step_s, durations.each_ns, durations.rows_before_gaps
    if each_ns is None:
        findings.gap_s = step_s * int(in_gap.sum())
        return Timeline(step_s)
    findings.gap_s = float(each_ns[in_gap].sum() + durations.gaps_ns.sum()) / SECOND_NS
    each_ns = each_ns[~in_gap] if rule == "skip" else durations.without_gaps()
    if each_ns.min() == each_ns.max():
        return Timeline(step_s)
    # Sums of whole nanoseconds do not drift, as sums of 0.1 s would.
    ends_s = each_ns.view(np.float64)  # in place
    ends_s[:] = each_ns
    np.cumsum(ends_s, out=ends_s)
    ends_s /= SECOND_NS
    return Timeline(step_s, ends_s, before_gaps if rule == "zero" else before_gaps[:0])
