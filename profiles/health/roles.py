"""Who holds an SMC-B or HBA, and what the certificates say about it [gemSpec_PKI Tab_PKI_919; gemSpec_OID]."""

import re
from dataclasses import dataclass
from typing import TypeVar

from profiles import parsers
from profiles.settings import Parser

T = TypeVar("T")


@dataclass(frozen=True)
class Profession:
    """An entry of the Admission extension. `arc` completes the object identifier 1.2.276.0.76.4."""

    arc: int
    text: str
    sector: str = ""  # The start of the Telematik-ID, if it differs from the role's.


@dataclass(frozen=True)
class HolderRole:
    """A kind of card holder. `flags` are its rights towards an eGK of generation 2, `profile` towards generation 1."""

    name: str
    flags: int | None  # None: no access to the eGK, the SMC-B's ORG variant
    profile: int
    sector: str  # The start of the Telematik-ID [gemILF_Pflege_VZD, Tabelle_TID_Mapping].
    institution: Profession
    person: Profession | None = None  # None: there is no HBA for this role

    def __str__(self) -> str:
        return self.name


INSURED = Profession(49, "Versicherte/-r")

# fmt: off
_ROLES = (
    HolderRole("physician", 0x005D29DAA0BB00, 2, "1",
               Profession(50, "Betriebsstätte Arzt"), Profession(30, "Ärztin/Arzt")),
    HolderRole("dentist", 0x005D20DAA08300, 2, "2",
               Profession(51, "Zahnarztpraxis"), Profession(31, "Zahnärztin/Zahnarzt")),
    HolderRole("pharmacist", 0x005C20DAA08300, 3, "3",
               Profession(54, "Öffentliche Apotheke"), Profession(32, "Apotheker/-in")),
    HolderRole("psychotherapist", 0x004D29DAA08200, 4, "4",
               Profession(52, "Betriebsstätte Psychotherapeut", "1-2"), Profession(45, "Psychotherapeut/-in")),
    HolderRole("therapist", 0x005C0002A00000, 5, "10-67.247",
               Profession(247, "Betriebsstätte Physiotherapie"), Profession(236, "Physiotherapeut/-in", "10-67.236")),
    HolderRole("paramedic", 0x00002004800000, 7, "9",
               Profession(57, "Betriebsstätte Mobile Einrichtung Rettungsdienst"),
               Profession(178, "Notfallsanitäter/-in")),
    HolderRole("hospital", 0x005D29DAA0BB00, 2, "5", Profession(53, "Krankenhaus")),
    HolderRole("insurer", 0x00400002A00000, 8, "8", Profession(59, "Betriebsstätte Kostenträger")),
    HolderRole("public-health", 0x0068000AA00000, 9, "9",
               Profession(255, "Betriebsstätte Öffentlicher Gesundheitsdienst")),
    HolderRole("self-service", 0x00AE1ACDC1DC00, 1, "8", Profession(190, "AdV-Umgebung bei Kostenträger")),
    HolderRole("organisation", None, 0, "9", Profession(285, "Weitere Organisationen der Gesundheitsversorgung")),
    HolderRole("diga", None, 0, "9", Profession(282, "DiGA-Hersteller und -Anbieter")),
)
# One psychotherapist may hold both licences.
_LICENCES = (
    Profession(46, "Psychologische/-r Psychotherapeut/-in"),
    Profession(47, "Kinder- und Jugendlichenpsychotherapeut/-in"),
)
_MOST_PROFESSIONS = 2
# fmt: on
ROLES = {role.name: role for role in _ROLES}
PHYSICIAN = ROLES["physician"]

_ALIASES = {
    "physician": ("doctor", "arzt", "ärztin", "2A"),
    "dentist": ("zahnarzt", "zahnärztin", "2ZA"),
    "pharmacist": ("pharmacy", "apotheke", "apotheker", "apothekerin"),
    "psychotherapist": ("psychotherapeut", "psychotherapeutin"),
    "therapist": ("physiotherapist",),
    "paramedic": ("rescue", "rettungsdienst"),
    "hospital": ("krankenhaus",),
    "insurer": ("krankenkasse", "kostenträger"),
    "organisation": ("organization", "org"),
}


def _choice(options: dict[str, T]) -> Parser[T]:
    return parsers.choice(options, {alias: name for name in options for alias in _ALIASES.get(name, ())})


def _professions(by_role: dict[str, Profession], *further: Profession) -> Parser[tuple[Profession, ...]]:
    by_arc = {str(each.arc): each for each in sorted((*by_role.values(), *further), key=lambda each: each.arc)}
    one = _choice(by_role | by_arc)

    def convert(typed: str) -> tuple[Profession, ...]:
        words = re.findall(r"[^\s,+]+", typed)
        found = tuple(dict.fromkeys(one.convert(word.removeprefix("1.2.276.0.76.4.")) for word in words))
        if len(found) > _MOST_PROFESSIONS:
            raise ValueError(f"{len(found)} professions")
        return found

    return Parser(f"one or two roles, or of {', '.join(by_arc)}", convert)


INSTITUTION_ROLE = _choice(ROLES)
PERSON_ROLE = _choice({name: role for name, role in ROLES.items() if role.person})
INSTITUTION_PROFESSIONS = _professions({name: role.institution for name, role in ROLES.items()})
PERSON_PROFESSIONS = _professions({name: role.person for name, role in ROLES.items() if role.person}, *_LICENCES)
