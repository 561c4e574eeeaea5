"""Tokens and key files of cards with one family of X.509 keys."""

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import load_pem_private_key, pkcs12

from tests.pkcs11.client import CERTIFICATE, ECDSA_SHA256, PIN, PRIVATE_KEY, SHA256_PSS
from tests.pkcs11.keys import MESSAGE, public_key, verify
from tests.profiles.key_forms import AUT, CERTIFICATES, OTHER, SUFFIXES, every_form, every_profile, formed
from vcard import VcardError

SIGNING = {"ecc": ECDSA_SHA256, "rsa": SHA256_PSS}


@every_profile
@every_form
def test_the_tokens_offer_the_one_family(insert, profile, keys, unused):
    card = formed(profile, keys, unused)
    client = insert(card).application()
    offered = client.GetMechanismList(0, 100)
    assert (SIGNING[keys][0] in offered, SIGNING[OTHER[keys]][0] in offered) == (True, False)
    sessions = [client.session(slot, None if profile == "gsmckt" else PIN) for slot in client.labels()]
    for kind in (CERTIFICATE, PRIVATE_KEY):
        suffixes = [label.rpartition(".")[2] for session in sessions for label in session.labels(kind)]
        assert suffixes == [SUFFIXES[keys]] * CERTIFICATES[profile]
    label = f"{AUT[profile]}.{SUFFIXES[keys]}"
    verify(card, label, sessions[0].sign(label, SIGNING[keys], MESSAGE), pss=True)


@pytest.mark.parametrize("unused", ["empty", "deactivated", "absent"])
def test_an_smcb_of_5_0_0_is_a_token_over_the_air(insert, unused):
    card = formed("smcb", "ecc", unused, spec="5.0.0", contactless=True)
    session = insert(card).application().session(0, PIN)
    assert session.labels(PRIVATE_KEY) == ["HCI.ENC.E256", "HCI.AUT.E256", "HCI.OSIG.E256"]
    verify(card, "HCI.OSIG.E256", session.sign("HCI.OSIG.E256", ECDSA_SHA256, MESSAGE))


@every_profile
@every_form
def test_export_writes_the_keys_that_the_card_holds(tmp_path, profile, keys, unused):
    card = formed(profile, keys, unused)
    used, other = (f"{AUT[profile]}.{SUFFIXES[family]}" for family in (keys, OTHER[keys]))
    card.export(used, tmp_path / "used.pem")
    pem = (tmp_path / "used.pem").read_bytes()
    own, ca, *_ = x509.load_pem_x509_certificates(pem)
    own.verify_directly_issued_by(ca)
    key = load_pem_private_key(pem, None, unsafe_skip_rsa_key_validation=True)
    assert own.public_key() == key.public_key() == public_key(card, used)

    if unused in ("usable", "deactivated"):
        card.export(other, tmp_path / "other.p12")
        key, certificate, _ = pkcs12.load_key_and_certificates((tmp_path / "other.p12").read_bytes(), None)
        assert (key.public_key(), certificate) == (public_key(card, other), None)
    else:
        with pytest.raises(VcardError, match=f"no private key '{other}'; choose one of .*{used}"):
            card.export(other, tmp_path / "other.p12")
