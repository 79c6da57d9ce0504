"""The link as the manual's model, policies and core state it, with no counts and none of dualeh.

Energies are in the paper's units. They may be floats, or Decimals where a float is too short.
"""

import math
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

TURN = 2**29
GOLDEN = 331_804_471  # the odd number nearest TURN over the golden ratio


@dataclass
class Store:
    capacity: Fraction
    mean: Fraction  # of the harvest, as the policy is told
    variance: float
    level: Fraction
    leak: Fraction = 0

    @property
    def usable(self):
        return max(0, self.mean - self.leak)


def schedule(policy, option, rx, cost):
    """A generator that is sent RX's half mark and yields (attempt, pin, share of a budget kept)."""
    gap = max(1, cost / rx.usable)
    short, long = math.floor(gap), math.ceil(gap)
    high = yield
    if policy == "anchored":
        spread = min(3.5 * rx.variance / float(rx.usable * rx.capacity), 0.5)
        limits = [float(rx.usable / cost) * (1 + sign * spread) * TURN for sign in (-1, 1)]
        phase = 0
        while True:
            high = yield phase < limits[high], high, 0
            phase = (phase + GOLDEN) % TURN
    while policy == "feedback":
        waited, attempt = 0, False
        while not attempt:
            waited += 1
            attempt = waited >= (short if high else long)
            high = yield attempt, high, 0
    while policy == "dilated":
        pin, length = high, (math.floor if high else math.ceil)(option * gap)
        for slot in range(1, length + 1):
            rest = slot * option % length
            high = yield rest < option, pin, rest / option
    while policy == "uncoordinated":
        for length in [short] * option[0] + [long] * option[1]:
            for slot in range(1, length + 1):
                yield slot == length, True, 0
    while True:
        yield True, True, 0


def simulate(policy, option, tx, rx, cost, harvests, edge_cost=0, number=float):
    """Returns the totals, by the names of the result's fields. `harvests` gives (TX's, RX's)."""

    def cast(value):
        return number(Fraction(value).numerator) / number(Fraction(value).denominator)

    size, mean = float(tx.capacity), tx.usable
    delta = min(Fraction(2 * tx.variance * math.log(max(size, 2)) / size), mean * 3 / 4)
    budgets = [cast(mean - delta), cast(mean + delta)]
    swing, gap = min(Fraction(32 * tx.variance / size), mean * 3 / 4), max(1, cost / rx.usable)
    least_burst, slope = cast((mean - swing) * gap), cast(2 * swing * gap / tx.capacity)
    steps = schedule(policy, option, rx, cost)
    next(steps)
    cost, edge_cost, zero = cast(cost), cast(edge_cost), cast(0)
    capacity, level, leak = (
        [cast(getattr(each, name)) for each in (tx, rx)] for name in ("capacity", "level", "leak")
    )
    totals, supercap, pin_before = Counter(), zero, True
    for slots, arrivals in enumerate(harvests, start=1):  # noqa: B007
        tx_high, rx_high = 2 * level[0] >= capacity[0], 2 * level[1] >= capacity[1]
        attempt, pin, kept = steps.send(rx_high)

        wanted = budgets[tx_high]
        if policy == "greedy":
            wanted = level[0]
        elif policy == "anchored":
            wanted = max(zero, least_burst + slope * level[0] - supercap)
        drawn = min(wanted, level[0])
        level[0] -= drawn
        supercap += drawn
        sent = max(zero, supercap - budgets[tx_high] * number(kept)) if attempt else zero
        supercap -= sent
        totals["tx.spent"] += sent

        if pin != pin_before:
            paid = min(edge_cost, level[1])
            level[1] -= paid
            totals["rx.signalled"] += paid
            totals["edges"] += 1
            pin_before = pin
        if attempt and level[1] >= cost:
            level[1] -= cost
            totals["rx.spent"] += cost
            totals["bits"] += math.log1p(sent) / math.log(2)

        for at, role in enumerate(("tx", "rx")):
            if leak[at]:
                totals[f"{role}.starved_slots"] += level[at] < leak[at]
                lost = min(leak[at], level[at])
                level[at] -= lost
                totals[f"{role}.leaked"] += lost
            if arrivals[at]:
                level[at] += arrivals[at]
                totals[f"{role}.harvested"] += arrivals[at]
                if level[at] > capacity[at]:
                    totals[f"{role}.overflowed"] += level[at] - capacity[at]
                    level[at] = capacity[at]
    totals["throughput"] = totals["bits"] / slots
    totals["tx.stored_end"], totals["rx.stored_end"] = level[0] + supercap, level[1]
    return totals
