"""Gives one card its keys and certificates."""

from collections.abc import Callable

from cryptography.hazmat.primitives.serialization import Encoding

from cos.crypto.rsa import RsaPrivateKey, RsaPublicKey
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


class Issuing:
    """Makes one card's keys and certificates.

    A card declares empty objects, places an `order` for each key, and calls `deliver` at the end. That way its RSA
    keys, which are most of the cost of a new card, are generated in parallel.

    The card trusts the roots of `pki`. Its own certificates come from `source`, which is another PKI if the settings
    ask for an untrusted issuer.
    """

    def __init__(self, settings: CardSettings, pki: Pki) -> None:
        self._orders: dict[str, list[Callable[[KeyPair], None]]] = {"ecc": [], "rsa": []}
        self._settings = settings
        self._ocsp_url = pki.ocsp_url if settings.ocsp_url == NO_RESPONDER else settings.ocsp_url
        self.pki = pki
        self.source = pki if settings.issuer is Trust.TRUSTED else Pki()

    def order(self, family: str, install: Callable[[KeyPair], None]) -> None:
        """Have `deliver` call `install` with a new key: RSA-2048 for the family `rsa`, brainpoolP256r1 for `ecc`."""
        self._orders[family].append(install)

    def deliver(self) -> None:
        """Make the keys that were ordered. The ECC keys are installed while the RSA keys are being generated."""
        rsa_key = _search(self.pki, len(self._orders["rsa"]))
        for install in self._orders["ecc"]:
            install(new_elc_key())
        for install in self._orders["rsa"]:
            install(rsa_key())

    def elc_cv(self, key_identifier: int, flags: Flags, root_generation: int) -> CvIdentity:
        """Return a key whose chain is the CA's CV certificate and its own."""
        ca = ti_cv.ca(self.source, root_generation)
        name = holder_name(key_identifier, self._settings.iccsn_bytes)
        return ca.issue(name, flags, self._settings.period(ca.period))

    def certify_rsa_cv(self, key_identifier: int, cha: bytes, key: KeyPair) -> bytes:
        """Return the CV certificate of an RSA key."""
        assert isinstance(key.public, RsaPublicKey)
        name = holder_name(key_identifier, self._settings.iccsn_bytes)
        return rsa_cv.certify(self.source, name, key.public, cha).encode()

    def certify(self, kind: CertificateType, holder: Holder, key: KeyPair, *, room: int) -> bytes:
        """Return a key's X.509 certificate, for a file of `room` bytes."""
        family = "rsa" if isinstance(key, RsaPrivateKey) else "ecc"
        ca = ti_x509.issuer(self.source, kind.ca, family)
        extensions = [*kind.extensions(family, self._ocsp_url), *holder.extensions]
        if self._settings.crl_url:
            extensions.append(crl_addresses(self._settings.crl_url))
        certificate = ca.issue(holder.subject, key.public, self._settings.period(ca.period), extensions)
        encoded = certificate.public_bytes(Encoding.DER)
        if len(encoded) > room:
            longest = max(
                sorted(self._settings.given), key=lambda name: len(str(getattr(self._settings, name)).encode())
            )
            raise ProfileError(
                f"a certificate would take {len(encoded)} bytes, but its file holds {room}; "
                f"shorten {longest} or another long value"
            )
        return encoded


def _search(pki: Pki, count: int) -> Callable[[], RsaPrivateKey]:
    return pki.key_pool.lend(count).pop if pki.key_pool else RsaKeys(count).take
