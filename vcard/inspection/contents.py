"""Decodes what transparent files hold. A file may hold anything, so content that does not decode is no error."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import NameOID

from cos.certificates import CA_NAME_SIZE, CERTIFICATE_TAG
from cos.certificates.elc import ElcCertificate
from cos.certificates.rsa import RsaCertificate
from cos.dialects.memory import template
from cos.model.access.conditions import FlagList, Flags
from cos.model.files import MemoryChip, TransparentFile
from cos.wire import tlv
from vcard.storage.certificates import certificate_in
from vcard.terminal import TerminalError
from vcard.terminal.health.insured import parse_document, unpack_document, update_time

_INSURED_FILES = ("EF.PD", "EF.VD", "EF.GVD")
_SEQUENCE = b"\x30"
_ELC_CERTIFICATE_BODY = 0x7F4E
_MAX_XML_DEPTH = 16
_CA_LETTERS = 5
_ATTRIBUTE_NAMES = {
    NameOID.GIVEN_NAME: "GN",
    NameOID.SURNAME: "SN",
    NameOID.TITLE: "title",
    NameOID.SERIAL_NUMBER: "serialNumber",
    NameOID.POSTAL_CODE: "postalCode",
}
_UNREADABLE = (
    ValueError,
    TypeError,
    TerminalError,
    UnsupportedAlgorithm,
    x509.DuplicateExtension,
    x509.InvalidVersion,
    x509.UnsupportedGeneralNameType,
)


@dataclass(frozen=True)
class Content:
    """What a file holds: a name for its format, and its values as text."""

    type: str
    fields: dict[str, str]
    document: bytes | None = None  # in the form that other tools read: XML or PEM


def decode_content(file: TransparentFile | MemoryChip) -> Content | None:
    """Return None for an empty file, and for one of no known format."""
    if isinstance(file, MemoryChip):
        return _memory(file.body) if any(file.body) else None
    return decode_body(file.name, file.body)


def decode_body(name: str, body: bytes) -> Content | None:
    """As `decode_content`, given a transparent file's name and bytes."""
    if not any(body):
        return None
    try:
        if name in _INSURED_FILES:
            return _insured_data(unpack_document(name, body))
        if name == "EF.StatusVD":
            state = "open" if body.startswith(b"1") else "complete"
            return Content("status of the insured data", {"updated": f"{update_time(body):%F %T}", "update": state})
        if body.startswith(CERTIFICATE_TAG.to_bytes(2)):
            return _cv_certificate(tlv.read(body)[1])
        if body.startswith(_SEQUENCE):
            with warnings.catch_warnings(action="ignore"):  # `cryptography` warns of breaches of RFC 5280.
                return _x509_certificate(certificate_in(body))
    except _UNREADABLE as error:
        if name.startswith(("EF.C.", "EF.StatusVD", *_INSURED_FILES)):
            return Content("undecodable", {"problem": str(error)})
    return None


def _memory(body: bytes) -> Content:
    """A memory card's insured data. If they are corrupt, give what can be read, and name the problem."""
    fields: dict[str, str] = {}
    try:
        found = template.extract(body)
        fields = template.decode(found)
        template.check(found)
    except ValueError as error:
        return Content("undecodable", {**fields, "problem": str(error)})
    return Content("insured data", fields)


def _insured_data(document: bytes) -> Content:
    """The text of each element. A document that is not well-formed is kept, so that a user can save it."""
    try:
        root = parse_document(document)
        leaves = list(_leaves(root, ()))
    except (TerminalError, ValueError) as error:
        return Content("undecodable", {"problem": str(error)}, document)
    fields: dict[str, str] = {name: root.attrib[name] for name in ("CDM_VERSION", "KTR_TYP") if name in root.attrib}
    for path, text in leaves:
        fields[path] = f"{fields[path]}, {text}" if path in fields else text
    return Content("insured data", fields, document)


def _leaves(element: Element, path: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    if len(path) > _MAX_XML_DEPTH:
        raise ValueError("the XML is nested too deeply")
    if path and (text := (element.text or "").strip()):
        yield "/".join(path), text
    for child in element:
        yield from _leaves(child, (*path, child.tag.rpartition("}")[2]))


def _cv_certificate(value: bytes) -> Content:
    if tlv.read(value)[0] != _ELC_CERTIFICATE_BODY:
        sealed = RsaCertificate.parse_value(value)
        return Content("RSA CV certificate", {"holder": _key_name(sealed.chr), "issuer": _key_name(sealed.car)})
    content = ElcCertificate.parse_value(value).content
    rights = (Flags(each, int.from_bytes(content.flags)) for each in FlagList if each.oid == content.flag_list)
    fields = {
        "holder": _key_name(content.chr),
        "issuer": _key_name(content.car),
        "valid": f"{content.valid_from} to {content.valid_until}",
        "key": content.key.curve.name,
        "rights": str(next(rights, content.flags.hex().upper())),
    }
    return Content("CV certificate", fields)


def _key_name(name: bytes) -> str:
    """The name in hex. A CA's name begins with five letters, which are also shown as text."""
    letters = name[:_CA_LETTERS]
    readable = f" ({letters.decode()})" if len(name) == CA_NAME_SIZE and letters.isalpha() else ""
    return name.hex().upper() + readable


def _x509_certificate(certificate: x509.Certificate) -> Content:
    fields = {
        "subject": certificate.subject.rfc4514_string(_ATTRIBUTE_NAMES),
        "issuer": certificate.issuer.rfc4514_string(_ATTRIBUTE_NAMES),
        "valid": f"{certificate.not_valid_before_utc.date()} to {certificate.not_valid_after_utc.date()}",
        "serial": f"{certificate.serial_number:X}",
    }
    match certificate.public_key():
        case rsa.RSAPublicKey() as key:
            fields["key"] = f"rsa{key.key_size}"
        case ec.EllipticCurvePublicKey() as key:
            fields["key"] = key.curve.name
    for extension in certificate.extensions:
        if isinstance(extension.value, x509.Admissions):
            for admission in extension.value:
                for profession in admission.profession_infos:
                    fields["profession"] = ", ".join(profession.profession_items)
                    if profession.registration_number:
                        fields["Telematik-ID"] = profession.registration_number
    return Content("X.509 certificate", fields, certificate.public_bytes(Encoding.PEM))
