"""Shepherd's HDF5 recordings: raw voltage, current and time, each with a gain and an offset."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from channel.errors import ChannelError
from channel.recordings.options import Columns
from channel.recordings.recording import Findings
from channel.recordings.rows.contents import Contents
from channel.recordings.timing.instants import Times
from channel.streams import Floats

MAX_SAMPLES = 4 * 10**9  # 11 hours at 100 kHz
MAX_ROWS = 10**7  # more samples than this are averaged in groups
_BLOCK_SAMPLES = 10**6
_UNITS = {"voltage": "V", "current": "A", "power": "W"}


def read_shepherd(path: Path, columns: Columns, findings: Findings) -> Contents:
    try:
        import h5py
    except ImportError:
        raise ChannelError("Reading HDF5 needs h5py: pip install 'dualeh[hdf5]'.") from None

    names = _choose(columns)
    findings.format, findings.columns, findings.time_columns = "Shepherd", names, ["time"]
    with h5py.File(path, "r") as file:
        count = _check(file)
        data = file["data"]
        group = 10 ** max(math.ceil(math.log10(count / MAX_ROWS)), 0)
        if group > 1:
            findings.notes.append(f"{count:,} samples were averaged in groups of {group:,}.")
            if len(names) == 2:  # the product of two averages is not the average power
                names = findings.columns = ["power"]
        # Samples short of a whole group at the end would count for too much.
        count -= count % group
        values = np.empty((len(names), count // group))
        ns = np.empty(count // group, np.int64)
        tick_ns = float(data["time"].attrs.get("gain", 1e-9)) * 1e9
        for start in range(0, count, _BLOCK_SAMPLES):
            part = slice(start, min(start + _BLOCK_SAMPLES, count))
            rows = slice(part.start // group, part.stop // group)
            ticks = data["time"][part][::group]
            ns[rows] = ticks if math.isclose(tick_ns, 1) else np.rint(ticks * tick_ns)
            for column, name in zip(values, names, strict=True):
                samples = _samples(data, name, part)
                column[rows] = samples.clip(0).reshape(-1, group).mean(1) if group > 1 else samples
    times = Times(ns, dated=ns[0] > 10**18)
    return Contents(list(values), [_UNITS[name] for name in names], [1] * len(names), times)


def _choose(columns: Columns) -> list[str]:
    defaults = ["power"] if len(columns) == 1 else ["voltage", "current"]
    known = {**dict(zip("123", _UNITS, strict=True)), **{name: name for name in _UNITS}}
    for column in columns:
        if column is not None and str(column).lower() not in known:
            listed = "1 'voltage', 2 'current', 3 'power'"
            raise ChannelError(f"There is no column {column!r}. Shepherd has {listed}.", "column")
    return [known[str(c or default).lower()] for c, default in zip(columns, defaults, strict=True)]


def _check(file: Any) -> int:
    """The number of samples, if this is a recording of power over time."""
    series = [file.get(f"data/{name}") for name in ("time", "voltage", "current")]
    if not all(getattr(one, "ndim", 0) == 1 and one.dtype.kind in "uif" for one in series):
        raise ChannelError(
            "This HDF5 file is not a Shepherd recording (data/time, data/voltage and "
            "data/current). Export the series as CSV."
        )
    kind = file["data"].attrs.get("datatype", "ivsample")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    if not kind.startswith(("ivsample", "ivtrace")):
        raise ChannelError(
            f"This Shepherd file holds {kind!r} data, which describes the source and not the "
            "power drawn from it. Run it through one of Shepherd's virtual harvesters first."
        )
    count = min(map(len, series))
    if not 0 < count <= MAX_SAMPLES:
        raise ChannelError(f"The file has {count:,} samples. It may have 1 to {MAX_SAMPLES:,}.")
    return count


def _samples(data: Any, name: str, part: slice) -> Floats:
    if name == "power":
        volts, amps = _samples(data, "voltage", part), _samples(data, "current", part)
        # Two negatives must not make a harvest.
        return np.where((volts < 0) | (amps < 0), -abs(volts * amps), volts * amps)
    series = data[name]
    if "gain" not in series.attrs:
        raise ChannelError(f"The {name} has no gain, so its unit is unknown.")
    gain, offset = float(series.attrs["gain"]), float(series.attrs.get("offset", 0))
    samples: Floats = series[part].astype(np.float64) * gain + offset
    return samples
