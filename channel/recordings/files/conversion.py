"""Spreadsheets, Parquet and the JSON of data services, written out as CSV for the one reader."""

import json
import re
import zipfile
from collections.abc import Iterator, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from channel.errors import ChannelError
from channel.recordings.cells.names import listed
from channel.recordings.files.decoding import TextFile
from channel.recordings.recording import Findings

if TYPE_CHECKING:
    from pandas import DataFrame

MAX_BYTES = 500 * 10**6  # of JSON, or of a workbook once unpacked; both are held in memory
MAX_CELLS = 10**8  # of Parquet
_PART_ROWS = 50_000
_JSON = re.compile(r'\s*(\{|\[\s*[{\["]|\[[\s\d.,eE+-]*(\]\s*)?\Z)')
_OTHER_JSON = (
    "This is JSON, but not an hourly or daily series for one place from PVGIS, NASA POWER or "
    "Open-Meteo. Export it as CSV."
)

Tables = Mapping[str, "DataFrame"]


def binary_kind(path: Path) -> str | None:
    """Whether the contents are those of a "spreadsheet", "Parquet" or "HDF5"."""
    with path.open("rb") as stream:
        magic = stream.read(4)
    if magic == b"PK\x03\x04":
        with zipfile.ZipFile(path) as archive:
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                _check(sum(member.file_size for member in archive.infolist()), MAX_BYTES, "bytes")
                return "spreadsheet"
    return {b"PAR1": "Parquet", b"\x89HDF": "HDF5", b"\xd0\xcf\x11\xe0": "spreadsheet"}.get(magic)


def is_json(file: TextFile) -> bool:
    return _JSON.match(file.read(4096)) is not None


def read_binary(path: Path, kind: str) -> Tables:
    engine = "pyarrow" if kind == "Parquet" else "python_calamine"
    if not find_spec(engine):
        raise ChannelError(f"Reading a {kind} file needs {engine}: pip install 'dualeh[tables]'.")
    import pandas as pd

    try:
        if kind == "Parquet":
            return _read_parquet(path)
        with pd.ExcelFile(path, "calamine") as book:
            return pd.read_excel(book, None, header=None, dtype=object, na_filter=False)
    except ChannelError:
        raise
    except Exception as error:  # each engine has errors of its own
        cause = str(error).partition("\n")[0][:200].rstrip(".")
        raise ChannelError(f"This {kind} file cannot be read ({cause}). Save it as CSV.") from error


def _read_parquet(path: Path) -> Tables:
    import pandas as pd
    from pyarrow.parquet import read_metadata  # type: ignore[import-untyped]

    shape = read_metadata(path)
    _check(shape.num_rows * shape.num_columns, MAX_CELLS, "cells")
    frame = pd.read_parquet(path)
    is_row_number = frame.index.name is None and frame.index.dtype.kind == "i"
    return {"": frame if is_row_number else frame.reset_index()}


def read_json(file: TextFile) -> Tables:
    text = file.read(MAX_BYTES + 1)
    _check(len(text), MAX_BYTES, "bytes")
    try:
        tables = _service_tables(json.loads(text))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        tables = {}
    if not tables:
        raise ChannelError(_OTHER_JSON)
    return tables


def _service_tables(document: Any) -> Tables:
    from pandas import DataFrame

    def with_units(frame: DataFrame, units: Mapping[str, str]) -> DataFrame:
        return frame.rename(columns={n: f"{n} ({u})" for n, u in units.items() if n != "time"})

    if "outputs" in document:  # PVGIS
        rows = document["outputs"].get("tmy_hourly") or document["outputs"]["hourly"]
        return {"": DataFrame(rows, columns=list(rows[0]))}
    if "properties" in document:  # NASA POWER, whose monthly series have the year as month 13
        frame = DataFrame(document["properties"]["parameter"]).reset_index(names="time")
        units = {name: about["units"] for name, about in document["parameters"].items()}
        return {"": with_units(frame, units)} if len(frame["time"][0]) >= len("YYYYMMDD") else {}
    steps = [step for step in ("minutely_15", "hourly", "daily") if step in document]  # Open-Meteo
    steps.sort(key=lambda step: "radia" not in " ".join(document[step]))
    return {s: with_units(DataFrame(document[s]), document[f"{s}_units"]) for s in steps}


def as_csv(tables: Tables, sheet: str | None, findings: Findings) -> Iterator[str]:
    """The sheet that was asked for, or else the longest."""
    names = [name for name, frame in tables.items() if not frame.empty]
    if not names:
        raise ChannelError("The file is empty.")
    if sheet is not None and sheet not in names:
        raise ChannelError(f"There is no sheet {sheet!r}. The file has {listed(names)}.", "sheet")
    is_workbook = findings.container == "spreadsheet"
    if sheet is None:
        sheet = max(names, key=lambda name: len(tables[name])) if is_workbook else names[0]
        if len(names) > 1:
            findings.notes.append(f"Of {listed(names)}, only {sheet!r} was read (option sheet).")
    for start in range(0, len(tables[sheet]), _PART_ROWS):
        part = tables[sheet].iloc[start : start + _PART_ROWS]
        yield part.to_csv(header=not (is_workbook or start), index=False, lineterminator="\n")


def _check(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise ChannelError(f"The file is past the limit of {limit:,} {what}. Export it as CSV.")
