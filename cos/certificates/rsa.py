"""CV certificates for RSA keys [gemSpec_COS 7.1, Option_RSA_CVC]. Only the issuer's key reveals their content."""

from dataclasses import dataclass
from typing import Self

from cos.certificates import CA_NAME_SIZE, END_ENTITY_NAME_SIZE, Certificate
from cos.crypto import CryptoError
from cos.crypto.rsa import RsaPrivateKey, RsaPublicKey
from cos.crypto.rsa_signature import recover_iso9796_ds1, sign_iso9796_ds1
from cos.wire import tlv

CHA_SIZE = 7
CA_USAGE = bytes.fromhex("2B240304020204")  # sigS_ISO9796-2Withrsa_sha256
END_ENTITY_USAGE = bytes.fromhex("2B2403050204")  # authS_ISO9796-2Withrsa_sha256_mutual

_CA_PROFILE = b"\x21"
_END_ENTITY_PROFILE = b"\x22"
_MODULUS_SIZE = 256
_EXPONENT_SIZE = 4


@dataclass(frozen=True, kw_only=True)
class RsaContent:
    """What an issuer signs. An end entity has a CHR of 12 bytes and a role (CHA); a CA has 8 bytes and no role."""

    car: bytes
    chr: bytes
    key: RsaPublicKey
    cha: bytes = b""

    def __post_init__(self) -> None:
        holder_size = CA_NAME_SIZE if self.is_ca else END_ENTITY_NAME_SIZE
        if len(self.car) != CA_NAME_SIZE or len(self.chr) != holder_size or len(self.cha) not in (0, CHA_SIZE):
            raise CryptoError("the CAR, CHR or CHA of the certificate has a wrong length")
        if self.key.bits != 8 * _MODULUS_SIZE:
            raise CryptoError(f"a CV certificate holds an RSA key of {8 * _MODULUS_SIZE} bits")

    @property
    def is_ca(self) -> bool:
        return not self.cha

    def encode(self) -> bytes:
        """Return the message M [N005.500, N006.300]."""
        profile, usage = (_CA_PROFILE, CA_USAGE) if self.is_ca else (_END_ENTITY_PROFILE, END_ENTITY_USAGE)
        key = self.key.n.to_bytes(_MODULUS_SIZE) + self.key.e.to_bytes(_EXPONENT_SIZE)
        return profile + key + usage + self.cha + self.chr + self.car

    @classmethod
    def parse(cls, message: bytes) -> Self:
        modulus, rest = message[1 : 1 + _MODULUS_SIZE], message[1 + _MODULUS_SIZE :]
        key = RsaPublicKey(int.from_bytes(modulus), int.from_bytes(rest[:_EXPONENT_SIZE]))
        usage, cha_size = (CA_USAGE, 0) if message.startswith(_CA_PROFILE) else (END_ENTITY_USAGE, CHA_SIZE)
        names = rest[_EXPONENT_SIZE + len(usage) :]
        content = cls(car=names[-CA_NAME_SIZE:], chr=names[cha_size:-CA_NAME_SIZE], key=key, cha=names[:cha_size])
        if content.encode() != message:
            raise CryptoError("the certificate is not of profile 21 or 22 with that profile's key usage")
        return content

    def sign(self, issuer: RsaPrivateKey) -> "RsaCertificate":
        return RsaCertificate(*sign_iso9796_ds1(issuer, self.encode()))


@dataclass(frozen=True)
class RsaCertificate(Certificate):
    signature: bytes
    remainder: bytes

    @classmethod
    def parse_value(cls, value: bytes) -> Self:
        return cls(*tlv.sequence(value, 0x5F37, 0x5F38))

    @property
    def value(self) -> bytes:
        return tlv.encode(0x5F37, self.signature) + tlv.encode(0x5F38, self.remainder)

    @property
    def car(self) -> bytes:
        """The issuer's name, which the remainder shows in the clear."""
        return self.remainder[-CA_NAME_SIZE:]

    @property
    def chr(self) -> bytes:
        """The holder's name, which the remainder shows in the clear."""
        is_ca = self.remainder[: -2 * CA_NAME_SIZE].endswith(CA_USAGE)
        return self.remainder[:-CA_NAME_SIZE][-(CA_NAME_SIZE if is_ca else END_ENTITY_NAME_SIZE) :]

    def verify(self, issuer: RsaPublicKey) -> RsaContent:
        """Return the content, or raise CryptoError unless `issuer` signed this certificate."""
        return RsaContent.parse(recover_iso9796_ds1(issuer, self.signature, self.remainder))
