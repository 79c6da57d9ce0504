"""The manual's tables of efficiencies are what their benchmark prints today."""

import re

import pytest

from tests.benchmarks import policies
from tests.support import ROOT, needs


def words(text):
    """Without a table's rules and padding."""
    return " ".join(re.sub(r"[|`]|---", "", text).split())


@pytest.mark.slow
@needs("cc")
@pytest.mark.parametrize("measure", [policies.paper, policies.frames])
def test_the_table_is_current(measure, capsys):
    measure()
    table = words(capsys.readouterr().out)
    assert len(table) > 100
    assert table in words((ROOT / "docs" / "policies.md").read_text())
