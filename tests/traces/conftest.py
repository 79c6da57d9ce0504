import pytest

from tests.field.scenarios import RecordingUnusable


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """A missing or altered recording fails its test with the cure, and no traceback."""
    try:
        return (yield)
    except RecordingUnusable as problem:
        raise pytest.fail.Exception(str(problem), pytrace=False) from None
