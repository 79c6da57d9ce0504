"""Run with `pytest`. The reference is the same scenario without chips, slot by slot."""

from pathlib import Path

import pytest

from dualeh import open_record

SCENARIO = Path(__file__).with_name("scenario.toml")
ROLES = ("tx", "rx")


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    return tmp_path_factory.mktemp("records")


@pytest.fixture(scope="module")
def result(dualeh, records):
    """A warning names a fault such as no sleep or a radio left on, and all else follows from it."""
    found = dualeh.run(SCENARIO, record=records / "chips.rec")
    if found.warnings:
        pytest.fail("\n".join(found.warnings), pytrace=False)
    return found


@pytest.fixture(scope="module")
def reference(dualeh, records):
    return dualeh.reference(SCENARIO, record=records / "reference.rec")


@pytest.mark.parametrize("role", ROLES)
def test_the_processor_sleeps_deeply(result, role):
    chip = getattr(result, role).chip
    assert chip.mean_current_a < 5e-6, (
        f"{role} is awake for {chip.awake_share:.2%} of the time and idle for {chip.idle_share:.2%}"
    )


@pytest.mark.parametrize("role", ROLES)
def test_the_store_is_read_rightly(result, reference, records, role):
    """A policy steers the charge that it reads, so a wrong reading moves the true one."""
    found, expected = (
        open_record(records / name).read()[f"{role}_battery"].mean()
        for name in ("chips.rec", "reference.rec")
    )
    assert found == pytest.approx(expected, rel=0.1), (
        f"{role}'s store holds {found:.2f} J on average, and the reference's {expected:.2f} J. "
        f"Is the divider in gauge.h that of {role}.chip.divider?"
    )


def test_the_rate_is_the_references(result, reference):
    assert result.throughput == pytest.approx(reference.throughput, rel=0.05)


def test_both_come_back_after_the_dark(dualeh, result, tmp_path):
    (tmp_path / "dark.csv").write_text("time (h),power (mW)\n0,0\n1,2\n2,2\n")
    dark = {"harvest.kind": "trace", "harvest.file": tmp_path / "dark.csv", "leakage": "0.3 mW"}
    keys = {f"{role}.{key}": value for role in ROLES for key, value in dark.items()}
    found = dualeh.run(SCENARIO, keys, record=tmp_path / "dark.rec")
    assert (found.tx.brownouts, found.rx.brownouts) == (1, 1)
    last_hour = open_record(tmp_path / "dark.rec").read(2 * 3600)["rate"]
    assert last_hour.mean() > 0.5 * result.throughput
