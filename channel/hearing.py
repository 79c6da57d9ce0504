"""Which bursts RX hears. A run, its record and its report all ask here."""

from channel.streams import Counts, Flags


def heard(bursts: Counts, listening: Flags, mistimed: Flags | None, least: float) -> Flags:
    """Where RX listens to a whole burst that starts within its guard.

    One below the radio's `least` was cut short by a brown-out.
    """
    audible = listening if mistimed is None else listening > mistimed
    both: Flags = (bursts >= max(1, int(least))) & audible
    return both
