"""From a path to a recording."""

import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from channel.errors import ChannelError
from channel.recordings.energy.meaning import as_recording
from channel.recordings.files import conversion, serial_logs
from channel.recordings.files.decoding import READ_ERRORS, TextFile
from channel.recordings.options import Columns, ReadOptions
from channel.recordings.recording import Findings, Recording
from channel.recordings.rows.contents import Contents, read_table
from channel.recordings.rows.shepherd import read_shepherd


def read_recording(
    path: Path, columns: Columns, options: ReadOptions, units: Sequence[str | None] = ()
) -> Recording:
    """Read one column, or the product of two. None stands for the obvious column.

    `units` are the user's word on each column, which counts for more than the file's when a
    product or a running total is judged. They convert nothing. One column that is said to be
    in volts lies across a load, which takes power from either sign.
    """
    findings = Findings()
    try:
        contents = _read(Path(path), columns, options, findings)
        return as_recording(contents, options, [*units, None, None], findings)
    except ChannelError as error:
        raise ChannelError(f"{path}: {error}", error.option) from None
    except READ_ERRORS as error:
        cause = getattr(error, "strerror", None) or error
        raise ChannelError(f"{path} cannot be read: {cause}.") from error


def _read(path: Path, columns: Columns, options: ReadOptions, findings: Findings) -> Contents:
    if len(columns) not in (1, 2):
        raise ChannelError("Give one column, or two for volts and amps.", "column")
    if path.exists() and not path.is_file():
        raise ChannelError("This is a folder, pipe or device. Give the path of a file.")
    findings.container = kind = conversion.binary_kind(path)
    lines: Iterable[str] | None
    if kind == "HDF5":
        if options.where or options.sheet:
            raise ChannelError("A Shepherd file is one series. Leave out where and sheet.")
        return read_shepherd(path, columns, findings)
    if kind:
        lines = conversion.as_csv(conversion.read_binary(path, kind), options.sheet, findings)
    elif conversion.is_json(file := TextFile(path, options.encoding)):
        findings.container = "JSON"
        lines = conversion.as_csv(conversion.read_json(file), options.sheet, findings)
    elif options.sheet is not None:
        raise ChannelError("A text table has no sheets. Leave out sheet.")
    elif lines := serial_logs.as_table(file, columns, options, findings):
        findings.container = "serial log"
    else:
        return read_table(file, columns, options, findings)
    with tempfile.TemporaryDirectory() as folder:
        with open(table := Path(folder, "rows"), "w", encoding="utf-8", errors="replace") as text:
            text.writelines(lines)
        return read_table(TextFile(table, "utf-8"), columns, options, findings)
