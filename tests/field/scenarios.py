"""The ten field links, and the public recordings that they run on. README.md describes both."""

import csv
import hashlib
import os
import sys
import tomllib
from pathlib import Path

import hostsim
from tests.support import ROOT

FIELD = Path(__file__).resolve().parent
SETTING = "DUALEH_RECORDINGS"


class RecordingUnusable(SystemExit):
    """Ends a benchmark with its message alone."""


def _rows(name):
    return csv.DictReader((FIELD / name).read_text().splitlines())


OFFLINE = {row["scenario"]: float(row["offline_bound"]) for row in _rows("offline.csv")}
RECORDINGS = {row["file"]: row for row in _rows("recordings.csv")}


def recordings_folder():
    return Path(os.environ.get(SETTING) or ROOT.parent / "shared" / "traces").resolve()


def recordings_are_here():
    """For a benchmark that can do without them. A folder that was asked for must be there."""
    if os.environ.get(SETTING) or recordings_folder().is_dir():
        return True
    print(f"Leaving out what needs recordings: see {FIELD / 'README.md'}.", file=sys.stderr)
    return False


def recording(name):
    """The path of a listed recording, once its checksum has been checked."""
    listed, path = RECORDINGS[name], recordings_folder() / name
    cure = f"Take {listed['path']} from {listed['source']}, and save it there under that name"
    if not path.is_file():
        raise RecordingUnusable(f"{path} is missing. {cure}, or set {SETTING} to its folder.")
    found = hashlib.sha256(path.read_bytes()).hexdigest()
    if found != listed["sha256"]:
        raise RecordingUnusable(
            f"{path} is not the listed recording: its SHA-256 is {found}, not "
            f"{listed['sha256']}. {cure}, with its line ends unchanged."
        )
    return path


def recording_names(name):
    """The keys of a field link that name a recording, with the names."""
    scenario = tomllib.loads((FIELD / f"{name}.toml").read_text())
    files = {role: scenario[role]["harvest"].get("file") for role in ("tx", "rx")}
    return {f"{role}.harvest.file": file for role, file in files.items() if file}


def recording_keys(name):
    return {key: recording(file) for key, file in recording_names(name).items()}


def field_scenario(name):
    return hostsim.load_scenario(FIELD / f"{name}.toml", recording_keys(name))
