"""The X.509 hierarchy of the TI's devices: for RSA and for ECC a root, a component CA and one connector."""

import os
from collections.abc import Callable
from dataclasses import replace
from datetime import date

from cryptography import x509
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from cos.crypto.elc import ElcPrivateKey
from cos.crypto.rsa import RsaPrivateKey, RsaPublicKey
from profiles.pki import USUAL_RESPONDER, Pki
from profiles.pki.authorities import ti_x509
from profiles.pki.cv import new_iccsn
from profiles.pki.keys import KeyPair, RsaKeys, new_elc_key, to_pem
from profiles.pki.validity import Period, Validity, authority_period
from profiles.pki.x509 import TI_POLICY, Issuer, PublicKey, gematik_oid, key_usage, ocsp_address, policies, service_name

FAMILIES = ("rsa", "ecc")

_AUTHORITY = "components"

CONNECTOR_POLICY = gematik_oid(113)  # C.SAK.AUT [gemSpec_KT 3.10.2]

_SERVER, _CLIENT = ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH


def _device(
    policy: x509.ObjectIdentifier, role: int, text: str, *purposes: x509.ObjectIdentifier
) -> list[x509.ExtensionType]:
    profession = x509.ProfessionInfo(None, [text], [gematik_oid(role)], None, None)
    return [
        x509.BasicConstraints(ca=False, path_length=None),
        policies(TI_POLICY, policy),
        x509.ExtendedKeyUsage(purposes),
        x509.Admissions(None, [x509.Admission(None, None, [profession])]),
    ]


def terminal_extensions(*purposes: x509.ObjectIdentifier) -> list[x509.ExtensionType]:
    """Return the extensions of C.SMKT.AUT, without the key usage [gemSpec_PKI Tab_PKI_241]."""
    return _device(gematik_oid(82), 105, "Kartenterminal", *purposes)


_CONNECTOR = _device(CONNECTOR_POLICY, 119, "Signaturanwendungskomponente", _SERVER, _CLIENT)


def issuer(pki: Pki, family: str) -> Issuer:
    """Return the component CA of the family `rsa` or `ecc`."""
    return _read(pki, "ca", family)


def connector(pki: Pki, family: str = "ecc") -> Issuer:
    """Return the key and certificate of the PKI's own connector. They never change, so a pairing lasts."""
    return _read(pki, "connector", family)


def cross_certified(pki: Pki, family: str) -> Issuer:
    """Return the component CA with a certificate from the cards' root: in the TI, one root serves both."""
    ca, root = _published(pki, family), replace(ti_x509.root(pki, family), repeatable=True)
    address = [each for each in ca.certificate.extensions if isinstance(each.value, x509.AuthorityInformationAccess)]
    return root.subordinate(ca.certificate.subject, ca.key, [policies(TI_POLICY), *address])


def certify_terminal(
    pki: Pki, iccsn: str, key: PublicKey, validity: Validity = Validity.VALID, until: date | None = None
) -> x509.Certificate:
    """Return a new C.SMKT.AUT."""
    ca = issuer(pki, _family(key))
    return _certify(ca, iccsn, key, ca.period.for_card(validity, until=until), terminal_extensions(_SERVER))


def create() -> dict[str, bytes]:
    tag, iccsn, period = os.urandom(2).hex().upper(), new_iccsn(), authority_period()
    files: dict[str, bytes] = {}
    new_keys: dict[str, Callable[[], KeyPair]] = {"rsa": RsaKeys(3).take, "ecc": new_elc_key}
    for family, new_key in new_keys.items():
        suffix = f"{family.upper()} {tag} TEST-ONLY"
        root_name = service_name("Zentrale Root-CA der Telematikinfrastruktur", f"VCARD.KOMP-RCA-{suffix}")
        ca_name = service_name("Komponenten-CA der Telematikinfrastruktur", f"VCARD.KOMP-CA-{suffix}")
        root = Issuer.root(root_name, new_key(), period, [policies(TI_POLICY)])
        ca = root.subordinate(ca_name, new_key(), [policies(TI_POLICY), ocsp_address(USUAL_RESPONDER)])
        key = new_key()
        own = Issuer(key, _certify(ca, iccsn, key.public, period, _CONNECTOR))
        files |= root.files(f"root-{family}") | ca.files(f"ca-{family}") | own.files(f"connector-{family}")
    return files


def export(pki: Pki) -> dict[str, bytes]:
    files = {f"x509/ca-komp-{family}.pem": _published(pki, family).pem for family in FAMILIES}
    files |= {f"x509/root-komp-{family}.pem": _read(pki, "root", family).pem for family in FAMILIES}
    files["sicct/cas.pem"] = b"".join(files.values())
    files["cas.pem"] = b"".join(cross_certified(pki, family).pem for family in FAMILIES)
    for family, stem in (("ecc", "connector"), ("rsa", "connector-rsa")):
        own = connector(pki, family)
        files |= {f"sicct/{stem}.pem": own.pem, f"sicct/{stem}.key": to_pem(own.key)}
    return files


def _published(pki: Pki, family: str) -> Issuer:
    return _read(pki, "root", family).readdress(issuer(pki, family), pki.ocsp_url)


def _certify(
    ca: Issuer, iccsn: str, key: PublicKey, period: Period, extensions: list[x509.ExtensionType]
) -> x509.Certificate:
    subject = x509.Name(
        [
            x509.NameAttribute(NameOID.COUNTRY_NAME, "DE"),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "vcard TEST-ONLY - NOT-VALID"),
            x509.NameAttribute(NameOID.COMMON_NAME, iccsn),
        ]
    )
    usages = ("digital_signature", "key_encipherment") if _family(key) == "rsa" else ("digital_signature",)
    return ca.issue(subject, key, period, [key_usage(*usages), *extensions])


def _family(key: PublicKey) -> str:
    return "rsa" if isinstance(key, RsaPublicKey) else "ecc"


def _read(pki: Pki, rank: str, family: str) -> Issuer:
    return Issuer.read(pki, _AUTHORITY, f"{rank}-{family}", RsaPrivateKey if family == "rsa" else ElcPrivateKey)
