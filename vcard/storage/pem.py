"""Certificates and keys in users' files, as PEM or DER."""

from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes

from vcard.errors import VcardError
from vcard.storage.text import MAX_BYTES, decode, unreadable

_DER_STARTS = (b"\x30\x77", b"\x30\x78", b"\x30\x81", b"\x30\x82")


def read_certificates(path: Path) -> list[x509.Certificate]:
    try:
        data = _read(path)
        if data.startswith(_DER_STARTS):
            return [x509.load_der_x509_certificate(data)]
        return x509.load_pem_x509_certificates(data)
    except (ValueError, x509.InvalidVersion):
        raise VcardError(f"{path} holds no readable X.509 certificate; give a PEM or DER file") from None


def read_private_key(path: Path) -> PrivateKeyTypes:
    try:
        data = _read(path)
        load = (
            serialization.load_der_private_key if data.startswith(_DER_STARTS) else serialization.load_pem_private_key
        )
        return load(data, None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise VcardError(f"{path} holds no readable private key; give a PEM or DER file without a password") from None


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES)
    except OSError as error:
        raise unreadable(path, error) from None
    if data.startswith(_DER_STARTS):
        return data
    return "\n".join(filter(None, map(str.strip, decode(data, str(path)).split("\n")))).encode()
