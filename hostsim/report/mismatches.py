"""Why a burst went unheard, or RX listened to nothing.

Either the other end had no power or no energy, the burst missed the guard, or the two were out of
step. Nodes stay out of step long after the upset that parted them, so the latest upset need not be
the cause. To find it, the firmware is run again on the record's inputs, without some of the upsets.
"""

from collections import Counter
from collections.abc import Collection, Mapping
from functools import cached_property
from itertools import pairwise

import numpy as np

from channel.streams import Flags
from hostsim.plan.nodes import MAINS
from hostsim.policies import BUILT_IN
from hostsim.records.archive import Archive
from hostsim.records.catalogue import Arrays
from hostsim.records.schema import Header

OUT_OF_STEP = "out_of_step"
UPSETS = ("power_loss", "clock", "wire")
SIDES = ("unheard", "silent")  # TX alone was on, or RX alone
WORTH_A_RERUN = 0.002  # as a share: of the active slots out of step, or of TX's energy unspent
OWN_NODES = {"python", "native", "auto", MAINS}


class Mismatches:
    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        # By reason: the energy that TX sent to nobody, the slots in which RX heard nothing,
        # and the first slot with either.
        self.unheard_energy: Counter[str] = Counter()
        self.silent_listens: Counter[str] = Counter()
        self.first: dict[str, int] = {}
        self.out_of_step: Counter[str] = Counter()  # slots, by side
        # By kind of upset: its first slot, and the first slot out of step from then on.
        self._first_upset = {"clock": 0} if archive.header.tx.registers.get("slot_offset") else {}
        self.first_after: dict[str, int] = {}
        self._active_slots = 0

    def add(self, span: range, columns: Arrays, empty: Mapping[str, Flags]) -> None:
        header = self._archive.header
        reasons = _reasons(header, columns, empty)
        for reason, holds in reasons.items():
            if holds.any():
                self.unheard_energy[reason] += int(columns["tx_energy"][holds].sum(dtype=np.uint64))
                self.silent_listens[reason] += int(np.count_nonzero(holds & columns["rx_on"]))
                self.first.setdefault(reason, span.start + int(holds.argmax()))
        self.out_of_step.update(_by_side(reasons[OUT_OF_STEP], columns))
        self._active_slots += int(np.count_nonzero((columns["tx_energy"] > 0) | columns["rx_on"]))

        upsets = {
            "power_loss": ~(columns["tx_powered"] & columns["rx_powered"]),
            "clock": columns["tx_slip"] != 0,
            "wire": (columns["wire"] != columns["pin"]) & header.traits.reads_pin,
        }
        for upset, happens in upsets.items():
            if happens.any():
                self._first_upset.setdefault(upset, span.start + int(happens.argmax()))
            if upset in self._first_upset and upset not in self.first_after:
                skipped = max(0, self._first_upset[upset] - span.start)
                if (later := reasons[OUT_OF_STEP][skipped:]).any():
                    self.first_after[upset] = span.start + skipped + int(later.argmax())

    @cached_property
    def blame(self) -> dict[str, dict[str, float]]:
        """For each side, the causes' shares of its slots out of step."""
        # What a sound run also shows. An attempt passes if TX lacks the radio's least burst.
        least = self._archive.header.radio.least
        own = {"unheard": "policy", "silent": "radio" if least else "policy"}
        if not self._reruns:
            upsets = list(self.first_after)
            is_clear = len(upsets) == 1 and not self._is_often_out_of_step
            cause = upsets[0] if is_clear else OUT_OF_STEP
            return {side: {cause if upsets else own[side]: 1.0} for side in SIDES}
        blame = {}
        for side in SIDES:
            whole = max(self.out_of_step[side], 1)
            before = [min(rerun[side] / whole, 1) for rerun in self._reruns.values()]
            shares = np.diff([0, *np.maximum.accumulate(before), 1]).tolist()
            blame[side] = dict(zip([own[side], *self._reruns], shares, strict=True))
        return blame

    @property
    def passed_attempts(self) -> float:
        """Listens that TX let pass, because it lacked its least burst or was saving for one."""
        saving = self.out_of_step["silent"] * self.blame["silent"].get("radio", 0)
        return self.silent_listens["tx_battery"] + saving

    @property
    def withheld(self) -> dict[str, int]:
        """By upset, the energy that TX would have sent without it."""
        sent = [rerun["sent"] for rerun in self._reruns.values()]
        sent.append(self._archive.ledgers["tx"].total("battery.spent"))
        steps = zip(self._reruns, pairwise(sent), strict=True)
        return {upset: max(0, before - after) for upset, (before, after) in steps}

    @property
    def _is_often_out_of_step(self) -> bool:
        return self.out_of_step.total() > WORTH_A_RERUN * self._active_slots

    @cached_property
    def _reruns(self) -> dict[str, Counter[str]]:
        """For each upset, a run with only those before it, so that it answers for what it adds."""
        header, tx = self._archive.header, self._archive.ledgers["tx"]
        if header.traits.user or header.policy not in BUILT_IN:  # a record runs no user's code
            return {}
        if header.tx.is_chip or header.rx.is_chip:
            return {}
        upsets = [upset for upset in UPSETS if upset in self._first_upset]
        if not upsets and not {header.tx.node, header.rx.node} <= OWN_NODES:
            upsets = [OUT_OF_STEP]  # what a port does that the reference does not
        unspent = tx.total("battery.overflowed") + max(0, tx.stored - tx.stored_start)
        piles_up = unspent > WORTH_A_RERUN * tx.total("battery.spent")
        if not (self._is_often_out_of_step or piles_up):
            return {}
        return {upset: self._rerun_with(upsets[:place]) for place, upset in enumerate(upsets)}

    def _rerun_with(self, upsets: Collection[str]) -> Counter[str]:
        from hostsim.report.rerun import rerun

        header, count = self._archive.header, Counter[str]()
        for columns in rerun(self._archive, upsets):
            empty = {role: _runs_short(header, role, columns) for role in ("tx", "rx")}
            count.update(_by_side(_reasons(header, columns, empty)[OUT_OF_STEP], columns))
            count["sent"] += int(columns["tx_energy"].sum(dtype=np.uint64))
        return count


def _runs_short(header: Header, role: str, columns: Arrays) -> Flags:
    """Whether the node holds too little to turn its radio on."""
    registers = header.node(role).registers
    short: Flags
    if role == "rx":
        short = columns["rx_battery"] < registers["cost"]
    else:
        least = max(registers.get("burst_least", 0), 1)
        short = columns["tx_battery"] + columns["supercap"] < least
    return short | (columns[f"{role}_battery"] <= registers["battery.leak"])


def _reasons(header: Header, columns: Arrays, empty: Mapping[str, Flags]) -> dict[str, Flags]:
    """Each slot in which an end was on in vain is under exactly one reason."""
    sending = columns["tx_energy"] > 0
    is_cut = sending & (columns["tx_energy"] < header.radio.least)
    alone = (sending != columns["rx_on"]) | is_cut
    powered = alone & columns["tx_powered"] & columns["rx_powered"]
    rx_empty = powered & sending & empty["rx"]
    tx_empty = powered & ~sending & (empty["tx"] | _runs_short(header, "tx", columns))
    return {
        "power_loss": alone & ~powered,
        "rx_battery": rx_empty,
        "tx_battery": tx_empty,
        "clock": sending & ~alone & columns["mistimed"],
        OUT_OF_STEP: powered & ~rx_empty & ~tx_empty,
    }


def _by_side(holds: Flags, columns: Arrays) -> dict[str, int]:
    silent = int(np.count_nonzero(holds & columns["rx_on"]))
    return {"unheard": int(np.count_nonzero(holds)) - silent, "silent": silent}
