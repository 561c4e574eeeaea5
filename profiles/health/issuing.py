"""Gives one card its keys and certificates."""

from dataclasses import dataclass

from cryptography.hazmat.primitives.serialization import Encoding

from cos.crypto.rsa import RsaPrivateKey
from cos.model.access.conditions import Flags
from profiles.errors import ProfileError
from profiles.health.certificates import CertificateType
from profiles.health.holders import Holder
from profiles.health.settings import CardSettings, Trust
from profiles.pki import NO_RESPONDER, Pki
from profiles.pki.authorities import rsa_cv, ti_cv, ti_x509
from profiles.pki.cv import CvIdentity, holder_name
from profiles.pki.keys import KeyPair, RsaKeys, new_elc_key
from profiles.pki.x509 import crl_addresses

_LARGEST_CERTIFICATE = 1900  # The size of the files for RSA certificates, which are the longer ones.


@dataclass(frozen=True)
class Credential:
    """A private key and its encoded certificate."""

    key: KeyPair
    certificate: bytes


class Issuing:
    """`rsa_keys` says how many RSA keys the card needs; the search for them starts at once.

    The card trusts the roots of `pki`. Its own certificates come from `source`, which is another PKI if the settings
    ask for an untrusted issuer.
    """

    def __init__(self, settings: CardSettings, pki: Pki, rsa_keys: int) -> None:
        self._rsa_key = pki.key_pool.lend(rsa_keys).pop if pki.key_pool else RsaKeys(rsa_keys).take
        self._settings = settings
        self._ocsp_url = pki.ocsp_url if settings.ocsp_url == NO_RESPONDER else settings.ocsp_url
        self.pki = pki
        self.source = pki if settings.issuer is Trust.TRUSTED else Pki()

    def rsa_key(self) -> RsaPrivateKey:
        """Return an RSA-2048 key without a certificate."""
        return self._rsa_key()

    def rsa(self, kind: CertificateType, holder: Holder) -> Credential:
        """Return an RSA-2048 key with an X.509 certificate."""
        return self._certified(self._rsa_key(), "rsa", kind, holder)

    def elc(self, kind: CertificateType, holder: Holder) -> Credential:
        """Return a brainpoolP256r1 key with an X.509 certificate."""
        return self._certified(new_elc_key(), "ecc", kind, holder)

    def elc_cv(self, key_identifier: int, flags: Flags, root_generation: int) -> CvIdentity:
        """Return a key whose chain is the CA's CV certificate and its own."""
        ca = ti_cv.ca(self.source, root_generation)
        name = holder_name(key_identifier, self._settings.iccsn_bytes)
        return ca.issue(name, flags, ca.period.for_card(self._settings.validity))

    def rsa_cv(self, key_identifier: int, cha: bytes) -> Credential:
        """Return an RSA-2048 key with a CV certificate."""
        key = self._rsa_key()
        name = holder_name(key_identifier, self._settings.iccsn_bytes)
        return Credential(key, rsa_cv.certify(self.source, name, key.public, cha).encode())

    def _certified(self, key: KeyPair, family: str, kind: CertificateType, holder: Holder) -> Credential:
        ca = ti_x509.issuer(self.source, kind.ca, family)
        extensions = [*kind.extensions(family, self._ocsp_url), *holder.extensions]
        if self._settings.crl_url:
            extensions.append(crl_addresses(self._settings.crl_url))
        certificate = ca.issue(holder.subject, key.public, ca.period.for_card(self._settings.validity), extensions)
        encoded = certificate.public_bytes(Encoding.DER)
        if len(encoded) > _LARGEST_CERTIFICATE:
            longest = max(
                sorted(self._settings.given), key=lambda name: len(str(getattr(self._settings, name)).encode())
            )
            raise ProfileError(
                f"a certificate would take {len(encoded)} bytes, but its file holds {_LARGEST_CERTIFICATE}; "
                f"shorten {longest} or another long value"
            )
        return Credential(key, encoded)
