"""A board is one folder, and no code outside the boards' folders knows its name."""

import ast
import re
import shutil
import subprocess
import sys

import pytest

from boards.catalog import all_boards
from tests.boards.uno_rig import needs_arm
from tests.support import ROOT

HOMES = [file.parent for file in ROOT.glob("boards/*/board.py")]
WITH_NEW_BOARD = (
    "import sys, hostsim.cli, boards; boards.__path__.append(sys.argv.pop(1)); hostsim.cli.main()"
)


def words_of_code(file):
    """Without comments and docstrings, which may give a board as an example."""
    tree = ast.parse(file.read_text())
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
    return set(re.findall(r"[a-z0-9]+(?:-[tr]x)?", ast.unparse(tree)))


def test_only_a_boards_folder_names_it():
    names = set(all_boards()) - {"micropython", "sources"}  # a kind of node, and a common word
    assert len(names) >= 5
    for package in ("firmware", "channel", "boards", "hostsim"):
        for file in (ROOT / package).rglob("*.py"):
            if not any(file.is_relative_to(home) for home in HOMES):
                assert not words_of_code(file) & names, file


@needs_arm
@pytest.mark.slow
def test_the_page_on_adding_a_board_gives_one_that_is_offered_and_conforms(tmp_path):
    page = (ROOT / "CONTRIBUTING.md").read_text().partition("## Adding a board")[2]
    (tmp_path / "boards").mkdir()
    shutil.copytree(ROOT / "boards" / "nucleo", tmp_path / "boards" / "nucleo")
    commands = re.findall(r"^\$ (.*)", page, re.M)
    for command in commands[:-2]:
        subprocess.run(command, shell=True, cwd=tmp_path, check=True)

    def said(*arguments):
        command = [sys.executable, "-P", "-c", WITH_NEW_BOARD, tmp_path / "boards", *arguments]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        return done.stdout + done.stderr

    assert "f405" in said("build", "--help")
    assert "Did you mean emu:f405?" in said("conform", "emu:f450")
    build, conform = (command.split()[1:] for command in commands[-2:])
    assert "Wrote dualeh-f405.bin" in said(*build)
    judged = said(*conform, "--case", "rx/greedy/*", "--set", "timeout_s=30")
    assert re.search(r"build f405.* [1-9]\d* passed, 0 failed", judged, re.S)


def test_listing_the_boards_imports_no_library():
    program = "import sys, boards.catalog as c; c.all_boards(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "boards.uno.board" in loaded
    assert not {"serial", "msgpack", "numpy", "platformdirs", "elftools"} & set(loaded)
