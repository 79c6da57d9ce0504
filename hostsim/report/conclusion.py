"""What limited the link, in a sentence."""

from firmware.serving.protocol import ROLE_NAMES
from hostsim.report.losses import losses, surplus
from hostsim.report.mismatches import OUT_OF_STEP
from hostsim.report.radio_facts import radiated
from hostsim.report.statistics import RecordStatistics
from hostsim.result.readings import UNDELIVERED, gap_start
from hostsim.text import show_delivered, show_efficiency, show_energy, show_slots

NEAR_THE_BOUND = 0.98
RUNNER_UP = 0.4  # a second cause is named if it costs this much of what the first does
NOTABLE = 0.001
BORROWED = 0.05  # of a node's energy; from this share, its use of the starting charge is told
# An outage lasts an hour or this share of the run, and so many of the link's usual gaps.
OUTAGE_S, OUTAGE_SHARE, OUTAGE_GAPS = 3600, 0.05, 10

CAUSES = {
    "tx_battery": "TX's battery",
    "rx_battery": "RX's battery",
    "tx_harvest": "TX's harvest",
    "rx_harvest": "RX's harvest",
    "supercap": "the super-capacitor",
    "wire": "the feedback wire",
    "power_loss": "power loss",
    "clock": "TX's clock",
    "radio": "the radio",
    "policy": "the policy",
    "uneven": "uneven bursts",
    "fading": "fading",
    "charging_loss": "charging loss",
    "leaked": "leakage",
    "processor": "the processor",
    "signalled": "the cost of feedback",
    "stored_end": "charge left unspent",
    OUT_OF_STEP: "nodes out of step",
}


def cause_name(stats: RecordStatistics, cause: str) -> str:
    if cause == "power_loss" and stats.total("supply.brownouts"):
        return "brown-outs"
    if cause == "leaked" and stats.total("supply.booted"):
        return "leakage and boots"
    return CAUSES[cause]


def main_causes(stats: RecordStatistics) -> list[str]:
    """One or two causes, or none for a link that is near its bound or has no bound."""
    lost = losses(stats)
    if not lost or stats.harvest_efficiency >= NEAR_THE_BOUND:
        return []
    return [cause for cause in list(lost)[:2] if lost[cause] >= RUNNER_UP * max(lost.values())]


def outage_verdict(stats: RecordStatistics) -> str | None:
    """A mean rate hides a long silence, which to a user is often the worst of it."""
    silence, slot_s = stats.silent.longest, stats.header.slot_s
    usual_gap = (stats.slots - len(silence)) / max(stats.slots - stats.silent.count, 1)
    is_long = len(silence) * (slot_s or 0) >= OUTAGE_S or len(silence) >= OUTAGE_SHARE * stats.slots
    if not (is_long and OUTAGE_GAPS * max(usual_gap, 1) <= len(silence) < stats.slots):
        return None
    found = {
        role: state
        for state, spells in (("empty", stats.empty), ("off", stats.unpowered))
        for role in ROLE_NAMES
        if 2 * spells[role].least_within(silence) > len(silence)
    }
    states = [f"{role.upper()} was {state}" for role, state in found.items()]
    start = f"after {show_slots(silence.start, slot_s)}" if silence.start else "at the start"
    why = f", while {' and '.join(states)}" if states else ""
    return f"The link was silent for {show_slots(len(silence), slot_s)}, beginning {start}{why}."


def reading_verdict(stats: RecordStatistics) -> str | None:
    traffic = stats.traffic
    if not (traffic and stats.readings):
        return None
    sentences = [f"{show_delivered(traffic.delivered_share)} of {traffic.due:,} readings arrived."]
    for fate, label in UNDELIVERED.items():
        reasons = list(stats.readings.why(fate))
        why = f", {'mostly ' * (len(reasons) > 1)}because {reasons[0]}" if reasons else ""
        if count := getattr(traffic, fate):
            sentences.append(f"{count:,} {'was' if count == 1 else 'were'} {label}{why}.")
    if traffic.gap_readings > 1:
        start = gap_start(traffic, stats.header.slot_s)
        sentences.append(f"The most lost in a row were {traffic.gap_readings:,}, {start}.")
    return " ".join(sentences)


def brown_out_verdict(stats: RecordStatistics) -> str | None:
    sentences = []
    for role in stats.roles:
        off, slot_s = stats.unpowered[role], stats.header.slot_s
        if "supply.on" in stats.header.node(role).registers and off.count:
            times = stats.accounts[role].ledger.total("supply.brownouts")
            how = {0: "never browned out", 1: "browned out once"}.get(
                times, f"browned out {times:,} times"
            )
            back = f"It came back after {show_slots(len(off.longest), slot_s)}"
            if off.longest.stop == stats.slots:
                back = f"It was still off at the end, after {show_slots(len(off.longest), slot_s)}"
            elif off.spells > 1:
                back += f" at worst, and {show_slots(off.count / off.spells, slot_s)} on average"
            share = percent(off.count / stats.slots)
            sentences.append(f"{role.upper()} {how}, and was off for {share} of the run. {back}.")
    return " ".join(sentences)


def verdict(stats: RecordStatistics) -> str | None:
    if stats.traffic:
        return None
    if stats.has_readings:  # which a chip keeps to itself
        return f"{stats.slots - stats.silent.count:,} packets arrived. {_processors(stats)}."
    if not stats.run_bound:
        if not stats.radio.gain:
            return "The link carried nothing, because its gain is 0."
        for role in stats.roles:
            ledger = stats.accounts[role].ledger
            if ledger.stored_start + ledger.harvested <= 0:
                return f"The link carried nothing, because {role.upper()} had no energy."
        return "The link carried nothing, because no burst of its radio can be heard."
    reached = f"{show_efficiency(stats.harvest_efficiency)} of the bound"
    causes = [
        f"{cause_name(stats, cause)} ({_evidence(stats, cause)})" for cause in main_causes(stats)
    ]
    if not causes:
        limit = "the harvest"
        if surplus(stats):
            limit = "the radio's " + ("fixed rate" if stats.radio.fixed_bits else "greatest power")
            limit += " and RX's harvest" * (stats.listening_share < 1)
        return f"Little but {limit} limited the link: it reached {reached}."
    return f"The link reached {reached}, limited mainly by {', and then by '.join(causes)}."


def charge_verdict(stats: RecordStatistics) -> str | None:
    """A rate that drains a battery is no rate for the long run."""
    shares = {
        role.upper(): 1 - account.ledger.harvested / account.usable
        for role, account in stats.accounts.items()
        if account.ledger.harvested < (1 - BORROWED) * account.usable and account.fates["useful"]
    }
    parts = [f"{percent(share)} of {role}'s" for role, share in shares.items()]
    return f"The starting charge gave {' and '.join(parts)} energy." if parts else None


def packet_verdict(stats: RecordStatistics) -> str | None:
    if stats.goodput is None:
        return None
    counts = {fate: round(bins.total) for fate, bins in stats.packets.items()}
    if not sum(counts.values()):
        weak = ": every burst was too weak for the lowest mode" if stats.sums["bursts"] else ""
        return f"No packet was sent{weak}."
    share = stats.goodput / stats.throughput if stats.throughput else 0.0
    fates = ", ".join(f"{count:,} {fate}" for fate, count in counts.items())
    return f"Packets carried {percent(share)} of that Shannon throughput: {fates}."


def percent(share: float) -> str:
    """A small share keeps a digit, so that something never reads as nothing."""
    if 0 < share < 0.001:
        return f"{100 * share:.1g}%" if share >= 0.00001 else "under 0.001%"
    return f"{share:.1%}"


def _evidence(stats: RecordStatistics, cause: str) -> str:
    header, sums, accounts = stats.header, stats.sums, stats.accounts

    def of_slots(count: float) -> str:
        return f"{percent(count / stats.slots)} of slots"

    def of_energy(fate: str) -> str:
        shares = [(role, accounts[role].share(fate)) for role in ROLE_NAMES]
        parts = [f"{percent(share)} of {role.upper()}'s" for role, share in shares if share]
        return f"{' and '.join(parts)} energy"

    unheard = f"{percent(accounts['tx'].share('unmatched'))} of TX's energy went unheard"
    match cause:
        case "tx_battery" | "rx_battery":
            return _battery_evidence(stats, cause[:2])
        case "tx_harvest" | "rx_harvest":
            return "there was none"
        case "supercap":
            size = header.tx.registers["supercap_capacity"] * header.tx.energy_per_count
            capped = percent(sums["full_bursts"] / sums["bursts"] if sums["bursts"] else 1)
            return f"its size of {show_energy(size, header.energy_unit)} capped {capped} of bursts"
        case "wire":
            return f"TX read the pin wrongly in {of_slots(sums['wire_errors'])}, and {unheard}"
        case "power_loss":
            counts = [(role.upper(), stats.unpowered[role].count) for role in ROLE_NAMES]
            offs = [f"{role} was off in {of_slots(count)}" for role, count in counts if count]
            mismatches = stats.mismatches
            astray = mismatches.out_of_step["silent"] * mismatches.blame["silent"].get(cause, 0)
            after = astray > NOTABLE * sums["listens"]
            return " and ".join(offs) + (", and the nodes came back out of step" if after else "")
        case "clock":
            return f"{_clock_evidence(stats)}, and {unheard}"
        case "radio":
            return _radio_evidence(stats)
        case "policy":
            return (
                f"{header.policy} does not make the two ends meet: TX sent in "
                f"{of_slots(sums['bursts'])}, RX listened in {of_slots(sums['listens'])}, and "
                f"both were on in {of_slots(sums['heard_slots'])}"
            )
        case "processor":
            return _processors(stats)
        case "uneven":
            return "the same energy in equal bursts would have carried more"
        case "fading":
            return f"it took {percent(1 - stats.rate.total / stats.heard.bits)} of the rate"
        case "stored_end":
            return f"{of_energy('stored_end')} went to raise the stored charge"
        case "out_of_step":
            upsets = " or ".join(CAUSES[upset] for upset in stats.mismatches.first_after)
            return f"{unheard}, through {upsets} or the policy" if upsets else unheard
    return f"it took {of_energy(cause)}"


def _processors(stats: RecordStatistics) -> str:
    return ", and ".join(
        f"{role.upper()}'s processor took {percent(account.share('awake'))} of its energy awake "
        f"and {percent(account.share('asleep'))} asleep"
        for role, account in stats.accounts.items()
        if account.ledger.is_chip
    )


def _clock_evidence(stats: RecordStatistics) -> str:
    slips, mistimed, facts = stats.slips.count, stats.sums["mistimed_bursts"], []
    if stats.header.tx.registers.get("slot_offset"):
        facts.append("its slot number was off from the start")
    if slips:
        facts.append("it slipped " + ("once" if slips == 1 else f"{slips:,} times"))
    if mistimed:
        facts.append(f"{percent(mistimed / stats.sums['bursts'])} of bursts missed the guard")
    return ", ".join(facts)


def _radio_evidence(stats: RecordStatistics) -> str:
    radio, sums, facts = stats.radio, stats.sums, []
    if not sums["bursts"]:
        return f"TX never gathered its least burst, which radiates {radiated(stats, radio.least)}"
    if passed := stats.mismatches.passed_attempts:
        facts.append(f"TX lacked the least burst in {percent(passed / sums['listens'])} of listens")
    if sums["capped_bursts"] and radio.fixed_bits is None:  # a fixed link has no other size
        facts.append(
            f"{percent(sums['capped_bursts'] / sums['bursts'])} of bursts were at its limit"
        )
    if radio.cost:
        facts.append(f"its cost took {percent(radio.cost / stats.mean_burst)} of a burst")
    return ", and ".join(facts) or "its limits held TX back"


def _battery_evidence(stats: RecordStatistics, role: str) -> str:
    empty, overflowed = stats.empty[role], stats.accounts[role].share("overflowed")
    empty_share = empty.count / stats.slots
    facts = []
    short = stats.mismatches.passed_attempts if role == "tx" else 0
    if short and stats.radio.least and empty_share < NOTABLE:
        facts.append(f"lacked a burst in {percent(short / stats.sums['listens'])} of listens")
    if empty_share >= min(NOTABLE, overflowed) and empty.count:
        spell = f", for up to {show_slots(len(empty.longest), stats.header.slot_s)} at a time"
        facts.append(f"was empty in {percent(empty_share)} of slots{spell}")
    if overflowed >= min(NOTABLE, empty_share) and overflowed:
        facts.append(f"overflowed, losing {percent(overflowed)} of {role.upper()}'s energy")
        if not empty.count and not short:
            facts.append("never ran empty")
    return f"it {', and '.join(facts) or 'could not level the swings in the harvest'}"
