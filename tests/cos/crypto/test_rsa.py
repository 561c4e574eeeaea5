import copy
import hashlib
from os import urandom

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

from cos.crypto import CryptoError, rsa_cipher, rsa_signature
from cos.crypto.rsa import RsaPrivateKey, RsaPublicKey
from tests.support.keys import flipped, rsa_key

SHA256_INFO = bytes.fromhex("3031300d060960864801650304020105000420")
OAEP = padding.OAEP(padding.MGF1(hashes.SHA256()), hashes.SHA256(), None)


def sha256(data):
    return hashlib.sha256(data).digest()


def opened(key, signature):
    """The representative behind a signature of which the smaller root was sent."""
    value = pow(int.from_bytes(signature), key.e, key.public.n)
    return (key.public.n - value if value % 2 else value).to_bytes(key.public.size)


def assert_salted(block, recoverable, digest):
    """Check a representative against ISO 9796-2 9.4."""
    masked, witness = block[:-33], block[-33:-1]
    mask = b"".join(sha256(witness + counter.to_bytes(4)) for counter in range(12))
    data = bytes(a ^ b for a, b in zip(masked, mask, strict=False))
    data = (bytes([data[0] & 0x7F]) + data[1:]).lstrip(b"\0")
    assert (block[-1], data[:-32]) == (0xBC, b"\x01" + recoverable)
    assert witness == sha256((8 * len(recoverable)).to_bytes(8) + recoverable + digest + data[-32:])


def test_unusable_keys_are_refused():
    key = rsa_key()
    p, q, e = key.p, key.q, key.e
    for numbers in ((p, p, e), (p + 1, q, e), (-p, -q, e), (1, p * q, e), (3, 5, e), (p, q, 1), (p, q, 65536)):
        with pytest.raises(CryptoError):
            RsaPrivateKey(*numbers)
    with pytest.raises(CryptoError):
        RsaPublicKey(-p * q, e)
    key.validate()
    with pytest.raises(CryptoError, match="prime"):
        RsaPrivateKey(rsa_key("peer").public.n, q, e).validate()


def test_used_keys_copy_and_hide_their_secret():
    key = rsa_key()
    rsa_signature.sign_pkcs1(key, b"x")
    assert copy.deepcopy(key) == key
    assert repr(key) == "RsaPrivateKey(2048 bits, e=65537)"


def test_raw_operations():
    key, block = rsa_key(), b"\0" + urandom(255)
    assert key.raw(block) == pow(int.from_bytes(block), key.native.private_numbers().d, key.public.n).to_bytes(256)
    assert key.public.raw(key.raw(block)) == block
    for bad in (block[1:], key.public.n.to_bytes(256)):
        with pytest.raises(CryptoError):
            key.raw(bad)


def test_pkcs1_signs_a_ready_digest_info():
    key = rsa_key()
    expected = key.native.sign(b"message", padding.PKCS1v15(), hashes.SHA256())
    assert rsa_signature.sign_pkcs1(key, SHA256_INFO + sha256(b"message")) == expected
    assert key.public.raw(rsa_signature.sign_pkcs1(key, b"A" * 102)) == b"\0\1" + b"\xff" * 151 + b"\0" + b"A" * 102
    with pytest.raises(CryptoError):
        rsa_signature.sign_pkcs1(key, b"A" * 103)


@pytest.mark.parametrize("bits", [2048, 3072])
@pytest.mark.parametrize("size", [1, 20, 32, 48, 64])
def test_pss_takes_any_digest(bits, size):
    key, digest = rsa_key(bits=bits), urandom(size)
    assert_salted(key.public.raw(rsa_signature.sign_pss(key, digest, urandom)), b"", digest)


def test_scheme_2_without_a_recoverable_part_is_the_library_s_pss():
    key = rsa_key()
    signature = key.raw(opened(key, rsa_signature.sign_iso9796_ds2(key, b"", sha256(b"message"), urandom)))
    key.public.native.verify(signature, b"message", padding.PSS(padding.MGF1(hashes.SHA256()), 32), hashes.SHA256())


def test_scheme_2_holds_1526_bits():
    key = rsa_key()
    signature = rsa_signature.sign_iso9796_ds2(key, b"M" * 190, sha256(b"rest"), urandom)
    assert 2 * int.from_bytes(signature) < key.public.n
    assert_salted(opened(key, signature), b"M" * 190, sha256(b"rest"))
    with pytest.raises(CryptoError):
        rsa_signature.sign_iso9796_ds2(key, b"M" * 191, sha256(b"rest"), urandom)


def test_scheme_1():
    key = rsa_key()
    for _ in range(6):
        message = urandom(238)
        signature, remainder = rsa_signature.sign_iso9796_ds1(key, message)
        assert 2 * int.from_bytes(signature) < key.public.n
        assert (opened(key, signature), remainder) == (
            b"\x6a" + message[:222] + sha256(message) + b"\xbc",
            message[222:],
        )
        assert rsa_signature.recover_iso9796_ds1(key.public, signature, remainder) == message
    for bad in ((flipped(signature), remainder), (signature, flipped(remainder)), (signature[1:], remainder)):
        with pytest.raises(CryptoError):
            rsa_signature.recover_iso9796_ds1(key.public, *bad)


def test_oaep_agrees_with_the_library():
    key = rsa_key()
    assert key.native.decrypt(rsa_cipher.encrypt_oaep(key.public, bytes(190)), OAEP) == bytes(190)
    cryptogram = key.public.native.encrypt(b"secret", OAEP)
    assert rsa_cipher.decrypt_oaep(key, cryptogram) == b"secret"
    with pytest.raises(CryptoError):
        rsa_cipher.decrypt_oaep(key, flipped(cryptogram))
    with pytest.raises(rsa_cipher.MessageTooLongError):
        rsa_cipher.encrypt_oaep(key.public, bytes(191))


def test_pkcs1_decipher_reports_bad_padding():
    key = rsa_key()
    assert rsa_cipher.decrypt_pkcs1(key, rsa_cipher.encrypt_pkcs1(key.public, bytes(245))) == bytes(245)
    for bad in (b"\0\1" + b"P" * 8 + b"\0", b"\0\2" + b"P" * 7 + b"\0", b"\0\2", b"\1\2" + b"P" * 8 + b"\0"):
        with pytest.raises(CryptoError):
            rsa_cipher.decrypt_pkcs1(key, key.public.raw(bad.ljust(256, b"M")))
