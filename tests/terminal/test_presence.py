"""The proof of patient presence. The commands are those that gematik/popp-sample-code sends at commit aad5429."""

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils

from cos.model.files import TransparentFile
from cos.model.keys import PrivateKey
from profiles.pki.authorities import ti_cv
from profiles.pki.keys import new_elc_key
from tests.support.cards import fresh, ok
from tests.support.images import imported
from vcard.storage.pki import open_pki
from vcard.terminal import Connection, ElcCertificate, TerminalError, pace, prove_presence

OPENING = ["00a4040c07d2760001448000", "00b0910000", "00b0870000", "00b0860000"]
SELECT_ESIGN, READ_X509 = "00a4040c0aa000000167455349474e", "00b08400000000"
SUPPORTED_VERSIONS = ("040400", "040401", "040500", "040501", "040502", "040600", "040700")
NONCE = bytes(range(24))

both_interfaces = pytest.mark.parametrize("can", [None, "123123"])


def egk(can, **settings):
    return fresh("egk", contactless=can is not None, **settings)


@both_interfaces
@pytest.mark.parametrize("settings", [{}, {"cv_root": 2}, {"pin_state": "blocked"}])
def test_the_holder_is_identified(can, settings):
    card, seen = egk(can, **settings), []
    card.observers.append(seen.append)
    for _ in range(2):  # The second time, the card knows the service's CA.
        presence = prove_presence(Connection(card), can=can)
        assert (presence.kvnr, presence.insurer_id) == ("X123456788", "109999994")
    assert presence.cv_certificate.content.chr.hex() == "0009" + card.iccsn
    assert seen[-1].secure
    assert [exchange.cautions for exchange in seen if exchange.cautions] == []


def test_the_flow_begins_as_the_sample_does():
    card, seen = egk(None), []
    card.observers.append(seen.append)
    prove_presence(Connection(card))
    assert [exchange.apdu.hex() for exchange in seen[:6]] == [*OPENING, "80ca0100000000", "002241a406840109800154"]


@both_interfaces
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"validity": "expired"}, "CV certificate is valid from"),
        ({"validity": "future"}, "CV certificate is valid from"),
        ({"issuer": "untrusted"}, "not trusted"),
    ],
)
def test_a_doubtful_card_proves_nothing(can, settings, message):
    with pytest.raises(TerminalError, match=message):
        prove_presence(Connection(egk(can, **settings)), can=can)


@both_interfaces
def test_the_certificates_without_their_key_prove_nothing(can):
    card = egk(can)
    card.system.find("PrK.eGK.AUT_CVC.E256", PrivateKey).key = new_elc_key()
    with pytest.raises(TerminalError, match="does not fit" if can else "6988"):
        prove_presence(Connection(card), can=can)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"issuer": "untrusted"}, "E256 is damaged or not trusted"),
        ({"validity": "expired"}, "E256 is valid from"),
    ],
)
def test_the_x509_certificate_is_checked_too(settings, message):
    name = "EF.C.CH.AUT.E256"
    card = egk(None)
    card.system.find(name, TransparentFile).body = egk(None, **settings).system.find(name, TransparentFile).body
    with pytest.raises(TerminalError, match=message):
        prove_presence(Connection(card))


def test_a_pseudonym_identifies_nobody():
    card = egk(None)
    own, pseudonym = (card.system.find(f"EF.C.CH.{name}.E256", TransparentFile) for name in ("AUT", "AUTN"))
    own.body = pseudonym.body
    with pytest.raises(TerminalError, match="names no insured person"):
        prove_presence(Connection(card))


@pytest.mark.parametrize(("version", "message"), [("ef05c103040302", "older than 4.4.0"), ("ef05", "malformed")])
def test_the_version_is_checked(version, message):
    card = egk(None)
    card.system.find("EF.Version2", TransparentFile).body = bytes.fromhex(version)
    with pytest.raises(TerminalError, match=message):
        prove_presence(Connection(card))


@pytest.mark.parametrize(
    ("profile", "contactless", "message"),
    [("smcb", False, "needs an eGK"), ("egk-g1", False, "needs an eGK"), ("egk", True, "give the card's CAN")],
)
def test_the_wrong_card_or_interface_is_explained(profile, contactless, message):
    with pytest.raises(TerminalError, match=message):
        prove_presence(Connection(fresh(profile, contactless=contactless)))


def test_the_samples_contact_scenario():
    """The sample reads the certificate without secure messaging, although it has just negotiated keys."""
    card, service = egk(None), ti_cv.terminal(open_pki())
    _, version, *_ = (ok(card, apdu) for apdu in OPENING)
    assert version[2:9].hex() == "c003020000c103" and version[9:12].hex() in SUPPORTED_VERSIONS
    assert service.chain[0].content.car in ok(card, "80ca0100000000")
    ok(card, "002241a406840109800154")
    for certificate in service.chain:
        ok(card, "002281b60a8308", certificate.content.car)
        ok(card, "002a00be", bytes([len(certificate.value)]), certificate.value)
    assert ok(card, "10860000107c0ec30c", service.name, "00").hex().startswith("7c43854104")
    ok(card, "00860000457c438541", new_elc_key().public.point)
    ok(card, SELECT_ESIGN)
    assert "OU=X123456788" in x509.load_der_x509_certificate(ok(card, READ_X509)).subject.rfc4514_string()


@pytest.mark.parametrize("source", [fresh, imported])
def test_the_samples_contactless_scenario(source):
    channel = pace(Connection(source("egk", contactless=True)), "123123")
    apdus = [*OPENING, SELECT_ESIGN, "002241a406840109800100", READ_X509, f"0088000018{NONCE.hex()}00"]
    *_, cvc, _, _, certificate, signature = (ok(channel, apdu) for apdu in apdus)
    x509.load_der_x509_certificate(certificate)
    point = ElcCertificate.parse(cvc).content.key.point
    key = ec.EllipticCurvePublicKey.from_encoded_point(ec.BrainpoolP256R1(), point)
    der = utils.encode_dss_signature(int.from_bytes(signature[:32]), int.from_bytes(signature[32:]))
    key.verify(der, (NONCE + b"\0").rjust(32, b"\0"), ec.ECDSA(utils.Prehashed(hashes.SHA256())))
