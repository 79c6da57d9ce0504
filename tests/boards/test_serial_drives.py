"""An ST-Link whose drive stays away after a copy, or is full."""

from types import SimpleNamespace

import pytest

from boards.errors import NodeError
from boards.nucleo.board import DRIVE
from boards.toolchain import usb_drive
from tests.boards.serial_rig import Line


@pytest.fixture
def drive(tmp_path, monkeypatch):
    """It never takes the copy away."""
    monkeypatch.setattr(usb_drive, "REMOUNT_TIMEOUT_S", 0)
    monkeypatch.setattr(usb_drive, "mounted", lambda labels: [])
    (tmp_path / "MBED.HTM").write_text("/device/?code=07200221AB")
    (tmp_path / "image.bin").write_bytes(b"image")
    return tmp_path


def flash(monkeypatch, drive, *lines):
    ports = [SimpleNamespace(device=line.port, serial_number="066", vid=0x0483) for line in lines]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    DRIVE.flash(drive / "image.bin", str(drive))


def test_a_board_that_answers_counts_as_flashed(monkeypatch, drive, capsys):
    with Line() as line:
        flash(monkeypatch, drive, line)
    assert f"The board answers on {line.port}. Plug the board in again" in capsys.readouterr().err


def test_a_board_that_is_silent_does_not(monkeypatch, drive):
    monkeypatch.setattr(usb_drive, "_ANSWER_S", 0.05)
    with Line(deaf_s=3600) as line, pytest.raises(NodeError, match=r"no board answered\. Plug"):
        flash(monkeypatch, drive, line)
    assert line.to_board


def test_no_board_is_asked_if_either_of_two_may_be_the_drives(monkeypatch, drive):
    with Line() as one, Line() as other, pytest.raises(NodeError, match="did not come back"):
        flash(monkeypatch, drive, one, other)
    assert one.to_board == other.to_board == b""


def test_a_full_drive_is_a_failure_though_the_old_image_would_answer(monkeypatch, drive):
    (drive / "dualeh.bin").symlink_to("/dev/full")
    with Line() as line, pytest.raises(NodeError, match=r"No space left.*Plug the board in again"):
        flash(monkeypatch, drive, line)
