"""`dualeh report`."""

from pathlib import Path
from typing import Annotated

import typer

from hostsim import files
from hostsim.cli.commands import options
from hostsim.cli.commands.record_options import RecordFile, claim_record_outputs, open_archive
from hostsim.cli.terminal import print_json, progress_bar
from hostsim.errors import InputError
from hostsim.text import plain


def report(
    record: RecordFile,
    output: Annotated[Path, options.output("An .html page or a .png.")],
    around: Annotated[
        str | None,
        typer.Option("--close-up", metavar="SLOT", help="Centre the close-up on this slot."),
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Draw a record: batteries, a close-up, throughput, energy, and what limited the link."""
    from hostsim.report import facts
    from hostsim.report.focus import close_up
    from hostsim.report.statistics import RecordStatistics

    suffix = ".html" if files.is_standard_output(output) else output.suffix.lower()
    if suffix not in (".html", ".htm", ".png"):
        raise InputError(f"cannot tell the format from {output}. End the name in .html or .png.")
    slot = None if around is None else options.parse_count("--close-up", around)
    archive = open_archive(record)
    kind = files.REPORT_PICTURE if suffix == ".png" else files.REPORT_PAGE
    claim_record_outputs(archive, [(output, kind)], force, as_json)
    if slot is not None and slot >= archive.slots:
        raise InputError(f"--close-up must be a slot from 0 to {archive.slots - 1}, not {slot}.")
    with progress_bar("Reading", archive.slots) as show:
        stats = RecordStatistics(archive, show)

    from hostsim.report.page import page
    from hostsim.report.picture import picture

    span = close_up(stats, slot)
    content = (picture if suffix == ".png" else page)(stats, span)
    with files.writing(output) as file:
        file.write(content)
    if as_json:
        shown = {"file": str(output), "close_up": [span.start, span.stop]}
        print_json(shown | facts.as_document(stats))
    else:
        print(plain("\n".join([*facts.paragraphs(stats), f"Wrote {files.shown(output)}."])))
