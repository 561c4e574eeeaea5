"""The cards' faults, as an application of the tokens meets them behind a reader of short APDUs."""

import pytest

from tests.pkcs11.client import ECDSA_SHA256, OAEP, PIN, Client, connect, over, refused
from tests.pkcs11.keys import MESSAGE, OAEP_PADDING, public_key, verify
from tests.pkcs11.served import tokens
from tests.support.cards import fresh
from vcard import Fault

pytestmark = pytest.mark.pcsc

KEY = "HCI.AUT.E256"


@pytest.fixture(scope="module")
def setup():
    with tokens(slots=1, short_apdus=True) as setup:
        yield setup


@pytest.fixture
def client(setup, slot):
    with connect(setup.variables) as connection:
        yield Client(over(connection))


def signs(slot, session):
    verify(slot.card, KEY, session.sign(KEY, ECDSA_SHA256, MESSAGE))


@pytest.mark.parametrize(
    "fault",
    [
        Fault.empty(on="PSO"),
        Fault.truncate(on="PSO"),
        Fault.mute(0.05, on="PSO"),
        Fault.status("6F00", on="PSO PrK.HCI.AUT.E256"),
    ],
    ids=str,
)
def test_a_spoilt_answer_costs_one_signature(slot, client, fault):
    session = client.session(pin=PIN)
    slot.inject(fault)
    with refused("DEVICE_ERROR"):
        session.sign(KEY, ECDSA_SHA256, MESSAGE)
    signs(slot, session)


def test_the_token_regains_its_login_after_a_reset(slot, client):
    session = client.session(pin=PIN)
    slot.inject(Fault.reset(on="SELECT"))
    signs(slot, session)
    assert slot.struck


def test_a_reset_while_the_certificates_are_read_costs_no_key(slot, client):
    slot.inject(Fault.reset(on="READ BINARY EF.C.HCI.AUT.E256"))
    signs(slot, client.session(pin=PIN))
    assert slot.struck


def test_a_dead_card_is_no_token_until_it_is_cleared(slot, client):
    session = client.session(pin=PIN)
    session.SignInit(ECDSA_SHA256, session.key(KEY))
    slot.inject(Fault.dead())
    with refused("DEVICE_REMOVED"):
        session.Sign(MESSAGE, 64)
    assert client.labels() == {}
    with refused("TOKEN_NOT_RECOGNIZED"):
        client.GetTokenInfo(0)
    slot.clear_faults()
    signs(slot, client.session(pin=PIN))


def test_the_other_error_for_a_pulled_card_is_a_removal_too(slot, client):
    session = client.session(pin=PIN)
    slot.inject(Fault.pull_before(on="PSO", no_smartcard=True))
    with refused("DEVICE_REMOVED"):
        session.sign(KEY, ECDSA_SHA256, MESSAGE)


def test_a_contactless_card_is_read_through_the_short_reader(setup, slot, client):
    slot.eject()
    card = setup.rig.insert(fresh("egk", contactless=True)).card
    verify(card, "CH.AUT.E256", client.session(pin=PIN).sign("CH.AUT.E256", ECDSA_SHA256, MESSAGE))


def test_deciphering_with_rsa_does_not_fit_the_short_reader(slot, client):
    session, key = client.session(pin=PIN), "HCI.ENC.R2048"
    with refused("DEVICE_ERROR"):
        session.decrypt(key, OAEP, public_key(slot.card, key).encrypt(MESSAGE, OAEP_PADDING))
    signs(slot, session)
