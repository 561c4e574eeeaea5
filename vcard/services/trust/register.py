"""The certificates that the responder answers for.

They must be known in advance, since a request names only a certificate's issuer and serial number.
"""

import contextlib
import hashlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, padding
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from cos.crypto.rsa import RsaPrivateKey
from profiles.pki.trust_services import Signers, Source
from profiles.pki.x509 import Issuer
from vcard.errors import LimitError
from vcard.services.trust.faults import MAX_CERTIFICATES, Revocation
from vcard.storage.certificates import certificate_in

SHA1 = "1.3.14.3.2.26"
_HASHES = {SHA1: "sha1"} | {
    f"2.16.840.1.101.3.4.2.{arc}": name for arc, name in enumerate(("sha256", "sha384", "sha512", "sha224"), 1)
}


class CertId(NamedTuple):
    algorithm: str
    name_hash: bytes
    key_hash: bytes
    serial: int


@dataclass(eq=False)
class Authority:
    """A CA with its OCSP signer. `source` is None for the trust list's anchors, which are not stored in the PKI."""

    issuer: Issuer
    signers: Signers
    source: Source | None = None

    @cached_property
    def responder(self) -> Issuer:
        return self.signers.responder(self.issuer)

    @cached_property
    def unlisted_responder(self) -> Issuer:
        return self.signers.responder(self.issuer, number=2)

    def cert_id(self, serial: int, algorithm: str = SHA1) -> CertId:
        key = self.issuer.key.public.native
        is_rsa = isinstance(self.issuer.key, RsaPrivateKey)
        bits = key.public_bytes(
            *((Encoding.DER, PublicFormat.PKCS1) if is_rsa else (Encoding.X962, PublicFormat.UncompressedPoint))
        )
        name = self.issuer.certificate.subject.public_bytes()
        name_hash, key_hash = (hashlib.new(_HASHES[algorithm], each).digest() for each in (name, bits))
        return CertId(algorithm, name_hash, key_hash, serial)

    def has_signed(self, certificate: x509.Certificate) -> bool:
        """Whether this CA has signed the certificate.

        `verify_directly_issued_by` is not used, since it refuses SHA-1, which some certificates of generation 1 have.
        """
        key, signed = self.issuer.key.public.native, (certificate.signature, certificate.tbs_certificate_bytes)
        if not (algorithm := certificate.signature_hash_algorithm):
            return False
        try:
            if isinstance(key, ec.EllipticCurvePublicKey):
                key.verify(*signed, ec.ECDSA(algorithm))
            else:
                key.verify(*signed, padding.PKCS1v15(), algorithm)
        except InvalidSignature:
            return False
        return True


_Key = tuple[Authority, int]  # a certificate's issuer and serial number


class Register:
    """The known certificates and their revocations.

    Beyond `MAX_CERTIFICATES` from cards, the oldest that is not revoked is dropped and counted in `forgotten`.
    """

    def __init__(self, authorities: Iterable[Authority]) -> None:
        self.authorities = list(authorities)
        self.revocations: dict[x509.Certificate, Revocation] = {}
        self.forgotten = 0
        self._by_name = {each.issuer.certificate.subject: each for each in self.authorities}
        self._by_hashes = {each.cert_id(0, algorithm): each for each in self.authorities for algorithm in _HASHES}
        self._own: dict[_Key, x509.Certificate] = {}
        self._revoked: dict[_Key, x509.Certificate] = {}
        self._of_cards: dict[_Key, x509.Certificate] = {}

    def add(self, content: bytes, *, for_good: bool = False) -> x509.Certificate | None:
        """Register and return the certificate at the start of `content`, if one of the PKI's CAs has signed it.

        `content` is a card's file, where a client may have written anything. A certificate added `for_good` is never
        dropped, which is meant for the PKI's own.
        """
        with contextlib.suppress(ValueError, TypeError, KeyError, UnsupportedAlgorithm, x509.InvalidVersion):
            certificate = certificate_in(content)
            key = self._key(certificate)
            if (known := self._known(key)) == certificate:
                certificate = known or certificate
            elif not key[0].has_signed(certificate):
                return None
            if for_good:
                self._own[key] = certificate
            elif key not in self._own:
                self._remember(key, certificate)
            return certificate
        return None

    def revoke(self, certificates: Collection[x509.Certificate], revocation: Revocation) -> None:
        """Revoke these certificates. A revoked certificate is never dropped from the register."""
        if len(self.revocations) + sum(each not in self.revocations for each in certificates) > MAX_CERTIFICATES:
            raise LimitError(f"at most {MAX_CERTIFICATES} certificates can be revoked; restore some, or reset")
        for certificate in certificates:
            self.revocations[certificate] = revocation
            self._revoked[self._key(certificate)] = certificate

    def restore(self, certificate: x509.Certificate) -> None:
        """Take back its revocation, if it has one."""
        if self.revocations.pop(certificate, None):
            key = self._key(certificate)
            self._remember(key, self._revoked.pop(key, certificate))

    def forget(self) -> None:
        """Drop all revocations, and the cards' certificates."""
        self.revocations, self._revoked, self._of_cards, self.forgotten = {}, {}, {}, 0

    def issuer_of(self, certificate: x509.Certificate) -> Authority:
        return self._by_name[certificate.issuer]

    def find(self, cert_id: CertId) -> tuple[Authority | None, x509.Certificate | None]:
        authority = self._by_hashes.get(cert_id._replace(serial=0))
        return authority, self._known((authority, cert_id.serial)) if authority else None

    def _key(self, certificate: x509.Certificate) -> _Key:
        return self.issuer_of(certificate), certificate.serial_number

    def _known(self, key: _Key) -> x509.Certificate | None:
        return self._own.get(key) or self._revoked.get(key) or self._of_cards.get(key)

    def _remember(self, key: _Key, certificate: x509.Certificate) -> None:
        self._of_cards.pop(key, None)
        self._of_cards[key] = certificate
        if len(self._of_cards) > MAX_CERTIFICATES:
            del self._of_cards[oldest := next(iter(self._of_cards))]
            self.forgotten += oldest not in self._revoked


def der(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(Encoding.DER)
