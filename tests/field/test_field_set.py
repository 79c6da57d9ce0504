"""The field set is whole, and refuses a recording that is not the listed one. It reads none."""

import hashlib
import subprocess
import sys

import pytest

import hostsim
from tests.field import scenarios
from tests.field.scenarios import FIELD, OFFLINE, RECORDINGS, SETTING, RecordingUnusable
from tests.support import ROOT

RF = "mementos_rf_1.txt"
STAND_IN = b"".join(b"%d\t3.0\n" % stamp for stamp in range(10**8, 10**8 + 50))


def test_every_link_has_a_bound_and_listed_recordings():
    assert {path.stem for path in FIELD.glob("*.toml")} == set(OFFLINE)
    assert len(OFFLINE) == 10
    for name in OFFLINE:
        assert set() < set(scenarios.recording_names(name).values()) <= set(RECORDINGS)


def test_a_link_reads_the_folder_that_is_set_and_refuses_an_altered_file(tmp_path, monkeypatch):
    monkeypatch.setenv(SETTING, str(tmp_path))
    monkeypatch.setitem(RECORDINGS[RF], "sha256", hashlib.sha256(STAND_IN).hexdigest())
    (tmp_path / RF).write_bytes(STAND_IN)
    result = hostsim.run(scenarios.field_scenario("rf-together"), {"slots": 100})
    assert result.tx.harvested / result.duration_s == pytest.approx(3.0**2 / 30_000, rel=1e-3)

    (tmp_path / RF).write_bytes(STAND_IN.replace(b"\n", b"\r\n"))
    with pytest.raises(RecordingUnusable, match=r"not the listed recording.*traces/1\.txt"):
        scenarios.field_scenario("rf-together")


def test_the_benchmark_says_where_a_missing_recording_comes_from(tmp_path, monkeypatch):
    monkeypatch.setenv(SETTING, str(tmp_path))
    command = [sys.executable, "-m", "tests.benchmarks.policies", "field"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 1
    (message,) = done.stderr.splitlines()
    assert "tmy3_723170TYA.CSV is missing" in message
    assert "pvlib" in message
    assert SETTING in message
