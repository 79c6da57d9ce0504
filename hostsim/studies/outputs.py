"""The tables and plots that studies write."""

import contextlib
import csv
import io
import json
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hostsim.errors import InputError
from hostsim.files import Kind, Output, is_standard_output, replacing, writing
from hostsim.text import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
PLOT_MARK = "A plot by dualeh"  # in the file's metadata, so that a rerun knows its own plot
PLOT = Kind("a plot by dualeh", b".*" + PLOT_MARK.encode(), binary=True, reach=1 << 22)
# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444")
MARKERS = "os^Dv"
_STYLE: dict[Any, Any] = {
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.formatter.useoffset": False,
    "font.size": 9,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "text.parse_math": False,  # a user's dollar signs stay text
}


def as_text(value: object) -> str:
    """A value on one line. Numbers keep every digit."""
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
    return plain(" ".join(text.splitlines()))


def cell(value: object) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    text = as_text(value)
    is_formula = isinstance(value, str) and text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if is_formula else text


def csv_line(cells: Iterable[str]) -> bytes:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue().encode()


def write_lines(path: Path, lines: Iterable[bytes]) -> None:
    with writing(path) as file:
        file.writelines(lines)


def plot_output(path: Path | None) -> Output:
    if path and not is_standard_output(path) and path.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"the plot's name must end in {', '.join(PLOT_SUFFIXES)}: {path}.")
    return path, PLOT


@contextlib.contextmanager
def drawing(path: Path, width_in: float, height_in: float) -> Iterator["Figure"]:
    """Yields a figure, and saves it at the end."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # such as a glyph that the font lacks
        figure = Figure((width_in, height_in), dpi=110, layout="constrained")
        yield figure
        with replacing(path) as scratch:
            kind = "png" if is_standard_output(path) else path.suffix[1:].lower()
            figure.savefig(scratch, format=kind, metadata={"Title": PLOT_MARK})
