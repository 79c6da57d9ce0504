"""What every command prints through: text, JSON, progress and standard output itself."""

import contextlib
import io
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from hostsim.errors import InputError, RunError
from hostsim.files import Output, check_outputs, is_standard_output
from hostsim.text import plain

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer
    from rich.console import Console


class _StandardOutput(io.FileIO):
    """Fails once, as a RunError, and then drops what is left in the buffers above it."""

    failed = False

    def write(self, data: "ReadableBuffer", /) -> int:
        if self.failed:
            return memoryview(data).nbytes
        try:
            return super().write(data)
        except OSError as error:
            self.failed = True
            if isinstance(error, BrokenPipeError):  # the reader has seen enough
                raise
            raise RunError(f"cannot write to standard output: {error.strerror}.") from None


@contextlib.contextmanager
def guarded_standard_output() -> Iterator[None]:
    """Within it, a failure to print is a RunError, and no text is unprintable."""
    stream = sys.stdout
    if not isinstance(stream, io.TextIOWrapper) or stream is not sys.__stdout__:
        yield
        return
    if not stream.isatty():
        stream = sys.stdout = io.TextIOWrapper(
            io.BufferedWriter(_StandardOutput(stream.fileno(), "w", closefd=False)),
            stream.encoding,
            line_buffering=stream.write_through,
        )
    stream.reconfigure(errors="replace")  # a name from a file, on a plain terminal
    try:
        yield
    finally:
        if not stream.closed:
            stream.flush()


def claim_outputs(
    outputs: Sequence[Output],
    force: bool,
    as_json: bool = False,
    reads: Iterable[Path | None] = (),
    sources: Iterable[Path] = (),
) -> None:
    """`check_outputs` for a command. If one is standard output, text goes to standard error."""
    streams = any(is_standard_output(path) for path, _ in outputs)
    if streams and as_json:
        raise InputError("--json needs standard output for itself. Name a file for the output.")
    check_outputs(outputs, force, reads, sources)
    if streams:
        sys.stdout = sys.stderr


def console(stderr: bool = False) -> "Console":
    """Markup is off, so that a user's text in square brackets stays text."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def print_error(message: object) -> None:
    print(f"dualeh: {plain(message)}", file=sys.stderr)


@contextlib.contextmanager
def progress_bar(label: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """Yields a function that takes the amount done. It draws on a terminal only.

    A search has no `total`, so it shows the runs that it has used.
    """
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich import progress

    columns: list[progress.ProgressColumn | str]
    if total is None:
        used = f"{label}: {{task.completed:,}} runs in"
        columns = [progress.SpinnerColumn(), used, progress.TimeElapsedColumn()]
    else:
        columns = [progress.TextColumn(label, markup=False), progress.BarColumn()]
        columns += [progress.TaskProgressColumn(), progress.TimeRemainingColumn()]
    with progress.Progress(
        *columns, console=console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.update(task, completed=done)
