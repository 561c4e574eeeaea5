"""What an X.509 certificate says about its holder: the subject and the Admission extension [gemSpec_PKI 5]."""

import os
from collections.abc import Iterable
from dataclasses import dataclass

from cryptography import x509
from cryptography.x509.oid import NameOID

from profiles.health.roles import INSURED, Profession
from profiles.health.settings import InstitutionSettings, ProfessionalSettings
from profiles.insured import InsuredData
from profiles.pki.x509 import gematik_oid, marked

_PSEUDONYM_BYTES = 10
_LONGEST_VALUE = 64  # gematik's identity provider refuses a longer givenName or surname.


@dataclass(frozen=True)
class Holder:
    subject: x509.Name
    admission: x509.Admissions
    email: str | None = None

    @property
    def extensions(self) -> list[x509.ExtensionType]:
        if self.email is None:
            return [self.admission]
        return [self.admission, x509.SubjectAlternativeName([x509.RFC822Name(self.email)])]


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
        (NameOID.SERIAL_NUMBER, settings.subject_serial_number),
        (NameOID.COMMON_NAME, marked(settings.institution, "TEST-ONLY")),
    )
    usual = settings.role.institution
    admission = _admission(settings.professions or [usual], settings.registration("SMC-B", usual))
    return Holder(x509.Name(subject), admission, settings.email)


def professional(settings: ProfessionalSettings) -> Holder:
    """Return an HBA's holder. As on real HBAs, the person's attributes form one relative distinguished name."""
    usual = settings.role.person
    assert usual is not None, "the HBA's settings offer only roles of persons"
    country = _attributes((NameOID.COUNTRY_NAME, "DE"))
    person = _attributes(
        (NameOID.GIVEN_NAME, settings.first_name),
        (NameOID.SURNAME, settings.last_name),
        (NameOID.SERIAL_NUMBER, settings.subject_serial_number or f"00.{settings.iccsn}"),
        (NameOID.COMMON_NAME, _common_name(settings.title, settings.first_name, settings.last_name)),
    )
    subject = x509.Name([x509.RelativeDistinguishedName(country), x509.RelativeDistinguishedName(person)])
    chamber = x509.Name(country + _attributes((NameOID.ORGANIZATION_NAME, "vcard Testkammer NOT-VALID")))
    admission = _admission(
        settings.professions or [usual], settings.registration("HBA", usual), x509.DirectoryName(chamber)
    )
    return Holder(subject, admission, settings.email)


def insured(data: InsuredData) -> Holder:
    given_names = _joined(*(data.value(part) for part in ("first_name", "name_addition", "name_prefix")))
    person = _attributes(
        (NameOID.ORGANIZATIONAL_UNIT_NAME, data.value("kvnr")),
        (NameOID.SURNAME, data.value("last_name")),
        (NameOID.GIVEN_NAME, given_names),
        (NameOID.TITLE, data.value("title")),
        (NameOID.COMMON_NAME, _common_name(data.value("title"), given_names, data.value("last_name"))),
    )
    return Holder(x509.Name(_insurer(data) + person), _admission([INSURED]))


def pseudonym(data: InsuredData) -> Holder:
    """The holder of C.CH.AUTN and C.CH.ENCV, which name the insurer but not the person."""
    name = _attributes((NameOID.COMMON_NAME, _common_name(os.urandom(_PSEUDONYM_BYTES).hex().upper())))
    return Holder(x509.Name(_insurer(data) + name), _admission([INSURED]))


def _insurer(data: InsuredData) -> list[x509.NameAttribute[str]]:
    return _attributes(
        (NameOID.COUNTRY_NAME, "DE"),
        (NameOID.ORGANIZATION_NAME, marked(data.value("insurer_name"), "NOT-VALID")),
        (NameOID.ORGANIZATIONAL_UNIT_NAME, data.value("insurer_id")),
    )


def _attributes(*pairs: tuple[x509.ObjectIdentifier, str | None]) -> list[x509.NameAttribute[str]]:
    return [x509.NameAttribute(oid, value[:_LONGEST_VALUE].rstrip()) for oid, value in pairs if value]


def _joined(*parts: str | None) -> str:
    return " ".join(part for part in parts if part)


def _common_name(*parts: str | None) -> str:
    return marked(_joined(*parts), "TEST-ONLY")


def _admission(
    professions: Iterable[Profession], telematik_id: str | None = None, authority: x509.GeneralName | None = None
) -> x509.Admissions:
    infos = [
        x509.ProfessionInfo(None, [each.text], [gematik_oid(each.arc)], telematik_id, None) for each in professions
    ]
    return x509.Admissions(authority, [x509.Admission(None, None, infos)])
