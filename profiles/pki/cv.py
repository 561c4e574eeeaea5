"""Holders of ELC CV certificates: roots, CAs and end entities."""

import os
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

from cos.certificates.elc import FLAGS_SIZE, ElcCertificate, ElcContent
from cos.crypto.elc import ElcPrivateKey, ElcPublicKey
from cos.model.access.conditions import FlagList, Flags
from profiles.pki import Pki
from profiles.pki.keys import new_elc_key, read_key, to_pem
from profiles.pki.validity import AUTHORITY_START, Period

# The two top bits say root or CA. All rights are set, since a card ANDs them down the chain.
ROOT_FLAGS = 0xFF_FFFF_FFFF_FFFF
CA_FLAGS = 0x80_FFFF_FFFF_FFFF

# Health care (80), Germany (276), and a number that we take for the test cards' issuer.
_ICCSN_PREFIX = "8027699999"

_parse = lru_cache(maxsize=64)(ElcCertificate.parse)


def new_iccsn() -> str:
    return f"{_ICCSN_PREFIX}{int.from_bytes(os.urandom(8)) % 10**10:010}"


def holder_name(key_identifier: int, iccsn: bytes) -> bytes:
    """Return the CHR of a card's key [gemSpec_PKI 6.4]."""
    return key_identifier.to_bytes(2) + iccsn


def authority_name(letters: str, *, is_root: bool, generation: int = 1, is_rsa: bool = False) -> bytes:
    """Return the CHR of a CA: five letters, rank and generation, the algorithm, and its first year in BCD."""
    rank = 8 if is_root else 1
    algorithm = 1 if is_rsa else 2
    return letters.encode() + bytes.fromhex(f"{rank}{generation}{algorithm:02}{AUTHORITY_START:%y}")


@dataclass(frozen=True)
class CvIdentity:
    """A private key, and the certificates that a card must import, in order, to know its public key."""

    key: ElcPrivateKey
    chain: tuple[ElcCertificate, ...]

    @classmethod
    def root(cls, name: bytes, flag_list: FlagList, period: Period) -> Self:
        """Return a new root. Its chain is its self-signed certificate."""
        key = new_elc_key()
        return cls(key, (_content(name, name, key.public, Flags(flag_list, ROOT_FLAGS), period).sign(key),))

    @classmethod
    def read(cls, pki: Pki, authority: str, *stems: str) -> Self:
        """Return the holder that `files(stems[-1])` stored, with the certificates of all `stems` as its chain."""
        key = read_key(pki, authority, f"{stems[-1]}.key", ElcPrivateKey)
        identity = cls(key, tuple(read_certificate(pki, authority, stem) for stem in stems))
        if identity.certificate.content.key != key.public:
            raise pki.damaged(authority, f"{stems[-1]}.key")
        return identity

    @property
    def certificate(self) -> ElcCertificate:
        return self.chain[-1]

    @property
    def name(self) -> bytes:
        return self.certificate.content.chr

    @property
    def period(self) -> Period:
        return Period(self.certificate.content.valid_from, self.certificate.content.valid_until)

    def files(self, stem: str) -> dict[str, bytes]:
        return {f"{stem}.key": to_pem(self.key), f"{stem}.cvc": self.certificate.encode()}

    def certify(self, name: bytes, key: ElcPublicKey, flags: Flags, period: Period) -> ElcCertificate:
        return _content(self.name, name, key, flags, period).sign(self.key)

    def issue(self, name: bytes, flags: Flags, period: Period) -> "CvIdentity":
        """Return a new holder below this one. A root stays out of the chain: cards hold it already."""
        key = new_elc_key()
        above = () if self.certificate.content.car == self.name else self.chain
        return CvIdentity(key, (*above, self.certify(name, key.public, flags, period)))


def read_certificate(pki: Pki, authority: str, stem: str) -> ElcCertificate:
    return pki.read(authority, f"{stem}.cvc", _parse)


def _content(issuer: bytes, holder: bytes, key: ElcPublicKey, flags: Flags, period: Period) -> ElcContent:
    return ElcContent(
        car=issuer,
        chr=holder,
        key=key,
        flag_list=flags.flag_list.oid,
        flags=flags.bits.to_bytes(FLAGS_SIZE),
        valid_from=period.first,
        valid_until=period.last,
    )
