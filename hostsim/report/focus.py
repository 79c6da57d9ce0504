"""Which slots the close-up shows."""

from firmware.serving.protocol import ROLE_NAMES
from hostsim.report.conclusion import main_causes
from hostsim.report.losses import causes_of_mismatch
from hostsim.report.mismatches import OUT_OF_STEP, SIDES
from hostsim.report.statistics import RecordStatistics

FEWEST_SLOTS, MOST_SLOTS = 80, 50_000
BURSTS_IN_VIEW = 5


def close_up(stats: RecordStatistics, around: int | None = None) -> range:
    """Slots enough for a few bursts: by default where the main cause sets in, or else mid-run."""
    centre = _onset(stats) if around is None else around
    burst, gap = stats.bursts.near(centre) or (centre, 0)
    width = min(max(FEWEST_SLOTS, round(BURSTS_IN_VIEW * gap)), MOST_SLOTS, stats.slots)

    def centred(slot: int) -> range:
        first = max(0, min(slot - width // 2, stats.slots - width))
        return range(first, first + width)

    if (
        around is None
        and not stats.archive.counts(centred(centre), ["tx_energy"])["tx_energy"].any()
    ):
        return centred(burst)
    return centred(centre)


def _onset(stats: RecordStatistics) -> int:
    if stats.traffic and stats.traffic.gap_start_slot is not None:
        return stats.traffic.gap_start_slot
    cause, mismatches = next(iter(main_causes(stats)), ""), stats.mismatches
    for role in ROLE_NAMES:
        if cause == f"{role}_battery" and (spell := stats.empty[role].longest):
            return int(spell.start)
    onsets = [
        mismatches.first_after.get(cause, slot) if reason == OUT_OF_STEP else slot
        for reason, slot in mismatches.first.items()
        if any(causes_of_mismatch(stats, reason, side).get(cause) for side in SIDES)
    ]
    return min(onsets, default=stats.slots // 2)
