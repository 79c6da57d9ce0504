"""The manual's commands run, and its tables agree with the code."""

import dataclasses
import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import hostsim
from hostsim.cli.app import COMMANDS
from hostsim.scenario.model import dotted_keys
from tests.support import ROOT, needs

PAGES = sorted(ROOT.glob("docs/*.md"))
FOLLOWED = [ROOT / "README.md", *sorted(ROOT.glob("docs/tutorials/*.md"))]  # by test_tutorials.py
BESIDE = [ROOT / "CONTRIBUTING.md", ROOT / "tests" / "field" / "README.md"]
MOST_PAGES, MOST_WORDS = 27, 33_000
ALL_TOOLS = needs(
    "cc", "avr-gcc", "simavr", "arm-none-eabi-gcc", "qemu-system-arm", "arduino-builder"
)


def text(name):
    return (ROOT / "docs" / f"{name}.md").read_text()


def blocks(page, *languages):
    found = re.findall(r"^( *)```(\w+)\n(.*?)^\1```$", page.read_text(), re.M | re.S)
    return [(kind, textwrap.dedent(code)) for _, kind, code in found if kind in languages]


def pages_with(*languages):
    chosen = [page for page in PAGES if blocks(page, *languages)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.stem)


@ALL_TOOLS
@pages_with("sh", "python")
@pytest.mark.slow
def test_the_commands_run_in_page_order(page, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, code in blocks(page, "sh", "python"):
        runner = ["bash", "-euo", "pipefail"] if language == "sh" else [sys.executable]
        options = {"cwd": tmp_path, "env": os.environ | {"PATH": path}, "text": True}
        done = subprocess.run([*runner, "-c", code], capture_output=True, **options)
        assert done.returncode == 0, code + done.stdout + done.stderr


@pages_with("toml")
def test_the_scenarios_run(page, tmp_path):
    for _, code in blocks(page, "toml"):
        (tmp_path / "scenario.toml").write_text(code)
        without_boards = {"slots": 100, "tx.node": "python", "rx.node": "python"}
        assert hostsim.run(tmp_path / "scenario.toml", without_boards).slots == 100


@pytest.mark.parametrize("page", PAGES + FOLLOWED + BESIDE, ids=lambda page: page.stem)
def test_the_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
        file, _, anchor = target.partition("#")
        linked = page.parent / file if file else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.+)", linked.read_text(), re.M)
            slugs = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
            assert anchor in slugs, target


def test_the_contents_list_every_page_and_the_readme_every_command():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES + FOLLOWED if f"{page.name})" not in text("README")] == []
    assert [
        name for names in COMMANDS.values() for name in names if f"`{name}`" not in readme
    ] == []


def test_the_manual_can_be_finished():
    words = {page: len(page.read_text().split()) for page in ROOT.glob("docs/**/*.md")}
    assert len(words) <= MOST_PAGES
    assert sum(words.values()) <= MOST_WORDS


def test_every_scenario_key_is_described():
    described = text("scenario") + text("recordings").replace("`--", "`").replace("-", "_")
    for key in dotted_keys():
        short = re.sub(r"^[tr]x\.(harvest\.|chip\.)?", "", key)
        page = text("chips") if ".chip." in key else described
        assert f"`{key}`" in page or f"`{short}`" in page, key


def test_every_result_field_and_api_name_is_described():
    for kind in (hostsim.Result, hostsim.NodeResult):
        for field in dataclasses.fields(kind):
            assert f"`{field.name}`" in text("results")
    for name in hostsim.__all__:
        assert getattr(hostsim, name).__name__ == name
        assert f"`{name}" in text("api")
