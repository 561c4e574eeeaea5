import pytest

from tests.support.api import served
from tests.support.cards import fresh


@pytest.fixture
def folder(tmp_path):
    """What --cards names."""
    (tmp_path / "cards").mkdir()
    return tmp_path / "cards"


@pytest.fixture
def api(folder):
    """An SMC-B in slot 0, two empty slots and a keypad."""
    with served(fresh("smcb"), slots=3, pinpad="manual", card_folder=folder) as client:
        yield client
