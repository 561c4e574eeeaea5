import pytest

from tests.support.sicct import Bench, running


@pytest.fixture
def bench():
    return Bench()


@pytest.fixture
def events():
    return []


@pytest.fixture
def rig(tmp_path, events):
    with running(tmp_path, events=events) as rig:
        yield rig
