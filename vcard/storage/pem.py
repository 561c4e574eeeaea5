"""Certificates, keys and certificate requests in users' files, as PEM or DER."""

import base64
import re
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes

from vcard.errors import ArgumentError, VcardError
from vcard.storage.text import MAX_BYTES, decode, unreadable

MAX_REQUEST_BYTES = 64 * 1024

_BINARY = re.compile(b"\x30(?:[\x80-\x82]|.[\x02\x30])", re.DOTALL)  # a SEQUENCE, long or short
_BLOCK = re.compile(r"-----BEGIN ([A-Z0-9 #]{1,40})-----([^-]*)-----END \1-----")


def read_certificates(path: Path) -> list[x509.Certificate]:
    """The certificates in a PEM or DER file."""
    return decode_certificates(_head(path, MAX_BYTES), str(path))


def decode_certificates(data: bytes, source: str) -> list[x509.Certificate]:
    """The certificates in PEM or DER. `source` names the data in errors."""
    try:
        if _BINARY.match(data):
            return [x509.load_der_x509_certificate(data)]
        return x509.load_pem_x509_certificates(_tidied(data, source))
    except (ValueError, x509.InvalidVersion):
        raise ArgumentError(f"{source} holds no readable X.509 certificate; give a PEM or DER file") from None


def read_private_key(path: Path) -> PrivateKeyTypes:
    try:
        data = _tidied(_head(path, MAX_BYTES), str(path))
        load = serialization.load_der_private_key if _BINARY.match(data) else serialization.load_pem_private_key
        return load(data, None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise VcardError(f"{path} holds no readable private key; give a PEM or DER file without a password") from None


def read_request(path: Path) -> bytes:
    return decode_request(_head(path, MAX_REQUEST_BYTES + 1), str(path))


def decode_request(data: bytes, source: str) -> bytes:
    """Return the one request in binary, PEM or bare base64. Keys, and the text around PEM blocks, are passed over."""
    cure = "check that it is the right file"
    if len(data) > MAX_REQUEST_BYTES:
        raise VcardError(f"{source} is larger than {MAX_REQUEST_BYTES} bytes; {cure}")
    if _BINARY.match(data):
        return data
    text = decode(data, source)
    if not text.strip():
        raise VcardError(f"{source} is empty; {cure}")
    blocks = _BLOCK.findall(text)
    bodies = [body for label, body in blocks if not label.endswith(("KEY", "PARAMETERS"))] if blocks else [text]
    if not bodies:
        raise VcardError(f"{source} holds only a key; make a request from it with `openssl req -new`")
    if len(bodies) > 1:
        raise VcardError(f"{source} holds {len(bodies)} PEM blocks; give one request at a time")
    try:
        return base64.b64decode("".join(bodies[0].split()), validate=True)
    except ValueError:
        raise VcardError(f"{source} is not PEM, DER or base64, or is cut off; {cure}") from None


def _head(path: Path, size: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise unreadable(path, error) from None


def _tidied(data: bytes, source: str) -> bytes:
    if _BINARY.match(data):
        return data
    return "\n".join(filter(None, map(str.strip, decode(data, source).split("\n")))).encode()
