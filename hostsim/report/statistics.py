"""One pass over a record, which gathers all that a report says in constant memory."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from channel import hearing
from channel.bounds import listening_share
from channel.radio import Radio
from channel.streams import Flags, Floats
from channel.waveform import Outcome
from firmware.serving.protocol import ROLE_NAMES
from hostsim.engine import figures
from hostsim.engine.ledger import PROCESSOR, Ledger
from hostsim.records.archive import Archive
from hostsim.records.catalogue import Arrays
from hostsim.records.reader import read_columns, starved_slots
from hostsim.report.mismatches import Mismatches
from hostsim.report.readings import ReadingStatistics
from hostsim.report.series import ENVELOPE_BINS, Bins, Events, FlaggedSlots

RATE_BINS = 100
BURST_GROUP = 32  # bursts that differ within a group are uneven; groups that differ are a swing
MIN_RATE_BIN = 20  # slots; fewer would show the bursts and not their rate
PACKET_FATES = {
    "delivered": Outcome.DELIVERED,
    "missed": Outcome.MISSED,
    "corrupt": Outcome.CORRUPT,
}
PACKET_COLUMNS = ["packet_mode", "packet_outcome", "packet_bytes"]
SLOT_COLUMNS = [
    *(f"{role}_{name}" for role in ROLE_NAMES for name in ("battery", "harvest", "charged")),
    *("tx_powered", "rx_powered", "supercap", "pin", "wire", "tx_slip", "mistimed"),
    *("tx_energy", "rx_on", "rate"),
]


class Bursts:
    """What the bursts that were heard carry without fading, and what evening them out would add."""

    def __init__(self, radio: Radio) -> None:
        self.bits = 0.0
        self._radio = radio
        self._gain = 0.0
        self._loose: Floats = np.empty((2, 0))

    def add(self, bursts: Floats, after_full: Flags) -> None:
        """`after_full`: whether TX's battery has been full since the burst before."""
        self.bits += float(self._radio.bits(bursts).sum())
        waiting = np.hstack([self._loose, [bursts, after_full]])
        whole, self._loose = np.hsplit(waiting, [waiting.shape[1] // BURST_GROUP * BURST_GROUP])
        self._gain += self._gain_of(*whole.reshape(2, -1, BURST_GROUP))

    @property
    def unevenness_bits(self) -> float:
        """Lost to differences within those groups in which the battery always had room."""
        return self._gain + (self._gain_of(*self._loose[:, None]) if self._loose.size else 0)

    def _gain_of(self, bursts: Floats, after_full: Floats) -> float:
        bits = self._radio.bits
        gains = bursts.shape[1] * bits(bursts.mean(1)) - bits(bursts).sum(1)
        return float(gains[~after_full.any(1)].sum())


@dataclass(frozen=True)
class Account:
    """Where one node's energy went, in counts."""

    ledger: Ledger
    useful: int  # spent with both ends on

    @property
    def fates(self) -> dict[str, int]:
        """They add up to the starting charge and the harvest."""
        ledger, losses = self.ledger, self.ledger.losses
        processor = {fate: ledger.total(name) for fate, name in PROCESSOR.items()}
        return {
            "useful": self.useful,
            "unmatched": ledger.total("battery.spent") - self.useful,
            **(losses | processor | {"leaked": losses["leaked"] - sum(processor.values())}),
            "stored_end": ledger.stored,
        }

    @property
    def usable(self) -> int:
        return figures.energy_used(self.ledger)

    @property
    def flows(self) -> dict[str, int]:
        """The fates of the usable energy."""
        return self.fates | {"stored_end": max(0, self.ledger.stored - self.ledger.stored_start)}

    def share(self, fate: str) -> float:
        return self.flows[fate] / self.usable if self.usable else 0.0


class RecordStatistics:
    def __init__(
        self, archive: Archive, progress: Callable[[int], object] = lambda done: None
    ) -> None:
        self.archive, self.header, self.slots = archive, archive.header, archive.slots
        self.radio, self.cost = self.header.radio, self.header.rx.registers["cost"]
        self.battery = {role: Bins(self.slots, ENVELOPE_BINS) for role in ROLE_NAMES}
        self.empty = {role: FlaggedSlots(self.slots) for role in ROLE_NAMES}  # or starved
        self.unpowered = {role: FlaggedSlots(self.slots) for role in ROLE_NAMES}
        self.silent, self.slips = FlaggedSlots(self.slots), FlaggedSlots(self.slots)
        rate_bins = min(RATE_BINS, self.slots // MIN_RATE_BIN)
        self.rate = Bins(self.slots, rate_bins)
        self.payload_bytes = Bins(self.slots, rate_bins)
        self.packets = {fate: Bins(self.slots, rate_bins) for fate in PACKET_FATES}
        self.modes: Counter[int] = Counter()
        self.sums: Counter[str] = Counter()
        self._largest_burst = 0
        self.heard = Bursts(self.radio)
        self.bursts = Events(self.slots)
        self.mismatches = Mismatches(archive)
        # A gateway has no store, and no energy to account for.
        self.roles = ROLE_NAMES[:1] if self.header.rx.is_mains else ROLE_NAMES
        self.has_readings = "period" in self.header.scenario.get("traffic", ())
        has_traffic = "tx_waiting" in archive.stored
        self.readings = ReadingStatistics(self.header, self.slots) if has_traffic else None
        self._live_slots = _slots_until_a_file_ended(archive)

        names = SLOT_COLUMNS + (PACKET_COLUMNS if self.header.symbols else [])
        names += ["tx_waiting"] if has_traffic else []
        for span in archive.spans(0, self.slots):
            self._add(span, read_columns(archive, span, names, counts=True))
            progress(span.stop)
        self.accounts = {role: self._account(role) for role in ROLE_NAMES}

        tx, rx = self.accounts["tx"], self.accounts["rx"]
        # Of the slots, the most in which RX could have paid to listen.
        self.listening_share = listening_share(rx.usable / self.slots, self.cost)
        self.throughput = self.rate.total / self.slots
        self.run_bound = figures.run_bound(self.radio, tx.ledger, rx.ledger, self.slots)
        self.harvest_bound = figures.harvest_bound(self.radio, tx.ledger, rx.ledger, self.slots)
        self.efficiency = figures.share_of(self.throughput, self.run_bound)
        self.harvest_efficiency = figures.share_of(self.throughput, self.harvest_bound)
        self.mean_burst, self.peak_burst = figures.mean_and_peak_burst(
            self.radio, tx.ledger.total("battery.spent"), self.sums["bursts"], self._largest_burst
        )
        self.goodput = self.traffic = None
        if self.readings:
            lasts = figures.autonomy(tx.ledger, self.slots)
            self.traffic = self.readings.readings.result(self.header.slot_s, lasts)
        if uses := self.header.channel_uses:
            bits = 8 * round(self.payload_bytes.total)
            self.goodput = figures.goodput(bits, self._live_slots, uses)

    def total(self, name: str) -> int:
        """One of the firmware's totals, over both nodes."""
        return sum(account.ledger.total(name) for account in self.accounts.values())

    def _add(self, span: range, columns: Arrays) -> None:
        empty = {role: self._empty(role, span, columns) for role in ROLE_NAMES}
        for role in ROLE_NAMES:
            self.battery[role].add(span, columns[f"{role}_battery"])
            self.empty[role].add(span, empty[role])
            self.unpowered[role].add(span, ~columns[f"{role}_powered"])
            for name in (f"{role}_harvest", f"{role}_charged"):
                self.sums[name] += int(columns[name].sum(dtype=np.uint64))
        self.rate.add(span, columns["rate"])
        self.slips.add(span, columns["tx_slip"] != 0)
        self.sums["wire_errors"] += int(np.count_nonzero(columns["wire"] != columns["pin"]))
        self.mismatches.add(span, columns, empty)
        self._add_bursts(span, columns)
        if self.readings:
            self.readings.add(span, columns)
        silent = columns["rate"] == 0
        if self.header.symbols:
            self.payload_bytes.add(span, columns["packet_bytes"])
            for fate, outcome in PACKET_FATES.items():
                self.packets[fate].add(span, columns["packet_outcome"] == outcome)
            self.modes.update(columns["packet_mode"][columns["packet_mode"] > 0].tolist())
            silent = columns["packet_outcome"] != Outcome.DELIVERED
        silent[max(0, self._live_slots - span.start) :] = False
        self.silent.add(span, silent)

    def _empty(self, role: str, span: range, columns: Arrays) -> Flags:
        level, registers = columns[f"{role}_battery"], self.header.node(role).registers
        empty: Flags = level < (self.cost if role == "rx" else 1)
        if role == "rx":
            most_drawn = self.cost + registers["edge_cost"]
        else:
            most_drawn = int(columns["tx_energy"].max()) + registers["supercap_capacity"]
        if int(level.min()) > most_drawn + registers["battery.leak"]:  # spares reading it again
            return empty
        return empty | starved_slots(self.archive, role, span)

    def _add_bursts(self, span: range, columns: Arrays) -> None:
        energy, registers = columns["tx_energy"], self.header.tx.registers
        sending = energy > 0
        is_heard = hearing.heard(energy, columns["rx_on"], columns["mistimed"], self.radio.least)
        heard = np.flatnonzero(is_heard)
        full = columns["tx_battery"] == self.header.tx.capacity
        after_full = np.diff(full.cumsum()[heard], prepend=0) > 0
        self.heard.add(energy[heard].astype(np.float64), after_full)
        self.bursts.add(span, sending)
        self._largest_burst = max(self._largest_burst, int(energy.max()))

        after = self.archive.registers(span.stop)
        left = np.r_[columns["supercap"][1:], after["tx"]["supercap"] if after else 0]
        counted = {
            "bursts": sending,
            "full_bursts": sending & (energy + left == registers["supercap_capacity"]),
            "capped_bursts": sending & (energy == registers.get("burst_most", 0)),
            "cut_bursts": sending & (energy < self.radio.least),
            "mistimed_bursts": sending & columns["mistimed"],
            "listens": columns["rx_on"],
        }
        self.sums.update({name: int(np.count_nonzero(flags)) for name, flags in counted.items()})
        self.sums["burst_energy"] += int(energy.sum(dtype=np.uint64))
        self.sums.update(
            heard_energy=int(energy[heard].sum(dtype=np.uint64)), heard_slots=len(heard)
        )

    def _account(self, role: str) -> Account:
        harvest, charged = self.sums[f"{role}_harvest"], self.sums[f"{role}_charged"]
        ledger = self.archive.ledgers[role]
        sums = self.sums
        useful = ledger.useful(sums["heard_energy"], sums["burst_energy"])
        if role == "rx":
            useful = ledger.useful(sums["heard_slots"] * self.cost, sums["listens"] * self.cost)
        return Account(replace(ledger, delivered=charged, charging_loss=harvest - charged), useful)


def _slots_until_a_file_ended(archive: Archive) -> int:
    """The nodes run on to the end of a block, after the link has nothing more to carry."""
    transfer = archive.ending.result.get("transfer") if archive.ending else None
    slots = transfer.get("slots") if isinstance(transfer, dict) else None
    return slots if isinstance(slots, int) and 0 < slots < archive.slots else archive.slots
