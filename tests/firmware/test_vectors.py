"""Golden vectors, new and stored, against the manual's rules and against the C core alone."""

import subprocess

import pytest

from hostsim.policies import BUILT_IN
from tests.firmware import model
from tests.firmware.test_c_port import CORE, HERE, clang
from tests.support import SAMPLES, dualeh, needs

STORED = ["vectors-v1.txt", "vectors-v2.txt"]


@pytest.fixture(scope="module")
def vectors(tmp_path_factory):
    new = tmp_path_factory.mktemp("vectors") / "new"
    dualeh("conform", "--vectors", new, "--vectors-version", 2, "--random", 12)
    return {"new": new.read_text()} | {name: (SAMPLES / name).read_text() for name in STORED}


def cases_in(text):
    """Each case's name, role and policy, its first registers, and each slot's three parts."""
    heading, *cases = text.split("\ncase ")
    inputs = {"dualeh-vectors 1": 3, "dualeh-vectors 2": 4}[heading]
    for case in cases:
        name, *lines = (line.split() for line in case.replace(" ", "\ncase ", 1).splitlines())
        (role, policy, size, count), start, *slots = ([*map(int, each[1:])] for each in lines)
        assert (size, count) == (len(start), len(slots))
        parts = [(slot[:inputs], slot[inputs], slot[inputs + 1 :]) for slot in slots]
        yield name[0], role, policy, start, parts


@pytest.mark.parametrize("source", ["new", *STORED])
def test_the_manuals_rules_give_the_vectors(vectors, source):
    judged = set()
    for name, role, policy, start, slots in cases_in(vectors[source]):
        if policy < len(model.POLICIES):
            node = model.Node(role, policy, start)
            for index, (inputs, output, registers) in enumerate(slots):
                assert (node.run_slot(*inputs), node.words()) == (output, registers), (name, index)
            judged.add((role, policy))
    assert len(judged) == 12


@needs("clang")
def test_the_c_core_alone_gives_the_vectors_of_version_2(vectors, tmp_path):
    program = clang(tmp_path / "replay", HERE / "replay_vectors.c", *CORE)

    def said(text):
        return subprocess.run(program, input=text, text=True, capture_output=True).stdout

    for text in (vectors["new"], vectors["vectors-v2.txt"]):
        assert said(text) == f"{len(list(cases_in(text)))} cases agree\n"
    assert {case[0].split("/")[1] for case in cases_in(vectors["new"])} == set(list(BUILT_IN)[:7])

    stored = vectors["vectors-v2.txt"]
    assert "differs" in said(stored.rstrip() + "1\n")  # in the very last register
    assert said(stored + "rubbish\n") == ""


def test_the_stored_vectors_of_version_3_are_still_written(tmp_path):
    arguments = ["--vectors-version", 3, "--case", "?x/blind/*-just-paid"]
    dualeh("conform", "--vectors", tmp_path / "new", *arguments)
    assert (tmp_path / "new").read_text() == (SAMPLES / "vectors-v3.txt").read_text()
    # The parts are named last, and a slot has a fifth input: the cold harvest.
    assert "\ncase tx/blind/supply-boot-just-paid 0 7 80 8 4\n" in (tmp_path / "new").read_text()
    assert "\nslot 9 1 1 0 2 0 " in (tmp_path / "new").read_text()
