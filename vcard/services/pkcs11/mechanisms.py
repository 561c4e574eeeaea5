"""Each PKCS#11 mechanism as an algorithm of the cards, and what must be done to its input first."""

from collections.abc import Container
from enum import IntEnum, auto
from typing import Any, NamedTuple

from cos.wire import tlv
from vcard.services.pkcs11.constants import CKK, CKM, CKR, Function, Pkcs11Error

_MGF1_SHA256 = 2
_DATA_SPECIFIED = 1
_KDF_NULL = 1
_SHA256_SIZE = 32
_HASH_OIDS = {
    "sha1": "2B0E03021A",
    "sha256": "608648016503040201",
    "sha384": "608648016503040202",
    "sha512": "608648016503040203",
}


class Scheme(IntEnum):
    """What a card can do with a private key."""

    SIGN_PKCS1 = auto()
    SIGN_PSS = auto()
    SIGN_ECDSA = auto()
    DECIPHER_PKCS1 = auto()
    DECIPHER_OAEP = auto()
    AGREE = auto()

    @property
    def key_type(self) -> CKK:
        return CKK.EC if self in (Scheme.SIGN_ECDSA, Scheme.AGREE) else CKK.RSA


class Mechanism(NamedTuple):
    function: Function
    scheme: Scheme | None
    hash: str = ""  # The hash that the token applies first, since no card hashes.

    def check(self, parameters: tuple[Any, ...]) -> None:
        """Refuse parameters that the cards cannot honour.

        They support only SHA-256 with a salt of 32 bytes, no OAEP label [gemSpec_COS 6.6.3, 6.8.1], and no key
        derivation function.
        """
        sha256 = CKM.SHA256, _MGF1_SHA256
        if self.scheme is Scheme.SIGN_PSS:
            fits = parameters == (*sha256, _SHA256_SIZE)
        elif self.scheme is Scheme.DECIPHER_OAEP:
            fits = parameters in ((*sha256, _DATA_SPECIFIED, b""), (*sha256, 0, b""))
        else:
            fits = self.scheme is not Scheme.AGREE or parameters[:2] == (_KDF_NULL, b"")
        if not fits:
            raise Pkcs11Error(CKR.MECHANISM_PARAM_INVALID)

    def for_card(self, data: bytes, key_size: int) -> bytes:
        """Check the input's length, and return it in the form that the card's command takes.

        `data` is the caller's input, or its digest if the mechanism hashes. `key_size` is in bytes.
        """
        if self.function is Function.DECRYPT:
            if len(data) != key_size:
                raise Pkcs11Error(CKR.ENCRYPTED_DATA_LEN_RANGE)
            return data
        if self.scheme is Scheme.SIGN_PKCS1 and self.hash:
            return _digest_info(self.hash, data)
        if self.scheme is Scheme.SIGN_ECDSA and data:
            # The card wants exactly the key's size [N087.300b]. Cutting or padding does not change ECDSA's result.
            return data[:key_size].rjust(key_size, b"\0")
        # For PKCS #1, the input must be shorter than two fifths of the modulus [N087.300c].
        if not (len(data) == _SHA256_SIZE if self.scheme is Scheme.SIGN_PSS else 0 < 5 * len(data) < 2 * key_size):
            raise Pkcs11Error(CKR.DATA_LEN_RANGE)
        return data


def _digest_info(name: str, digest: bytes) -> bytes:
    algorithm = tlv.encode(0x30, tlv.encode(0x06, bytes.fromhex(_HASH_OIDS[name])), tlv.encode(0x05))
    return tlv.encode(0x30, algorithm, tlv.encode(0x04, digest))


MECHANISMS: dict[tuple[Function, int], Mechanism] = {
    (function, kind): Mechanism(function, scheme, hash_name)
    for kind, function, scheme, hash_name in (
        (CKM.RSA_PKCS, Function.SIGN, Scheme.SIGN_PKCS1, ""),
        (CKM.SHA1_RSA_PKCS, Function.SIGN, Scheme.SIGN_PKCS1, "sha1"),
        (CKM.SHA256_RSA_PKCS, Function.SIGN, Scheme.SIGN_PKCS1, "sha256"),
        (CKM.SHA384_RSA_PKCS, Function.SIGN, Scheme.SIGN_PKCS1, "sha384"),
        (CKM.SHA512_RSA_PKCS, Function.SIGN, Scheme.SIGN_PKCS1, "sha512"),
        (CKM.RSA_PKCS_PSS, Function.SIGN, Scheme.SIGN_PSS, ""),
        (CKM.SHA256_RSA_PKCS_PSS, Function.SIGN, Scheme.SIGN_PSS, "sha256"),
        (CKM.ECDSA, Function.SIGN, Scheme.SIGN_ECDSA, ""),
        (CKM.ECDSA_SHA1, Function.SIGN, Scheme.SIGN_ECDSA, "sha1"),
        (CKM.ECDSA_SHA256, Function.SIGN, Scheme.SIGN_ECDSA, "sha256"),
        (CKM.ECDSA_SHA384, Function.SIGN, Scheme.SIGN_ECDSA, "sha384"),
        (CKM.ECDSA_SHA512, Function.SIGN, Scheme.SIGN_ECDSA, "sha512"),
        (CKM.RSA_PKCS, Function.DECRYPT, Scheme.DECIPHER_PKCS1, ""),
        (CKM.RSA_PKCS_OAEP, Function.DECRYPT, Scheme.DECIPHER_OAEP, ""),
        # The token enciphers without the card. Java hides a mechanism that can only decipher, as outdated.
        (CKM.RSA_PKCS, Function.ENCRYPT, Scheme.DECIPHER_PKCS1, ""),
        (CKM.RSA_PKCS_OAEP, Function.ENCRYPT, Scheme.DECIPHER_OAEP, ""),
        (CKM.ECDH1_DERIVE, Function.DERIVE, Scheme.AGREE, ""),
        (CKM.SHA256, Function.DIGEST, None, "sha256"),  # Java signs with PSS only if the token offers this hash.
    )
}


def mechanisms_for(schemes: Container[Scheme | None]) -> list[tuple[Function, int]]:
    return [choice for choice, mechanism in MECHANISMS.items() if mechanism.scheme in schemes]
