import pytest

from tests.pkcs11.direct import DirectReaders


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
