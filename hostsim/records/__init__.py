"""Run records and the tools that read them. docs/formats.md describes the file."""

from hostsim.records.reader import Record, open_record

__all__ = ["Record", "open_record"]
