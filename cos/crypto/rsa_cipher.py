"""RSA encryption: OAEP on SHA-256 [N004.400, N004.700], and PKCS#1 v1.5 for generation 1."""

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

from cos.crypto import CryptoError
from cos.crypto.rsa import RsaPrivateKey, RsaPublicKey

_OAEP = padding.OAEP(padding.MGF1(hashes.SHA256()), hashes.SHA256(), label=None)
_OAEP_OVERHEAD = 66
_PKCS1_OVERHEAD = 11
_PKCS1_HEADER = b"\x00\x02"


class MessageTooLongError(CryptoError):
    """The message does not fit into one block of the key."""


def encrypt_oaep(key: RsaPublicKey, message: bytes) -> bytes:
    return _encrypt(key, message, _OAEP, _OAEP_OVERHEAD)


def decrypt_oaep(key: RsaPrivateKey, cryptogram: bytes) -> bytes:
    key.public.number(cryptogram)
    try:
        return key.native.decrypt(cryptogram, _OAEP)
    except ValueError:
        raise CryptoError("the cryptogram is not OAEP for this key") from None


def encrypt_pkcs1(key: RsaPublicKey, message: bytes) -> bytes:
    return _encrypt(key, message, padding.PKCS1v15(), _PKCS1_OVERHEAD)


def decrypt_pkcs1(key: RsaPrivateKey, cryptogram: bytes) -> bytes:
    # The library answers bad padding with arbitrary bytes, whereas a card reports it.
    block = key.raw(cryptogram)
    end_of_padding = block.find(0, len(_PKCS1_HEADER)) + 1
    if not block.startswith(_PKCS1_HEADER) or end_of_padding < _PKCS1_OVERHEAD:
        raise CryptoError("the cryptogram is not PKCS#1 v1.5 for this key")
    return block[end_of_padding:]


def _encrypt(key: RsaPublicKey, message: bytes, scheme: padding.AsymmetricPadding, overhead: int) -> bytes:
    if len(message) > key.size - overhead:
        raise MessageTooLongError(f"this key enciphers at most {key.size - overhead} bytes, not {len(message)}")
    return key.native.encrypt(message, scheme)
