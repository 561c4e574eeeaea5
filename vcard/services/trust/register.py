"""The certificates that the responder answers for. It must hold them: a request has only issuer and serial number."""

import contextlib
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, padding
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from cos.crypto.rsa import RsaPrivateKey
from cos.wire import tlv
from profiles.pki.trust_services import Signers, Source
from profiles.pki.x509 import Issuer
from vcard.services.trust.faults import Revocation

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
    """A CA with its OCSP signer. An anchor, which the PKI does not keep, has no `source`."""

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
        """`verify_directly_issued_by` would refuse the SHA-1 of a generation 1 seal."""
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


class Register:
    def __init__(self, authorities: Iterable[Authority]) -> None:
        self.authorities = list(authorities)
        self.revocations: dict[x509.Certificate, Revocation] = {}
        self._by_name = {each.issuer.certificate.subject: each for each in self.authorities}
        self._by_hashes = {each.cert_id(0, algorithm): each for each in self.authorities for algorithm in _HASHES}
        self._certificates: dict[tuple[Authority, int], x509.Certificate] = {}
        self._seen: dict[bytes, x509.Certificate | None] = {}

    def add(self, content: bytes) -> x509.Certificate | None:
        """Take the certificate that a card's file begins with, if one of our CAs has signed it.

        A client may have written anything there.
        """
        if content not in self._seen:
            self._seen[content] = None
            with contextlib.suppress(ValueError, TypeError, KeyError, UnsupportedAlgorithm, x509.InvalidVersion):
                certificate = x509.load_der_x509_certificate(content[: tlv.read(content)[2]])
                authority = self.issuer_of(certificate)
                if authority.has_signed(certificate):
                    self._certificates[authority, certificate.serial_number] = self._seen[content] = certificate
        return self._seen[content]

    def issuer_of(self, certificate: x509.Certificate) -> Authority:
        return self._by_name[certificate.issuer]

    def find(self, cert_id: CertId) -> tuple[Authority | None, x509.Certificate | None]:
        authority = self._by_hashes.get(cert_id._replace(serial=0))
        return authority, self._certificates.get((authority, cert_id.serial)) if authority else None


def der(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(Encoding.DER)
