"""`dualeh boards`, `dualeh build` and `dualeh flash`."""

import contextlib
import json
import os
import sys
import threading
import time
import zipfile
from importlib.metadata import version
from types import SimpleNamespace

import pytest

from boards.catalog import all_boards, find_board
from boards.errors import NodeError, NodeUnavailable
from boards.host.launch import open_node
from boards.host.ports import Port
from boards.microbit import board as microbit
from boards.toolchain import usb_drive
from boards.toolchain.cache import run_tool
from boards.toolchain.contents import Contents
from hostsim.cli.commands.boards import boards
from tests.boards.chip_rig import PROJECT
from tests.boards.uno_rig import ARDUINO, PATIENT, needs_arduino, needs_arm, needs_uno, simavr
from tests.support import dualeh, dualeh_json, needs


@pytest.fixture
def port():
    near, far = os.openpty()
    yield os.ttyname(far)
    os.close(near)
    os.close(far)


def built(name):
    return find_board(name).build(Contents())


def stand_in(folder, tool, then=""):
    """An environment in which `tool` only writes its arguments to folder/arguments."""
    program = folder / tool
    program.write_text(
        f"#!{sys.executable}\nimport json, sys\n"
        f"open({str(folder / 'arguments')!r}, 'w').write(json.dumps(sys.argv[1:]))\n{then}"
    )
    program.chmod(0o755)
    return {**os.environ, "PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}


def test_a_missing_tool_is_named_with_its_package(tmp_path):
    bare = {"env": {**os.environ, "PATH": str(tmp_path)}, "cwd": tmp_path}
    listing = dualeh_json("boards", **bare)
    missing = {image["name"]: image["missing"] for image in listing["images"]}
    assert missing["microbit"]["emulate"][-1] == "qemu-system-arm"
    assert missing["arduino"] == {"build": [], "flash": ["arduino-cli"]}
    assert "avr-gcc: apt install gcc-avr avr-libc" in dualeh("boards", **bare).stdout
    assert "apt install gcc-avr" in dualeh("build", "uno", status=2, **bare).stderr
    assert "apt install gcc-arm" in dualeh("run", "--rx", "emu:microbit", status=2, **bare).stderr


def test_ports_are_listed_as_nodes_and_their_text_stays_text(monkeypatch, capsys):
    from serial.tools import list_ports, list_ports_common

    found = list_ports_common.ListPortInfo("/dev/ttyACM7")
    found.description, found.vid, found.pid = "[red]Uno\x1b[2J", 0x2341, 0x43
    monkeypatch.setattr(list_ports, "comports", lambda: [found])
    boards()
    assert "serial:/dev/ttyACM7  [red]Uno?[2J  2341:0043" in capsys.readouterr().out


@needs_uno
@needs_arm
def test_every_image_builds(tmp_path):
    for board in all_boards().values():
        written = dualeh_json("build", board.name, *[PROJECT] * board.plain_header, cwd=tmp_path)
        assert all((tmp_path / name).stat().st_size for name in written["files"])
    assert (tmp_path / "dualeh-uno.hex").read_bytes() == built("uno").read_bytes()
    assert (tmp_path / "dualeh-micropython" / "firmware" / "serving" / "node.py").is_file()
    properties = zipfile.ZipFile(tmp_path / "dualeh-arduino.zip").read("dualeh/library.properties")
    assert f"version={version('dualeh')}\n" in properties.decode()


def test_build_replaces_a_changed_file_only_by_force(tmp_path):
    main = tmp_path / "main.py"
    main.write_text("mine")
    assert "--force" in dualeh("build", "micropython", "-o", tmp_path, status=2).stderr
    assert main.read_text() == "mine"
    dualeh("build", "micropython", "-o", tmp_path, "--force")
    assert main.read_text() != "mine"
    dualeh("build", "micropython", "-o", tmp_path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("build micro:bit", "Did you mean microbit?"),
        ("build uno --policy greedy", "takes no scenario"),
        ("build standalone-tx --set slot_duration=5s", "1 ms to 4 s"),
        ("build standalone-rx --set rx.harvest.amount=0", "Raise rx.harvest"),
        ("build micropython -o absent/files", "cannot make the folder"),
        ("build micropython -o -", "is a folder"),
        ("flash arduino absent", "--fqbn"),
        ("flash micropython absent", "there is no port absent"),
    ],
)
def test_bad_input_is_refused(tmp_path, arguments, message):
    env = stand_in(tmp_path, "mpremote", "sys.exit(1)")
    assert message in dualeh(*arguments.split(), status=2, cwd=tmp_path, env=env).stderr


@needs_uno
@needs_arduino
@needs("avrdude")
@pytest.mark.slow
def test_avrdude_flashes_a_blank_uno_through_optiboot(tmp_path):
    # Lower than on a real Uno, because this compiler makes it larger than 512 bytes.
    flags = "-mmcu=atmega328p -Os -DF_CPU=16000000L -DBAUD_RATE=115200 -DLED_START_FLASHES=3"
    flags += " -nostartfiles -nostdlib -Wl,--section-start=.text=0x7c00"
    source = ARDUINO / "arduino/avr/bootloaders/optiboot/optiboot.c"
    elf, loader = tmp_path / "optiboot.elf", tmp_path / "optiboot.hex"
    run_tool(["avr-gcc", *flags.split(), source, "-o", elf])
    run_tool(["avr-objcopy", "-j", ".text", "-O", "ihex", elf, loader])
    with simavr(loader, main="uno_after_reset.c") as (_, pty):
        assert dualeh_json("flash", "uno", pty) == {"board": "uno", "port": pty}
        with open_node(f"serial:{pty}", PATIENT) as client:
            assert client.identity.build == "uno"


@needs_uno
def test_a_failing_tool_is_quoted(tmp_path, port):
    env = stand_in(tmp_path, "avrdude", "sys.exit('not in sync')")
    said = dualeh("flash", "standalone-rx", port, "--policy", "anchored", status=1, env=env).stderr
    assert "avrdude could not flash" in said
    assert "| not in sync" in said


@needs_uno
def test_a_board_that_is_in_a_run_is_not_flashed(tmp_path, port):
    with contextlib.closing(Port(port, PATIENT)):
        said = dualeh("flash", "uno", port, status=2, env=stand_in(tmp_path, "avrdude")).stderr
    assert "is busy" in said
    assert not (tmp_path / "arguments").exists()


def test_arduino_cli_is_given_the_library_and_its_sketch(tmp_path, port):
    dualeh("flash", "arduino", port, "--fqbn", "a:b:c", env=stand_in(tmp_path, "arduino-cli"))
    library = built("arduino").with_name("dualeh")
    flags = ["--fqbn=a:b:c", f"--port={port}", f"--library={library}"]
    sketch = library / "examples" / "Node"
    assert (sketch / "Node.ino").is_file()
    arguments = json.loads((tmp_path / "arguments").read_text())
    assert arguments == ["compile", "--upload", *flags, str(sketch)]


def test_mpremote_copies_the_firmware_and_then_main(tmp_path, port):
    dualeh("flash", "micropython", f"serial:{port}", env=stand_in(tmp_path, "mpremote"))
    files = built("micropython")
    assert " ".join(json.loads((tmp_path / "arguments").read_text())) == (
        f"connect port:{port} cp -r {files}/firmware : + cp {files}/main.py : + reset"
    )


def microbit_drive(folder, board_id="9901"):
    (folder / "DETAILS.TXT").write_bytes(f"# DAPLink\r\nUnique ID: {board_id}00ab\r\n".encode())
    return folder


def consume(drive, image, failure=None):
    """Do as the board does: take the file once it is whole, and report a failure in FAIL.TXT."""
    copy = drive / f"dualeh{image.suffix}"

    def work():
        while not (copy.exists() and copy.read_bytes() == image.read_bytes()):
            time.sleep(0.01)
        if failure:
            (drive / "FAIL.TXT").write_text(failure)
        copy.unlink()

    threading.Thread(target=work, daemon=True).start()


@needs_arm
def test_a_microbit_is_flashed_through_its_drive(tmp_path):
    drive, image = microbit_drive(tmp_path), built("microbit")
    consume(drive, image)
    dualeh("flash", "microbit", drive)
    consume(drive, image, failure="error: The transfer timed out.\r\n")
    assert "The transfer timed out" in dualeh("flash", "microbit", drive, status=1).stderr


@needs_arm
def test_nothing_is_written_to_another_folder_or_a_microbit_v2(tmp_path):
    assert "not a micro:bit v1's drive" in dualeh("flash", "microbit", tmp_path, status=2).stderr
    drive = microbit_drive(tmp_path, "9904")
    assert "micro:bit v1" in dualeh("flash", "microbit", drive, status=2).stderr
    assert [path.name for path in drive.iterdir()] == ["DETAILS.TXT"]


def test_a_port_leads_to_its_own_drive_and_silence_is_not_success(tmp_path, monkeypatch):
    drives = [tmp_path / "MICROBIT", tmp_path / "MICROBIT1"]
    for drive, board_id in zip(drives, ("9900", "9901"), strict=True):
        drive.mkdir()
        microbit_drive(drive, board_id)
    found = SimpleNamespace(device="COM7", serial_number="990100AB", vid=0x0D28)
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [found])
    monkeypatch.setattr(usb_drive, "mounted", lambda labels: drives)
    monkeypatch.setattr(usb_drive, "REMOUNT_TIMEOUT_S", 0)
    (tmp_path / "image.hex").write_text(":00000001FF\n")
    with pytest.raises(NodeError, match="did not come back"):
        microbit.DRIVE.flash(tmp_path / "image.hex", "COM7")
    assert [(drive / "dualeh.hex").exists() for drive in drives] == [False, True]


@needs_arm
def test_a_microbit_with_the_first_daplink_is_flashed(tmp_path):
    (tmp_path / "DETAILS.TXT").write_bytes(b"DAPLink Firmware\r\nVersion: 0234\r\nBuild: 2015\r\n")
    consume(tmp_path, built("microbit"))
    dualeh("flash", "microbit", tmp_path)


def st_link_drive(folder, kind):
    (folder / "DETAILS.TXT").write_text("Version: 0221\nBuild:   Apr 29 2015 13:11:12\n")
    (folder / "MBED.HTM").write_text(f'<meta content="0; url=/device/?code={kind}0221AB"/>')
    return folder


@needs_arm
def test_a_nucleo_gets_a_raw_binary_and_another_nucleo_gets_nothing(tmp_path):
    said = dualeh("flash", "nucleo", st_link_drive(tmp_path, "0765"), status=2).stderr
    assert "has the ID 0765" in said
    assert not list(tmp_path.glob("dualeh*"))
    assert built("nucleo").read_bytes()[:4] == (0x2000_0000 + 96 * 1024).to_bytes(4, "little")
    for kind in ("0720", "0740"):
        consume(st_link_drive(tmp_path, kind), built("nucleo"))
        dualeh("flash", "nucleo", tmp_path)


def test_a_port_without_the_drives_id_leads_to_it_only_if_it_is_the_one_board(
    tmp_path, monkeypatch
):
    ports = [SimpleNamespace(device=f"COM{n}", serial_number="066", vid=0x0483) for n in (7, 8)]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    monkeypatch.setattr(usb_drive, "mounted", lambda labels: [st_link_drive(tmp_path, "0720")])
    image, flash = tmp_path / "image.bin", find_board("nucleo").flash
    image.write_bytes(b"image")
    with pytest.raises(NodeUnavailable, match="cannot tell which drive"):
        flash(image, "COM7")
    ports.pop()
    with pytest.raises(NodeUnavailable, match="cannot tell which drive"):
        flash(image, "COM8")
    consume(tmp_path, image)
    flash(image, "COM7")
