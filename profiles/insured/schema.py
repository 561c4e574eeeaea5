"""The structure and value ranges of the three documents, after gematik's three schemas for them."""

from dataclasses import dataclass, replace

ROOMS = ("WahlleistungUnterkunft", "WahlleistungUnterkunft[2]", "WahlleistungUnterkunft[3]")


@dataclass(frozen=True)
class Element:
    """An element with text that matches `pattern`, or else with children in this order.

    One that may repeat is listed as often, and its later names end in `[2]`, `[3]`.
    """

    name: str
    children: tuple["Element", ...] = ()
    pattern: str = ""
    expects: str = ""
    required: bool = True
    choice: tuple[str, ...] = ()  # of these children it has exactly one

    @property
    def tag(self) -> str:
        """The name in XML."""
        return self.name.partition("[")[0]

    def find(self, path: str) -> "Element | None":
        """Return the element at this path below."""
        name, _, rest = path.partition("/")
        child = next((child for child in self.children if child.name == name), None)
        return child.find(rest) if child and rest else child


@dataclass(frozen=True, eq=False)
class Edition:
    """One schema. `name` is its value of the setting `vsd`, and `roots` go by the settings for own documents."""

    name: str
    namespace: str
    version: str
    roots: dict[str, Element]
    is_private: bool = False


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


def _relaxed(element: Element, *names: str) -> Element:
    """Return the element with those of these names optional, at any depth."""
    children = tuple(_relaxed(child, *names) for child in element.children)
    return replace(element, children=children, required=element.required and element.name not in names)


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

_ROOM_LIMITS = (_number("HoechstbetragWahlleistungUnterkunft", 5), _number("ProzentwertWahlleistungUnterkunft", 3))
_ROOM = (_number("ArtWahlleistungUnterkunft", 2), *map(_optional, _ROOM_LIMITS))
_INPATIENT = _group(
    "StationaereLeistungen",
    _optional(_bit("TeilnahmeClinicCardVerfahren")),
    *(Element(name, _ROOM, required=False, choice=tuple(each.name for each in _ROOM_LIMITS)) for name in ROOMS),
    _optional(
        _group(
            "WahlleistungAerztlicheBehandlung",
            _number("ArtWahlleistungAerztlicheBehandlung", 2),
            _optional(_number("ProzentwertWahlleistungAerztlicheBehandlung", 3)),
        )
    ),
    _optional(_number("AllgemeineKrankenhausleistungen", 3)),
)
_PRIVATE = _group(
    "ZusatzinfosPKV",
    _number("Tarifart", 2),
    _optional(_number("Beihilfeberechtigung", 2)),
    _optional(_number("KVB_PBeaK", 2)),
    _optional(_INPATIENT),
)

_PERSONAL = _group(
    "UC_PersoenlicheVersichertendatenXML",
    _group("Versicherter", _code("Versicherten_ID", "[A-Z][0-9]{9}", "a capital letter and nine digits"), _PERSON),
)
_GENERAL = _group(
    "UC_AllgemeineVersicherungsdatenXML",
    _group("Versicherter", _COVER, _group("Zusatzinfos", _STATUTORY)),
)
_PROTECTED = _group(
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

_OPTIONAL_WHEN_SHORTENED = (
    *("Beginn", "Kostentraegerlaendercode"),
    *("Zusatzinfos", "Versichertenart", "Zusatzinfos_Abrechnung_GKV"),
)

FULL = Edition(
    "5.2",
    "http://ws.gematik.de/fa/vsdm/vsd/v5.2",
    "5.2.0",
    {"pd_xml": _PERSONAL, "vd_xml": _GENERAL, "gvd_xml": _PROTECTED},
)
SHORTENED = Edition(
    "5.3",
    "http://ws.gematik.de/fa/vsdm/vsd/v5.3",
    "5.3.0",
    {
        "pd_xml": _relaxed(_PERSONAL, "Geschlecht"),
        "vd_xml": _relaxed(_GENERAL, *_OPTIONAL_WHEN_SHORTENED),
        "gvd_xml": _PROTECTED,
    },
)
PRIVATE = Edition(
    "private",
    "http://ws.gematik.de/fa/vsdm/vsd_pkv/v1.0",
    "1.0.0",
    {
        "pd_xml": _PERSONAL,
        "vd_xml": _group(_GENERAL.name, _group("Versicherter", _COVER, _group("Zusatzinfos", _PRIVATE))),
        "gvd_xml": _group(_PROTECTED.name),
    },
    is_private=True,
)
EDITIONS = {edition.name: edition for edition in (FULL, SHORTENED, PRIVATE)}
