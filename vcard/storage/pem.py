"""Certificates, keys and certificate requests in users' files, in the forms that OpenSSL reads."""

import base64
import contextlib
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes

from cos.wire import tlv
from vcard.errors import ArgumentError, VcardError
from vcard.storage.text import read_bytes

MAX_REQUEST_BYTES = 64 * 1024

_BINARY = re.compile(b"\x30(?:[\x80-\x84]|.[\x02\x06\x30])", re.DOTALL)  # a SEQUENCE, long or short
_CERTIFICATE = re.compile(b"\x30\x82..\x30[\x81\x82]", re.DOTALL)
_FILLING = b"\0\t\n\r\x1a \xff"  # padding that editors and cards' files add after DER
_REMNANT = re.compile(b"^\x30|[\x01-\x06]")  # marks trailing bytes as damaged DER rather than a comment
_MARKER = re.compile(r"-----(BEGIN|END) ([A-Z0-9 #.]{0,40})")
_BASE64 = re.compile(r"\s*[A-Za-z0-9+/]{20}")
_WITH_CERTIFICATES = ("CERTIFICATE", "PKCS7", "PKCS #7 SIGNED DATA", "CMS")
_INTEGER, _OID = b"\x02", b"\x06"
_OPEN_SEQUENCE = b"\x30\x80"  # BER may leave the length open.


class _Part(NamedTuple):
    """A PEM block, or DER without a `label`. `content` is None if it is cut off or not base64."""

    label: str
    place: str
    content: bytes | None


def read_certificates(path: Path) -> list[x509.Certificate]:
    """The certificates in a file, as `decode_certificates` finds them."""
    return decode_certificates(read_bytes(path), str(path))


def decode_certificates(data: bytes, source: str) -> list[x509.Certificate]:
    """All certificates in PEM, DER, PKCS #7, or PKCS #12 without a password. `source` names the data in errors."""
    found: list[x509.Certificate] = []
    parts = list(_parts(data))
    # `cryptography` warns about departures from RFC 5280, such as the serial number 0 of several public roots.
    with warnings.catch_warnings(action="ignore"):
        for part in parts:
            if part.content is not None and part.label and not part.label.endswith(_WITH_CERTIFICATES):
                continue
            try:
                found += _certificates_in(part.content or b"")
            except (ValueError, TypeError, KeyError, UnsupportedAlgorithm, x509.InvalidVersion):
                if len(parts) == 1 and not part.label:
                    break
                is_certificate = not part.label or part.label.endswith("CERTIFICATE")
                name = f"certificate {len(found) + 1}" if is_certificate else f"the {part.label} block"
                raise ArgumentError(
                    f"{source}, {part.place}: {name} is damaged or cut off; replace or remove it"
                ) from None
    if not found:
        raise ArgumentError(f"{source} holds no readable X.509 certificate; give a PEM or DER file without a password")
    return found


def read_private_key(path: Path) -> PrivateKeyTypes:
    """The first key in PEM, DER or PKCS #12. It must have no password."""
    from cryptography.hazmat.primitives.serialization import pkcs12

    for label, _, content in _parts(read_bytes(path)):
        if content and (not label or label.endswith("PRIVATE KEY")):
            with contextlib.suppress(ValueError, TypeError, UnsupportedAlgorithm):
                return serialization.load_der_private_key(content, None)
            with contextlib.suppress(ValueError, UnsupportedAlgorithm), warnings.catch_warnings(action="ignore"):
                if key := pkcs12.load_pkcs12(content, None).key:
                    return key
    raise VcardError(f"{path} holds no readable private key; give a PEM or DER file without a password")


def read_request(path: Path) -> bytes:
    """The one request in a file, as `decode_request` finds it."""
    return decode_request(read_bytes(path, MAX_REQUEST_BYTES), str(path))


def decode_request(data: bytes, source: str) -> bytes:
    """Return the one request in binary, PEM or bare base64. Keys, certificates and text around it are passed over."""
    cure = "check that it is the right file"
    if len(data) > MAX_REQUEST_BYTES:
        raise VcardError(f"{source} is larger than {MAX_REQUEST_BYTES} bytes; {cure}")
    if _is_binary(data):
        return _without_filling(data)
    if not (text := _text(data)).strip():
        raise VcardError(f"{source} is empty; {cure}")
    blocks = list(_blocks(text)) or [_Part("", "", _from_base64(text))]
    blocks = [each for each in blocks if not each.label.endswith(("KEY", "PARAMETERS"))]
    blocks = [each for each in blocks if not each.label.endswith("CERTIFICATE")] or blocks
    if not blocks:
        raise VcardError(f"{source} holds only a key; make a request from it with `openssl req -new`")
    if len(blocks) > 1:
        raise VcardError(f"{source} holds {len(blocks)} PEM blocks; give one request at a time")
    if blocks[0].content is None:
        raise VcardError(f"{source} is not PEM, DER or base64, or is cut off; {cure}")
    return blocks[0].content


def _certificates_in(encoded: bytes) -> list[x509.Certificate]:
    """Decode a certificate, or those in a PKCS #7 or PKCS #12 container. The first member's type tells which."""
    from cryptography.hazmat.primitives.serialization import pkcs7, pkcs12

    first = encoded[2:3] if encoded.startswith(_OPEN_SEQUENCE) else tlv.read(encoded)[1][:1]
    if first == _OID:
        found = pkcs7.load_der_pkcs7_certificates(encoded)
    elif first == _INTEGER:
        _, own, others = pkcs12.load_key_and_certificates(encoded, None)
        found = [own, *others] if own else others
    else:
        end = tlv.read(encoded)[2]
        found = [x509.load_der_x509_certificate(encoded[:end])]
        # A TRUSTED CERTIFICATE block goes on with OpenSSL's own settings, so only a second certificate is refused.
        if _CERTIFICATE.match(encoded, end):
            raise ValueError("one block holds two certificates")
    for certificate in found:
        # `cryptography` parses these fields lazily. Read them now, while an error can still name the file.
        certificate.subject, certificate.issuer, certificate.not_valid_after_utc  # noqa: B018
        with contextlib.suppress(UnsupportedAlgorithm):
            certificate.public_key()
    return found


def _parts(data: bytes) -> Iterator[_Part]:
    """The DER values that the data begin with, and the PEM blocks in the rest."""
    offset = 0
    while _is_binary(data, offset):
        try:
            end = len(data) if data.startswith(_OPEN_SEQUENCE, offset) else tlv.read(data, offset)[2]
        except tlv.TlvError:
            yield _Part("", f"byte {offset}", None)
            return
        yield _Part("", f"byte {offset}", data[offset:end])
        offset = end
        while offset < len(data) and data[offset] in _FILLING:
            offset += 1
    text = _text(data[offset:])
    blocks = list(_blocks(text, data.count(b"\n", 0, offset) + 1))
    yield from blocks
    if not offset and not blocks:
        yield _Part("", "line 1", _from_base64(text))
    elif offset and not blocks and _REMNANT.search(data[offset:]):
        yield _Part("", f"byte {offset}", None)


def _blocks(text: str, line: int = 1) -> Iterator[_Part]:
    """Yield the PEM blocks in a text.

    A BEGIN or END marker without its partner yields a damaged block, unless it is only mentioned within a comment.
    """
    markers, counted, closed = list(_MARKER.finditer(text)), 0, None
    for marker, following in zip(markers, [*markers[1:], None], strict=False):
        if marker is closed:
            continue
        start = marker.start()
        line, counted = line + text.count("\n", counted, start), start
        body = text[marker.end() : following.start() if following else None].lstrip("-")
        begins = marker[1] == "BEGIN"
        begins_line = not text[max(0, start - 80) : start].rpartition("\n")[2].strip()
        if begins_line or (begins and _BASE64.match(body)):
            is_whole = begins and following is not None and following.groups() == ("END", marker[2])
            closed = following if is_whole else None
            # An encrypted key has header lines. It counts as a whole block without content, not as a damaged one.
            content = b"" if "Proc-Type:" in body else _from_base64(body)
            yield _Part(marker[2], f"line {line}", content if is_whole else None)


def _is_binary(data: bytes, offset: int = 0) -> bool:
    """Whether DER begins at `offset`. A PEM file that begins with the character 0 can look like a short SEQUENCE."""
    return bool(_BINARY.match(data, offset)) and (data[offset + 1] >= 0x80 or data.find(b"-----BEGIN ", offset) < 0)


def _without_filling(data: bytes) -> bytes:
    with contextlib.suppress(tlv.TlvError):
        end = tlv.read(data)[2]
        if not data[end:].strip(_FILLING):
            return data[:end]
    return data


def _text(data: bytes) -> str:
    """Return the ASCII characters in the data, and drop all other bytes.

    So comments may be in any code page, and files in UTF-8 and UTF-16 may be concatenated.
    """
    return re.sub("\r\n?", "\n", data.translate(None, b"\0\x1a").decode("ascii", errors="ignore"))


def _from_base64(text: str) -> bytes | None:
    try:
        return base64.b64decode("".join(text.split()), validate=True)
    except ValueError:
        return None
