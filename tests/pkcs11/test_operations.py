"""Signing, deciphering, deriving and random numbers."""

import hashlib
from datetime import datetime

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from cos.crypto.rsa import RsaPrivateKey
from cos.model.files import TransparentFile
from cos.model.keys import PrivateKey
from tests.pkcs11.client import (
    CLASS,
    ECDSA,
    ECDSA_SHA256,
    KEY_TYPE,
    OAEP,
    PIN,
    PRIVATE,
    PRIVATE_KEY,
    PSS,
    PUBLIC_KEY,
    RSA_PKCS,
    SECRET_KEY,
    SENSITIVE,
    SHA256,
    SHA256_PSS,
    SHA256_RSA_PKCS,
    TOKEN,
    VALUE,
    VALUE_LEN,
    refused,
    request,
)
from tests.pkcs11.keys import MESSAGE, OAEP_PADDING, public_key, verify
from tests.support.cards import fresh

DIGEST = hashlib.sha256(MESSAGE).digest()
GATEWAY_PIN = b"1234567890"
HASHING = {
    0x06: hashes.SHA1, 0x40: hashes.SHA256, 0x41: hashes.SHA384, 0x42: hashes.SHA512, 0x43: hashes.SHA256,
    0x1042: hashes.SHA1, 0x1044: hashes.SHA256, 0x1045: hashes.SHA384, 0x1046: hashes.SHA512,
}  # fmt: skip


@pytest.fixture
def card():
    return fresh("smcb")


@pytest.fixture(params=[False, True], ids=["before 0.25.6", "from 0.25.6"])
def session(insert, card, request):
    return insert(card).application(newer=request.param).session(pin=PIN)


def commands(card):
    sent = []
    card.observers.append(sent.append)
    return sent


@pytest.mark.parametrize("kind", HASHING, ids=hex)
def test_hashing_mechanisms_sign_whole_and_in_parts(card, session, kind):
    label, mechanism = "HCI.AUT.E256" if kind > 0x1000 else "HCI.AUT.R2048", SHA256_PSS if kind == 0x43 else (kind,)
    verify(card, label, session.sign(label, mechanism, MESSAGE), HASHING[kind](), pss=kind == 0x43)
    session.SignInit(mechanism, session.key(label))
    for part in (MESSAGE[:3], b"", MESSAGE[3:]):
        session.SignUpdate(part)
    verify(card, label, session.SignFinal(256), HASHING[kind](), pss=kind == 0x43)


def test_raw_mechanisms_sign_a_digest(card, session):
    info = bytes.fromhex("3031300d060960864801650304020105000420") + DIGEST  # RFC 8017, 9.2
    verify(card, "HCI.AUT.R2048", session.sign("HCI.AUT.R2048", RSA_PKCS, info))
    verify(card, "HCI.OSIG.R2048", session.sign("HCI.OSIG.R2048", PSS, DIGEST), pss=True)
    verify(card, "HCI.OSIG.E256", session.sign("HCI.OSIG.E256", ECDSA, DIGEST))


@pytest.mark.parametrize(
    ("profile", "settings"),
    [("smcb", {}), ("hba", {}), ("egk", {}), ("gsmckt", {}), ("smcb-g1", {}), ("egk-g1", {"qes": "complete"})],
)
def test_every_key_does_what_it_offers(insert, profile, settings):
    card = fresh(profile, **settings)
    client = insert(card).application()
    done = 0
    for slot, name in client.labels().items():
        session = client.session(slot, None if "KT" in name else PIN)
        for label in session.labels(PRIVATE_KEY):
            key, public = session.key(label), public_key(card, label)
            for mechanism in (SHA256_RSA_PKCS, SHA256_PSS, ECDSA_SHA256):
                if key in session.find({0x108: True}) and _allows(session, key, mechanism):
                    session.SignInit(mechanism, key)
                    if session.attribute(key, 0x202):
                        session.Login(2, PIN)
                    verify(card, label, session.Sign(MESSAGE, 256), pss=mechanism is SHA256_PSS)
                    done += 1
            for mechanism, scheme in ((OAEP, OAEP_PADDING), (RSA_PKCS, padding.PKCS1v15())):
                if session.attribute(key, 0x105) and _allows(session, key, mechanism):
                    assert session.decrypt(label, mechanism, public.encrypt(MESSAGE, scheme)) == MESSAGE
                    done += 1
    assert done == {"smcb": 7, "hba": 6, "egk": 7, "gsmckt": 3, "smcb-g1": 8, "egk-g1": 9}[profile]


def _allows(session, key, mechanism):
    allowed = session.GetAttributeValue(key, {0x40000600: 0})[0][0x40000600]
    return mechanism is SHA256_PSS if allowed is None else mechanism[0] in allowed


@pytest.mark.parametrize(
    ("label", "mechanism", "code"),
    [
        ("HCI.OSIG.R2048", RSA_PKCS, "MECHANISM_INVALID"),
        ("HCI.AUT.R2048", (0x03,), "MECHANISM_INVALID"),  # CKM_RSA_X_509
        ("HCI.AUT.R2048", (0x44, 0x260, 3, 48), "MECHANISM_INVALID"),  # CKM_SHA384_RSA_PKCS_PSS
        ("HCI.AUT.R2048", OAEP, "MECHANISM_INVALID"),
        ("HCI.AUT.R2048", ECDSA, "KEY_TYPE_INCONSISTENT"),
        ("HCI.ENC.R2048", RSA_PKCS, "KEY_FUNCTION_NOT_PERMITTED"),
        ("HCI.ENC.E256", ECDSA, "KEY_FUNCTION_NOT_PERMITTED"),
        ("HCI.AUT.R2048", (0x0D, 0x260, 2, 32), "MECHANISM_PARAM_INVALID"),
        ("HCI.AUT.R2048", (0x0D, 0x250, 1, 32), "MECHANISM_PARAM_INVALID"),
        ("HCI.AUT.R2048", (0x0D, 0x250, 2, 222), "MECHANISM_PARAM_INVALID"),
    ],
)
def test_signatures_that_the_card_cannot_make(session, label, mechanism, code):
    with refused(code):
        session.SignInit(mechanism, session.key(label))


def test_only_a_private_key_signs(session):
    with refused("KEY_FUNCTION_NOT_PERMITTED"):
        session.SignInit(ECDSA, session.key("HCI.AUT.E256", PUBLIC_KEY))
    with refused("KEY_HANDLE_INVALID"):
        session.SignInit(ECDSA, 999)
    with refused("FUNCTION_NOT_SUPPORTED"):
        session.VerifyInit(ECDSA, session.key("HCI.AUT.E256", PUBLIC_KEY))


@pytest.mark.parametrize(
    ("label", "mechanism", "size"),
    [("HCI.AUT.R2048", RSA_PKCS, 103), ("HCI.AUT.R2048", PSS, 20), ("HCI.AUT.E256", ECDSA, 0)],
)
def test_input_of_a_wrong_length_ends_the_operation(session, label, mechanism, size):
    with refused("DATA_LEN_RANGE"):
        session.sign(label, mechanism, bytes(size))
    with refused("OPERATION_NOT_INITIALIZED"):
        session.Sign(DIGEST, 256)


def test_asking_for_the_size_costs_no_signature(card, session):
    session.SignInit(SHA256_RSA_PKCS, session.key("HCI.AUT.R2048"))
    sent = commands(card)
    assert (session.Sign(MESSAGE, 0), session.Sign(MESSAGE, 255), sent) == (256, 256, [])
    verify(card, "HCI.AUT.R2048", session.Sign(MESSAGE, 256))


def test_the_order_of_calls(session):
    key = session.key("HCI.AUT.E256")
    session.SignInit(ECDSA_SHA256, key)
    with refused("OPERATION_ACTIVE"):
        session.SignInit(ECDSA, key)
    session.SignUpdate(MESSAGE)
    with refused("OPERATION_ACTIVE"):
        session.Sign(MESSAGE, 64)
    session.SignInit(ECDSA, key)
    with refused("FUNCTION_NOT_SUPPORTED"):
        session.SignUpdate(DIGEST)


def test_deciphering_into_too_little_room_asks_the_card_once(card, session):
    cryptogram = public_key(card, "HCI.ENC.R2048").encrypt(MESSAGE, OAEP_PADDING)
    session.DecryptInit(OAEP, session.key("HCI.ENC.R2048"))
    assert (session.Decrypt(cryptogram, 0), session.Decrypt(cryptogram, 3)) == (256, len(MESSAGE))
    sent = commands(card)
    assert (session.Decrypt(cryptogram, len(MESSAGE)), sent) == (MESSAGE, [])


@pytest.mark.parametrize(
    ("label", "mechanism", "cryptogram", "code"),
    [
        ("HCI.ENC.R2048", OAEP, bytes(255), "ENCRYPTED_DATA_LEN_RANGE"),
        ("HCI.ENC.R2048", OAEP, bytes(255) + b"\x02", "ENCRYPTED_DATA_INVALID"),
        ("HCI.ENC.R2048", (0x09, 0x220, 1, 1, b""), b"", "MECHANISM_PARAM_INVALID"),
        ("HCI.ENC.R2048", (0x09, 0x250, 2, 1, b"label"), b"", "MECHANISM_PARAM_INVALID"),
        ("HCI.AUT.R2048", OAEP, b"", "KEY_FUNCTION_NOT_PERMITTED"),
    ],
    ids=range(5),
)
def test_what_cannot_be_deciphered(session, label, mechanism, cryptogram, code):
    with refused(code):
        session.decrypt(label, mechanism, cryptogram)


@pytest.mark.parametrize(("mechanism", "longest"), [(RSA_PKCS, 256 - 11), (OAEP, 256 - 2 * 32 - 2)])  # RFC 8017, 7
def test_a_public_key_enciphers_for_the_card_without_a_login(insert, card, mechanism, longest):
    session = insert(card).application().session()
    key = session.key("HCI.ENC.R2048", PUBLIC_KEY)
    session.EncryptInit(mechanism, key)
    with refused("DATA_LEN_RANGE"):
        session.Encrypt(bytes(longest + 1), 256)
    session.EncryptInit(mechanism, key)
    assert session.Encrypt(bytes(longest), 0) == 256
    session.Login(1, PIN)
    session.Logout()
    cryptogram = session.Encrypt(bytes(longest), 256)
    session.Login(1, PIN)
    assert session.decrypt("HCI.ENC.R2048", mechanism, cryptogram) == bytes(longest)


def test_only_the_public_half_of_a_deciphering_key_enciphers(session):
    for key in (session.key("HCI.ENC.R2048"), session.key("HCI.AUT.R2048", PUBLIC_KEY)):
        with refused("KEY_FUNCTION_NOT_PERMITTED"):
            session.EncryptInit(RSA_PKCS, key)
    with refused("KEY_FUNCTION_NOT_PERMITTED"):
        session.DecryptInit(RSA_PKCS, session.key("HCI.ENC.R2048", PUBLIC_KEY))


@pytest.mark.parametrize(("verb", "kind"), [("Decrypt", PRIVATE_KEY), ("Encrypt", PUBLIC_KEY)])
@pytest.mark.parametrize(("step", "arguments"), [("Update", (bytes(256), 256)), ("Final", (256,))])
def test_a_cipher_takes_no_parts_and_ends_at_the_attempt(session, verb, kind, step, arguments):
    getattr(session, f"{verb}Init")(OAEP, session.key("HCI.ENC.R2048", kind))
    for code in ("FUNCTION_NOT_SUPPORTED", "OPERATION_NOT_INITIALIZED"):
        with refused(code):
            getattr(session, verb + step)(*arguments)


@pytest.mark.parametrize(
    ("first", "second", "code"),
    [
        (("Digest", MESSAGE, 0), ("DigestFinal", 32), "OPERATION_ACTIVE"),
        (("Digest", MESSAGE, 31), ("DigestUpdate", MESSAGE), "OPERATION_ACTIVE"),
        (("DigestFinal", 0), ("Digest", MESSAGE, 32), "OPERATION_ACTIVE"),
        (("DigestUpdate", MESSAGE), ("DigestKey", 999), "KEY_HANDLE_INVALID"),
    ],
)
def test_a_call_out_of_turn_ends_the_operation(session, first, second, code):
    session.DigestInit(SHA256)
    getattr(session, first[0])(*first[1:])
    with refused(code):
        getattr(session, second[0])(*second[1:])
    session.DigestInit(SHA256)


def test_a_null_pointer_with_a_length_ends_the_operation(session):
    session.DigestInit(SHA256)
    with refused("ARGUMENTS_BAD"):
        session.client.send(request("DigestUpdate", session.handle, None)[:-1] + b"\x05")
    session.DigestInit(SHA256)
    with refused("KEY_INDIGESTIBLE"):
        session.DigestKey(session.key("HCI.AUT.E256"))


def test_hashing(session):
    session.DigestInit(SHA256)
    session.DigestUpdate(MESSAGE)
    assert (session.DigestFinal(0), session.DigestFinal(32)) == (32, DIGEST)


@pytest.mark.parametrize("profile", ["smcb", "egk", "gsmckt", "egk-g1", "smcb-g1", "smgw"])
def test_random_numbers_are_the_card_s(insert, profile):
    card = fresh(profile, random=lambda size: b"\x5a" * size)
    session = insert(card).application().session()
    for size in (0, 1, 256, 601):
        assert session.GenerateRandom(size) == b"\x5a" * size
    with refused("ARGUMENTS_BAD"):
        session.GenerateRandom(2**31)
    with refused("RANDOM_SEED_NOT_SUPPORTED"):
        session.SeedRandom(b"seed")


@pytest.mark.parametrize("curve", ["brainpoolP256r1", "secp384r1", "brainpoolP512r1"])
def test_the_gateway_s_keys_sign(insert, curve):
    card = fresh("smgw", curve=curve)
    session = insert(card).application().session(pin=GATEWAY_PIN)
    labels = session.labels(PRIVATE_KEY)
    assert len(labels) == 6
    for label in labels:
        verify(card, label, session.sign(label, ECDSA, DIGEST))
    verify(card, "Key.WAN_SIG", session.sign("Key.WAN_SIG", (0x1046,), MESSAGE), hashes.SHA512())


class Agreement:
    def __init__(self, insert, newer=False):
        card = fresh("smgw")
        self.session = insert(card).application(newer=newer).session(pin=GATEWAY_PIN)
        peer = ec.generate_private_key(ec.BrainpoolP256R1())
        self.point = peer.public_key().public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)
        self.secret = peer.exchange(ec.ECDH(), public_key(card, "Key.WAN_ENC"))

    def derive(self, template, point=None, kdf=1, label="Key.WAN_ENC"):
        return self.session.DeriveKey((0x1050, kdf, b"", point or self.point), self.session.key(label), template)


@pytest.mark.parametrize("newer", [False, True])
def test_the_gateway_derives(insert, newer):
    agreement = Agreement(insert, newer)
    value = agreement.session.attribute
    assert value(agreement.derive({CLASS: SECRET_KEY}), VALUE) == agreement.secret
    assert value(agreement.derive({}, b"\x04\x41" + agreement.point), VALUE) == agreement.secret
    assert value(agreement.derive({KEY_TYPE: 0x1F, VALUE_LEN: 16}), VALUE) == agreement.secret[16:]
    with refused("ATTRIBUTE_SENSITIVE"):
        value(agreement.derive({SENSITIVE: True}), VALUE)


@pytest.mark.parametrize(
    ("template", "options", "code"),
    [
        ({TOKEN: True}, {}, "TEMPLATE_INCONSISTENT"),
        ({VALUE_LEN: 33}, {}, "TEMPLATE_INCONSISTENT"),
        ({KEY_TYPE: 0x1F}, {}, "TEMPLATE_INCOMPLETE"),
        ({0x120: b""}, {}, "ATTRIBUTE_TYPE_INVALID"),
        ({}, {"kdf": 6}, "MECHANISM_PARAM_INVALID"),
        ({}, {"point": b"\x04" + bytes(64)}, "MECHANISM_PARAM_INVALID"),
        ({}, {"label": "Key.WAN_TLS"}, "KEY_FUNCTION_NOT_PERMITTED"),
    ],
)
def test_what_cannot_be_derived(insert, template, options, code):
    with refused(code):
        Agreement(insert).derive(template, **options)


def test_a_derived_key_ends_with_its_session_or_login(insert):
    agreement = Agreement(insert)
    first, second = agreement.session, agreement.session.client.session()
    destroyed, kept, _ = (agreement.derive({PRIVATE: private}) for private in (False, False, True))
    first.DestroyObject(destroyed)
    first.Logout()
    first.Login(1, GATEWAY_PIN)
    assert second.find({CLASS: SECRET_KEY}) == [kept]
    first.CloseSession()
    with refused("OBJECT_HANDLE_INVALID"):
        second.attribute(kept, VALUE)


def test_an_organisation_s_own_key_makes_a_third_token(insert):
    card = fresh("hba")
    key = card.system.find("PrK.HP.AUTO.R3072", PrivateKey).key = RsaPrivateKey.generate(3072)
    name, now = x509.Name.from_rfc4514_string("CN=Test"), datetime.now()
    certificate = x509.CertificateBuilder(name, name, key.native.public_key(), 1, now, now)
    encoded = certificate.sign(key.native, hashes.SHA256()).public_bytes(Encoding.DER)
    card.system.find("EF.C.HP.AUTO1.R3072", TransparentFile).body = encoded
    session = insert(card).application().session(0x200)
    session.SetPIN(None, b"13579")
    session.Login(1, b"13579")
    verify(card, "HP.AUTO.R3072", session.sign("HP.AUTO.R3072", SHA256_PSS, MESSAGE), pss=True)
