"""`dualeh run --live`: the nodes' state on standard error, as the run goes."""

import sys
import time
from collections import deque
from collections.abc import Iterable, Mapping

from rich.live import Live
from rich.text import Text

from boards.host.identity import Identity
from hostsim.cli.terminal import console
from hostsim.engine.clock import Block
from hostsim.engine.figures import harvest_bound, share_of
from hostsim.engine.ledger import charge_of
from hostsim.engine.observer import Observer
from hostsim.engine.tally import Totals
from hostsim.plan.plan import Plan
from hostsim.result import Result
from hostsim.text import show_bps, show_delivered, show_duration, show_efficiency, show_energy

REDRAW_S = 0.05
LOG_LINE_S = 1.0
HISTORY = 200
LABEL_WIDTH, VALUE_WIDTH, GAUGE_WIDTH = 12, 11, 16

# Label: role, register and colour.
STORES = {
    "TX battery": ("tx", "battery.level", "blue"),
    "Super-cap": ("tx", "supercap", "magenta"),
    "RX battery": ("rx", "battery.level", "green"),
}


class LiveView(Observer):
    """Redraws in place on a terminal. Anywhere else, it prints a plain line each second.

    It uses only what every block carries, so it asks no more of a board than a plain run does.
    """

    patience_s = REDRAW_S

    def begin(self, plan: Plan, identities: Mapping[str, Identity], opening: Totals) -> None:
        self._plan, self._totals = plan, opening
        stores = list(STORES)[: -1 if plan.conditions.rx.mains else None]
        self._levels: dict[str, deque[int]] = {label: deque(maxlen=HISTORY) for label in stores}
        self._flags: dict[str, deque[bool]] = {
            label: deque(maxlen=HISTORY) for label in ("Pin", "TX sends", "RX listens")
        }
        self._due = 0.0
        self._drawn_slots = -1
        self._block_slots = 1
        self._console = console(stderr=True)
        self._glyphs = "_.:-=+*#" if self._console.options.ascii_only else "▁▂▃▄▅▆▇█"
        self._live = None
        if sys.stderr.isatty() and not self._console.is_dumb_terminal:
            self._live = Live(console=self._console, auto_refresh=False, redirect_stdout=False)
            self._live.start()
            self._draw()

    def block(self, block: Block, totals: Totals) -> None:
        self._totals = totals
        self._block_slots = max(self._block_slots, block.count)
        for label, levels in self._levels.items():
            levels.append(self._level(label))
        columns = (block.pin, block.energy, block.listening)
        for flags, column in zip(self._flags.values(), columns, strict=True):
            flags.extend(column[-HISTORY:].astype(bool).tolist())
        if time.monotonic() >= self._due:
            self._draw()

    def end(self, result: Result) -> None:
        try:
            if self._drawn_slots != self._totals.slots:
                self._draw()
        finally:
            if self._live:
                self._live.stop()
                self._console.line()

    def _draw(self) -> None:
        self._drawn_slots = self._totals.slots
        self._due = time.monotonic() + (REDRAW_S if self._live else LOG_LINE_S)
        if self._live:
            self._live.update(self._screen(), refresh=True)
        else:
            stores = [f"{label} {self._energy(label)}" for label in self._levels]
            pin, throughput = self._flag_word("Pin"), self._rate(self._throughput)
            parts = [self._position(), *stores, f"pin {pin}", f"throughput {throughput}"]
            print("; ".join(parts), file=sys.stderr)

    def _screen(self) -> Text:
        room = max(1, self._console.width - LABEL_WIDTH - VALUE_WIDTH - GAUGE_WIDTH - 5)
        lines = [Text(f"{self._position()}, policy {self._plan.policy.name}", "bold")]
        for label in self._levels:
            full, colour = self._full(label), STORES[label][2]
            history = self._trace(level / full for level in self._levels[label])[-room:]
            gauge = self._gauge(self._level(label) / full, colour)
            lines.append(_row(label, self._energy(label), gauge, Text(history, colour)))
        for label, flags in self._flags.items():
            history = self._trace(flags)[-room:]
            lines.append(_row(label, self._flag_word(label), Text(), Text(history, "yellow")))
        totals = self._totals
        bound = harvest_bound(self._plan.radio, totals.tx, totals.rx, totals.slots)
        share = share_of(self._throughput, bound)
        remark = Text(f"{show_efficiency(share)} of the bound, {self._rate(bound)}")
        gauge = self._gauge(share, "cyan")
        if readings := totals.readings:
            share = readings.delivered / readings.due
            remark = Text(f"{readings.delivered:,} of {readings.due:,} delivered")
            lines.append(
                _row("Readings", show_delivered(share), self._gauge(share, "cyan"), remark)
            )
        else:
            lines.append(_row("Throughput", self._rate(self._throughput), gauge, remark))
        if packets := self._totals.packets:
            fates = f"delivered, {packets.missed:,} missed, {packets.corrupt:,} corrupt"
            lines.append(_row("Packets", f"{packets.delivered:,}", Text(fates), Text()))
        if self._block_slots > 1:
            scales = (
                f"Energy traces take one slot in {self._block_slots:,}; the others, every slot."
            )
            lines.append(Text(scales, "dim"))
        return Text("\n", no_wrap=True, overflow="ellipsis").join(lines)

    def _position(self) -> str:
        conditions, slots = self._plan.conditions, self._totals.slots
        slot_s = conditions.units.slot_s
        elapsed = f" ({show_duration(float(slots * slot_s))})" if slot_s else ""
        return f"Slot {slots:,} of {conditions.slots:,}{elapsed}"

    def _level(self, label: str) -> int:
        role, register, _ = STORES[label]
        registers: dict[str, int] = getattr(self._totals, role).registers
        return charge_of(registers) if register == "battery.level" else registers[register]

    def _full(self, label: str) -> int:
        """The super-capacitor often has no set size, so its scale is the most that it has held."""
        role, register, _ = STORES[label]
        scale = self._plan.program(role).scale
        full = (
            self._totals.tx.registers["supercap_peak"]
            if register == "supercap"
            else scale.capacity << scale.shift
        )
        return max(1, full, self._level(label))

    def _energy(self, label: str) -> str:
        energy = self._level(label) * self._plan.energy_per_count(STORES[label][0])
        return show_energy(energy, "J" if self._plan.conditions.units.joules else None)

    def _flag_word(self, label: str) -> str:
        flags = self._flags[label]
        words = ("low", "high") if label == "Pin" else ("no", "yes")
        return words[flags[-1]] if flags else "-"

    @property
    def _throughput(self) -> float:
        return self._totals.bits / max(1, self._totals.slots)

    def _rate(self, bits: float) -> str:
        hertz = self._plan.conditions.units.bandwidth_hz
        return show_bps(bits * float(hertz)) if hertz else f"{bits:#.4g}"

    def _trace(self, shares: Iterable[float]) -> str:
        top = len(self._glyphs) - 1
        return "".join(self._glyphs[round(min(share, 1) * top)] for share in shares)

    def _gauge(self, share: float, colour: str) -> Text:
        filled = round(min(share, 1) * GAUGE_WIDTH)
        full, empty = "#." if self._console.options.ascii_only else "━─"
        return Text.assemble((full * filled, colour), (empty * (GAUGE_WIDTH - filled), "dim"))


def _row(label: str, value: str, gauge: Text, history: Text) -> Text:
    gauge.pad_right(max(0, GAUGE_WIDTH - len(gauge)))
    return Text.assemble(
        f"{label:<{LABEL_WIDTH - 1}}{value:>{VALUE_WIDTH + 1}}  ", gauge, "  ", history
    )
