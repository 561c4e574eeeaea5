"""Reads and updates the insured person's data on an eGK of either generation."""

import struct
import zlib
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from cos.terminal.connection import Connection
from cos.terminal.errors import StatusError, TerminalError, hint
from cos.wire.status import SW
from vcard.terminal.health.administration import DF_HCA, file_size, replace_file

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

# Short file identifiers (SFI). A file's full identifier is D0 followed by its SFI.
_PD, _VD, _GVD, _STATUS_VD = 0x01, 0x02, 0x03, 0x0C
_FID = 0xD000

_GZIP = 16 + zlib.MAX_WBITS
_LONGEST_DOCUMENT = 1024 * 1024
_UPDATE_OPEN = b"1"
_DOCUMENTS = ("pd_xml", "vd_xml", "gvd_xml")
_NEEDS_VSD = "open an administration channel as VSD first"


@dataclass(frozen=True)
class InsuredData:
    """The three XML documents as the card holds them, and what EF.StatusVD says about them."""

    personal: bytes
    general: bytes
    protected: bytes | None  # None if the channel may not read EF.GVD; empty if the data are shortened
    updated: datetime
    update_open: bool  # an update was begun and not finished, so the documents may not fit together

    def find(self, path: str) -> str | None:
        """Return the text of the first element with this name, or at the end of this path: `Kostentraeger/Name`."""
        pattern = ".//" + "/".join("{*}" + name for name in path.split("/"))
        for document in (self.personal, self.general, self.protected):
            if document and (text := parse_document(document).findtext(pattern)) is not None:
                return text
        return None


def select_hca(egk: Connection) -> None:
    """Select DF.HCA, the health application, which holds the insured person's data."""
    with (
        hint(SW.FILE_DEACTIVATED, "the health application is blocked"),
        hint(SW.FILE_NOT_FOUND, "it has no health application; use an eGK"),
    ):
        egk.select(DF_HCA)


def read_insured_data(egk: Connection) -> InsuredData:
    """Select DF.HCA and read the documents. The protected one needs an unlocked card or the holder's PIN."""
    select_hca(egk)
    with hint(SW.SECURITY_STATUS_NOT_SATISFIED, "on the contactless interface, run PACE first"):
        status = egk.read_file(_STATUS_VD)
    personal = unpack_document("EF.PD", egk.read_file(_PD))
    general = unpack_document("EF.VD", egk.read_file(_VD))
    try:
        content = egk.read_file(_GVD)
        protected = b"" if not any(content) and _is_shortened(general) else unpack_document("EF.GVD", content)
    except StatusError as error:
        if error.status != SW.SECURITY_STATUS_NOT_SATISFIED:
            raise
        protected = None
    return InsuredData(personal, general, protected, update_time(status), status.startswith(_UPDATE_OPEN))


def update_insured_data(egk: Connection, **settings: object) -> None:
    """Change these values and keep the others, on a channel of the service VSD.

    The names are those of the eGK's settings for insured data, like `city` or `pd_xml`.
    """
    from profiles import insured
    from vcard.storage.settings import with_documents

    given = {name: value for name, value in with_documents("egk", settings).items() if value is not None}
    # With all documents given, a card whose files are damaged can be mended, or can change to another schema.
    needed = _DOCUMENTS[:2] if str(given.get("vsd")).startswith("5.3") else _DOCUMENTS
    kept = {} if given.keys() >= set(needed) else with_documents("egk", _present_documents(egk))
    new = insured.InsuredData(insured.InsuredSettings.parse(kept | given, "egk"))
    select_hca(egk)
    contents = {
        _PD: new.pd(file_size(egk, _FID | _PD)),
        _VD: new.vd(file_size(egk, _FID | _VD)),
        _GVD: new.gvd(file_size(egk, _FID | _GVD)),
    }
    with hint(SW.SECURITY_STATUS_NOT_SATISFIED, _NEEDS_VSD):
        egk.update_file(_UPDATE_OPEN, _STATUS_VD)
    for sfi, content in contents.items():
        replace_file(egk, _FID | sfi, content)
    egk.update_file(new.status_vd(), _STATUS_VD)


def _is_shortened(general: bytes) -> bool:
    """Whether the document follows VSD 5.3, under which EF.GVD may be left empty."""
    from profiles.insured.schema import SHORTENED  # Slow to import.

    return SHORTENED.namespace.encode() in general


def _present_documents(egk: Connection) -> dict[str, object]:
    data = read_insured_data(egk)
    if data.protected is None:
        raise TerminalError(f"the card refuses EF.GVD; {_NEEDS_VSD}")
    documents = (data.personal, data.general, data.protected)
    return {name: document for name, document in zip(_DOCUMENTS, documents, strict=True) if document}


def _general_part(content: bytes) -> bytes:
    """EF.VD begins with the offsets of the first and the last byte of the general data."""
    first, last = struct.unpack_from(">2H", content.ljust(4, b"\0"))
    return content[first : last + 1]


def unpack_document(file: str, content: bytes) -> bytes:
    """The XML document in the content of EF.PD, EF.VD or EF.GVD. Zeros after the gzip stream are ignored."""
    packed = _general_part(content) if file == "EF.VD" else content[2:]
    stream = zlib.decompressobj(_GZIP)
    try:
        document = stream.decompress(packed, _LONGEST_DOCUMENT)
    except zlib.error as error:
        raise TerminalError(f"{file} holds no valid gzip stream: {error}") from None
    if not stream.eof:
        raise TerminalError(f"the gzip stream in {file} is cut short")
    return document


def update_time(status: bytes) -> datetime:
    """The time of the last update, from the content of EF.StatusVD."""
    try:
        return datetime.strptime(status[1:15].decode(), "%Y%m%d%H%M%S").replace(tzinfo=UTC)
    except ValueError:
        raise TerminalError("EF.StatusVD holds no valid time") from None


def parse_document(document: bytes) -> "Element":
    """Parse XML from a card. A DTD is refused, since anyone may have written the document."""
    from defusedxml.ElementTree import ParseError, fromstring

    try:
        return fromstring(document, forbid_dtd=True)
    except (ParseError, ValueError, LookupError) as error:
        raise TerminalError(f"the card's insured data are not well-formed XML: {error}") from None
