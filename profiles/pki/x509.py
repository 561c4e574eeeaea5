"""An X.509 certification authority."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time
from typing import Self

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import AuthorityInformationAccessOID

from cos.crypto.elc import ElcPrivateKey, ElcPublicKey
from cos.crypto.rsa import RsaPublicKey
from profiles.pki import NO_RESPONDER, Pki
from profiles.pki.keys import KeyPair, read_key, to_pem
from profiles.pki.validity import Period

PublicKey = RsaPublicKey | ElcPublicKey
# Key usage and basic constraints become critical. A whole `Extension` says for itself whether it is.
Extensions = Iterable[x509.ExtensionType | x509.Extension[x509.ExtensionType]]

_CRITICAL = (x509.BasicConstraints, x509.KeyUsage)
_REPLACED = (x509.SubjectKeyIdentifier, x509.AuthorityKeyIdentifier, x509.AuthorityInformationAccess)
_USAGES = (
    "digital_signature",
    "content_commitment",
    "key_encipherment",
    "data_encipherment",
    "key_agreement",
    "key_cert_sign",
    "crl_sign",
    "encipher_only",
    "decipher_only",
)
_LONGEST_NAME = 64  # RFC 5280, ub-common-name and ub-organization-name
# As short as on gematik's test cards, since libxml2 2.9 refuses long serial numbers in an XML signature. The length is
# fixed, so that a file fitted to its RSA certificate has the same size on all cards.
_SERIAL_BYTES = 7
_HASHES: dict[int, hashes.SHA384 | hashes.SHA512] = {384: hashes.SHA384(), 512: hashes.SHA512()}


def gematik_oid(arc: int) -> x509.ObjectIdentifier:
    return x509.ObjectIdentifier(f"1.2.276.0.76.4.{arc}")


TI_POLICY = gematik_oid(163)


def policies(*oids: x509.ObjectIdentifier) -> x509.CertificatePolicies:
    return x509.CertificatePolicies([x509.PolicyInformation(oid, None) for oid in oids])


def ocsp_address(url: str) -> x509.AuthorityInformationAccess:
    method = AuthorityInformationAccessOID.OCSP
    return x509.AuthorityInformationAccess([x509.AccessDescription(method, x509.UniformResourceIdentifier(url))])


def crl_addresses(*urls: str) -> x509.CRLDistributionPoints:
    names = (x509.UniformResourceIdentifier(url) for url in urls)
    return x509.CRLDistributionPoints([x509.DistributionPoint([name], None, None, None) for name in names])


def key_usage(*usages: str) -> x509.KeyUsage:
    return x509.KeyUsage(**dict.fromkeys(_USAGES, False) | dict.fromkeys(usages, True))


def marked(name: str, mark: str) -> str:
    """Return a name with a mark such as TEST-ONLY after it. A long name is cut, the mark never."""
    room = _LONGEST_NAME - len(mark) - 1
    return f"{name.encode()[:room].decode(errors='ignore').strip()} {mark}".lstrip()


def service_name(unit: str, common: str) -> x509.Name:
    """Return the name of an authority or a device, which belongs to no card holder."""
    return x509.Name(
        [
            x509.NameAttribute(x509.NameOID.COUNTRY_NAME, "DE"),
            x509.NameAttribute(x509.NameOID.ORGANIZATION_NAME, "vcard NOT-VALID"),
            x509.NameAttribute(x509.NameOID.ORGANIZATIONAL_UNIT_NAME, unit),
            x509.NameAttribute(x509.NameOID.COMMON_NAME, common),
        ]
    )


@dataclass(frozen=True)
class Issuer:
    """A key with its certificate. If it is `repeatable`, equal arguments issue the same certificate, byte for byte."""

    key: KeyPair
    certificate: x509.Certificate
    repeatable: bool = False

    @classmethod
    def root(
        cls, name: x509.Name, key: KeyPair, period: Period, further: Extensions = (), *, repeatable: bool = False
    ) -> Self:
        extensions = [*authority_extensions(None), *further]
        return cls(key, sign_certificate(key, name, name, key.public, period, extensions, repeatable), repeatable)

    @classmethod
    def read(cls, pki: Pki, authority: str, stem: str, kind: type[KeyPair]) -> Self:
        """Return the issuer that `files(stem)` stored."""
        key = read_key(pki, authority, f"{stem}.key", kind)
        certificate = pki.read(authority, f"{stem}.pem", x509.load_pem_x509_certificate)
        if certificate.public_key() != key.public.native:
            raise pki.damaged(authority, f"{stem}.key")
        return cls(key, certificate)

    @property
    def period(self) -> Period:
        return Period(self.certificate.not_valid_before_utc.date(), self.certificate.not_valid_after_utc.date())

    @property
    def pem(self) -> bytes:
        return self.certificate.public_bytes(Encoding.PEM)

    def files(self, stem: str) -> dict[str, bytes]:
        return {f"{stem}.key": to_pem(self.key), f"{stem}.pem": self.pem}

    def subordinate(self, name: x509.Name, key: KeyPair, further: Extensions = ()) -> "Issuer":
        """Return a CA under this one that issues end-entity certificates only."""
        return Issuer(key, self.issue(name, key.public, self.period, [*authority_extensions(0), *further]))

    def readdress(self, ca: "Issuer", url: str) -> "Issuer":
        """Return `ca` with a new certificate from this issuer, which names the OCSP responder at `url`.

        Its name and key stay, so what it has issued verifies under either certificate. The serial number changes. If
        `url` is the placeholder `NO_RESPONDER`, or is named already, `ca` is returned unchanged.
        """
        old, address = ca.certificate, ocsp_address(url)
        if url == NO_RESPONDER or any(each.value == address for each in old.extensions):
            return ca
        kept = [each for each in old.extensions if not isinstance(each.value, _REPLACED)]
        new = replace(self, repeatable=True).issue(old.subject, ca.key.public, ca.period, [*kept, address])
        return Issuer(ca.key, new)

    def issue(self, subject: x509.Name, key: PublicKey, period: Period, extensions: Extensions) -> x509.Certificate:
        """Return a certificate with these extensions and the two key identifiers."""
        return sign_certificate(self.key, self.certificate.subject, subject, key, period, extensions, self.repeatable)


def authority_extensions(path_length: int | None) -> list[x509.ExtensionType]:
    return [x509.BasicConstraints(ca=True, path_length=path_length), key_usage("key_cert_sign", "crl_sign")]


def signature_hash(signer: KeyPair) -> hashes.SHA256 | hashes.SHA384 | hashes.SHA512:
    """Return the hash that is as long as an elliptic key, and SHA-256 for RSA."""
    return _HASHES.get(signer.native.key_size, hashes.SHA256())


def is_issued_by(certificate: x509.Certificate, issuer: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(issuer)
    except (InvalidSignature, TypeError, UnsupportedAlgorithm, ValueError):
        return False
    return True


def _serial_number(drawn: bytes) -> int:
    top_bit = 1 << 8 * _SERIAL_BYTES - 2  # The highest bit below the sign bit.
    return top_bit | int.from_bytes(drawn) % top_bit


def sign_certificate(
    signer: KeyPair,
    issuer: x509.Name,
    subject: x509.Name,
    key: PublicKey,
    period: Period,
    extensions: Extensions,
    repeatable: bool,
) -> x509.Certificate:
    identifiers = (
        x509.SubjectKeyIdentifier.from_public_key(key.native),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public.native),
    )
    complete = [
        each if isinstance(each, x509.Extension) else x509.Extension(each.oid, isinstance(each, _CRITICAL), each)
        for each in (*identifiers, *extensions)
    ]
    drawn = os.urandom(_SERIAL_BYTES)
    if repeatable:
        content = (
            subject.public_bytes(),
            f"{period.first}{period.last}".encode(),
            *(each.value.public_bytes() for each in complete),
        )
        drawn = hashlib.sha256(b"".join(content)).digest()
    builder = x509.CertificateBuilder(
        issuer_name=issuer,
        subject_name=subject,
        public_key=key.native,
        serial_number=_serial_number(drawn),
        not_valid_before=datetime.combine(period.first, time.min, UTC),
        not_valid_after=datetime.combine(period.last, time(23, 59, 59), UTC),
        extensions=complete,
    )
    # RSA signatures are deterministic anyway.
    deterministic = (repeatable and isinstance(signer, ElcPrivateKey)) or None
    return builder.sign(signer.native, signature_hash(signer), ecdsa_deterministic=deterministic)
