"""What an X.509 certificate says about its holder: the subject and the Admission extension [gemSpec_PKI 5]."""

import os
from dataclasses import dataclass

from cryptography import x509
from cryptography.x509.oid import NameOID

from profiles.health.roles import INSURED, Profession
from profiles.health.settings import InstitutionSettings, ProfessionalSettings
from profiles.insured import InsuredData
from profiles.pki.x509 import marked

_PSEUDONYM_BYTES = 10


def gematik_oid(arc: int) -> x509.ObjectIdentifier:
    return x509.ObjectIdentifier(f"1.2.276.0.76.4.{arc}")


@dataclass(frozen=True)
class Holder:
    subject: x509.Name
    admission: x509.Admissions


def institution(settings: InstitutionSettings) -> Holder:
    subject = _attributes(
        (NameOID.COUNTRY_NAME, "DE"),
        (NameOID.LOCALITY_NAME, settings.city),
        (NameOID.POSTAL_CODE, settings.postal_code),
        (NameOID.STREET_ADDRESS, settings.street),
        (NameOID.ORGANIZATION_NAME, marked(settings.institution, "NOT-VALID")),
        (NameOID.SURNAME, settings.last_name),
        (NameOID.GIVEN_NAME, settings.first_name),
        (NameOID.TITLE, settings.title),
        (NameOID.COMMON_NAME, marked(settings.institution, "TEST-ONLY")),
    )
    return Holder(x509.Name(subject), _admission(settings.role.institution, settings.registration("SMC-B")))


def professional(settings: ProfessionalSettings) -> Holder:
    """As on real HBAs, all that names the person forms one relative distinguished name."""
    assert settings.role.person is not None, "the HBA's settings offer only roles of persons"
    country = _attributes((NameOID.COUNTRY_NAME, "DE"))
    person = _attributes(
        (NameOID.GIVEN_NAME, settings.first_name),
        (NameOID.SURNAME, settings.last_name),
        (NameOID.SERIAL_NUMBER, f"00.{settings.iccsn}"),
        (NameOID.COMMON_NAME, _common_name(settings.title, settings.first_name, settings.last_name)),
    )
    subject = x509.Name([x509.RelativeDistinguishedName(country), x509.RelativeDistinguishedName(person)])
    chamber = x509.Name(country + _attributes((NameOID.ORGANIZATION_NAME, "vcard Testkammer NOT-VALID")))
    return Holder(subject, _admission(settings.role.person, settings.registration("HBA"), x509.DirectoryName(chamber)))


def insured(data: InsuredData) -> Holder:
    given_names = _joined(*(data.value(part) for part in ("first_name", "name_addition", "name_prefix")))
    person = _attributes(
        (NameOID.ORGANIZATIONAL_UNIT_NAME, data.value("kvnr")),
        (NameOID.SURNAME, data.value("last_name")),
        (NameOID.GIVEN_NAME, given_names),
        (NameOID.TITLE, data.value("title")),
        (NameOID.COMMON_NAME, _common_name(data.value("title"), given_names, data.value("last_name"))),
    )
    return Holder(x509.Name(_insurer(data) + person), _admission(INSURED))


def pseudonym(data: InsuredData) -> Holder:
    """The holder of C.CH.AUTN and C.CH.ENCV, which name the insurer but not the person."""
    name = _attributes((NameOID.COMMON_NAME, _common_name(os.urandom(_PSEUDONYM_BYTES).hex().upper())))
    return Holder(x509.Name(_insurer(data) + name), _admission(INSURED))


def _insurer(data: InsuredData) -> list[x509.NameAttribute[str]]:
    return _attributes(
        (NameOID.COUNTRY_NAME, "DE"),
        (NameOID.ORGANIZATION_NAME, marked(data.value("insurer_name"), "NOT-VALID")),
        (NameOID.ORGANIZATIONAL_UNIT_NAME, data.value("insurer_id")),
    )


def _attributes(*pairs: tuple[x509.ObjectIdentifier, str | None]) -> list[x509.NameAttribute[str]]:
    return [x509.NameAttribute(oid, value) for oid, value in pairs if value]


def _joined(*parts: str | None) -> str:
    return " ".join(part for part in parts if part)


def _common_name(*parts: str | None) -> str:
    return marked(_joined(*parts), "TEST-ONLY")


def _admission(
    profession: Profession, telematik_id: str | None = None, authority: x509.GeneralName | None = None
) -> x509.Admissions:
    info = x509.ProfessionInfo(None, [profession.text], [gematik_oid(profession.arc)], telematik_id, None)
    return x509.Admissions(authority, [x509.Admission(None, None, [info])])
