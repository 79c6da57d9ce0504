"""A node as docs/core.md describes it, in that page's order and words. It shares no code with the
firmware, and keeps the charge and each total as one large integer."""

import re
from pathlib import Path
from types import SimpleNamespace

PAGE = Path(__file__).parents[2] / "docs" / "core.md"
POLICIES = ("unconstrained", "greedy", "feedback", "dilated", "uncoordinated", "anchored")
WORD = 2**29
TX, RX = 0, 1
AHEAD, BEHIND = 1, 2


def register_table(role):
    """Each name on the page, with its number or, for a total, its two numbers."""
    rows = re.findall(r"^([\d, ]{7})([\d, ]{7})([a-z_.]+)", PAGE.read_text(), re.M)
    return {row[2]: [*map(int, row[role].split(","))] for row in rows if row[role].strip()}


PLACES = [register_table(TX) | {"own.withheld": [42]}, register_table(RX)]


class Node(SimpleNamespace):
    def __init__(self, role, policy, words):
        self.role, self.policy, self.loaded = role, POLICIES[policy], words
        words = [*words, *[0] * 62]
        for name, numbers in PLACES[role].items():
            value = sum(words[number] * WORD**place for place, number in enumerate(numbers))
            setattr(self, name.split(".")[-1], value)

    def words(self):
        words = [*self.loaded, *[0] * 62]
        for name, numbers in PLACES[self.role].items():
            value = getattr(self, name.split(".")[-1])
            words[numbers[0]] = value
            if numbers[1:]:
                words[numbers[0]], words[numbers[1]] = value % WORD, value // WORD % WORD
        return words[: len(self.loaded)]

    def run_slot(self, harvest, wire, power, slip=0):
        """Returns the energy sent, or whether RX listened."""
        charge = self.level * 2**self.shift + self.fine
        self.high, held = self.level >= self.half, min(charge, WORD - 1)
        empty = held == 0 if self.role == TX else held < self.cost

        if power and not self.awake:
            self.phase, self.attempts, self.pin = 0, 0, 1
            if self.policy == "anchored":
                self.phase = (self.slot + self.slot_offset) * self.stride % WORD

        self.slot_offset = (self.slot_offset + (slip == AHEAD) - (slip == BEHIND)) % WORD
        if slip == AHEAD and power:
            self.advance(wire)

        output = drawn = 0
        if not power:
            self.phase, self.attempts, self.pin = 0, 0, 1
            if self.forgets_slot == 1:
                self.slot_offset = WORD - 1 - self.slot
        elif slip != BEHIND:
            output, drawn = self.tx_step(held, wire) if self.role == TX else self.rx_step(held)

        self.empty_slots += empty

        left = held - drawn
        extra, self.leak_owed = divmod(self.leak_owed + self.leak_fraction, WORD)
        lost = min(self.leak + extra, left)
        self.leaked += lost
        if left < self.leak or (left == self.leak and self.leak_fraction):
            self.starved_slots += 1
            if self.role == RX and not empty:
                self.starved_only += 1

        charge += harvest - drawn - lost
        above = max(0, charge - self.capacity * 2**self.shift)
        self.overflowed += above
        self.level, self.fine = divmod(charge - above, 2**self.shift)

        self.awake, self.slot = power, (self.slot + 1) % WORD
        return output

    def advance(self, signal):
        if self.policy in ("unconstrained", "greedy"):
            return True
        starts_batch = self.policy == "dilated" and self.phase == self.attempts == 0
        if self.policy in ("feedback", "anchored") or starts_batch:
            self.pin = int(signal)
        use_high = self.attempts < self.cycle_high if self.policy == "uncoordinated" else self.pin
        limit = self.limit_high if use_high else self.limit_low
        if self.policy == "anchored":
            attempt = self.phase < limit or limit == WORD - 1
            self.phase = (self.phase + self.stride) % WORD
            return attempt
        self.phase += self.stride
        if self.phase < limit:
            return False
        self.phase = self.phase - limit if self.policy == "dilated" else 0
        if self.policy != "feedback":
            self.attempts = 0 if self.attempts + 1 >= self.cycle else self.attempts + 1
        return True

    def rx_step(self, held):
        pin, payment = self.pin, 0
        attempt = self.advance(self.high)
        if self.pin != pin:
            extra, self.edge_owed = divmod(self.edge_owed + self.edge_fraction, WORD)
            payment = min(self.edge_cost + extra, held)
            self.signalled += payment
        listens = attempt and held - payment >= self.cost
        self.spent += listens * self.cost
        return listens, payment + listens * self.cost

    def tx_step(self, held, wire):
        budget = self.budget_high if self.high else self.budget_low
        attempt = self.advance(wire)
        if self.policy in ("unconstrained", "greedy"):
            sent = self.send(held if self.policy == "greedy" else min(budget, held))
            return sent, sent

        amount = budget
        if self.policy == "anchored":
            slope = (self.level >> self.burst_shift) * self.burst_gain
            amount = max(0, self.burst_base + slope + self.withheld - self.supercap)
        drawn = min(amount, held, self.supercap_capacity - self.supercap)
        self.supercap += drawn
        if not attempt:
            return 0, drawn
        self.supercap_peak = max(self.supercap_peak, self.supercap)
        burst = self.supercap
        if self.policy == "dilated":
            burst = max(0, burst - (self.share_high if self.high else self.share_low) * self.phase)
        sent = self.send(burst)
        self.supercap -= sent
        if self.policy == "anchored" and self.burst_least:
            self.withheld = min(self.supercap, self.burst_least)
        return sent, drawn

    def send(self, burst):
        sent = 0 if burst < self.burst_least else min(burst, self.burst_most or burst)
        self.spent += sent
        return sent
