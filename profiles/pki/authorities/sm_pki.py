"""The smart metering PKI: a root, a sub-CA, and two gateway administrators, so that one can succeed the other."""

import os

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.ec import EllipticCurvePublicKey
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from cos.crypto.elc import ElcPrivateKey, ElcPublicKey
from cos.terminal.gateway.phases import Administrator
from cos.terminal.gateway.references import Purpose
from profiles.errors import ProfileError
from profiles.pki import Pki
from profiles.pki.keys import new_elc_key
from profiles.pki.validity import Period, Validity, authority_period
from profiles.pki.x509 import Issuer, key_usage

_AUTHORITY = "sm_pki"
_ADMINISTRATORS = (1, 2)
_TLS_ROLES = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH])
_EXTENSIONS: dict[Purpose, list[x509.ExtensionType]] = {
    Purpose.TLS: [key_usage("digital_signature"), _TLS_ROLES],
    Purpose.SIG: [key_usage("digital_signature")],
    Purpose.ENC: [key_usage("key_encipherment", "key_agreement")],
    Purpose.AUT: [key_usage("digital_signature")],
}


def root(pki: Pki) -> x509.Certificate:
    return _read(pki, "root").certificate


def ca(pki: Pki) -> x509.Certificate:
    return _read(pki, "ca").certificate


def administrator(pki: Pki, number: int = 1) -> Administrator:
    """Return the administrator of every operational module, or with 2 a successor."""
    if number not in _ADMINISTRATORS:
        raise ProfileError(f"the test PKI has the administrators 1 and 2, and no {number}")
    holders = {purpose: _read(pki, _stem(number, purpose)) for purpose in Purpose}
    return Administrator(
        keys={purpose: each.key.native for purpose, each in holders.items() if isinstance(each.key, ElcPrivateKey)},
        certificates={purpose: each.certificate for purpose, each in holders.items()},
    )


def certify(pki: Pki, device_id: str, purpose: Purpose, key: EllipticCurvePublicKey) -> x509.Certificate:
    """Return a certificate for one of a gateway's keys: a seal certificate, or an operational one."""
    issuer = _read(pki, "ca")
    period = issuer.period.for_card(Validity.VALID)
    return _issue(issuer, f"{device_id}.SMGW", purpose, ElcPublicKey.from_native(key), period)


def create() -> dict[str, bytes]:
    tag = os.urandom(2).hex().upper()  # tells the roots of several test PKIs apart in one trust store
    anchor = Issuer.root(_name(f"VCARD-Root-{tag}.CA"), new_elc_key(), authority_period())
    issuer = anchor.subordinate(_name(f"VCARD-Sub-{tag}.CA"), new_elc_key())
    files = anchor.files("root") | issuer.files("ca")
    for number in _ADMINISTRATORS:
        for purpose in Purpose:
            key = new_elc_key()
            certificate = _issue(issuer, f"VCARD-Admin-{number}.GWA", purpose, key.public, issuer.period)
            files |= Issuer(key, certificate).files(_stem(number, purpose))
    return files


def export(pki: Pki) -> dict[str, bytes]:
    files = {f"{stem}.pem": _read(pki, stem).pem for stem in ("root", "ca")}
    for number in _ADMINISTRATORS:
        for purpose in Purpose:
            files |= _read(pki, _stem(number, purpose)).files(f"administrator-{number}/{purpose}")
    return {f"sm-pki/{name}": content for name, content in files.items()}


def _read(pki: Pki, stem: str) -> Issuer:
    return Issuer.read(pki, _AUTHORITY, stem, ElcPrivateKey)


def _stem(number: int, purpose: Purpose) -> str:
    return f"administrator-{number}-{purpose}"


def _issue(issuer: Issuer, holder: str, purpose: Purpose, key: ElcPublicKey, period: Period) -> x509.Certificate:
    extensions = [x509.BasicConstraints(ca=False, path_length=None), *_EXTENSIONS[purpose]]
    return issuer.issue(_name(holder), key, period, extensions)


def _name(common: str) -> x509.Name:
    return x509.Name(
        [
            x509.NameAttribute(NameOID.COUNTRY_NAME, "DE"),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "SM-Test-PKI-DE"),
            x509.NameAttribute(NameOID.ORGANIZATIONAL_UNIT_NAME, "vcard TEST-ONLY"),
            x509.NameAttribute(NameOID.COMMON_NAME, common),
        ]
    )
