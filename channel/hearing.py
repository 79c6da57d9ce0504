"""Which bursts RX hears. A run, its record and its report all ask here."""

from channel.streams import Counts, Flags


def audible(listening: Flags, mistimed: Flags | None) -> Flags:
    """Where RX listens, and a burst would start within its guard."""
    return listening if mistimed is None else listening > mistimed


def heard(bursts: Counts, listening: Flags, mistimed: Flags | None) -> Flags:
    both: Flags = (bursts != 0) & audible(listening, mistimed)
    return both
