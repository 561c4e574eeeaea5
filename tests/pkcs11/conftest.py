import pytest

from tests.pkcs11.direct import DirectReaders
from tests.support.cards import fresh


@pytest.fixture
def slot(setup):
    """An SMC-B in the readers of the module's own fixture `setup`."""
    yield setup.rig.insert(fresh("smcb"))
    setup.rig.clear()


@pytest.fixture
def insert():
    """Puts cards into readers in this process. The tokens' commands must raise no caution."""
    cautions = []

    def insert(*cards):
        for card in filter(None, cards):
            card.observers.append(lambda exchange: cautions.extend(exchange.cautions))
        return DirectReaders(*cards)

    yield insert
    assert not cautions
