"""What became of the readings, in the words that the summary and the report share."""

from hostsim.result.fields import Traffic
from hostsim.text import show_delivered, show_slots

UNDELIVERED = {
    "lost": "sent but not heard",
    "dropped": "dropped from the queue",
    "missed": "due while TX was off",
    "waiting": "still waiting",
}


def reading_rows(traffic: Traffic, slot_s: float | None) -> dict[str, str]:
    share = show_delivered(traffic.delivered_share)
    rows = {"Readings delivered": f"{share} ({traffic.delivered:,} of {traffic.due:,})"}
    for fate, label in UNDELIVERED.items():
        if count := getattr(traffic, fate):
            rows[f"  {label}"] = f"{count:,}"
    if traffic.gap_start_slot is not None:
        rows["Most lost in a row"] = f"{traffic.gap_readings:,}, {gap_start(traffic, slot_s)}"
    if traffic.delay_median_slots is not None and traffic.delay_max_slots is not None:
        delays = (traffic.delay_median_slots, traffic.delay_max_slots)
        rows["Delay"] = "median {}, longest {}".format(*(show_slots(n, slot_s) for n in delays))
    rows["TX's full store lasts"] = f"{show_slots(traffic.autonomy_slots, slot_s)} with no harvest"
    return rows


def gap_start(traffic: Traffic, slot_s: float | None) -> str:
    start = traffic.gap_start_slot
    return f"beginning after {show_slots(start, slot_s)}" if start else "at the start"
