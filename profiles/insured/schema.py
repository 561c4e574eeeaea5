"""The structure and value ranges of the three documents of VSD 5.2, after gematik's Schema_VSD.xsd."""

from dataclasses import dataclass, replace

NAMESPACE = "http://ws.gematik.de/fa/vsdm/vsd/v5.2"
VERSION = "5.2.0"


@dataclass(frozen=True)
class Element:
    """An element with children in this order, or else with text that matches `pattern`. None may repeat."""

    name: str
    children: tuple["Element", ...] = ()
    pattern: str = ""
    expects: str = ""
    required: bool = True


def _group(name: str, *children: Element) -> Element:
    return Element(name, children)


def _code(name: str, pattern: str, expects: str) -> Element:
    return Element(name, pattern=pattern, expects=expects)


def _text(name: str, longest: int, shortest: int = 0) -> Element:
    return _code(name, f".{{{shortest},{longest}}}", f"{shortest} to {longest} characters")


def _number(name: str, digits: int) -> Element:
    return _code(name, f"[+-]?0*[0-9]{{1,{digits}}}", f"a number of up to {digits} digits")


def _date(name: str) -> Element:
    return _code(name, "[0-9]{4}(0[0-9]|1[0-2])([0-2][0-9]|3[01])", "a date as YYYYMMDD")


def _bit(name: str) -> Element:
    return _code(name, "[01]", "0 or 1")


def _optional(element: Element) -> Element:
    return replace(element, required=False)


_TOWN = (_optional(_text("Postleitzahl", 10, shortest=1)), _text("Ort", 40))
_COUNTRY = _group("Land", _text("Wohnsitzlaendercode", 3))
_INSURER = (_number("Kostentraegerkennung", 9), _text("Kostentraegerlaendercode", 3), _text("Name", 45))

_PERSON = _group(
    "Person",
    _date("Geburtsdatum"),
    _text("Vorname", 45, shortest=1),
    _text("Nachname", 45, shortest=1),
    _code("Geschlecht", "[A-Z]", "one capital letter"),
    _optional(_text("Vorsatzwort", 20)),
    _optional(_text("Namenszusatz", 20)),
    _optional(_text("Titel", 20)),
    _optional(_group("PostfachAdresse", *_TOWN, _text("Postfach", 8), _COUNTRY)),
    _optional(
        _group(
            "StrassenAdresse",
            *_TOWN,
            _COUNTRY,
            _optional(_text("Strasse", 46)),
            _optional(_text("Hausnummer", 9)),
            _optional(_text("Anschriftenzusatz", 40)),
        )
    ),
)
_COVER = _group(
    "Versicherungsschutz",
    _date("Beginn"),
    _optional(_date("Ende")),
    _group("Kostentraeger", *_INSURER, _optional(_group("AbrechnenderKostentraeger", *_INSURER))),
)
_REIMBURSEMENT = _group(
    "Kostenerstattung",
    _bit("AerztlicheVersorgung"),
    _bit("ZahnaerztlicheVersorgung"),
    _bit("StationaererBereich"),
    _bit("VeranlassteLeistungen"),
)
_STATUTORY = _group(
    "ZusatzinfosGKV",
    _code("Versichertenart", "[0-9]", "one digit"),
    _group("Zusatzinfos_Abrechnung_GKV", _optional(_REIMBURSEMENT), _code("WOP", "[0-9]{2}", "two digits")),
)

PERSONAL = _group(
    "UC_PersoenlicheVersichertendatenXML",
    _group("Versicherter", _code("Versicherten_ID", "[A-Z][0-9]{9}", "a capital letter and nine digits"), _PERSON),
)
GENERAL = _group(
    "UC_AllgemeineVersicherungsdatenXML",
    _group("Versicherter", _COVER, _group("Zusatzinfos", _STATUTORY)),
)
PROTECTED = _group(
    "UC_GeschuetzteVersichertendatenXML",
    _group("Zuzahlungsstatus", _bit("Status"), _optional(_date("Gueltig_bis"))),
    _optional(_number("BesonderePersonengruppe", 2)),
    _optional(_number("DMP_Kennzeichnung", 2)),
    _group(
        "Selektivvertraege",
        _number("Aerztlich", 1),
        _number("Zahnaerztlich", 1),
        _optional(_code("Art", "[01]{4}", "four digits, each 0 or 1")),
    ),
    _optional(
        _group("RuhenderLeistungsanspruch", _date("Beginn"), _optional(_date("Ende")), _number("ArtDesRuhens", 1))
    ),
)
