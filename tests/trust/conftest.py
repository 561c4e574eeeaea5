import pytest

from tests.support.cards import fresh
from tests.support.trust import AUT, certificates
from vcard import Trust


@pytest.fixture(scope="session")
def shared_trust():
    with Trust() as trust:
        yield trust


@pytest.fixture
def trust(shared_trust):
    yield shared_trust
    shared_trust.clear_faults()
    shared_trust.restore()
    shared_trust.observers.clear()


@pytest.fixture
def smcb(trust):
    card = fresh("smcb")
    trust.add(card)
    return card


@pytest.fixture
def aut(smcb):
    return certificates(smcb)[AUT]
