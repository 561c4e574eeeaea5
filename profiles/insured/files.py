"""The content of EF.PD, EF.VD, EF.GVD and EF.StatusVD, from the settings and the user's own documents."""

import gzip
import struct
from collections.abc import Mapping
from datetime import UTC, date, datetime

from profiles.errors import ProfileError
from profiles.insured import schema
from profiles.insured.document import Document
from profiles.insured.settings import InsuredSettings

_PERSON = "Versicherter/Person/"
_ADDRESS = _PERSON + "StrassenAdresse/"
_COVER = "Versicherter/Versicherungsschutz/"
_STATUTORY = "Versicherter/Zusatzinfos/ZusatzinfosGKV/"

# Where each setting goes.
_PERSONAL = {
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
}
_GENERAL = {
    "cover_start": _COVER + "Beginn",
    "cover_end": _COVER + "Ende",
    "insurer_id": _COVER + "Kostentraeger/Kostentraegerkennung",
    "insurer_name": _COVER + "Kostentraeger/Name",
    "insurance_type": _STATUTORY + "Versichertenart",
    "wop": _STATUTORY + "Zusatzinfos_Abrechnung_GKV/WOP",
}
_PROTECTED = {
    "copay_exempt": "Zuzahlungsstatus/Status",
    "copay_exempt_until": "Zuzahlungsstatus/Gueltig_bis",
    "special_group": "BesonderePersonengruppe",
    "dmp": "DMP_Kennzeichnung",
}
_GERMAN_INSURER = {_COVER + "Kostentraeger/Kostentraegerlaendercode": "D"}
_SELECTIVE_CONTRACTS_NOT_USED = {"Selektivvertraege/Aerztlich": "9", "Selektivvertraege/Zahnaerztlich": "9"}

_XML_PREFIXES = {"pd_xml": "vsdp", "vd_xml": "vsda", "gvd_xml": "vsdg"}

_SCHEMA_VERSION = bytes.fromhex("0050020000")  # 5.2.0, as 3 + 3 + 4 BCD digits
_STORAGE_VERSION = bytes.fromhex("0030000004")
_OFFSETS = struct.Struct(">4H")


class InsuredData:
    """The three documents. A setting that the user gave wins over the same value in a document of theirs."""

    def __init__(self, settings: InsuredSettings) -> None:
        self._update_open = settings.update_open
        self._personal = _filled(Document(schema.PERSONAL, "pd_xml"), settings, _PERSONAL, {})
        self._general = _filled(Document(schema.GENERAL, "vd_xml"), settings, _GENERAL, _GERMAN_INSURER)
        self._protected = _filled(
            Document(schema.PROTECTED, "gvd_xml"), settings, _PROTECTED, _SELECTIVE_CONTRACTS_NOT_USED
        )
        if settings.copay_exempt_until and "copay_exempt" not in settings.given:
            self._protected.values[_PROTECTED["copay_exempt"]] = "1"
        self._packed = {
            document.source: gzip.compress(document.encode(), mtime=0)
            for document in (self._personal, self._general, self._protected)
        }

    def value(self, setting: str) -> str:
        """Return what the personal or general data say for a setting, or nothing. The certificates repeat it."""
        if setting in _PERSONAL:
            return self._personal.values.get(_PERSONAL[setting], "")
        return self._general.values.get(_GENERAL[setting], "")

    def pd(self, capacity: int) -> bytes:
        return _fitting("EF.PD", _with_length(self._packed["pd_xml"]), capacity, self._personal)

    def gvd(self, capacity: int) -> bytes:
        return _fitting("EF.GVD", _with_length(self._packed["gvd_xml"]), capacity, self._protected)

    def vd(self, capacity: int) -> bytes:
        """As on real cards: the general data and a copy of the protected data, after their first and last offsets."""
        general, protected = self._packed["vd_xml"], self._packed["gvd_xml"]
        boundary = _OFFSETS.size + len(general)
        offsets = _OFFSETS.pack(_OFFSETS.size, boundary - 1, boundary, boundary + len(protected) - 1)
        return _fitting("EF.VD", offsets + general + protected, capacity, self._general)

    def status_vd(self) -> bytes:
        stamp = f"{self._update_open:d}{datetime.now(UTC):%Y%m%d%H%M%S}"
        return stamp.encode() + _SCHEMA_VERSION + _STORAGE_VERSION


def _filled(
    document: Document, settings: InsuredSettings, paths: Mapping[str, str], constants: Mapping[str, str]
) -> Document:
    own = getattr(settings, document.source)
    if own is None:
        document.values.update(constants)
    else:
        document.read(own)
    if "xml_prefixes" in settings.given or settings.xml_prefixes:
        document.prefixes = {"": _XML_PREFIXES[document.source] if settings.xml_prefixes else ""}
    for name, path in paths.items():
        if own is None or name in settings.given:
            value = getattr(settings, name)
            if value is None:
                document.values.pop(path, None)
            else:
                document.values[path] = _spelled(name, value)
    return document


def _spelled(name: str, value: object) -> str:
    if isinstance(value, date) or name == "birth_date":
        return str(value).replace("-", "")
    return str(int(value) if isinstance(value, bool) else value)


def _with_length(packed: bytes) -> bytes:
    return len(packed).to_bytes(2) + packed


def _fitting(file: str, content: bytes, capacity: int, document: Document) -> bytes:
    if len(content) <= capacity:
        return content
    longest = max(document.values, key=lambda path: len(document.values[path].encode()))
    names = {path: name for name, path in (_PERSONAL | _GENERAL | _PROTECTED).items()}
    raise ProfileError(
        f"the data for {file} take {len(content)} bytes compressed, but it holds {capacity}; "
        f"shorten {names.get(longest, longest)} or another long value"
    )
