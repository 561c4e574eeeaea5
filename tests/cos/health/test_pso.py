"""Signatures and ciphers through the card, checked with `cryptography` wherever it has the scheme."""

import hashlib
from os import urandom

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, utils

from cos.crypto import elc_cipher
from cos.crypto.curves import CURVES
from cos.crypto.elc import ElcPrivateKey
from cos.model.access import modes
from cos.model.access.conditions import ALWAYS
from cos.model.access.rules import NO_RULES
from cos.model.keys import PublicKey
from cos.wire import tlv
from tests.support.bare_card import allow
from tests.support.key_cards import OPEN, PEER, card, data, mse, private, status
from tests.support.keys import flipped, rsa_key

SIGN, INTERNAL, DECIPHER, ENCIPHER, TRANSCIPHER = "002A9E9A", "00880000", "002A8086", "002A8680", "002A86B8"
DIGEST = hashlib.sha256(b"message").digest()
DIGEST_INFO = bytes.fromhex("3031300d060960864801650304020105000420") + DIGEST
PSS = padding.PSS(padding.MGF1(hashes.SHA256()), 32)
OAEP = padding.OAEP(padding.MGF1(hashes.SHA256()), hashes.SHA256(), None)
CURVE = "brainpoolP256r1"
ELC_RECIPIENT = ElcPrivateKey.generate(CURVES["brainpoolP384r1"], urandom)


def selected(key, parameters, identifier):
    target = card(key)
    mse(target, parameters, f"840102 8001{identifier}")
    return target


def for_rsa(identifier=b"\x05", n=None, e=65537):
    key = tlv.encode(0x81, (n or rsa_key("peer").public.n).to_bytes(256)) + tlv.encode(0x82, e.to_bytes(4))
    return tlv.encode(0x80, identifier) + tlv.encode(0x7F49, key)


def for_elc(point=ELC_RECIPIENT.public.point):
    return b"\x80\x01\x0b" + tlv.encode(0x06, ELC_RECIPIENT.curve.oid) + tlv.encode(0x7F49, tlv.encode(0x86, point))


def plain(recipient, message=b"secret"):
    return tlv.encode(0xA0, recipient, tlv.encode(0x80, message))


def open_rsa(response, scheme=OAEP, indicator=0x00):
    assert response[0] == indicator
    return rsa_key("peer").native.decrypt(response[1:], scheme)


@pytest.mark.parametrize("curve", CURVES)
def test_ecdsa_signs_and_verifies(curve):
    key = private(curve, "signECDSA")
    target, size = selected(key, "41B6", "00"), CURVES[curve].size
    algorithm = getattr(hashes, f"SHA{8 * size}")()
    digest = hashlib.new(algorithm.name, b"message").digest()
    signature = data(target, SIGN, digest, "00")
    encoded = utils.encode_dss_signature(int.from_bytes(signature[:size]), int.from_bytes(signature[size:]))
    key.key.public.native.verify(encoded, b"message", ec.ECDSA(algorithm))
    assert status(target, SIGN, digest[1:], "00") == status(target, SIGN, digest + b"\0", "00") == "6700"

    def verify(oid=CURVES[curve].oid, digest=digest, point=key.key.public.point, signature=signature):
        values = oid, digest, tlv.encode(0x7F49, tlv.encode(0x86, point)), signature
        return status(card(), "002A00A8", b"".join(map(tlv.encode, (0x06, 0x90, 0x9C, 0x9E), values)))

    assert verify() == "9000"
    assert verify(digest=flipped(digest)) == verify(digest=digest + b"\0") == verify(oid=b"\x2a") == "6A80"
    assert verify(signature=flipped(signature)) == verify(point=flipped(key.key.public.point)) == "6A80"


@pytest.mark.parametrize("key_type", ["rsa2048", "rsa3072"])
@pytest.mark.parametrize(
    ("algorithm", "parameters", "identifier", "command", "signed", "scheme"),
    [
        ("signPSS", "41B6", "05", SIGN, DIGEST, PSS),
        ("rsaClientAuthentication", "41B6", "05", SIGN, DIGEST, PSS),
        ("rsaClientAuthentication", "41A4", "05", INTERNAL, DIGEST, PSS),
        ("signPKCS1_V1_5", "41B6", "02", SIGN, DIGEST_INFO, padding.PKCS1v15()),
        ("signPKCS1_V1_5", "41A4", "02", INTERNAL, DIGEST_INFO, padding.PKCS1v15()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_rsa_signatures(key_type, algorithm, parameters, identifier, command, signed, scheme):
    key = private(key_type, algorithm)
    target = selected(key, parameters, identifier)
    key.key.public.native.verify(data(target, command, signed, "0000"), b"message", scheme, hashes.SHA256())
    longest = 64 if scheme is PSS else {"rsa2048": 102, "rsa3072": 153}[key_type]
    assert status(target, command, bytes(longest), "0000") == "9000"
    assert status(target, command, bytes(longest + 1), "0000") == "6700"


def test_signature_with_recovery():
    key = private("rsa2048", "sign9796_2_DS2", "signPSS")
    target = selected(key, "41B6", "07")
    signature = int.from_bytes(data(target, "002A9EAC", b"\x80\x00\x90\x20" + DIGEST, "00"))
    if pow(signature, key.key.e, key.key.public.n) % 2:
        signature = key.key.public.n - signature
    key.key.public.native.verify(signature.to_bytes(256), b"message", PSS, hashes.SHA256())
    for bad in (DIGEST, tlv.encode(0x80, bytes(191)) + b"\x90\x00", b"\x80\x00" + tlv.encode(0x90, bytes(65))):
        assert status(target, "002A9EAC", bad, "00") == "6A80"
    assert status(target, SIGN, DIGEST, "00") == "6A81"
    assert status(selected(key, "41B6", "05"), "002A9EAC", b"\x80\x00\x90\x00", "00") == "6A81"


@pytest.mark.parametrize(
    ("key_type", "algorithm", "parameters", "identifier", "command"),
    [
        (CURVE, "signECDSA", "41B6", "00", SIGN),
        ("rsa2048", "signPSS", "41B6", "05", SIGN),
        ("rsa2048", "signPKCS1_V1_5", "41A4", "02", INTERNAL),
        (CURVE, "elcRoleAuthentication", "41A4", "00", INTERNAL),
        ("rsa2048", "rsaDecipherOaep", "41B8", "85", DECIPHER),
        (CURVE, "elcSharedSecretCalculation", "41B8", "0B", DECIPHER),
        (CURVE, "elcSharedSecretCalculation", "41B8", "0B", TRANSCIPHER),
    ],
)
def test_refusals_of_every_private_operation(key_type, algorithm, parameters, identifier, command):
    def answer(**attributes):
        return status(selected(private(key_type, algorithm, **attributes), parameters, identifier), *request)

    request = command, b"\xa6\x00\xa0\x00", "00"
    assert status(card(private(key_type, algorithm)), *request) == "6985"
    assert answer(rules=NO_RULES) == "6982"
    assert answer(key=None) == "6400"


@pytest.mark.parametrize(
    ("algorithm", "identifier", "scheme"),
    [("rsaDecipherOaep", "85", OAEP), ("rsaDecipherPKCS1_V1_5", "81", padding.PKCS1v15())],
)
def test_rsa_decipher_and_transcipher(algorithm, identifier, scheme):
    key = private("rsa2048", algorithm)
    target, cryptogram = selected(key, "41B8", identifier), key.key.public.native.encrypt(b"secret", scheme)
    assert data(target, DECIPHER, b"\0" + cryptogram, "0000") == b"secret"
    for bad in (b"\1" + cryptogram, b"\0" + key.key.public.raw(bytes(255) + b"\2"), b"\0" + b"\xff" * 256, b"\0\1"):
        assert status(target, DECIPHER, bad, "0000") == "6A80"
    wrapped = tlv.encode(0xA6, tlv.encode(0x86, b"\0", cryptogram))
    assert open_rsa(data(target, TRANSCIPHER, wrapped + tlv.encode(0xA0, for_rsa()), "0000")) == b"secret"
    response = data(target, TRANSCIPHER, wrapped + tlv.encode(0xA0, for_elc()), "0000")
    assert elc_cipher.decrypt(ELC_RECIPIENT, response) == b"secret"


def test_elc_decipher_and_transcipher():
    key = private(CURVE, "elcSharedSecretCalculation")
    target = selected(key, "41B8", "0B")
    cryptogram, long = (elc_cipher.encrypt(key.key.public, message, urandom) for message in (b"secret", bytes(191)))
    to_rsa, to_elc = tlv.encode(0xA0, for_rsa()), tlv.encode(0xA0, for_elc())
    assert data(target, DECIPHER, cryptogram, "00") == b"secret"
    assert open_rsa(data(target, TRANSCIPHER, cryptogram + to_rsa, "0000")) == b"secret"
    assert elc_cipher.decrypt(ELC_RECIPIENT, data(target, TRANSCIPHER, long + to_elc, "0000")) == bytes(191)
    assert status(target, TRANSCIPHER, long + to_rsa, "0000") == "6A84"
    assert status(target, TRANSCIPHER, cryptogram + flipped(to_elc), "0000") == "6A80"
    for bad in (flipped(cryptogram), elc_cipher.encrypt(ELC_RECIPIENT.public, b"secret", urandom)):
        assert status(target, DECIPHER, bad, "00") == status(target, TRANSCIPHER, bad + to_rsa, "0000") == "6A80"


def test_the_right_to_transcipher_is_not_the_right_to_decipher():
    key = private(CURVE, "elcSharedSecretCalculation", rules=allow(modes.PSO_TRANSCIPHER, ALWAYS))
    target, cryptogram = selected(key, "41B8", "0B"), elc_cipher.encrypt(key.key.public, b"secret", urandom)
    assert status(target, TRANSCIPHER, cryptogram + tlv.encode(0xA0, for_elc()), "00") == "9000"
    assert status(target, DECIPHER, cryptogram, "00") == "6982"


def test_encipher_with_a_key_in_the_command():
    target = card(rules=NO_RULES)
    assert open_rsa(data(target, ENCIPHER, plain(for_rsa()), "0000")) == b"secret"
    assert open_rsa(data(target, ENCIPHER, plain(for_rsa(b"\1")), "0000"), padding.PKCS1v15()) == b"secret"
    assert elc_cipher.decrypt(ELC_RECIPIENT, data(target, ENCIPHER, plain(for_elc()), "00")) == b"secret"
    for request, expected in (
        (plain(for_rsa(), bytes(191)), "6400"),
        (plain(for_rsa(e=3)), "6400"),
        (plain(for_rsa(n=rsa_key().p)), "6400"),
        (plain(for_elc(flipped(ELC_RECIPIENT.public.point))), "6400"),
        (plain(for_rsa(b"\x85")), "6A81"),
        (plain(for_rsa(b"\x0b")), "6A80"),
        (tlv.encode(0xA0, for_rsa()), "6A80"),
        (b"\xa0\x00", "6A80"),
    ):
        assert status(target, ENCIPHER, request, "0000") == expected


def test_encipher_with_a_stored_key():
    def stored(key, oid, identifier, rules=OPEN):
        target = card(PublicKey(name="PuK", reference=PEER, oid=bytes.fromhex(oid), key=key.public, rules=rules))
        mse(target, "81B8", f"830C{PEER.hex()} 8001{identifier}")
        return target

    request = ENCIPHER, b"secret", "0000"
    assert open_rsa(data(stored(rsa_key("peer"), "2A864886F70D010107", "05"), *request), OAEP, 0x85) == b"secret"
    response = data(stored(rsa_key("peer"), "2A864886F70D010101", "01"), *request)
    assert open_rsa(response, padding.PKCS1v15(), 0x81) == b"secret"
    assert elc_cipher.decrypt(ELC_RECIPIENT, data(stored(ELC_RECIPIENT, "", "0B"), *request)) == b"secret"
    assert status(stored(ELC_RECIPIENT, "", "0B", NO_RULES), *request) == "6982"
