"""The settings that describe the insured person. The default person and insurer are fictitious."""

from dataclasses import dataclass
from datetime import date

from profiles import parsers
from profiles.errors import ProfileError
from profiles.settings import Parser, Settings, setting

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


def _birth_date(typed: str) -> str:
    """The schema allows 00 for an unknown day, or an unknown day and month."""
    year, month, day = parsers.date_parts(typed)
    date(year, month if month or day else 1, day or 1)
    return f"{year:04}-{month:02}-{day:02}"


def _optional_text(longest: int) -> Parser[str | None]:
    return parsers.optional(parsers.text(longest))


_GENDER = parsers.choice(
    {letter: letter for letter in "MWDX"},
    {"male": "M", "männlich": "M", "F": "W", "female": "W", "weiblich": "W", "divers": "D", "unbestimmt": "X"},
)
_INSURANCE_TYPE = parsers.choice({code: code for code in "135"}, {"member": "1", "family": "3", "pensioner": "5"})
_OPTIONAL_DATE = parsers.optional(parsers.DATE)
_OPTIONAL_CODE = parsers.optional(parsers.number(0, 99))


@dataclass(frozen=True, kw_only=True)
class InsuredSettings(Settings):
    kvnr: str = setting("X123456788", Parser(_KVNR_FORM.expects, _kvnr), "The insured person's number")
    first_name: str = setting("Erika", parsers.text(45), "Given names")
    last_name: str = setting("Mustermann", parsers.text(45), "Family name")
    birth_date: str = setting(
        "1964-08-12", Parser(parsers.DATE.expects, _birth_date), "Date of birth; day and month may be 00"
    )
    gender: str = setting("W", _GENDER, "Male, female, diverse or undetermined")
    title: str | None = setting(None, _optional_text(20), "Academic title")
    name_prefix: str | None = setting(None, _optional_text(20), "Vorsatzwort, such as von")
    name_addition: str | None = setting(None, _optional_text(20), "Namenszusatz, such as Freifrau")
    street: str | None = setting("Musterstraße", _optional_text(46), "Street")
    house_number: str | None = setting("17", _optional_text(9), "House number")
    postal_code: str | None = setting("51147", _optional_text(10), "Postal code")
    city: str = setting("Köln", parsers.text(40), "Town")
    country: str = setting("D", parsers.matching("[A-Z]{1,3}", "1 to 3 letters"), "Country code after the DEÜV")
    insurer_id: str = setting("109999994", parsers.digits(9), "The insurer's Institutionskennzeichen")
    insurer_name: str = setting("Fiktive Testkasse", parsers.text(45), "The insurer's name")
    insurance_type: str = setting("1", _INSURANCE_TYPE, "Member, family member or pensioner")
    wop: str = setting("38", parsers.digits(2), "Region of residence (Wohnortprinzip)")
    cover_start: date = setting(date(2020, 1, 1), parsers.DATE, "First day of the insurance cover")
    cover_end: date | None = setting(None, _OPTIONAL_DATE, "Last day of the insurance cover")
    copay_exempt: bool = setting(False, parsers.YES_NO, "Exempt from co-payments")
    copay_exempt_until: date | None = setting(None, _OPTIONAL_DATE, "Last day of that exemption, which it implies")
    special_group: int | None = setting(None, _OPTIONAL_CODE, "BesonderePersonengruppe")
    dmp: int | None = setting(None, _OPTIONAL_CODE, "Disease management programme")
    update_open: bool = setting(False, parsers.YES_NO, "EF.StatusVD reports an update that was never finished")
    xml_prefixes: bool = setting(False, parsers.YES_NO, "Namespace prefixes, as in `<vsdp:Nachname>`")
    pd_xml: str | None = setting(None, parsers.DOCUMENT, "Your own personal data, for EF.PD")
    vd_xml: str | None = setting(None, parsers.DOCUMENT, "Your own general insurance data, for EF.VD")
    gvd_xml: str | None = setting(None, parsers.DOCUMENT, "Your own protected insurance data, for EF.GVD")

    def __post_init__(self) -> None:
        """Whoever gives both days may give them in the wrong order, to test a reader."""
        if self.cover_end and self.cover_end < self.cover_start and not self.given & {"cover_start", "vd_xml"}:
            raise ProfileError(f"cover_end lies before the default cover_start, {self.cover_start}; set that too")
