"""Splits the gap between a run's harvest bound and its throughput among causes.

The bound spreads all of TX's energy evenly over all the slots that RX could pay for. The run had
less energy heard, in fewer slots, unevenly, and perhaps faded. Each step down costs throughput,
and the first two are shared out by what became of the missing energy and the missing slots.
"""

from collections import defaultdict
from collections.abc import Mapping

from firmware.serving.protocol import ROLE_NAMES
from hostsim.report.mismatches import OUT_OF_STEP
from hostsim.report.statistics import RecordStatistics

FULL_BURSTS = 0.05  # from this share of bursts at a limit, that limit is holding TX back
NO_OVERFLOW = 0.001  # of a node's energy; below it, a larger battery would have kept no more
NOTHING_LEFT = 0.25  # of a node's energy, beside its processor: then all else follows from that

Amounts = Mapping[str, float]


def losses(stats: RecordStatistics) -> dict[str, float]:
    """By cause and largest first, the share of the harvest bound that was lost."""
    if not stats.run_bound or stats.has_readings:  # the bound is for a node that always has data
        return {}
    if cause := _sole_cause(stats):
        return _ranked({cause: 1 - stats.harvest_efficiency})
    slots, radio, bound = stats.slots, stats.radio, stats.harvest_bound

    def best_rate(energy: float, listens: float) -> float:
        return radio.bound(energy / slots, listens / slots)

    had, heard = stats.accounts["tx"].usable, stats.sums["heard_energy"]
    affordable, used = stats.listening_share * slots, stats.sums["heard_slots"]
    best, listens = best_rate(heard, used), stats.sums["listens"]
    # What the missing energy costs if it is taken away before the slots, and if after them.
    first, second = bound - best_rate(heard, affordable), best_rate(had, used) - best
    for_energy = (first + second) / 2
    for_slots = bound - best - for_energy
    fates = stats.accounts["tx"].fates
    if had < radio.thriftiest_burst() * listens:  # TX could not have filled more slots
        for_energy, for_slots = first, 0
    elif radio.most and had - fates["leaked"] - fates["charging_loss"] > radio.most * listens:
        for_energy, for_slots = second, bound - best - second  # TX had energy to spare
    even = used * radio.mean_bits(heard / used) / slots if used else 0.0
    unfaded, uneven = stats.heard.bits / slots, stats.heard.unevenness_bits / slots

    lost: dict[str, float] = defaultdict(float)
    for part in (
        _scaled(_missing_energy(stats), for_energy),
        _scaled(_missing_slots(stats), for_slots),
        {"radio": bound - for_energy - for_slots - even},  # bursts of a size that suits it badly
        # Slow swings, and quick ones at a full battery: a larger one would have levelled both.
        {"tx_battery": even - unfaded - uneven},
        {"uneven": uneven, "fading": unfaded - stats.throughput},
    ):
        for cause, rate in part.items():
            lost[cause] += rate / bound
    return _ranked(lost)


def losses_of_run_bound(stats: RecordStatistics) -> dict[str, float]:
    """As shares of the bound that also counts the charge which stayed in store all along."""
    if not stats.harvest_bound:
        return losses(stats)
    usable = stats.harvest_bound / stats.run_bound
    lost = {cause: share * usable for cause, share in losses(stats).items()}
    return _ranked(lost | {"stored_end": lost.get("stored_end", 0) + 1 - usable})


def surplus(stats: RecordStatistics) -> float:
    """TX's energy beyond what its greatest burst can send in all of RX's slots."""
    if stats.radio.most is None:
        return 0.0
    sendable = stats.radio.most * stats.listening_share * stats.slots
    return max(0.0, stats.accounts["tx"].usable - sendable)


def causes_of_mismatch(stats: RecordStatistics, reason: str, side: str) -> Amounts:
    """A policy with no schedule is itself why the other end is found empty."""
    traits = stats.header.traits
    if not (traits.staged or traits.reads_pin):
        if reason == "rx_battery" and stats.listening_share < 1:
            return {"policy": 1}
        if reason == "tx_battery" and stats.accounts["tx"].share("overflowed") < NO_OVERFLOW:
            return {"policy": 1}
    return stats.mismatches.blame[side] if reason == OUT_OF_STEP else {reason: 1}


def _sole_cause(stats: RecordStatistics) -> str | None:
    """What kept a node from working at all, which leaves nothing to share out."""
    for role in ROLE_NAMES:
        account, registers = stats.accounts[role], stats.header.node(role).registers
        needs_energy = role == "tx" or stats.listening_share < 1
        lives_on_charge = account.fates["leaked"] < account.usable / 2
        outrun = account.ledger.delivered <= registers["battery.leak"] * stats.slots
        if needs_energy and outrun and not lives_on_charge:
            return "leaked" if account.ledger.harvested else f"{role}_harvest"
        if needs_energy and account.share("awake") + account.share("asleep") > 1 - NOTHING_LEFT:
            return "processor"
    if not stats.sums["bursts"] and stats.unpowered["tx"].count < stats.slots / 2:
        if _supercap_binds(stats):
            return "supercap"
        if stats.accounts["tx"].share("leaked") > 1 / 2:
            return "leaked"
        return "radio" if stats.radio.least else "policy"
    return None


def _ranked(lost: Amounts) -> dict[str, float]:
    ranked = sorted(lost, key=lost.__getitem__, reverse=True)
    return {cause: lost[cause] for cause in ranked if abs(lost[cause]) > 1e-9}


def _add_mismatches(missing: dict[str, float], stats: RecordStatistics, side: str) -> None:
    found = stats.mismatches
    amounts = found.unheard_energy if side == "unheard" else found.silent_listens
    for reason, amount in amounts.items():
        for cause, share in causes_of_mismatch(stats, reason, side).items():
            missing[cause] += amount * share


def _supercap_binds(stats: RecordStatistics) -> bool:
    """Unless the scenario sizes it, the super-capacitor is as large as the policy needs."""
    sized = "supercap" in stats.header.scenario.get("tx", ()) and stats.header.traits.staged
    held = stats.sums["full_bursts"] - stats.sums["capped_bursts"]
    return sized and held >= FULL_BURSTS * stats.sums["bursts"]


def _missing_energy(stats: RecordStatistics) -> Amounts:
    missing, spare = _unspent(stats, "tx"), surplus(stats)
    for upset, withheld in stats.mismatches.withheld.items():
        _blame(missing, "tx", upset, max(0, withheld - missing[upset]))
    for cause in ("tx_battery", "stored_end", "leaked", "charging_loss", "processor"):
        forgone = min(missing[cause], spare)  # the bound forgoes it too
        missing[cause] -= forgone
        spare -= forgone

    # A larger battery could have made up only for the slots in which this one fell short.
    ledger = stats.accounts["tx"].ledger
    bridged = max(
        stats.empty["tx"].count * ledger.harvested / stats.slots,
        stats.mismatches.passed_attempts * stats.radio.least,
    )
    if _supercap_binds(stats):
        ceiling = stats.header.tx.registers["supercap_capacity"] * stats.listening_share
        beyond = ledger.delivered - ledger.total("battery.leaked") - ceiling * stats.slots
        _blame(missing, "tx", "supercap", max(missing["tx_battery"] - bridged, beyond, 0))
    elif stats.sums["capped_bursts"] > FULL_BURSTS * stats.sums["bursts"]:
        _blame(missing, "tx", "radio", max(missing["tx_battery"] - bridged, 0))
    _add_mismatches(missing, stats, "unheard")
    return missing


def _missing_slots(stats: RecordStatistics) -> Amounts:
    idle = max(0.0, stats.listening_share * stats.slots - stats.sums["listens"])
    unspent = _unspent(stats, "rx")
    # RX may have energy to spare, so the slots lost with its power are counted directly.
    powerless = stats.unpowered["rx"].count * stats.listening_share
    if stats.cost:
        powerless = min(powerless, unspent["power_loss"] / stats.cost)
    del unspent["power_loss"]
    missing = defaultdict(float, _scaled(unspent, max(0.0, idle - powerless)))
    missing["power_loss"] = min(idle, powerless)
    _add_mismatches(missing, stats, "silent")
    # An attempt that TX let pass is owed to whatever took the energy for it.
    lacking, taken = stats.mismatches.passed_attempts * stats.radio.least, _unspent(stats, "tx")
    if lacking and any(taken.values()):
        share = min(1, sum(taken.values()) / lacking)
        passed = share * (missing["tx_battery"] + missing["radio"])
        missing["tx_battery"] *= 1 - share
        missing["radio"] *= 1 - share
        for cause, slots in _scaled(taken, passed).items():
            missing[cause] += slots
    return missing


def _unspent(stats: RecordStatistics, role: str) -> dict[str, float]:
    """By cause, the energy that never reached a node's radio."""
    account = stats.accounts[role]
    fates = account.flows
    unspent: dict[str, float] = defaultdict(float)
    unspent[f"{role}_battery"] = fates["overflowed"]
    for cause in ("charging_loss", "leaked", "signalled", "stored_end"):
        unspent[cause] = fates[cause]
    unspent["processor"] = fates["awake"] + fates["asleep"]
    _blame(unspent, role, "power_loss", stats.unpowered[role].count * account.usable / stats.slots)
    return unspent


def _blame(unspent: dict[str, float], role: str, cause: str, most: float) -> None:
    """Move energy that piled up in a battery, or overflowed it, to the cause that held it back."""
    for pile in (f"{role}_battery", "stored_end"):
        moved = min(unspent[pile], most)
        unspent[pile] -= moved
        unspent[cause] += moved
        most -= moved


def _scaled(weights: Amounts, total: float) -> Amounts:
    whole = sum(weights.values())
    if not whole:  # nothing explains it, which leaves what the nodes chose to do
        return {"policy": total}
    return {cause: total * weight / whole for cause, weight in weights.items()}
