"""A record's file: checked from end to end when it is opened, then read by block in raw counts."""

import contextlib
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from numpy.typing import NDArray

from firmware.serving.protocol import ROLE_NAMES
from firmware.serving.registers import parts_of, register_names
from hostsim.engine.ledger import Ledger
from hostsim.errors import InputError
from hostsim.policies import BUILT_IN
from hostsim.records import frames
from hostsim.records.catalogue import Arrays, Registers, absent_column, described
from hostsim.records.packing import unpack
from hostsim.records.schema import Ending, Header, StoredBlock

SPAN_SLOTS = 1 << 16


class Archive:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.ending: Ending | None = None
        self.boundaries = array("q", [0])  # the slots before which every register is known
        # For each block, where its frame starts and the checksum of the frame before it.
        self._offsets, self._seeds = array("q"), array("Q")
        self._held: tuple[int, StoredBlock, Arrays] | None = None
        self._absolute = path.absolute()
        with self._opened() as file:
            self.header, checksum = self._read_header(file)
            # Each node's registers and totals at the record's end.
            self.ledgers = {
                role: Ledger.opening(self.header.node(role).registers) for role in ROLE_NAMES
            }
            self._scan(file, checksum)
        self.stored = described(self.header.columns)

    @property
    def slots(self) -> int:
        return self.boundaries[-1]

    @property
    def complete(self) -> bool:
        return self.ending is not None and self.ending.status == "complete"

    @property
    def shortfall(self) -> str | None:
        """A sentence on why the record is incomplete, if it is."""
        if self.complete:
            return None
        cause = "the run was killed or is still going, the disk filled, or the file was cut short"
        if self.ending:
            failed = self.ending.status == "failed"
            cause = "the run failed" if failed else "the run was interrupted"
        held = f"{self.slots:,} of {self.header.planned_slots:,} slots"
        return f"{self.path} is incomplete: {cause}. It holds {held}."

    def spans(self, first: int, end: int, most: int = SPAN_SLOTS) -> Iterator[range]:
        """Cut a range into pieces of at most `most` slots, each within one block."""
        while first < end:
            stop = min(first + most, end, self.boundaries[bisect_right(self.boundaries, first)])
            yield range(first, stop)
            first = stop

    def counts(self, span: range, names: Iterable[str]) -> Arrays:
        """Columns as the nodes hold them. Any known name will do, stored or not."""
        columns = {name: absent_column(name, len(span)) for name in names}
        for piece in self.spans(span.start, span.stop, most=len(span)):
            index = bisect_right(self.boundaries, piece.start) - 1
            skipped, done = piece.start - self.boundaries[index], piece.start - span.start
            for name, column in columns.items():
                if (values := self._column(index, name)) is not None:
                    column[done : done + len(piece)] = values[skipped : skipped + len(piece)]
        return columns

    def registers(self, slot: int) -> Registers | None:
        """Every register at the start of `slot`, if a block ends there."""
        loaded = {role: self.header.node(role).registers for role in ROLE_NAMES}
        if slot == 0:
            return loaded
        index = bisect_left(self.boundaries, slot)
        if slot > self.slots or self.boundaries[index] != slot:
            return None
        block, _ = self._block(index - 1)
        return {
            role: dict(zip(loaded[role], getattr(block, role), strict=True)) for role in ROLE_NAMES
        }

    def _column(self, index: int, name: str) -> NDArray[Any] | None:
        codings = self.header.columns
        if name not in codings:  # perfect charging passes the whole harvest on
            name = name.replace("_charged", "_harvest")
        if name not in codings:
            return None
        block, unpacked = self._block(index)
        if name not in unpacked:
            packed = block.columns[list(codings).index(name)]
            try:
                unpacked[name] = unpack(packed, codings[name], block.count)
            except frames.Damaged:
                raise self._damage(self._offsets[index], block.first) from None
        return unpacked[name]

    def _block(self, index: int) -> tuple[StoredBlock, Arrays]:
        """The block, and those of its columns that have been unpacked so far."""
        held = self._held
        if held is None or held[0] != index:
            with self._opened() as file:
                file.seek(self._offsets[index])
                try:
                    content, _ = frames.read_frame(file, self._seeds[index])
                    held = self._held = (index, StoredBlock.model_validate(content), {})
                except (frames.Cut, ValueError):
                    raise InputError(f"{self.path} has changed since it was opened.") from None
        return held[1:]

    @contextlib.contextmanager
    def _opened(self) -> Iterator[BinaryIO]:
        try:
            if self._absolute.is_fifo():
                raise InputError(f"{self.path} is a pipe. Save the record to a file first.")
            with self._absolute.open("rb") as file:
                yield file
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror or error}.") from None

    def _read_header(self, file: BinaryIO) -> tuple[Header, int]:
        if not frames.SIGNATURE.startswith(file.read(len(frames.SIGNATURE))):
            raise InputError(
                f"{self.path} is not a dualeh record. Make one with `dualeh run --record FILE`."
            )
        version = file.read(1)
        if version and not 1 <= version[0] <= frames.VERSION:
            raise InputError(
                f"{self.path} is a record of version {version[0]}, and this dualeh reads up to "
                f"{frames.VERSION}. Upgrade dualeh; if it is up to date, the file is damaged."
            )
        try:
            content, checksum = frames.read_frame(file, 0)
            header = Header.model_validate(content)
            self.version = version[0]
            _check_names(header, self.version)
        except frames.Cut:
            raise InputError(
                f"{self.path} is incomplete: it ends before its first slot. Record the run again."
            ) from None
        except ValueError:
            raise InputError(f"{self.path} has a damaged header. Record the run again.") from None
        return header, checksum

    def _scan(self, file: BinaryIO, seed: int) -> None:
        header = self.header
        shape = [len(header.columns), len(header.tx.registers), len(header.rx.registers)]
        while self.ending is None:
            offset = file.tell()
            try:
                content, checksum = frames.read_frame(file, seed)
                if isinstance(content, dict) and content.get("kind") == "end":
                    self.ending = Ending.model_validate(content)
                    continue
                block = StoredBlock.model_validate(content)
            except frames.Cut:
                return
            except ValueError:
                raise self._damage(offset, self.slots) from None
            sizes = [len(block.columns), len(block.tx), len(block.rx)]
            if block.first != self.slots or sizes != shape:
                raise self._damage(offset, self.slots)
            self._offsets.append(offset)
            self._seeds.append(seed)
            self.boundaries.append(block.first + block.count)
            for role, ledger in self.ledgers.items():
                registers = dict(zip(ledger.registers, getattr(block, role), strict=True))
                self.ledgers[role] = ledger.advanced(registers)
            seed = checksum
        if file.read(1):
            raise self._damage(file.tell() - 1, self.slots)

    def _damage(self, offset: int, sound_slots: int) -> InputError:
        rescue = (
            f"The {sound_slots:,} slots before that are sound: a copy of the file's first "
            f"{offset} bytes opens as a record of them."
        )
        advice = rescue if sound_slots else "Record the run again."
        return InputError(f"{self.path} is damaged after byte {offset}. {advice}")


def _check_names(header: Header, version: int) -> None:
    """Whatever wrote the header, the tools must find in it the names that they rely on."""
    for number, role in enumerate(ROLE_NAMES):
        names = {name for name in header.node(role).registers if not name.startswith("chip.")}
        own = tuple(name.removeprefix("own.") for name in names if name.startswith("own."))
        if names != set(register_names(number, version, own, parts_of(names))):
            raise frames.Damaged
    for name, column in described(header.columns).items():
        owner = header.node(column.role).registers
        if column.coding != header.columns[name] or (
            column.kind == "register" and column.source not in owner
        ):
            raise frames.Damaged
    if header.tx.registers.get("queue.period") == 0:
        raise frames.Damaged
    if not (header.policy_traits or header.policy in BUILT_IN):
        raise frames.Damaged
