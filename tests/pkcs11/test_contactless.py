"""Cards over the air: the same tokens, inside a PACE channel."""

import pytest

from tests.pkcs11.client import CERTIFICATE, ECDSA_SHA256, OAEP, PIN, SHA256_PSS, refused
from tests.pkcs11.keys import MESSAGE, OAEP_PADDING, public_key, verify
from tests.pkcs11.served import require_tokens
from tests.support.cards import fresh, ok, send
from tests.support.pcsc import refusal, vcard


@pytest.mark.parametrize(("profile", "holder"), [("egk", "CH"), ("hba", "HP")])
def test_the_token_is_that_of_the_contacts(insert, profile, holder):
    card = fresh(profile, contactless=True)
    client = insert(card, fresh(profile)).application()
    assert client.GetTokenInfo(0)[:5] == client.GetTokenInfo(1)[:5]
    session = client.session(0, PIN)
    assert session.labels(CERTIFICATE) == client.session(1, PIN).labels(CERTIFICATE)
    signing, deciphering = f"{holder}.AUT.R2048", f"{holder}.ENC.R2048"
    verify(card, signing, session.sign(signing, SHA256_PSS, MESSAGE), pss=True)
    ok(card, "00A4040C")  # Another client ends the channel.
    assert session.decrypt(deciphering, OAEP, public_key(card, deciphering).encrypt(MESSAGE, OAEP_PADDING)) == MESSAGE
    assert len(session.GenerateRandom(300)) == 300
    session.SetPIN(PIN, b"654321")
    session.Logout()
    with refused("PIN_INCORRECT"):
        session.Login(1, PIN)
    assert send(card, "00B0820000") == "6982"


def test_a_qualified_signature(insert):
    card = fresh("hba", contactless=True)
    session = insert(card).application().session(0x100, PIN)
    session.SignInit(ECDSA_SHA256, session.key("HP.QES.E256"))
    session.Login(2, PIN)
    verify(card, "HP.QES.E256", session.Sign(MESSAGE, 64))


@pytest.mark.pcsc
def test_the_environment_gives_the_can():
    require_tokens("pkcs11-tool")
    listing = ["sh", "-c", "pkcs11-tool --module $VCARD_PKCS11_MODULE --login --pin 123456 --list-objects"]
    command = ["exec", "egk:contactless,can=654321", "--pkcs11", "--strict", "--", *listing]
    assert "CH.AUTN.E256" in vcard(*command, env={"VCARD_PKCS11_CAN": "654321"}).stdout
    assert "6 digits" in refusal(vcard(*command, env={"VCARD_PKCS11_CAN": "12x"}, check=False))
