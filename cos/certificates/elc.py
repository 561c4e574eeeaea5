"""CV certificates for ELC keys [N095.900; gemSpec_PKI 6.4]."""

from dataclasses import dataclass
from datetime import date
from typing import Self

from cos.certificates import CA_NAME_SIZE, END_ENTITY_NAME_SIZE, Certificate
from cos.crypto import CryptoError
from cos.crypto.curves import BRAINPOOL, BRAINPOOL_P256, BRAINPOOL_P384, BRAINPOOL_P512
from cos.crypto.elc import ElcPrivateKey, ElcPublicKey, digest_for
from cos.wire import tlv

FLAGS_SIZE = 7

# ecdsa-with-SHA256, -384 and -512
CA_USAGE = {
    BRAINPOOL_P256: bytes.fromhex("2A8648CE3D040302"),
    BRAINPOOL_P384: bytes.fromhex("2A8648CE3D040303"),
    BRAINPOOL_P512: bytes.fromhex("2A8648CE3D040304"),
}
# authS_gemSpec-COS-G2_ecc-with-sha256, -384 and -512
END_ENTITY_USAGE = {
    BRAINPOOL_P256: bytes.fromhex("2B2403050301"),
    BRAINPOOL_P384: bytes.fromhex("2B2403050302"),
    BRAINPOOL_P512: bytes.fromhex("2B2403050303"),
}

_PROFILE = b"\x70"
_YEARS = range(2000, 2100)


def encode_date(day: date) -> bytes:
    """YYMMDD, one digit a byte [gemSpec_COS 8.1.8]."""
    return bytes(int(digit) for digit in f"{day:%y%m%d}")


def decode_date(digits: bytes) -> date:
    if len(digits) != 6 or max(digits) > 9:
        raise CryptoError("a date in a CV certificate is six bytes of one digit each")
    year, month, day = (10 * digits[index] + digits[index + 1] for index in (0, 2, 4))
    try:
        return date(_YEARS[0] + year, month, day)
    except ValueError:
        raise CryptoError(f"{year:02}{month:02}{day:02} is not a date") from None


@dataclass(frozen=True, kw_only=True)
class ElcContent:
    """What an issuer signs. A CHR of 8 bytes names a CA key, one of 12 bytes an end entity's."""

    car: bytes
    chr: bytes
    key: ElcPublicKey
    flag_list: bytes
    flags: bytes
    valid_from: date
    valid_until: date

    def __post_init__(self) -> None:
        if len(self.car) != CA_NAME_SIZE or len(self.chr) not in (CA_NAME_SIZE, END_ENTITY_NAME_SIZE):
            raise CryptoError(f"a CAR has {CA_NAME_SIZE} bytes, a CHR {CA_NAME_SIZE} or {END_ENTITY_NAME_SIZE}")
        if len(self.flags) != FLAGS_SIZE:
            raise CryptoError(f"a flag list has {FLAGS_SIZE} bytes, not {len(self.flags)}")
        if self.key.curve not in BRAINPOOL:
            raise CryptoError("a CV certificate holds a key on a brainpool curve")
        if self.valid_from.year not in _YEARS or self.valid_until.year not in _YEARS:
            raise CryptoError(f"a CV certificate holds dates from {_YEARS[0]} to {_YEARS[-1]}")

    @property
    def is_ca(self) -> bool:
        return len(self.chr) == CA_NAME_SIZE

    @property
    def usage(self) -> bytes:
        """The object identifier that says what the key is for."""
        return (CA_USAGE if self.is_ca else END_ENTITY_USAGE)[self.key.curve]

    def encode(self) -> bytes:
        """Return the data object 7F4E."""
        return tlv.encode(
            0x7F4E,
            tlv.encode(0x5F29, _PROFILE),
            tlv.encode(0x42, self.car),
            tlv.encode(0x7F49, tlv.encode(0x06, self.usage), tlv.encode(0x86, self.key.point)),
            tlv.encode(0x5F20, self.chr),
            tlv.encode(0x7F4C, tlv.encode(0x06, self.flag_list), tlv.encode(0x53, self.flags)),
            tlv.encode(0x5F25, encode_date(self.valid_from)),
            tlv.encode(0x5F24, encode_date(self.valid_until)),
        )

    @classmethod
    def parse(cls, body: bytes) -> Self:
        """Read the value of the data object 7F4E."""
        _, car, key, holder, rights, valid_from, valid_until = tlv.sequence(
            body, 0x5F29, 0x42, 0x7F49, 0x5F20, 0x7F4C, 0x5F25, 0x5F24
        )
        _, point = tlv.sequence(key, 0x06, 0x86)
        flag_list, flags = tlv.sequence(rights, 0x06, 0x53)
        content = cls(
            car=car,
            chr=holder,
            key=_key_of(point),
            flag_list=flag_list,
            flags=flags,
            valid_from=decode_date(valid_from),
            valid_until=decode_date(valid_until),
        )
        if content.encode() != tlv.encode(0x7F4E, body):
            raise CryptoError("the certificate is not DER of profile 70 with a key usage that fits its CHR and curve")
        return content

    def sign(self, issuer: ElcPrivateKey) -> "ElcCertificate":
        return ElcCertificate(self, issuer.sign(digest_for(issuer.curve, self.encode())))


@dataclass(frozen=True)
class ElcCertificate(Certificate):
    """A CV certificate of generation 2: its content and the issuer's ECDSA signature."""

    content: ElcContent
    signature: bytes

    @classmethod
    def parse_value(cls, value: bytes) -> Self:
        """Read what the certificate's outer tag holds."""
        body, signature = tlv.sequence(value, 0x7F4E, 0x5F37)
        return cls(ElcContent.parse(body), signature)

    @property
    def value(self) -> bytes:
        """The content and the signature, without the outer tag."""
        return self.content.encode() + tlv.encode(0x5F37, self.signature)

    def verify(self, issuer: ElcPublicKey) -> None:
        """Raise CryptoError unless `issuer` signed this certificate."""
        issuer.verify(digest_for(issuer.curve, self.content.encode()), self.signature)


def _key_of(point: bytes) -> ElcPublicKey:
    for curve in BRAINPOOL:
        if len(point) == 1 + 2 * curve.size:
            return ElcPublicKey(curve, point)
    raise CryptoError(f"no curve has points of {len(point)} bytes")
