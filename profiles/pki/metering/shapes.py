"""Names and extensions, after real certificates of the SM-PKI. No address under .invalid ever resolves."""

import re
from collections.abc import Sequence
from enum import StrEnum
from urllib.parse import quote

from cryptography import x509
from cryptography.x509.name import _ASN1Type
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from cos.terminal.gateway.references import Purpose
from profiles.pki.x509 import Extensions, crl_addresses, key_usage

ORGANISATION = "SM-Test-PKI-DE"
ROOT_NAME = "SM-Test-Root.CA"

_DOMAIN = "sm-pki.vcard.invalid"
_BSI_POLICY = "0.4.0.127.0.7.3.4.1.1.1"
_OWN_POLICY = "2.999.2"  # Real end users carry their sub-CA's policy, not the BSI's. 2.999 is the arc for examples.
_PRINTABLE = re.compile(r"[A-Za-z0-9 '()+,./:=?-]*")
_TLS = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH])


class Role(StrEnum):
    GATEWAY = "SMGW"
    ADMINISTRATOR = "GWA"
    MAKER = "GWH"
    PARTICIPANT = "EMT"

    @property
    def purposes(self) -> tuple[Purpose, ...]:
        return tuple(each for each in Purpose if each is not Purpose.AUT or self is Role.ADMINISTRATOR)


def name(common: str, unit: str, generation: int | str = 1) -> x509.Name:
    """Return a name in the SM-PKI's form. `generation` becomes the serialNumber, which counts a holder's keys."""
    values = {
        NameOID.COMMON_NAME: common,
        NameOID.ORGANIZATION_NAME: ORGANISATION,
        NameOID.ORGANIZATIONAL_UNIT_NAME: unit,
        NameOID.COUNTRY_NAME: "DE",
        NameOID.SERIAL_NUMBER: str(generation),
    }
    return x509.Name(
        x509.NameAttribute(oid, value, _ASN1Type.PrintableString if _PRINTABLE.fullmatch(value) else None)
        for oid, value in values.items()
    )


def part(subject: x509.Name, oid: x509.ObjectIdentifier = NameOID.COMMON_NAME) -> str:
    """Return the first value of an attribute, or nothing."""
    return next((str(each.value) for each in subject.get_attributes_for_oid(oid)), "")


def of_authority(subject: x509.Name, issuer: x509.Name) -> Extensions:
    """What a root, link or sub-CA has besides its constraints and key usage."""
    return [_policy(_BSI_POLICY, issuer), x509.SubjectAlternativeName(_contacts(subject)), *_about(issuer)]


def of_holder(
    subject: x509.Name, role: Role, purpose: Purpose, issuer: x509.Name, contacts: Sequence[x509.GeneralName] = ()
) -> Extensions:
    """Yield an end entity's extensions. `contacts` replace the made-up alternative names; a gateway has none."""
    yield key_usage("key_encipherment", "key_agreement") if purpose is Purpose.ENC else key_usage("digital_signature")
    yield _policy(_OWN_POLICY, issuer)
    if role is not Role.GATEWAY:
        server = [x509.DNSName(_host(subject))] if purpose is Purpose.TLS else []
        yield x509.SubjectAlternativeName(contacts or [*_contacts(subject), *server])
    yield x509.BasicConstraints(ca=False, path_length=None)
    if purpose is Purpose.TLS:
        yield x509.Extension(_TLS.oid, True, _TLS)
    yield from _about(issuer)


def _policy(oid: str, issuer: x509.Name) -> x509.CertificatePolicies:
    statement = f"https://{_host(issuer)}/cps"
    return x509.CertificatePolicies([x509.PolicyInformation(x509.ObjectIdentifier(oid), [statement])])


def _about(issuer: x509.Name) -> list[x509.ExtensionType]:
    common, generation = quote(part(issuer)), part(issuer, NameOID.SERIAL_NUMBER) or "1"
    entry = f"serialNumber={generation},cn={common},o={ORGANISATION},c=DE"
    return [
        x509.IssuerAlternativeName(_contacts(issuer)),
        crl_addresses(
            f"http://crl.{_DOMAIN}/{common}_SN{generation}.crl",
            f"ldap://ldap.{_DOMAIN}/{entry}?certificateRevocationList",
        ),
    ]


def _contacts(subject: x509.Name) -> list[x509.GeneralName]:
    return [x509.RFC822Name(f"pki@{_host(subject)}"), x509.UniformResourceIdentifier(f"https://{_host(subject)}/")]


def _host(subject: x509.Name) -> str:
    label = "-".join(re.findall("[a-z0-9]+", part(subject).lower()))
    return f"{label[:63].rstrip('-')}.{_DOMAIN}"
