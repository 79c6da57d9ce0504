"""The inputs and outputs of one run of slots."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence
    from typing import Any


class Columns:
    """Each has one value for each slot. None grows, since that would fragment a small heap."""

    def __init__(
        self, harvest: "Sequence[int]", wire: bytes, power: "bytes | None", harvest_shift: int = 0
    ) -> None:
        self.count = len(harvest)
        self.harvest = harvest
        self.harvest_shift = harvest_shift
        self.wire = wire
        self.power = power  # None: powered throughout
        self.slip: bytes | None = None  # None: TX's clock slips in no slot
        self.cold: Sequence[int] | None = None  # None: a cold start loses nothing
        self.energy = words(0)
        self.listen = bytearray()
        self.pin = bytearray()  # as RX drove it, or as TX saw it over the air
        self.on = bytearray()
        # For each register that was asked for: its owner, its name and its samples.
        self.watches: list[tuple[Any, str, array[int]]] = []

    def slots(self) -> "Iterator[tuple[int, int]]":
        """Each slot's index and harvest. The watched registers are sampled as it begins."""
        return self._sampled() if self.watches else enumerate(self.harvest)

    def _sampled(self) -> "Iterator[tuple[int, int]]":
        for index, harvest in enumerate(self.harvest):
            for owner, name, samples in self.watches:
                samples[index] = getattr(owner, name)
            yield index, harvest


def words(count: int) -> "array[int]":
    return array("I", bytes(4 * count))
