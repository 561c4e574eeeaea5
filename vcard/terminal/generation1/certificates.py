"""Carries RSA CV certificates from one card to another [gemSpec_COS 14.8.7.1]."""

from collections.abc import Sequence

from cos.certificates.rsa import RsaCertificate
from cos.terminal.connection import Connection
from cos.terminal.errors import hint
from cos.wire.status import SW
from vcard.terminal.chains import choose_issuer, read_certificates, verify_certificate

# Short file identifiers, in the root and in DF.QES alike.
ROLE_CERTIFICATE = 0x03
CA_CERTIFICATE = 0x04

_LACKING = (
    "it lacks the RSA CV certificate for this procedure; check which card is which, "
    "and that an smcb has neither keys=ecc, spec=5.0.0 nor variant=org"
)

Chain = Sequence[RsaCertificate]


def read_chain(card: Connection, sfi: int = ROLE_CERTIFICATE) -> Chain:
    """Select the root, and return the CA's certificate and the card's own."""
    with hint(SW.FILE_NOT_FOUND, _LACKING), hint(SW.SECURITY_STATUS_NOT_SATISFIED, _LACKING):
        return read_certificates(card, RsaCertificate, (CA_CERTIFICATE, sfi), if_empty=_LACKING)


def import_chain(card: Connection, chain: Chain) -> None:
    """Import the certificates in order, from the current folder."""
    for certificate in chain:
        with hint(SW.REFERENCE_NOT_FOUND, "it does not know the issuer; make both cards with one PKI"):
            choose_issuer(card, certificate.car)
        verify_certificate(card, certificate)
