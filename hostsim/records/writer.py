"""Streams a run into a record."""

import time
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import version
from io import FileIO
from pathlib import Path

import numpy as np

from boards.host.identity import Identity
from firmware.serving.protocol import MAX_OUTPUTS, ROLE_NAMES
from hostsim.engine.clock import Block
from hostsim.engine.observer import Observer
from hostsim.engine.tally import Totals
from hostsim.errors import RunError
from hostsim.files import is_standard_output
from hostsim.plan.plan import Plan
from hostsim.records import frames
from hostsim.records.catalogue import (
    STANDARD,
    Arrays,
    absent_column,
    column_of,
    described,
    node_columns,
    watched_registers,
)
from hostsim.records.packing import pack
from hostsim.records.schema import MAX_BLOCK_SLOTS, Ending, Header, NodeHeader, StoredBlock, Traits
from hostsim.result import Result

FLUSH_SLOTS = 1 << 16
FLUSH_S = 1.0


class Recorder(Observer):
    """Leaves the path alone until a slot has run, so that a false start costs no old record."""

    def __init__(self, path: Path, force: bool) -> None:
        self._path, self._force = path, force
        self._file: FileIO | None = None
        self._checksum = 0
        self._written_slots = 0
        self._pending: list[Block] = []
        self._flush_due = 0.0
        self._torn = False  # a write was cut short, so nothing may follow it

    def begin(self, plan: Plan, identities: Mapping[str, Identity], opening: Totals) -> None:
        self._header = _header(plan, identities, opening)
        self.watches = {role: watched_registers(self._header.columns, role) for role in ROLE_NAMES}

    def block(self, block: Block, totals: Totals) -> None:
        if totals.slots - self._written_slots > MAX_BLOCK_SLOTS:
            self._flush()
        self._pending.append(block)
        if totals.slots - self._written_slots >= FLUSH_SLOTS or time.monotonic() >= self._flush_due:
            self._flush()

    def end(self, result: Result) -> None:
        try:
            if not self._torn:
                self._flush()
                if self._file:
                    self._write(Ending(status=result.status, result=result.to_dict()))
        finally:
            if self._file:
                self._file.close()

    def _flush(self) -> None:
        if not self._pending:
            return
        if self._file is None:
            self._write(self._header)
        pieces, last = [_columns(block, self._header) for block in self._pending], self._pending[-1]
        stored = StoredBlock(
            first=self._written_slots,
            count=last.first_slot + last.count - self._written_slots,
            columns=[
                pack(np.concatenate([piece[name] for piece in pieces]), coding)
                for name, coding in self._header.columns.items()
            ],
            tx=list(last.tx.registers.values()),
            rx=list(last.rx.registers.values()),
        )
        self._write(stored)
        self._flush_due = time.monotonic() + FLUSH_S

    def _write(self, content: Header | StoredBlock | Ending) -> None:
        data, checksum = frames.pack_frame(content.model_dump(), self._checksum)
        self._torn = True
        try:
            if self._file is None:
                self._file = _open(self._path, self._force)
                data = frames.SIGNATURE + bytes([frames.VERSION]) + data
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            kept = f" It holds the first {self._written_slots:,} slots."
            raise RunError(
                f"cannot write the record {self._path}: {error.strerror}."
                f"{kept if self._written_slots else ''} Make room, or record to another place."
            ) from None
        self._checksum = checksum
        if isinstance(content, StoredBlock):
            self._written_slots += content.count
            self._pending = []
        self._torn = False


def _open(path: Path, force: bool) -> FileIO:
    if is_standard_output(path):
        return FileIO(1, "w", closefd=False)
    is_taken = path.is_file() and path.stat().st_size > 0  # by another run, since the check
    return FileIO(path, "x" if is_taken and not force else "w")


def _header(plan: Plan, identities: Mapping[str, Identity], opening: Totals) -> Header:
    conditions, units, link = plan.conditions, plan.conditions.units, plan.conditions.scenario.link
    modes = []
    if link.model == "waveform":
        from channel.waveform import MODES

        modes = [mode.name for mode in MODES]
    tx, rx = (
        NodeHeader(
            node=getattr(conditions, role).node,
            identity=asdict(identities[role]),
            binary_point=getattr(plan, role).binary_point,
            energy_per_count=plan.energy_per_count(role),
            registers=getattr(opening, role).registers,
        )
        for role in ROLE_NAMES
    )
    names, policy = _column_names(plan), plan.policy
    return Header(
        dualeh=version("dualeh"),
        scenario=conditions.scenario.resolved(),
        policy=plan.policy.name,
        planned_slots=conditions.slots,
        bound=conditions.bound(),
        snr_per_count=plan.radio.gain,
        energy_unit="J" if units.joules else None,
        slot_s=float(units.slot_s) if units.slot_s else None,
        bandwidth_hz=float(units.bandwidth_hz) if units.bandwidth_hz else None,
        symbols=conditions.symbols,
        packet_modes=modes,
        tx=tx,
        rx=rx,
        columns={name: column.coding for name, column in described(names).items()},
        policy_traits=Traits(
            user=bool(policy.user), reads_pin=policy.reads_pin, staged=policy.staged
        ),
        radio_limits=plan.radio,
    )


def _column_names(plan: Plan) -> list[str]:
    conditions = plan.conditions
    names = [name for name in STANDARD if name != "supercap" or plan.policy.staged]
    for node in (conditions.tx, conditions.rx):
        role, registers = node.role, plan.program(node.role).registers
        needed = {
            "battery_fine": plan.program(role).scale.shift,
            "powered": node.loses_power or node.brown_out,
            "charged": node.charge_efficiency != 1 or node.curve,
            "cold": node.brown_out and node.brown_out.cold_efficiency,
            "running": node.brown_out,
            "waiting": "queue.period" in registers,
            "seen_pin": "air.check_cost" in registers,
        }
        names += [f"{role}_{name}" for name, is_needed in needed.items() if is_needed]
        columns = described(names).values()
        room = MAX_OUTPUTS - sum(each.role == role and each.kind != "input" for each in columns)
        recorded = () if node.is_chip else plan.policy.recorded(role)[:room]
        names += [column_of(role, register) for register in recorded]
    if conditions.drifts or (conditions.tx.is_chip and conditions.rx.is_chip):
        names += ["tx_slip", "mistimed"]
    if conditions.fading_k is not None:
        names.append("fade")
    if conditions.symbols:
        names += ["packet_mode", "packet_outcome", "packet_bytes"]
    return names


def _columns(block: Block, header: Header) -> Arrays:
    columns: Arrays = {"wire": block.wire}
    for role, node in (("tx", block.tx), ("rx", block.rx)):
        harvest, powered = node.inputs.harvest, node.inputs.powered
        columns |= node_columns(role, node, header.columns)
        columns[f"{role}_charged"] = charged = harvest.counts()
        columns[f"{role}_harvest"] = charged if harvest.gross is None else harvest.gross
        if harvest.cold is not None:
            columns[f"{role}_cold"] = harvest.cold
        if (name := f"{role}_powered") in header.columns:
            columns[name] = absent_column(name, block.count) if powered is None else powered
    if block.mistimed is not None:
        slips = block.slips
        columns["tx_slip"] = (
            absent_column("tx_slip", block.count) if slips is None else slips.astype(np.uint32)
        )
        columns["mistimed"] = block.mistimed
    if block.fade is not None:
        columns["fade"] = block.fade
    if packets := block.packets:
        columns["packet_mode"] = packets.mode
        columns["packet_outcome"] = packets.outcome
        columns["packet_bytes"] = packets.payload_bytes
    return columns
