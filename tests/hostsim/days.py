"""A link on dated logs of a sun that gives 5 mW from 06:00 to 18:00."""

from datetime import datetime, timedelta

LINK = {
    "slot_duration": "1 s",
    "duration": "2 d",
    "policy.name": "adaptive",
    "link.model": "fixed",
    "link.rate": "640 bit/s",
    "link.sensitivity": "-120 dBm",
    "link.path_loss": "130 dB",
    "tx": {"node": "auto", "battery": "2 J", "cost": "30 mW"},
    "rx": {"node": "auto", "battery": "2 J", "cost": "40 mW"},
}
BOUND_BPS = 640 * 2.5 / 40  # both ends need 40 mW


def log(folder, start="2025-06-01 00:00", hours=72):
    stamps = [datetime.fromisoformat(start) + timedelta(hours=hour) for hour in range(hours)]
    rows = "".join(f"{stamp:%Y-%m-%d %H:%M},{5 * (6 <= stamp.hour < 18)}\n" for stamp in stamps)
    path = folder / f"{stamps[0]:%Y%m%d%H}-{hours}.csv"
    path.write_text(f"time,power (mW)\n{rows}")
    return {"kind": "trace", "file": str(path)}


def link(tx, rx):
    return LINK | {"tx.harvest": tx, "rx.harvest": rx}


def flags(keys, prefix=""):
    """The same keys for the command line."""
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from flags(value, f"{prefix}{key}.")
        else:
            yield f"--set={prefix}{key}={value}"
