"""An optional part of TX: readings that are made at a steady pace, and wait to be sent."""


class Queue:
    def __init__(self) -> None:
        # Constants
        self.period = 0  # in slots
        self.capacity = 0
        # State
        self.phase = 0  # slots since the last reading was due
        self.waiting = 0

    def begin_slot(self) -> bool:
        """Says whether a reading waits. In a full queue, a new one takes the oldest one's place."""
        if not self.phase and self.waiting < self.capacity:
            self.waiting += 1
        self.phase = self.phase + 1 if self.phase + 1 < self.period else 0
        return self.waiting > 0

    def end_slot(self, sent: int, powered: int) -> None:
        """Nothing is acknowledged, so a reading that was sent is gone."""
        if not powered:
            self.waiting = 0
        elif sent:
            self.waiting -= 1
