"""A root and its sub-CA, and all that they sign."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Self

from cryptography import x509

from cos.crypto.curves import BRAINPOOL_P256, CURVES
from cos.crypto.elc import ElcPrivateKey, ElcPublicKey
from cos.terminal.gateway.references import Purpose
from profiles.pki.keys import derived_key, new_elc_key
from profiles.pki.metering import shapes
from profiles.pki.metering.shapes import Role
from profiles.pki.validity import Period, Validity, authority_period
from profiles.pki.x509 import Issuer, authority_extensions, signature_hash

_ROOT_CURVE, _CA_CURVE = CURVES["brainpoolP512r1"], CURVES["brainpoolP384r1"]
_CA_NAME = "VCARD-Test-Sub.CA"
_LIFE = timedelta(days=2 * 365)


@dataclass(frozen=True)
class Chain:
    root: Issuer
    ca: Issuer

    @classmethod
    def new(cls, unit: str) -> Self:
        """Make a new root and sub-CA. `unit` goes into their names, to tell test PKIs apart in one trust store."""
        return cls._of(new_elc_key(_ROOT_CURVE), new_elc_key(_CA_CURVE), unit, 1, authority_period())

    def successor(self) -> Self:
        """Return the chain after a root change. It is derived from this one, always alike, so it is not stored."""
        keys = derived_key(self.root.key, "root 2", _ROOT_CURVE), derived_key(self.root.key, "ca 2", _CA_CURVE)
        identifier = x509.SubjectKeyIdentifier.from_public_key(self.root.key.public.native)
        return self._of(*keys, f"vcard TEST-ONLY {identifier.digest[:2].hex().upper()}", 2, self.root.period)

    def link(self, successor: Self) -> x509.Certificate:
        """Return the next root's name and key, signed by this root."""
        name = successor.root.certificate.subject
        extensions = [*authority_extensions(None), *shapes.of_authority(name, self.root.certificate.subject)]
        return _repeatable(self.root).issue(name, successor.root.key.public, self.root.period, extensions)

    def party(self, subject: x509.Name, role: Role, purpose: Purpose, key: ElcPrivateKey | None = None) -> Issuer:
        """Return a key and a certificate that last as long as the sub-CA, and are the same at each call."""
        key = key or derived_key(self.ca.key, f"{subject.rfc4514_string()} {purpose}", BRAINPOOL_P256)
        extensions = shapes.of_holder(subject, role, purpose, self.ca.certificate.subject)
        return Issuer(key, _repeatable(self.ca).issue(subject, key.public, self.ca.period, extensions))

    def certify(
        self,
        subject: x509.Name,
        role: Role,
        purpose: Purpose,
        key: ElcPublicKey,
        contacts: Sequence[x509.GeneralName] = (),
    ) -> x509.Certificate:
        """Return a new certificate for two years."""
        extensions = shapes.of_holder(subject, role, purpose, self.ca.certificate.subject, contacts)
        period = self.ca.period.for_card(Validity.VALID, _LIFE)
        return self.ca.issue(subject, key, period, extensions)

    @classmethod
    def _of(cls, root_key: ElcPrivateKey, ca_key: ElcPrivateKey, unit: str, generation: int, period: Period) -> Self:
        root_name, ca_name = (shapes.name(common, unit, generation) for common in (shapes.ROOT_NAME, _CA_NAME))
        root = Issuer.root(root_name, root_key, period, shapes.of_authority(root_name, root_name), repeatable=True)
        return cls(root, root.subordinate(ca_name, ca_key, shapes.of_authority(ca_name, root_name)))


def revocation_list(issuer: Issuer, revoked: Iterable[x509.Certificate] = ()) -> x509.CertificateRevocationList:
    """Return a CRL that lasts as long as its issuer.

    The empty one is number 1 and always the same. Any other is numbered by the time, so that it replaces earlier ones.
    """
    serial_numbers = sorted({each.serial_number for each in revoked})
    now = datetime.now(UTC)
    builder = x509.CertificateRevocationListBuilder(
        issuer_name=issuer.certificate.subject,
        last_update=now if serial_numbers else issuer.certificate.not_valid_before_utc,
        next_update=issuer.certificate.not_valid_after_utc,
        revoked_certificates=[x509.RevokedCertificateBuilder(each, now).build() for each in serial_numbers],
    )
    identifier = x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer.key.public.native)
    number = x509.CRLNumber(int(now.timestamp() * 1000) if serial_numbers else 1)
    builder = builder.add_extension(identifier, critical=False).add_extension(number, critical=False)
    return builder.sign(issuer.key.native, signature_hash(issuer.key), ecdsa_deterministic=True)


def _repeatable(issuer: Issuer) -> Issuer:
    return replace(issuer, repeatable=True)
