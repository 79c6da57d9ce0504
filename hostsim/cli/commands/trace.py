"""`dualeh trace`: show how a harvest file is read."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from channel.errors import ChannelError
from hostsim.cli.commands.options import Json
from hostsim.cli.terminal import print_json
from hostsim.errors import InputError
from hostsim.text import plain

if TYPE_CHECKING:
    from channel.recordings import Recording

_SEPARATORS = {"\t": "tabs", " ": "spaces", ",": "commas", ";": "semicolons"}


def _reading(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="If the file is ambiguous")


def trace(
    file: Annotated[
        Path, typer.Argument(help="A table as text, spreadsheet or Parquet, or a known format.")
    ],
    column: Annotated[
        list[str] | None,
        typer.Option(
            help="A name, or a number from 1. A+B adds. Give two for volts and amps.", metavar="C"
        ),
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(help="Read only the rows of one series. May be repeated.", metavar="C=VALUE"),
    ] = None,
    cumulative: Annotated[
        bool | None,
        typer.Option(help="Whether a column of energy is a running total.", show_default=False),
    ] = None,
    sheet: Annotated[str | None, _reading("The sheet of a workbook.", "NAME")] = None,
    time_column: Annotated[
        str | None, _reading("The time's column, several joined by +, or none.", "C")
    ] = None,
    time_unit: Annotated[
        str | None, _reading("Of a time in plain numbers: ns, us, ms, s, min, h or d.", "UNIT")
    ] = None,
    date_order: Annotated[str | None, _reading("dmy, mdy or ymd.", "ORDER")] = None,
    step_s: Annotated[
        float | None, _reading("Seconds a row, in place of the file's own time.", "SECONDS")
    ] = None,
    separator: Annotated[str | None, _reading("One character, tab or space.", "MARK")] = None,
    decimal: Annotated[str | None, _reading("The decimal mark: '.' or ','.", "MARK")] = None,
    encoding: Annotated[str | None, _reading("Such as cp1251.", "NAME")] = None,
    header: Annotated[
        int | None, _reading("The line of the column names, or 0 for none.", "LINE")
    ] = None,
    missing: Annotated[str | None, _reading("One more mark of a missing value.", "MARK")] = None,
    gaps: Annotated[
        str | None, _reading("What a gap harvests: zero, hold or skip.", "RULE")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show how a harvest file is read."""
    from channel.recordings import ReadOptions, read_recording

    # ReadOptions checks the choices, so that flags and scenario keys get the same message.
    choices: dict[str, Any] = {
        "time_unit": time_unit,
        "date_order": date_order,
        "decimal": decimal,
        "gaps": gaps,
    }
    try:
        options = ReadOptions(
            time_column=time_column,
            step_s=step_s,
            separator=separator,
            encoding=encoding,
            header=header,
            missing=missing,
            where=tuple(where or ()),
            cumulative=cumulative,
            sheet=sheet,
            **choices,
        )
        recording = read_recording(file, column or [None], options)
    except ChannelError as error:
        remedy = f" Set --{error.option.replace('_', '-')}." if error.option else ""
        if error.option == "cumulative":
            remedy = " Give --cumulative or --no-cumulative."
        raise InputError(f"{error}{remedy}") from error
    summary = recording.summary() | _over_time(recording, bool(cumulative))
    if as_json:
        print_json(summary)
    else:
        for label, text in _describe(summary):
            print(f"{label:<8} {plain(text)}")


def _over_time(recording: "Recording", cumulative: bool) -> dict[str, Any]:
    """The energy of one pass, and the mean over time. That of an energy a row is a power."""
    from channel.recordings.cells.units import SECONDS, is_energy, unit_ratio

    unit = recording.unit or ""
    per_row, area = cumulative or is_energy(unit), "/m2" * ("m2" in unit)
    total = float(recording.values.sum()) if per_row else recording.integral()
    # The scenario's table of units would take longer to import than most files do to read.
    parts, energy = re.fullmatch(r"(.?)(Wh?|J)(/c?m2)?(?:/(d|h)(?:ay)?)?", unit), None
    if parts and total is not None:
        energy = total * (unit_ratio(f"{parts[1]}W", "W") or 1) / SECONDS[parts[4] or "s"]
        energy *= (3600 if parts[2] == "Wh" else 1) * (1e4 if parts[3] == "/cm2" else 1)
    if per_row:
        total, unit = (total, "a second") if energy is None else (energy, f"W{area}")
    duration_s = recording.duration_s
    return {
        "time_mean": total / duration_s if total is not None and duration_s else None,
        "time_mean_unit": unit or None,
        "energy": energy,
        "energy_unit": None if energy is None else f"J{area}",
    }


def _describe(summary: dict[str, Any]) -> list[tuple[str, str]]:
    unit = f" {summary['unit']}" if summary["unit"] else ""
    counts = ("missing", "negative", "gaps", "repeated_stamps", "clock_changes")
    lines = [
        ("Format", _describe_format(summary)),
        ("Values", " times ".join(map(repr, summary["columns"]))),
        ("Unit", summary["unit"] or "not stated"),
        ("Rows", f"{summary['rows']:,}"),
        (
            "Mean",
            f"{summary['mean']:.7g}{unit} a row{_figure(summary, 'time_mean', '; {} over time')}",
        ),
        ("Energy", _figure(summary, "energy", "{}")),
        ("Peak", f"{summary['peak']:.7g}{unit}"),
        ("Time", " and ".join(map(repr, summary["time_columns"])) or "not read from a column"),
        ("Step", _describe_step(summary)),
        ("Found", ", ".join(f"{name.replace('_', ' ')} {summary[name]:,}" for name in counts)),
    ]
    return [line for line in lines if line[1]] + [("Note", note) for note in summary["notes"]]


def _figure(summary: dict[str, Any], key: str, form: str) -> str:
    value, unit = summary[key], summary[f"{key}_unit"] or ""
    return "" if value is None else form.format(f"{value:.7g} {unit}".strip())


def _describe_format(summary: dict[str, Any]) -> str:
    if summary["container"]:
        return f"{summary['format']} {summary['container']}".removeprefix("table ")
    separator, header = summary["separator"], summary["header_line"]
    return ", ".join(
        [
            summary["format"],
            summary["encoding"],
            _SEPARATORS.get(separator, repr(separator)) if separator else "one column",
            "decimal comma" if summary["decimal"] == "," else "decimal point",
            f"header on line {header}" if header else "no header",
        ]
    )


def _describe_step(summary: dict[str, Any]) -> str:
    if summary["step_s"] is None:
        return "unknown"
    step = _duration(summary["step_s"])
    start = f", from {summary['start'].replace('T', ' ')}" if summary["start"] else ""
    step = step if summary["even"] else f"uneven, typically {step}"
    return f"{step}; {_duration(summary['duration_s'])} in all{start}"


def _duration(seconds: float) -> str:
    units = (("days", 86400, 2), ("h", 3600, 1), ("min", 60, 2), ("s", 1, 1), ("ms", 1e-3, 1))
    for name, size, least in units:
        if seconds >= least * size:
            return f"{seconds / size:.6g} {name}"
    return f"{seconds * 1e6:.6g} us"
