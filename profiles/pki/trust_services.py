"""The signers of the trust lists and of OCSP answers, and the CAs that they answer for.

The signers are not stored. So an older or read-only PKI folder has them too, and all its copies have the same ones.
Their ECC keys are derived from the ECC root's key. Deriving an RSA key would take a search for primes at each start, so
RSA keys are borrowed from the CV authorities, whose keys are in no other X.509 certificate.

Clients store the trust anchor, so how it is derived must never change: tests/trust/test_derived.py pins it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from cryptography import x509
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from cos.crypto.elc import ElcPrivateKey
from cos.crypto.rsa import RsaPrivateKey
from profiles.pki import NO_RESPONDER, Pki
from profiles.pki.authorities.ti_x509 import Ca
from profiles.pki.keys import KeyPair, derived_key, read_key
from profiles.pki.validity import Period
from profiles.pki.x509 import (
    TI_POLICY,
    Issuer,
    authority_extensions,
    gematik_oid,
    key_usage,
    marked,
    ocsp_address,
    policies,
    service_name,
    sign_certificate,
)

_POLICY = policies(TI_POLICY)
_SIGNER_POLICY = policies(gematik_oid(176))
_TSL_SIGNING = x509.ObjectIdentifier("0.4.0.2231.3.0")
_SIGNER_YEARS = 5
_END_ENTITY = (x509.BasicConstraints(ca=False, path_length=None), key_usage("content_commitment"))
_KEYS: dict[str, type[RsaPrivateKey | ElcPrivateKey]] = {"rsa": RsaPrivateKey, "ecc": ElcPrivateKey}
# The authority and the file of each borrowed key. The responders of all RSA CAs share one key for each number.
_RESPONDER_KEYS = {1: ("rsa_cv", "ca.key"), 2: ("zda", "ca.key")}
_LIST_SIGNER_KEY = ("rsa_cv", "root.key")

# The types of certificate that the list allows a CA, by their arcs [gemSpec_OID Tab_PKI_405].
PLACEHOLDER = {124: "oid_tsl_placeholder"}
_TERMINAL = {82: "oid_smkt_aut"}
_TYPES = {
    Ca.SMCB: {76: "oid_smc_b_enc", 77: "oid_smc_b_aut", 78: "oid_smc_b_osig"},
    Ca.EGK: {68: "oid_egk_enc", 69: "oid_egk_encv", 70: "oid_egk_aut", 71: "oid_egk_autn"},
    Ca.HBA: {74: "oid_hba_enc", 75: "oid_hba_aut"},
    Ca.QES: {},
}


@dataclass(frozen=True)
class Source:
    """Where the PKI keeps an X.509 issuer. One without `types` is not in the TI's list.

    `root` is the file stem of the issuer above it. It is given if this issuer's certificate names an OCSP responder.
    """

    authority: str
    stem: str
    family: str
    types: Mapping[int, str]
    qualified: bool = False
    root: str | None = None

    def read(self, pki: Pki) -> Issuer:
        """The issuer as it is exported and listed, naming the PKI's responder."""
        kind = _KEYS[self.family]
        stored = Issuer.read(pki, self.authority, self.stem, kind)
        if self.root is None:
            return stored
        return Issuer.read(pki, self.authority, self.root, kind).readdress(stored, pki.ocsp_url)


def sources() -> Iterator[Source]:
    """All issuers of the certificates that health cards and card terminals carry."""
    for family in _KEYS:
        root = f"root-{family}"
        for ca in Ca:
            yield Source("ti_x509", ca.stem(family), family, _TYPES[ca], qualified=ca is Ca.QES, root=root)
        yield Source("components", f"ca-{family}", family, _TERMINAL | {113: "oid_sak_aut"}, root=root)
        for authority in ("ti_x509", "components"):
            yield Source(authority, root, family, {})
    yield Source("card_terminal", "ca", "rsa", _TERMINAL, root="root")
    yield Source("card_terminal", "root", "rsa", {})
    yield Source("zda", "transport-signer", "rsa", {})


class Signers:
    """Makes the signers' keys and certificates. Equal arguments give equal certificates, byte for byte."""

    def __init__(self, pki: Pki) -> None:
        self._pki = pki
        self._root = Issuer.read(pki, "ti_x509", "root-ecc", ElcPrivateKey)
        self._tag = derived_key(self._root.key, "tag").public.point[-2:].hex().upper()

    def anchor(self, generation: int = 1) -> Issuer:
        """Return the CA of the list's signer. Clients store it, so it names no real responder, which may move."""
        name = service_name(
            "TSL-Signer-CA der Telematikinfrastruktur", f"VCARD.TSL-CA{generation} {self._tag} TEST-ONLY"
        )
        return self._issue(
            self._root, name, self._root.period, [*authority_extensions(0), _POLICY, ocsp_address(NO_RESPONDER)]
        )

    def list_signer(
        self, anchor: Issuer, year: int, ocsp_url: str, purpose: x509.ObjectIdentifier = _TSL_SIGNING
    ) -> Issuer:
        """Return a signer of the TI's list, whose certificate is valid from before `year` until after it."""
        period = Period(date(year - 1, 1, 1), date(year - 2 + _SIGNER_YEARS, 12, 31))
        extensions = [*_END_ENTITY, x509.ExtendedKeyUsage([purpose]), _SIGNER_POLICY, ocsp_address(ocsp_url)]
        return self._issue(anchor, service_name("TSL-Dienst", "TSL Signing Unit TEST-ONLY"), period, extensions)

    def qualified_list_signer(self) -> Issuer:
        """Return the signer of the list for qualified signatures. Like real ones, it is self-signed and uses RSA.

        Clients learn of it from the TI's list.
        """
        name = service_name("Vertrauensliste", f"VCARD.VL-Signer {self._tag} TEST-ONLY")
        key = read_key(self._pki, *_LIST_SIGNER_KEY, RsaPrivateKey)
        return self._issue(None, name, self._root.period, [*_END_ENTITY, x509.ExtendedKeyUsage([_TSL_SIGNING])], key)

    def responder(self, ca: Issuer, number: int = 1) -> Issuer:
        """An OCSP signer that `ca` has certified [RFC 6960 4.2.2.2], with a key of its family. `number` is 1 or 2."""
        common = str(ca.certificate.subject.get_attributes_for_oid(NameOID.COMMON_NAME)[0].value)
        name = service_name("OCSP-Responder", marked(common.removesuffix(" TEST-ONLY"), f"OCSP{number} TEST-ONLY"))
        purpose = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.OCSP_SIGNING])
        is_rsa = isinstance(ca.key, RsaPrivateKey)
        key = read_key(self._pki, *_RESPONDER_KEYS[number], RsaPrivateKey) if is_rsa else None
        return self._issue(ca, name, ca.period, [*_END_ENTITY, purpose, _POLICY, x509.OCSPNoCheck()], key)

    def _issue(
        self,
        issuer: Issuer | None,
        name: x509.Name,
        period: Period,
        extensions: Sequence[x509.ExtensionType],
        key: KeyPair | None = None,
    ) -> Issuer:
        issuer_name = issuer.certificate.subject if issuer else name
        label = [issuer_name.public_bytes(), name.public_bytes(), period.first.isoformat().encode()]
        label += [extension.public_bytes() for extension in extensions]
        key = key or derived_key(self._root.key, b"".join(label).hex())
        signer = issuer.key if issuer else key
        return Issuer(key, sign_certificate(signer, issuer_name, name, key.public, period, extensions, repeatable=True))
