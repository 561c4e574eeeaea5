"""Carries CV certificates of either generation from one card to another [gemSpec_COS 14.8.7]."""

from collections.abc import Iterable
from typing import TypeVar

from cos.certificates import Certificate
from cos.certificates.rsa import RsaCertificate
from cos.crypto import CryptoError
from cos.terminal.connection import Connection
from cos.terminal.errors import TerminalError, hint
from cos.wire.apdu import Command
from cos.wire.status import SW
from cos.wire.tlv import TlvError

C = TypeVar("C", bound=Certificate)

# P2 of PSO VERIFY CERTIFICATE
_RSA, _ELC = 0xAE, 0xBE


def read_certificates(card: Connection, kind: type[C], sfis: Iterable[int], *, if_empty: str = "") -> list[C]:
    """Select the root, and return the certificates in these files. `if_empty` is the error's text for an empty file."""
    card.select()
    contents = [card.read_file(sfi) for sfi in sfis]
    try:
        return [kind.parse(content) for content in contents]
    except (TlvError, CryptoError) as error:
        reason = if_empty if if_empty and not all(map(any, contents)) else error
        raise TerminalError(f"the card holds no usable CV certificate: {reason}") from None


def choose_issuer(card: Connection, name: bytes) -> None:
    card.set_environment(0x81, 0xB6, {0x83: name})


def verify_certificate(card: Connection, certificate: Certificate) -> None:
    """Have the card verify the certificate with the chosen issuer's key, and import the certified key."""
    variant = _RSA if isinstance(certificate, RsaCertificate) else _ELC
    with (
        hint(SW.WRONG_DATA, "the certificate is damaged, or comes from another PKI than the card's"),
        hint(SW.BLOCKED, "the certificate has expired by the card's pointInTime"),
    ):
        card.send(Command(0x00, 0x2A, 0x00, variant, certificate.value))
