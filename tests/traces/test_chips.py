"""The low-power pair on recorded sun."""

import pytest

from tests.benchmarks.chips import LINKS, ROLES, run_chips, sunny
from tests.boards.uno_rig import needs_uno
from tests.support import stated


@needs_uno
@pytest.mark.parametrize("link", LINKS)
def test_two_days_deliver_the_slot_level_rate_at_the_current_that_the_manual_gives(link):
    _, result, share = run_chips(sunny(link, 2))
    assert (share, result["warnings"]) == (pytest.approx(1, abs=0.05), [])
    said = stated("measurements", link.replace(",", "`,") + r" \| ([\d.]+) µA \| ([\d.]+) µA")
    assert [1e6 * result[role]["chip"]["mean_current_a"] for role in ROLES] == pytest.approx(
        said, abs=0.1
    )
