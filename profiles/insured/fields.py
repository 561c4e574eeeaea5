"""Where each setting goes in the three documents, and how its value is spelt there."""

from collections.abc import Iterable
from datetime import date

from profiles.errors import ProfileError
from profiles.insured.document import Document
from profiles.insured.schema import ROOMS, SHORTENED
from profiles.insured.settings import SERVICES, InsuredSettings

_PERSON = "Versicherter/Person/"
_ADDRESS = _PERSON + "StrassenAdresse/"
_BOX = _PERSON + "PostfachAdresse/"
_COVER = "Versicherter/Versicherungsschutz/"
_INSURER = _COVER + "Kostentraeger/"
_BILLING = _INSURER + "AbrechnenderKostentraeger/"
_STATUTORY = "Versicherter/Zusatzinfos/ZusatzinfosGKV/"
_PRIVATE = "Versicherter/Zusatzinfos/ZusatzinfosPKV/"
_INPATIENT = _PRIVATE + "StationaereLeistungen/"
_PHYSICIAN = _INPATIENT + "WahlleistungAerztlicheBehandlung/"
_SUSPENSION = "RuhenderLeistungsanspruch/"

PATHS = {
    "pd_xml": {
        "kvnr": "Versicherter/Versicherten_ID",
        "birth_date": _PERSON + "Geburtsdatum",
        "first_name": _PERSON + "Vorname",
        "last_name": _PERSON + "Nachname",
        "gender": _PERSON + "Geschlecht",
        "name_prefix": _PERSON + "Vorsatzwort",
        "name_addition": _PERSON + "Namenszusatz",
        "title": _PERSON + "Titel",
        "postal_code": _ADDRESS + "Postleitzahl",
        "city": _ADDRESS + "Ort",
        "country": _ADDRESS + "Land/Wohnsitzlaendercode",
        "street": _ADDRESS + "Strasse",
        "house_number": _ADDRESS + "Hausnummer",
        "address_supplement": _ADDRESS + "Anschriftenzusatz",
        "po_box": _BOX + "Postfach",
        "po_box_postal_code": _BOX + "Postleitzahl",
        "po_box_city": _BOX + "Ort",
        "po_box_country": _BOX + "Land/Wohnsitzlaendercode",
    },
    "vd_xml": {
        "cover_start": _COVER + "Beginn",
        "cover_end": _COVER + "Ende",
        "insurer_id": _INSURER + "Kostentraegerkennung",
        "insurer_country": _INSURER + "Kostentraegerlaendercode",
        "insurer_name": _INSURER + "Name",
        "billing_insurer_id": _BILLING + "Kostentraegerkennung",
        "billing_insurer_country": _BILLING + "Kostentraegerlaendercode",
        "billing_insurer_name": _BILLING + "Name",
        "insurance_type": _STATUTORY + "Versichertenart",
        "wop": _STATUTORY + "Zusatzinfos_Abrechnung_GKV/WOP",
        "reimbursement": _STATUTORY + "Zusatzinfos_Abrechnung_GKV/Kostenerstattung",
        "tariff": _PRIVATE + "Tarifart",
        "state_aid": _PRIVATE + "Beihilfeberechtigung",
        "civil_service_fund": _PRIVATE + "KVB_PBeaK",
        "clinic_card": _INPATIENT + "TeilnahmeClinicCardVerfahren",
        "accommodation": _INPATIENT + ROOMS[0],
        "physician_choice": _PHYSICIAN + "ArtWahlleistungAerztlicheBehandlung",
        "physician_percent": _PHYSICIAN + "ProzentwertWahlleistungAerztlicheBehandlung",
        "hospital_percent": _INPATIENT + "AllgemeineKrankenhausleistungen",
    },
    "gvd_xml": {
        "copay_exempt": "Zuzahlungsstatus/Status",
        "copay_exempt_until": "Zuzahlungsstatus/Gueltig_bis",
        "special_group": "BesonderePersonengruppe",
        "dmp": "DMP_Kennzeichnung",
        "selective_medical": "Selektivvertraege/Aerztlich",
        "selective_dental": "Selektivvertraege/Zahnaerztlich",
        "selective_kinds": "Selektivvertraege/Art",
        "suspended_from": _SUSPENSION + "Beginn",
        "suspended_until": _SUSPENSION + "Ende",
        "suspension": _SUSPENSION + "ArtDesRuhens",
    },
}

# An optional group is there if its leading setting has a value.
_GROUPS = {
    "po_box": _BOX,
    "billing_insurer_id": _BILLING,
    "suspended_from": _SUSPENSION,
    "physician_choice": _PHYSICIAN,
}
_NOT_IN_SHORTENED = {"gender", "cover_start", "insurer_country", "insurance_type"}


def stated(settings: InsuredSettings, source: str) -> list[str]:
    """Return the settings with which the user has put a value into this document."""
    return [name for name in PATHS[source] if name in settings.given and getattr(settings, name) is not None]


def fill(document: Document, settings: InsuredSettings, *, with_defaults: bool) -> None:
    """Write the settings that the user gave into the document, and the defaults that belong with them."""
    paths = {name: path for name, path in PATHS[document.source].items() if document.has_place(path)}
    wanted = paths.keys() & settings.given
    if with_defaults:
        wanted |= _defaults(document, paths)
    if "city" in paths:
        wanted |= _address(document, settings, paths, with_defaults)
    for lead, group in _GROUPS.items():
        if lead in paths:
            wanted |= _group(document, settings, paths, lead, group)
    for name in wanted:
        _write(document, name, paths[name], getattr(settings, name))
    if "copay_exempt" in paths and settings.copay_exempt_until and "copay_exempt" not in settings.given:
        document.values[paths["copay_exempt"]] = "1"


def _defaults(document: Document, paths: dict[str, str]) -> set[str]:
    names = paths.keys() - _below(paths, _ADDRESS, *_GROUPS.values())
    return names - _NOT_IN_SHORTENED if document.edition is SHORTENED else names


def _address(document: Document, settings: InsuredSettings, paths: dict[str, str], with_defaults: bool) -> set[str]:
    """Return the settings of the street address that take their defaults."""
    members = _below(paths, _ADDRESS)
    given = _among(stated(settings, document.source), members)
    if not settings.street_address:
        if given:
            raise ProfileError(f"street_address=no contradicts {given}; drop one of them")
        document.remove(_ADDRESS)
        return set()
    if "street_address" in settings.given and not document.holds(_ADDRESS):
        return members
    return members if with_defaults and (given or document.edition is not SHORTENED) else set()


def _group(document: Document, settings: InsuredSettings, paths: dict[str, str], lead: str, group: str) -> set[str]:
    """Return the settings of an optional group that take their defaults."""
    members = _below(paths, group)
    if getattr(settings, lead) is not None:
        return set() if document.holds(group) else members
    if lead in settings.given:
        document.remove(group)
    if not document.holds(group) and (given := _among(stated(settings, document.source), members)):
        raise ProfileError(f"{given} needs {lead}; set that too")
    return set()


def _below(paths: dict[str, str], *groups: str) -> set[str]:
    return {name for name, path in paths.items() if path.startswith(groups)}


def _among(names: Iterable[str], members: set[str]) -> str | None:
    return next((name for name in names if name in members), None)


def _write(document: Document, name: str, path: str, value: object) -> None:
    for each in [_INPATIENT + room for room in ROOMS] if name == "accommodation" else [path]:
        document.remove(each)
    if name == "reimbursement" and isinstance(value, tuple):
        for service, element in SERVICES.items():
            document.values[f"{path}/{element}"] = str(int(service in value))
    elif name == "accommodation" and isinstance(value, tuple):
        for element, room in zip(ROOMS, value, strict=False):
            limit = "Prozentwert" if room.is_percent else "Hoechstbetrag"
            document.values[f"{_INPATIENT}{element}/ArtWahlleistungUnterkunft"] = str(room.kind)
            document.values[f"{_INPATIENT}{element}/{limit}WahlleistungUnterkunft"] = str(room.limit)
    elif isinstance(value, date) or name == "birth_date":
        document.values[path] = str(value).replace("-", "")
    elif value is not None:
        document.values[path] = str(int(value) if isinstance(value, bool) else value)
