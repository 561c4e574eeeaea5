"""The RSA signature schemes [gemSpec_COS 6.6.3.1, 6.6.4.1]. All hashing inside them is SHA-256."""

import hashlib

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, utils

from cos.crypto import CryptoError, Random
from cos.crypto.blocks import mgf, xor
from cos.crypto.rsa import RsaPrivateKey, RsaPublicKey

HASH_SIZE = 32

_TRAILER = b"\xbc"
_PARTIAL_RECOVERY = b"\x6a"
_PKCS1 = padding.PKCS1v15()
_PSS = padding.PSS(padding.MGF1(hashes.SHA256()), HASH_SIZE)
_READY_DIGEST = utils.Prehashed(hashes.SHA256())


def max_digest_info(key: RsaPublicKey) -> int:
    """Return the most bytes that `sign_pkcs1` takes: 40 % of the modulus."""
    return key.size * 2 // 5


def sign_pkcs1(key: RsaPrivateKey, digest_info: bytes) -> bytes:
    """RSASSA_PKCS1_V1_5_SIGN [N003.200]: type 1 padding around a ready DigestInfo."""
    limit = max_digest_info(key.public)
    if len(digest_info) > limit:
        raise CryptoError(f"a DigestInfo for this key has at most {limit} bytes, not {len(digest_info)}")
    return key.native.sign(digest_info, _PKCS1, utils.NoDigestInfo())


def sign_pss(key: RsaPrivateKey, digest: bytes, random: Random) -> bytes:
    """RSASSA_PSS_SIGN [N003.500], for a digest of any length. For 32 bytes the library draws the salt."""
    if len(digest) == HASH_SIZE:
        return key.native.sign(digest, _PSS, _READY_DIGEST)
    return _sign_with_salt(key, b"", digest, random)


def sign_iso9796_ds2(key: RsaPrivateKey, recoverable: bytes, digest_of_rest: bytes, random: Random) -> bytes:
    """RSA_ISO9796_2_DS2_SIGN [N003.400]."""
    return _smaller_root(key.public, _sign_with_salt(key, recoverable, digest_of_rest, random))


def ds1_capacity(key: RsaPublicKey) -> int:
    """Return how many message bytes a signature of scheme 1 carries."""
    return key.size - len(_PARTIAL_RECOVERY) - HASH_SIZE - len(_TRAILER)


def sign_iso9796_ds1(key: RsaPrivateKey, message: bytes) -> tuple[bytes, bytes]:
    """RSA_ISO9796_2_DS1_SIGN [N003.100]: return the signature and the part of the message that it cannot carry.

    Certificates and authentication tokens always leave such a part, so total recovery is not supported.
    """
    capacity = ds1_capacity(key.public)
    if len(message) <= capacity:
        raise CryptoError(f"a message with partial recovery has more than {capacity} bytes")
    block = _PARTIAL_RECOVERY + message[:capacity] + hashlib.sha256(message).digest() + _TRAILER
    return _smaller_root(key.public, key.raw(block)), message[capacity:]


def recover_iso9796_ds1(key: RsaPublicKey, signature: bytes, remainder: bytes) -> bytes:
    """RSA_ISO9796_2_DS1_VERIFY [N003.700]: return the whole message, or raise CryptoError."""
    opened = int.from_bytes(key.raw(signature))
    block = (key.n - opened if opened % 2 else opened).to_bytes(key.size)
    end = len(_PARTIAL_RECOVERY) + ds1_capacity(key)
    message = block[len(_PARTIAL_RECOVERY) : end] + remainder
    well_formed = block.startswith(_PARTIAL_RECOVERY) and not signature[0] & 0x80
    if not well_formed or block[end:] != hashlib.sha256(message).digest() + _TRAILER:
        raise CryptoError("the signature is wrong")
    return message


def _sign_with_salt(key: RsaPrivateKey, recoverable: bytes, digest: bytes, random: Random) -> bytes:
    """RSA_PSS_SIGN [N003.300; ISO 9796-2 9.3], of which PKCS#1's PSS is the case without a recoverable part."""
    masked_bits = key.public.bits - 1 - 8 * (HASH_SIZE + len(_TRAILER))
    masked_size = (masked_bits + 7) // 8
    salt = random(HASH_SIZE)
    data = b"\x01" + recoverable + salt
    if len(data) > masked_size:
        raise CryptoError("the recoverable part is too long for this key")
    witness = hashlib.sha256((8 * len(recoverable)).to_bytes(8) + recoverable + digest + salt).digest()
    masked = int.from_bytes(xor(data.rjust(masked_size, b"\0"), mgf(witness, masked_size))) % (1 << masked_bits)
    block = masked.to_bytes(masked_size) + witness + _TRAILER
    return key.raw(block.rjust(key.public.size, b"\0"))


def _smaller_root(key: RsaPublicKey, signature: bytes) -> bytes:
    value = int.from_bytes(signature)
    return min(value, key.n - value).to_bytes(key.size)
