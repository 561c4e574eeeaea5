"""A key pair of a card, and the objects that stand for it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat, load_der_public_key

from cos.wire import tlv
from vcard.services.pkcs11.constants import CKA, CKK, CKM, CKO, CKR, UNAVAILABLE, Function, Pkcs11Error
from vcard.services.pkcs11.mechanisms import Scheme, mechanisms_for
from vcard.services.pkcs11.tokens.layouts import KeyLayout
from vcard.services.pkcs11.wire import Value

PublicKey = rsa.RSAPublicKey | ec.EllipticCurvePublicKey
Attributes = dict[int, Value]

# The attribute that says whether a key serves each function.
USES = {
    Function.ENCRYPT: CKA.ENCRYPT,
    Function.DECRYPT: CKA.DECRYPT,
    Function.SIGN: CKA.SIGN,
    Function.DERIVE: CKA.DERIVE,
}

_X_509 = 0
_TOKEN_USER = 1
_EXPLICIT_VERSION = 0xA0
_SECRETS = {CKK.RSA: frozenset(range(CKA.PRIVATE_EXPONENT, CKA.COEFFICIENT + 1)), CKK.EC: frozenset({CKA.VALUE})}
_PRIVATE_FUNCTIONS = (Function.SIGN, Function.DECRYPT, Function.DERIVE)
_PSS_MECHANISMS = {CKM.RSA_PKCS_PSS, CKM.SHA256_RSA_PKCS_PSS}


@dataclass(frozen=True)
class Certificate:
    """An X.509 certificate, and the fields that PKCS#11 shows as attributes. These stay DER-encoded."""

    encoded: bytes
    serial_number: bytes
    issuer: bytes
    subject: bytes
    key: PublicKey

    @classmethod
    def read(cls, content: bytes) -> Self | None:
        """The certificate at the start of a file, which may be padded. None if there is none."""
        try:
            _, certificate, end = tlv.read(content)
            fields = [tlv.encode(*each) for each in tlv.parse(tlv.read(certificate)[1]) if each[0] != _EXPLICIT_VERSION]
            serial_number, _, issuer, _, subject, key_info = fields[:6]
            key = load_der_public_key(key_info)
        except (ValueError, UnsupportedAlgorithm):
            return None
        return cls(content[:end], serial_number, issuer, subject, key) if isinstance(key, PublicKey) else None


@dataclass(frozen=True)
class KeyPair:
    layout: KeyLayout
    schemes: tuple[Scheme, ...]
    public: PublicKey
    certificate: Certificate | None

    @property
    def key_type(self) -> CKK:
        return CKK.RSA if isinstance(self.public, rsa.RSAPublicKey) else CKK.EC

    @cached_property
    def size(self) -> int:
        """The bytes of the modulus, or of a coordinate."""
        return (self.public.key_size + 7) // 8

    def encipher(self, scheme: Scheme, text: bytes) -> bytes:
        """Make a cryptogram that the card deciphers with this scheme. No command is sent to the card."""
        assert isinstance(self.public, rsa.RSAPublicKey)
        oaep = padding.OAEP(padding.MGF1(hashes.SHA256()), hashes.SHA256(), None)
        try:
            return self.public.encrypt(text, oaep if scheme is Scheme.DECIPHER_OAEP else padding.PKCS1v15())
        except ValueError:
            raise Pkcs11Error(CKR.DATA_LEN_RANGE) from None


@dataclass(frozen=True, eq=False)
class Object:
    attributes: Attributes
    secrets: frozenset[int] = frozenset()  # Attributes that it has and does not reveal.
    key: KeyPair | None = None  # Set if the object is a private or public key.

    @property
    def is_private(self) -> bool:
        return bool(self.attributes[CKA.PRIVATE])


def objects_of(pair: KeyPair, *, needs_pin: bool, qualified: bool) -> list[Object]:
    """The private key, the public key and any certificate."""
    certificate = pair.certificate
    common: Attributes = {
        CKA.TOKEN: True,
        CKA.PRIVATE: pair.layout.guarded,
        CKA.MODIFIABLE: False,
        CKA.COPYABLE: False,
        CKA.DESTROYABLE: b"\0",  # Bytes, since p11-kit does not know that this attribute is a CK_BBOOL.
        CKA.LABEL: pair.layout.label.encode(),
        CKA.ID: pair.layout.identifier.to_bytes(),
        CKA.SUBJECT: certificate.subject if certificate else b"",
        CKA.START_DATE: b"",
        CKA.END_DATE: b"",
        CKA.PUBLIC_KEY_INFO: pair.public.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo),
    }
    key = common | _key_attributes(pair)
    private = key | _private_attributes(pair) | {CKA.PRIVATE: needs_pin, CKA.ALWAYS_AUTHENTICATE: qualified}
    objects = [Object(private, _SECRETS[pair.key_type], pair), Object(key | _public_attributes(pair), key=pair)]
    if certificate:
        objects.append(Object(common | _certificate_attributes(certificate)))
    return objects


def _key_attributes(pair: KeyPair) -> Attributes:
    """Return the attributes that both halves of a key pair have. CKA_LOCAL is false, since no card reports it."""
    attributes: Attributes = {CKA.KEY_TYPE: pair.key_type, CKA.LOCAL: False, CKA.KEY_GEN_MECHANISM: UNAVAILABLE}
    if isinstance(pair.public, rsa.RSAPublicKey):
        numbers = pair.public.public_numbers()
        return attributes | {
            CKA.MODULUS: numbers.n.to_bytes(pair.size),
            CKA.MODULUS_BITS: pair.public.key_size,
            CKA.PUBLIC_EXPONENT: numbers.e.to_bytes((numbers.e.bit_length() + 7) // 8),
        }
    key_info = pair.public.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)
    algorithm, bits = tlv.sequence(tlv.unwrap(key_info, 0x30), 0x30, 0x03)
    return attributes | {CKA.EC_PARAMS: tlv.encode(*tlv.parse(algorithm)[1]), CKA.EC_POINT: tlv.encode(0x04, bits[1:])}


def _public_attributes(pair: KeyPair) -> Attributes:
    return {
        CKA.CLASS: CKO.PUBLIC_KEY,
        CKA.ENCRYPT: any(function is Function.ENCRYPT for function, _ in mechanisms_for(pair.schemes)),
        **dict.fromkeys((CKA.VERIFY, CKA.VERIFY_RECOVER, CKA.WRAP, CKA.DERIVE, CKA.TRUSTED), False),
    }


def _private_attributes(pair: KeyPair) -> Attributes:
    mechanisms = [(function, kind) for function, kind in mechanisms_for(pair.schemes) if function in _PRIVATE_FUNCTIONS]
    functions = {function for function, _ in mechanisms}
    attributes: Attributes = {
        CKA.CLASS: CKO.PRIVATE_KEY,
        **{USES[function]: function in functions for function in _PRIVATE_FUNCTIONS},
        **dict.fromkeys((CKA.SENSITIVE, CKA.ALWAYS_SENSITIVE, CKA.NEVER_EXTRACTABLE), True),
        **dict.fromkeys((CKA.EXTRACTABLE, CKA.SIGN_RECOVER, CKA.UNWRAP, CKA.WRAP_WITH_TRUSTED), False),
    }
    allowed = tuple(kind for _, kind in mechanisms)
    # If only PSS mechanisms are listed, OpenSSL's pkcs11-provider treats the key as id-RSASSA-PSS, and it no longer
    # matches its certificate.
    if set(allowed) != _PSS_MECHANISMS:
        attributes[CKA.ALLOWED_MECHANISMS] = allowed
    return attributes


def _certificate_attributes(certificate: Certificate) -> Attributes:
    return {
        CKA.CLASS: CKO.CERTIFICATE,
        CKA.CERTIFICATE_TYPE: _X_509,
        CKA.CERTIFICATE_CATEGORY: _TOKEN_USER,
        CKA.TRUSTED: False,
        CKA.ISSUER: certificate.issuer,
        CKA.SERIAL_NUMBER: certificate.serial_number,
        CKA.VALUE: certificate.encoded,
    }
