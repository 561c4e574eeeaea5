"""Finds and reads the X.509 certificates in a card's files."""

from cryptography import x509

from cos.model.files import TransparentFile
from cos.model.system import ObjectSystem
from cos.wire import tlv

_LONG_SEQUENCE = b"\x30\x82"


def certificate_files(system: ObjectSystem) -> list[TransparentFile]:
    """The files that may hold a certificate, to judge by their first bytes."""
    files = (each for each in system.root.walk() if isinstance(each, TransparentFile))
    return [file for file in files if file.body.startswith(_LONG_SEQUENCE)]


def certificate_in(content: bytes) -> x509.Certificate:
    """The certificate that a file begins with. Zeros may follow it up to the end of the file."""
    return x509.load_der_x509_certificate(content[: tlv.read(content)[2]])
