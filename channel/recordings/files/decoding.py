"""From the bytes on disk to blocks of text: compression, encoding and the limits of size."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import IO, cast

import numpy as np

from channel.errors import ChannelError

MAX_BYTES = 4 * 10**9
MAX_LINES = 50_000_000
MAX_LINE_CHARS = 1 << 17
HEAD_CHARS = 1 << 17
BLOCK_CHARS = 1 << 20
PIECE_CHARS = 1 << 16
MAX_FOOTER_CHARS = 1 << 13
MAX_LINES_IN_QUOTES = 50

READ_ERRORS = (OSError, EOFError, UnicodeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_NOT_A_TABLE = (
    "This is not a text table, a spreadsheet, Parquet or a Shepherd recording. Export it as CSV."
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "big5"]


class TextFile:
    """A file as text with plain line ends."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self._path, self.size = path, path.stat().st_size
        check_size(self.size, 0)
        lines = 0
        with path.open("rb") as stream:  # counting is far quicker than parsing up to the limit
            while self.size > 2 * MAX_LINES and (block := stream.read(BLOCK_CHARS)):
                lines += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
                check_size(self.size, lines)
        with _open_bytes(path) as stream:
            self.encoding = encoding or _find_encoding(stream.read(HEAD_CHARS))

    def read(self, size: int) -> str:
        with self._open() as text:
            return _tidy(text.read(size))

    @cached_property
    def head(self) -> list[str]:
        """The first lines."""
        with self._open() as text:
            head = _tidy(_read_lines(text, HEAD_CHARS))
        if not head.strip():
            raise ChannelError("The file is empty.")
        if sum(character < "\t" for character in head[:4096]) > 20:
            raise ChannelError(_NOT_A_TABLE)
        if head.lstrip().startswith(("<?xml", "<!", "<html")):
            raise ChannelError("This is XML or a web page. Export or download it as CSV.")
        return head.removesuffix("\n").split("\n")

    def lines(self) -> Iterator[str]:
        size = lines = 0
        for block, _ in self.blocks(1):
            size, lines = size + len(block), lines + block.count("\n")
            check_size(size, lines)
            yield from block.split("\n")

    def blocks(self, first_line: int) -> Iterator[tuple[str, bool]]:
        """Whole lines from `first_line` on, and whether they are the last."""
        with self._open() as text:
            for _ in range(first_line - 1):
                text.readline()
            for block, is_last in _cut(text, BLOCK_CHARS):
                yield _tidy(block), is_last

    def _open(self) -> IO[str]:
        try:
            "".encode(self.encoding)
        except LookupError:
            raise ChannelError(f"{self.encoding!r} is not a text encoding.", "encoding") from None
        # A stray byte cannot change a number: it leaves a mark that no number has.
        return io.TextIOWrapper(_open_bytes(self._path), self.encoding, errors="replace")


def pieces(block: str) -> Iterator[tuple[str, bool]]:
    """A block in smaller parts, and whether each is the last."""
    return _cut(io.StringIO(block), PIECE_CHARS)


def _cut(text: IO[str], size: int) -> Iterator[tuple[str, bool]]:
    ahead, is_last = "", False
    while not is_last:
        block = ahead + _read_lines(text, size)
        # Looking ahead keeps a footer in one piece with the last rows.
        ahead = _read_lines(text, MAX_FOOTER_CHARS)
        is_last = len(ahead) < MAX_FOOTER_CHARS
        yield block + ahead if is_last else block, is_last


def _read_lines(text: IO[str], size: int) -> str:
    """About `size` characters, up to a line end that is not inside quotes."""
    block = text.read(size)
    quotes = block.count('"') if '"' in block else 0
    for _ in range(MAX_LINES_IN_QUOTES):
        rest = text.readline(MAX_LINE_CHARS)
        if len(rest) == MAX_LINE_CHARS:
            raise ChannelError(
                f"A line is longer than {MAX_LINE_CHARS:,} characters. Put one reading on a line."
            )
        block, quotes = block + rest, quotes + rest.count('"')
        if quotes % 2 == 0:
            break
    return block


def _tidy(text: str) -> str:
    """Drop byte-order marks, also those of joined files, and the padding that loggers leave."""
    for mark in "\ufeff\0\x1a":
        if mark in text:  # several times quicker than a replacement that finds nothing
            text = text.replace(mark, "")
    return text


def check_size(size: int, lines: int) -> None:
    if size > MAX_BYTES or lines > MAX_LINES:
        raise ChannelError(
            f"The file is past the limit of {MAX_BYTES / 1e9:g} GB and {MAX_LINES:,} lines. "
            "Cut it, or average it to a longer step."
        )


def _open_bytes(path: Path) -> IO[bytes]:
    with path.open("rb") as stream:
        magic = stream.read(6)
    for mark, library in ((rb"\x1f\x8b", gzip), (rb"BZh.1A", bz2), (rb"\xfd7zXZ", lzma)):
        if re.match(mark, magic):
            return cast(IO[bytes], library.open(path))
    if magic.startswith(b"PK\x03\x04"):
        return _open_only_member(path)
    if magic.startswith((b"\x93NUMPY", b"MATLAB", b"%PDF", b"\x89PNG", b"SQLite")):
        raise ChannelError(_NOT_A_TABLE)
    return path.open("rb")


def _open_only_member(path: Path) -> IO[bytes]:
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not re.search("^__MACOSX|/$", name)]
        if len(names) != 1:
            raise ChannelError(f"The archive holds {len(names)} files. Unpack the one to read.")
        check_size(archive.getinfo(names[0]).file_size, 0)
        try:
            return archive.open(names[0])
        except RuntimeError as error:
            raise ChannelError("The archive is locked or unusual. Unpack it first.") from error


def _find_encoding(head: bytes) -> str:
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8"):
        if head.startswith("\ufeff".encode(encoding)):
            return encoding.removesuffix("-le").removesuffix("-be")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    broken = text.count("\ufffd")
    if 2 * broken <= len(text) - len(text.encode("ascii", "ignore")):
        return "utf-8"
    return _find_code_page(head)


def _find_code_page(head: bytes) -> str:
    """Only names and units depend on this guess: digits are the same in every code page."""
    sample = b"\n".join([line for line in head.splitlines() if not line.isascii()][:50])
    foreign = bytes(byte > 127 for byte in sample)
    # Western text has a lone accent or unit sign here and there, too few for statistics.
    if b"\1\1\1" not in foreign:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
