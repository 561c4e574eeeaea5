"""Carries RSA CV certificates from one card to another [gemSpec_COS 14.8.7.1]."""

from collections.abc import Sequence

from cos.certificates.rsa import RsaCertificate
from cos.terminal.connection import Connection
from cos.terminal.errors import TerminalError, hint
from cos.wire.apdu import Command
from cos.wire.status import SW
from cos.wire.tlv import TlvError

# Short file identifiers, in the root and in DF.QES alike.
ROLE_CERTIFICATE = 0x03
CA_CERTIFICATE = 0x04

Chain = Sequence[RsaCertificate]


def read_chain(card: Connection, sfi: int = ROLE_CERTIFICATE) -> Chain:
    """Select the root, and return the CA's certificate and the card's own."""
    card.select()
    try:
        with hint(SW.FILE_NOT_FOUND, "it lacks the RSA CV certificate for this procedure; check which card is which"):
            return [RsaCertificate.parse(card.read_file(each)) for each in (CA_CERTIFICATE, sfi)]
    except TlvError as error:
        raise TerminalError(f"the card holds no usable RSA CV certificate: {error}") from None


def import_chain(card: Connection, chain: Chain) -> None:
    """Import the certificates in order, from the current folder."""
    for certificate in chain:
        with hint(SW.REFERENCE_NOT_FOUND, "it does not know the issuer; make both cards with one PKI"):
            card.set_environment(0x81, 0xB6, {0x83: certificate.car})
        with hint(SW.WRONG_DATA, "the certificate is damaged, or comes from another PKI than the card's"):
            card.send(Command(0x00, 0x2A, 0x00, 0xAE, certificate.value))
