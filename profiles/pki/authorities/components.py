"""The X.509 hierarchy of the TI's devices: for RSA and for ECC a root, a component CA and one connector."""

import os
from collections.abc import Callable

from cryptography import x509
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from cos.crypto.elc import ElcPrivateKey
from cos.crypto.rsa import RsaPrivateKey, RsaPublicKey
from profiles.pki import Pki
from profiles.pki.cv import new_iccsn
from profiles.pki.keys import KeyPair, RsaKeys, new_elc_key, to_pem
from profiles.pki.validity import Period, Validity, authority_period
from profiles.pki.x509 import Issuer, PublicKey, key_usage, service_name

FAMILIES = ("rsa", "ecc")

_AUTHORITY = "components"


def _oid(arc: int) -> x509.ObjectIdentifier:
    return x509.ObjectIdentifier(f"1.2.276.0.76.4.{arc}")


TERMINAL_POLICY = _oid(82)  # C.SMKT.AUT [gemSpec_PKI Tab_PKI_241]
CONNECTOR_POLICY = _oid(113)  # C.SAK.AUT [gemSpec_KT 3.10.2]

_TI_POLICY = _oid(163)
_SERVER, _CLIENT = ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH


def _device(
    policy: x509.ObjectIdentifier, role: int, text: str, *purposes: x509.ObjectIdentifier
) -> list[x509.ExtensionType]:
    profession = x509.ProfessionInfo(None, [text], [_oid(role)], None, None)
    return [
        x509.BasicConstraints(ca=False, path_length=None),
        x509.CertificatePolicies([x509.PolicyInformation(each, None) for each in (_TI_POLICY, policy)]),
        x509.ExtendedKeyUsage(purposes),
        x509.Admissions(None, [x509.Admission(None, None, [profession])]),
    ]


_TERMINAL = _device(TERMINAL_POLICY, 105, "Kartenterminal", _SERVER)
_CONNECTOR = _device(CONNECTOR_POLICY, 119, "Signaturanwendungskomponente", _SERVER, _CLIENT)


def issuer(pki: Pki, family: str) -> Issuer:
    """Return the component CA of the family `rsa` or `ecc`."""
    return _read(pki, "ca", family)


def connector(pki: Pki, family: str = "ecc") -> Issuer:
    """Return the key and certificate of the PKI's own connector. They never change, so a pairing lasts."""
    return _read(pki, "connector", family)


def certify_terminal(pki: Pki, iccsn: str, key: PublicKey, validity: Validity = Validity.VALID) -> x509.Certificate:
    """Return a new C.SMKT.AUT."""
    ca = issuer(pki, _family(key))
    return _certify(ca, iccsn, key, ca.period.for_card(validity), _TERMINAL)


def certify_connector(pki: Pki, key: PublicKey, validity: Validity = Validity.VALID) -> x509.Certificate:
    """Return a C.SAK.AUT for a further connector."""
    ca = issuer(pki, _family(key))
    return _certify(ca, new_iccsn(), key, ca.period.for_card(validity), _CONNECTOR)


def create() -> dict[str, bytes]:
    tag, iccsn, period = os.urandom(2).hex().upper(), new_iccsn(), authority_period()
    files: dict[str, bytes] = {}
    new_keys: dict[str, Callable[[], KeyPair]] = {"rsa": RsaKeys(3).take, "ecc": new_elc_key}
    for family, new_key in new_keys.items():
        suffix = f"{family.upper()} {tag} TEST-ONLY"
        root_name = service_name("Zentrale Root-CA der Telematikinfrastruktur", f"VCARD.KOMP-RCA-{suffix}")
        ca_name = service_name("Komponenten-CA der Telematikinfrastruktur", f"VCARD.KOMP-CA-{suffix}")
        root = Issuer.root(root_name, new_key(), period)
        ca = root.subordinate(ca_name, new_key())
        key = new_key()
        own = Issuer(key, _certify(ca, iccsn, key.public, period, _CONNECTOR))
        files |= root.files(f"root-{family}") | ca.files(f"ca-{family}") | own.files(f"connector-{family}")
    return files


def export(pki: Pki) -> dict[str, bytes]:
    files = {
        f"x509/{rank}-komp-{family}.pem": _read(pki, rank, family).pem for rank in ("ca", "root") for family in FAMILIES
    }
    files["sicct/cas.pem"] = b"".join(files.values())
    for family, stem in (("ecc", "connector"), ("rsa", "connector-rsa")):
        own = connector(pki, family)
        files |= {f"sicct/{stem}.pem": own.pem, f"sicct/{stem}.key": to_pem(own.key)}
    return files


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
