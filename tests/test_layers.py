"""Which package may import which, and who may know a policy's name."""

import ast
import graphlib
import re
from collections import defaultdict

import pytest

from firmware.policies import NAMES
from tests.boards.test_board_homes import words_of_code
from tests.support import ROOT

OURS = {"firmware", "channel", "boards", "hostsim"}
MICROPYTHON = {"array", "binascii", "io", "struct", "sys"}
FOR_TYPES_ONLY = {"collections", "typing"}


def imports(package):
    found = set()
    for file in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                found |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.module:
                found.add(node.module.split(".")[0])
    return found - {package}


@pytest.mark.parametrize(("package", "allowed"), [("channel", set()), ("boards", {"firmware"})])
def test_lower_layers_do_not_reach_up(package, allowed):
    assert imports(package) & OURS == allowed


def file_of(module):
    path = ROOT.joinpath(*module.split("."))
    return next((p for p in (path.with_suffix(".py"), path / "__init__.py") if p.is_file()), None)


def files_imported_by(file):
    """Wherever the import stands: in a function, or under TYPE_CHECKING."""
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            yield from (file_of(alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import"
            for alias in node.names:
                yield file_of(f"{node.module}.{alias.name}") or file_of(node.module)


@pytest.mark.parametrize("package", sorted(OURS))
def test_no_import_runs_in_a_circle(package):
    """Not among files, and not among the folders that lie side by side either."""
    needs = defaultdict(set)
    for file in (ROOT / package).rglob("*.py"):
        for imported in filter(None, files_imported_by(file)):
            ours, theirs = file.relative_to(ROOT).parts, imported.relative_to(ROOT).parts
            needs[ours].add(theirs)
            # A board's documented imports tie the folders `host` and `toolchain` both ways.
            if package != "boards":
                depth = next(at for at, part in enumerate(ours) if part != theirs[at]) + 1
                needs[ours[:depth]].add(theirs[:depth])
    assert len(needs) > 10
    graphlib.TopologicalSorter(needs).prepare()


def test_the_firmware_needs_only_what_micropython_has():
    assert imports("firmware") <= MICROPYTHON | FOR_TYPES_ONLY


def test_nothing_imports_the_command_line():
    for package in OURS:
        for file in (ROOT / package).rglob("*.py"):
            if not file.is_relative_to(ROOT / "hostsim" / "cli") and file.name != "__main__.py":
                assert not re.search(r"hostsim(\.| import )cli\b", file.read_text()), file


@pytest.mark.parametrize("policy", NAMES)
def test_a_policy_has_one_file_in_each_of_its_three_homes(policy):
    for home in ("hostsim/policies/{}.py", "firmware/policies/{}.py", "firmware/c/policies/{}.c"):
        assert (ROOT / home.format(policy)).is_file()


def test_nothing_else_knows_a_policys_name():
    """But for the two lists of protocol numbers, and the study that tests the paper's policies."""
    # These three are also words of the model: what the pin carries, a low slot, and a trait.
    names = set(NAMES) - {"feedback", "beacon", "blind"}
    homes = [
        "hostsim/policies",
        "firmware/policies",
        "firmware/c/policies",
        "hostsim/studies/paper",
    ]
    homes.append("firmware/c/dualeh.h")
    for file in (file for package in OURS for file in (ROOT / package).rglob("*")):
        if any(file.is_relative_to(ROOT / home) for home in homes):
            continue
        if file.suffix == ".py":
            assert not words_of_code(file) & names, file
            assert not re.search('"(beacon|blind)"', file.read_text()), file
            is_default_or_a_heading = file.name in ("model.py", "compare.py")
            assert is_default_or_a_heading or '"feedback"' not in file.read_text(), file
        elif file.suffix in (".c", ".h"):
            code = re.sub(r"/\*.*?\*/", "", file.read_text(), flags=re.DOTALL).lower()
            assert not set(re.findall("[a-z]+", code)) & names, file
