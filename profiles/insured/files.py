"""The content of EF.PD, EF.VD, EF.GVD and EF.StatusVD, from the settings and the user's own documents."""

import gzip
import struct
from contextlib import suppress
from datetime import UTC, datetime

from profiles.errors import ProfileError
from profiles.insured import fields
from profiles.insured.document import Document, edition_of
from profiles.insured.fields import PATHS
from profiles.insured.schema import EDITIONS, SHORTENED, Edition
from profiles.insured.settings import InsuredSettings
from profiles.settings import UserDocument

_XML_PREFIXES = {"pd_xml": "vsdp", "vd_xml": "vsda", "gvd_xml": "vsdg"}

_STORAGE_VERSION = bytes.fromhex("0030000004")
_OFFSETS = struct.Struct(">4H")
_NO_OFFSET = 0xFFFF


class InsuredData:
    """The three documents. A setting that the user gave wins over the same value in a document of theirs."""

    def __init__(self, settings: InsuredSettings) -> None:
        self._settings = settings
        self._own: dict[str, UserDocument] = {name: own for name in PATHS if (own := getattr(settings, name))}
        self._edition, self._chosen_by = self._choose_edition()
        self._version = self._edition.version
        self._documents: dict[str, Document] = {}
        self._packed: dict[str, bytes] = {}
        for source in reversed(PATHS):  # so that the version of the personal data counts most
            self._refuse_contradictions(source)
            if source in self._own or not (source == "gvd_xml" and self._edition is SHORTENED):
                self._packed[source] = gzip.compress(self._make(source), mtime=0)

    def value(self, setting: str) -> str:
        """Return what the personal or general data say for a setting, or nothing. The certificates repeat it."""
        source = "pd_xml" if setting in PATHS["pd_xml"] else "vd_xml"
        return self._documents[source].values.get(PATHS[source][setting], "")

    def pd(self, capacity: int) -> bytes:
        return self._fitting("EF.PD", _with_length(self._packed["pd_xml"]), capacity, "pd_xml")

    def gvd(self, capacity: int) -> bytes:
        """Nothing, if the data are shortened."""
        if "gvd_xml" not in self._packed:
            return b""
        return self._fitting("EF.GVD", _with_length(self._packed["gvd_xml"]), capacity, "gvd_xml")

    def vd(self, capacity: int) -> bytes:
        """As on real cards: the general data and a copy of the protected data, after their first and last offsets."""
        general, protected = self._packed["vd_xml"], self._packed.get("gvd_xml", b"")
        boundary = _OFFSETS.size + len(general)
        parts = self._fitting("EF.VD", bytes(_OFFSETS.size) + general + protected, capacity, "vd_xml")
        copy = (boundary, len(parts) - 1) if protected else (_NO_OFFSET, _NO_OFFSET)
        return _OFFSETS.pack(_OFFSETS.size, boundary - 1, *copy) + general + protected

    def status_vd(self) -> bytes:
        stamp = f"{self._settings.update_open:d}{datetime.now(UTC):%Y%m%d%H%M%S}"
        version = "{:0>3}{:0>3}{:0>4}".format(*self._version.split("."))  # in BCD
        return stamp.encode() + bytes.fromhex(version) + _STORAGE_VERSION

    def _choose_edition(self) -> tuple[Edition, str]:
        """Return the edition and what has chosen it: `vsd`, or else the user's documents."""
        settings = self._settings
        choices = [(EDITIONS[settings.vsd], f"vsd={settings.vsd}")] if "vsd" in settings.given else []
        for source, own in self._own.items():
            if edition := edition_of(own):
                choices.append((edition, f"{source} (of vsd={edition.name})"))
        first, chosen_by = choices[0] if choices else (EDITIONS[settings.vsd], f"the default vsd={settings.vsd}")
        for edition, other in choices:
            if edition is not first and settings.xml_check:
                raise ProfileError(f"{chosen_by} contradicts {other}; keep to one schema, or add xml_check=no")
        return first, chosen_by

    def _refuse_contradictions(self, source: str) -> None:
        settings, stated = self._settings, fields.stated(self._settings, source)
        if source in self._own and not settings.xml_check:
            changes = {*PATHS[source], "xml_prefixes", *["street_address"] * (source == "pd_xml")}
            for name in sorted(changes & settings.given):
                raise ProfileError(f"xml_check=no leaves {source} as it is, so {name} cannot change it; drop one")
            if "vsd" not in settings.given:
                return
        if source == "gvd_xml" and self._edition is SHORTENED:
            if self._chosen_by.startswith(source):
                raise ProfileError(f"{source} is of vsd=5.3, which leaves EF.GVD empty; drop it, or add xml_check=no")
            for name in [*self._own.keys() & {source}, *stated]:
                raise ProfileError(f"{self._chosen_by} leaves EF.GVD empty, so it contradicts {name}; drop one of them")
        for name in stated:
            if not Document(self._edition, source).has_place(PATHS[source][name]):
                cure = "drop one of them" if self._edition.is_private else "set vsd=private, or drop it"
                raise ProfileError(f"{self._chosen_by} has no field for {name}; {cure}")

    def _make(self, source: str) -> bytes:
        settings, own = self._settings, self._own.get(source)
        document = self._documents[source] = Document(self._edition, source)
        if own and not settings.xml_check:
            # The certificates name the document's person, as far as it can be read, and else the default one.
            fields.fill(document, settings, with_defaults=True)
            with suppress(ProfileError):
                self._version = document.salvage(own.text()) or self._version
            try:
                return own.content()
            except ValueError as error:
                raise ProfileError(f"{source} cannot go on the card as it is ({error}); give it as a file") from None
        if own:
            document.read(own.text())
        if "xml_prefixes" in settings.given or settings.xml_prefixes:
            document.prefixes = {"": _XML_PREFIXES[source] if settings.xml_prefixes else ""}
        fields.fill(document, settings, with_defaults=own is None)
        return document.encode()

    def _fitting(self, file: str, content: bytes, capacity: int, source: str) -> bytes:
        if len(content) <= capacity:
            return content
        if source in self._own and not self._settings.xml_check:
            culprit = source
        else:
            values = self._documents[source].values
            longest = max(sorted(values), key=lambda path: len(values[path].encode()))
            names = {path: name for name, path in PATHS[source].items()}
            culprit = f"{names.get(longest, longest)} or another long value"
        raise ProfileError(
            f"the data for {file} take {len(content)} bytes compressed, but it holds {capacity}; shorten {culprit}"
        )


def _with_length(packed: bytes) -> bytes:
    return min(len(packed), 0xFFFF).to_bytes(2) + packed  # A longer one fits no file, and is refused as such.
