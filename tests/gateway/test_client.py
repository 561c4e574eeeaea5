"""vcard.terminal.gateway, beyond what the example and the profile use of it."""

import hashlib
from functools import partial

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support.cards import fresh, stored
from vcard.terminal import Connection, StatusError, TerminalError, gateway
from vcard.terminal.gateway import CryptoAlg, KeyReference, Purpose, Usage, references

PIN = "1234567890"
DIGEST = hashlib.sha256(b"message").digest()


@pytest.fixture
def pki():
    return gateway.SmPki()


@pytest.fixture
def module(pki):
    module = gateway.connect(fresh("smgw"))
    module.pace(PIN, "secp384r1", 256)
    pki.administrator().authenticate(module)
    return module


def test_a_key_pair_of_ones_own(module):
    key = KeyReference(Usage.AT, b"\x90")
    module.create_key(key, CryptoAlg.ECKA_EG, CryptoAlg.ECDSA_PLAIN_SIGNATURES, usage_limit=2)
    public = module.generate_key(key, "brainpoolP512r1")
    module.deactivate_key(key)
    module.activate_key(key)
    assert module.public_key(key) == public
    signature = module.sign(key, DIGEST)
    public.verify(gateway.der_signature(signature), b"message", ec.ECDSA(hashes.SHA256()))
    assert module.verify(public, DIGEST, signature) and not module.verify(public, bytes(32), signature)
    peer = ec.generate_private_key(public.curve)
    assert module.agree_as_recipient(key, peer.public_key()) == peer.exchange(ec.ECDH(), public)
    with pytest.raises(StatusError, match="INTERNAL AUTHENTICATE with 6982"):
        module.sign(key, DIGEST)


def test_content_for_a_stored_and_for_a_given_recipient(module, pki):
    private, held = ec.generate_private_key(ec.SECP256R1()), KeyReference(Usage.AT, b"market")
    module.create_key(held, CryptoAlg.ECKA_EG)
    pki.administrator().import_key(module, held, private.public_key())
    for recipient in (held, private.public_key()):
        point, secret = module.agree_as_initiator(recipient)
        assert secret == private.exchange(ec.ECDH(), ec.EllipticCurvePublicKey.from_encoded_point(private.curve, point))


def test_administrators_take_turns_in_the_two_key_sets(module, pki):
    current, successor, key_set = pki.administrator(1), pki.administrator(2), 1
    for expected in (2, 1, 2):
        new_set = current.hand_over(module, successor.certificates, key_set)
        module.pace(PIN)
        successor.authenticate(module, new_set)
        gateway.retire_administrator(module, key_set)
        with pytest.raises(StatusError, match="6982"):
            current.authenticate(module, key_set)
        assert new_set == expected
        current, successor, key_set = successor, current, new_set


def test_pin_random_numbers_and_the_master_file(module):
    module.change_pin(PIN, "0" * 16)
    module.pace("0" * 16)
    assert [len(module.random(size)) for size in (1, 256)] == [1, 256]
    module.select_master_file()
    assert module.connection.read_record(1, sfi=0x1A) == b"TR-03109-2 v1.1"


def pre_personalise(card, pki, administrator, **options):
    module = gateway.connect(Connection(card, extended=False))
    certify = partial(pki.certify, "EVCD0000000001")
    gateway.pre_personalise(
        module, pin=PIN, root=pki.root, ca=pki.ca, certify=certify, administrator=administrator, **options
    )
    return module


def test_pre_personalisation_with_short_apdus(pki):
    module = pre_personalise(fresh("smgw", stage="initialised"), pki, pki.administrator(2).certificates)
    with pytest.raises(StatusError, match="knows another administrator"):
        pki.administrator(1).authenticate(module)
    pki.administrator(2).authenticate(module)
    assert set(gateway.personalise(module)) == {Purpose.TLS, Purpose.SIG, Purpose.ENC}


def test_a_mistake_in_pre_personalisation_leaves_the_module_as_delivered(pki, tmp_path):
    card, foreign = fresh("smgw", stage="initialised"), gateway.SmPki(tmp_path / "pki").administrator()
    own, before = pki.administrator().certificates, stored(card)
    for certificates, options, message in (
        ({**own, Purpose.AUT: foreign.certificates[Purpose.AUT]}, {}, "is not signed by"),
        ({Purpose.TLS: own[Purpose.TLS], Purpose.SIG: own[Purpose.SIG]}, {}, "lacks a certificate for ENC and AUT"),
        (own, {"curve": "P-521"}, "no curve"),
    ):
        with pytest.raises(TerminalError, match=message):
            pre_personalise(card, pki, certificates, **options)
        assert stored(card) == before


def test_the_module_checks_a_certificate_with_a_stored_key(module, pki):
    gateway.check_certificate(module, pki.ca, references.root_key(), ec.BrainpoolP256R1())
    with pytest.raises(TerminalError, match="is not signed by the module's key 00000101"):
        gateway.check_certificate(module, pki.ca, references.ca_key(), ec.BrainpoolP256R1())


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda module: module.pace("0000000000"), "6300.*check the CAN or PIN"),
        (lambda module: module.pace(PIN, "P-521"), "no curve 'P-521'"),
        (lambda module: module.pace(PIN, key_bits=64), "128, 192 or 256"),
        (lambda module: module.random(0), "1 to 256"),
        (lambda module: module.begin_pre_personalisation(), "stage=initialised"),
        (lambda module: module.agree_as_client(ec.generate_private_key(ec.SECP521R1()).public_key()), "no curve"),
        (lambda module: references.root_key(11), "from 1 to 10"),
        (lambda module: (module.reset(), gateway.SmPki().administrator().authenticate(module)), "call pace first"),
    ],
)
def test_mistakes_are_explained(module, action, message):
    with pytest.raises(TerminalError, match=message):
        action(module)
