"""The settings that describe the insured person. The default person and insurer are fictitious."""

import re
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from profiles import parsers
from profiles.errors import ProfileError
from profiles.insured.schema import EDITIONS, ROOMS, SHORTENED
from profiles.settings import Parser, Settings, UserDocument, setting

# What may be reimbursed, and its element.
SERVICES = {
    "medical": "AerztlicheVersorgung",
    "dental": "ZahnaerztlicheVersorgung",
    "inpatient": "StationaererBereich",
    "prescribed": "VeranlassteLeistungen",
}

_KVNR_FORM = parsers.matching(r"[A-Z]\d{8,9}", "a letter, eight digits and, if you have it, the check digit")


def _kvnr(typed: str) -> str:
    """§ 290 SGB V: the letter's two-digit place in the alphabet and the digits, weighted 1, 2, 1, …, cross-summed."""
    code = _KVNR_FORM.convert(typed)
    figures = f"{ord(code[0]) - ord('A') + 1:02}{code[1:9]}"
    products = (int(figure) * (1 + place % 2) for place, figure in enumerate(figures))
    check = str(sum(sum(divmod(product, 10)) for product in products) % 10)
    if code[9:] not in ("", check):
        raise ValueError(f"its check digit should be {check}")
    return code[:9] + check


def _coded(**codes: int) -> Parser[int]:
    """A word, or the schema's number for it."""
    return parsers.choice(codes, {f"{code:0{width}}": word for word, code in codes.items() for width in (1, 2)})


_SERVICE = parsers.choice({name: name for name in SERVICES})
_ROOM_KIND = _coded(unspecified=0, single=1, double=2, shared=3, difference=4)


def _services(typed: str) -> tuple[str, ...]:
    return () if typed.lower() == "none" else tuple(_SERVICE.convert(word) for word in re.split(r"[\s,+]+", typed))


class Room(NamedTuple):
    """A private tariff's choice of hospital room, which is paid up to a percentage or to so many euros a day."""

    kind: int
    limit: int
    is_percent: bool


def _room(typed: str) -> Room:
    found = re.fullmatch(r"(\w+)[\s:]+([0-9]+)\s*(%|€|EUR)", typed.strip(), re.IGNORECASE)
    if not found:
        raise ValueError
    is_percent = found[3] == "%"
    limit = parsers.number(0, 100 if is_percent else 99999).convert(found[2])
    return Room(_ROOM_KIND.convert(found[1]), limit, is_percent)


def _rooms(typed: str) -> tuple[Room, ...]:
    rooms = tuple(map(_room, re.split("[,+]", typed)))
    if len(rooms) > len(ROOMS):
        raise ValueError(f"{len(rooms)} rooms")
    return rooms


_KNOWN_EDITION = parsers.choice({name: name for name in EDITIONS}, {"5.2.0": "5.2", "5.3.0": "5.3", "pkv": "private"})


def _edition(typed: str) -> str:
    if typed in ("5.1", "5.1.0"):
        raise ValueError("for that, take egk:sample=old-schema, or your own documents with xml_check=no")
    return _KNOWN_EDITION.convert(typed)


def _optional_text(longest: int) -> Parser[str | None]:
    return parsers.optional(parsers.text(longest))


_GENDER = parsers.choice(
    {letter: letter for letter in "MWDX"},
    {"male": "M", "männlich": "M", "F": "W", "female": "W", "weiblich": "W", "divers": "D", "unbestimmt": "X"},
)
_INSURANCE_TYPE = parsers.choice({code: code for code in "135"}, {"member": "1", "family": "3", "pensioner": "5"})
_OPTIONAL_DATE = parsers.optional(parsers.DATE)
_OPTIONAL_CODE = parsers.optional(parsers.number(0, 99))
_OPTIONAL_PERCENT = parsers.optional(parsers.number(0, 100))
_OPTIONAL_YES_NO = parsers.optional(parsers.YES_NO)
_COUNTRY = parsers.matching("[A-Z]{1,3}", "1 to 3 letters")
_EDITION = Parser(_KNOWN_EDITION.expects, _edition)
_REIMBURSEMENT = parsers.optional(Parser(f"any of {', '.join(SERVICES)}, or none", _services))
_CONTRACT = parsers.choice(
    {"yes": "1", "no": "0", "unused": "9"}, {"1": "yes", "ja": "yes", "0": "no", "nein": "no", "9": "unused"}
)
_ROOMS = Parser(f"up to three like single 100%, double 80 EUR; a room is {_ROOM_KIND.expects}", _rooms)


@dataclass(frozen=True, kw_only=True)
class InsuredSettings(Settings):
    vsd: str = setting("5.2", _EDITION, "The schema: full, shortened or a private insurer's; your documents imply it")
    kvnr: str = setting("X123456788", Parser(_KVNR_FORM.expects, _kvnr), "The insured person's number")
    first_name: str = setting("Erika", parsers.text(45), "Given names")
    last_name: str = setting("Mustermann", parsers.text(45), "Family name")
    birth_date: str = setting(
        "1964-08-12", parsers.BIRTH_DATE, "Date of birth; the day, day and month, or all may be 0"
    )
    gender: str = setting("W", _GENDER, "Male, female, diverse or undetermined")
    title: str | None = setting(None, _optional_text(20), "Academic title")
    name_prefix: str | None = setting(None, _optional_text(20), "Vorsatzwort, such as von")
    name_addition: str | None = setting(None, _optional_text(20), "Namenszusatz, such as Freifrau")
    street_address: bool = setting(True, parsers.YES_NO, "The person has a street address")
    street: str | None = setting("Musterstraße", _optional_text(46), "Street")
    house_number: str | None = setting("17", _optional_text(9), "House number")
    address_supplement: str | None = setting(None, _optional_text(40), "Anschriftenzusatz, such as Hinterhaus")
    postal_code: str | None = setting("51147", _optional_text(10), "Postal code")
    city: str = setting("Köln", parsers.text(40), "Town")
    country: str = setting("D", _COUNTRY, "Country code after the DEÜV")
    po_box: str | None = setting(None, _optional_text(8), "The number of a post-office box")
    po_box_postal_code: str | None = setting("51140", _optional_text(10), "The box's postal code")
    po_box_city: str = setting("Köln", parsers.text(40), "The box's town")
    po_box_country: str = setting("D", _COUNTRY, "The box's country")
    insurer_id: str = setting("109999994", parsers.digits(9), "The insurer's Institutionskennzeichen")
    insurer_name: str = setting("Fiktive Testkasse", parsers.text(45), "The insurer's name")
    insurer_country: str = setting("D", _COUNTRY, "The insurer's country")
    billing_insurer_id: str | None = setting(
        None, parsers.optional(parsers.digits(9)), "The Institutionskennzeichen of another insurer that is billed"
    )
    billing_insurer_name: str = setting("Fiktive Abrechnungskasse", parsers.text(45), "The billed insurer's name")
    billing_insurer_country: str = setting("D", _COUNTRY, "The billed insurer's country")
    insurance_type: str = setting("1", _INSURANCE_TYPE, "Member, family member or pensioner")
    wop: str = setting("38", parsers.digits(2), "Region of residence (Wohnortprinzip)")
    reimbursement: tuple[str, ...] | None = setting(None, _REIMBURSEMENT, "The services with Kostenerstattung")
    cover_start: date = setting(date(2020, 1, 1), parsers.DATE, "First day of the insurance cover")
    cover_end: date | None = setting(None, _OPTIONAL_DATE, "Last day of the insurance cover")
    copay_exempt: bool = setting(False, parsers.YES_NO, "Exempt from co-payments")
    copay_exempt_until: date | None = setting(None, _OPTIONAL_DATE, "Last day of that exemption, which it implies")
    special_group: int | None = setting(None, _OPTIONAL_CODE, "BesonderePersonengruppe")
    dmp: int | None = setting(None, _OPTIONAL_CODE, "Disease management programme")
    selective_medical: str = setting("9", _CONTRACT, "A selective contract with physicians; 9 is unused")
    selective_dental: str = setting("9", _CONTRACT, "A selective contract with dentists; 9 is unused")
    selective_kinds: str | None = setting(
        None, parsers.optional(parsers.matching("[01]{4}", "four digits, each 0 or 1")), "The kinds of those contracts"
    )
    suspended_from: date | None = setting(None, _OPTIONAL_DATE, "First day on which the entitlement is suspended")
    suspended_until: date | None = setting(None, _OPTIONAL_DATE, "Last day of that suspension")
    suspension: int = setting(1, _coded(full=1, limited=2), "The kind of that suspension; 1 is full")
    tariff: int = setting(
        1, _coded(individual=1, standard=2, basic=3, emergency=4), "Private: Tarifart; 1 is individual"
    )
    state_aid: bool | None = setting(None, _OPTIONAL_YES_NO, "Private: entitled to Beihilfe")
    civil_service_fund: int | None = setting(
        None, parsers.optional(_coded(unspecified=0, pbeakk=1, kvb=2)), "Private: the postal or railway officials' fund"
    )
    clinic_card: bool | None = setting(None, _OPTIONAL_YES_NO, "Private: the insurer takes part in ClinicCard")
    accommodation: tuple[Room, ...] | None = setting(None, parsers.optional(_ROOMS), "Private: hospital rooms")
    physician_choice: int | None = setting(
        None,
        parsers.optional(_coded(unspecified=0, chief=1, general=2, attending=3)),
        "Private: who treats in hospital",
    )
    physician_percent: int | None = setting(
        None, _OPTIONAL_PERCENT, "Private: the share of that treatment that is paid"
    )
    hospital_percent: int | None = setting(None, _OPTIONAL_PERCENT, "Private: the share of general hospital services")
    update_open: bool = setting(False, parsers.YES_NO, "EF.StatusVD reports an update that was never finished")
    xml_prefixes: bool = setting(False, parsers.YES_NO, "Namespace prefixes, as in `<vsdp:Nachname>`")
    xml_check: bool = setting(True, parsers.YES_NO, "Check your own documents; if not, they are stored byte for byte")
    pd_xml: UserDocument | None = setting(None, parsers.DOCUMENT, "Your own personal data, for EF.PD")
    vd_xml: UserDocument | None = setting(None, parsers.DOCUMENT, "Your own general insurance data, for EF.VD")
    gvd_xml: UserDocument | None = setting(None, parsers.DOCUMENT, "Your own protected insurance data, for EF.GVD")

    def __post_init__(self) -> None:
        """Whoever gives both days may give them in the wrong order, to test a reader."""
        has_default_start = self.vsd != SHORTENED.name and not self.given & {"cover_start", "vd_xml"}
        if has_default_start and self.cover_end and self.cover_end < self.cover_start:
            raise ProfileError(f"cover_end lies before the default cover_start, {self.cover_start}; set that too")
