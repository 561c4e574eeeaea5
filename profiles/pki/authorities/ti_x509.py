"""The X.509 hierarchy of the health cards: an RSA and an ECC root, each with one CA for each kind of card."""

import os
from collections.abc import Callable
from enum import Enum

from cryptography import x509

from cos.crypto.elc import ElcPrivateKey
from cos.crypto.rsa import RsaPrivateKey
from profiles.pki import USUAL_RESPONDER, Pki
from profiles.pki.keys import KeyPair, RsaKeys, new_elc_key
from profiles.pki.validity import authority_period
from profiles.pki.x509 import TI_POLICY, Issuer, gematik_oid, ocsp_address, policies, service_name

HBA_POLICY = gematik_oid(145)
QUALIFIED_POLICY = x509.ObjectIdentifier("0.4.0.194112.1.2")  # ETSI EN 319 411-2, QCP-n-qscd

_AUTHORITY = "ti_x509"
_FAMILIES = ("rsa", "ecc")


class Ca(Enum):
    """The CAs under each root. The value is the organisational unit in the CA's name."""

    SMCB = "Institution des Gesundheitswesens-CA der Telematikinfrastruktur"
    EGK = "Elektronische Gesundheitskarte-CA der Telematikinfrastruktur"
    HBA = "Heilberufsausweis-CA der Telematikinfrastruktur"
    QES = "Qualifizierter VDA der Telematikinfrastruktur"

    def stem(self, family: str) -> str:
        return f"ca-{self.name.lower()}-{family}"


# A CA also names the policies under which it issues, so that a path that must have one is valid (RFC 5280, 6.1).
_FURTHER_POLICIES = {Ca.HBA: (HBA_POLICY,), Ca.QES: (HBA_POLICY, QUALIFIED_POLICY)}


def root(pki: Pki, family: str) -> Issuer:
    return _read(pki, f"root-{family}", family)


def issuer(pki: Pki, ca: Ca, family: str) -> Issuer:
    """Return a CA of the family `rsa` or `ecc`."""
    return _read(pki, ca.stem(family), family)


def create() -> dict[str, bytes]:
    # The tag tells the roots of several test PKIs apart in one trust store.
    tag = os.urandom(2).hex().upper()
    period = authority_period()
    files: dict[str, bytes] = {}
    new_keys: dict[str, Callable[[], KeyPair]] = {"rsa": RsaKeys(1 + len(Ca)).take, "ecc": new_elc_key}
    for family, new_key in new_keys.items():
        suffix = f"{family.upper()} {tag}"
        root_name = _name("Zentrale Root-CA der Telematikinfrastruktur", f"RCA-{suffix}")
        top = Issuer.root(root_name, new_key(), period, [policies(TI_POLICY)])
        files |= top.files(f"root-{family}")
        for ca in Ca:
            name, own = _name(ca.value, f"{ca.name}-CA-{suffix}"), policies(TI_POLICY, *_FURTHER_POLICIES.get(ca, ()))
            files |= top.subordinate(name, new_key(), [own, ocsp_address(USUAL_RESPONDER)]).files(ca.stem(family))
    return files


def export(pki: Pki) -> dict[str, bytes]:
    roots = {f"x509/root-{family}.pem": root(pki, family).pem for family in _FAMILIES}
    cas = {
        f"x509/{ca.stem(family)}.pem": root(pki, family).readdress(issuer(pki, ca, family), pki.ocsp_url).pem
        for ca in Ca
        for family in _FAMILIES
    }
    return {"roots.pem": b"".join(roots.values()), "cas.pem": b"".join(cas.values())} | roots | cas


def _read(pki: Pki, stem: str, family: str) -> Issuer:
    return Issuer.read(pki, _AUTHORITY, stem, RsaPrivateKey if family == "rsa" else ElcPrivateKey)


def _name(unit: str, common: str) -> x509.Name:
    return service_name(unit, f"VCARD.{common} TEST-ONLY")
