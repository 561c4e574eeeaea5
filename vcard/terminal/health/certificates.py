"""Carries ELC CV certificates from one card to another [gemSpec_COS 14.8.7]."""

from collections.abc import Iterable, Sequence

from cos.certificates.elc import ElcCertificate
from cos.crypto import CryptoError
from cos.model.access.conditions import FlagList
from cos.terminal.connection import Connection
from cos.terminal.errors import StatusError, TerminalError, hint
from cos.wire.status import SW
from vcard.terminal.chains import choose_issuer, read_certificates, verify_certificate
from vcard.terminal.party import Party

# Short file identifiers in the root.
ROLE_CERTIFICATE = 0x06  # an eGK has no other CV certificate of its own
CA_CERTIFICATE = 0x07
DEVICE_CERTIFICATE = 0x09
PIN_SENDER_CERTIFICATE = 0x0A  # a gSMC-KT has no other CV certificate of its own

Chain = Sequence[ElcCertificate]


def read_chain(card: Connection, sfi: int = ROLE_CERTIFICATE) -> Chain:
    """Select the root, and return the CA's certificate and the card's own."""
    with hint(SW.FILE_NOT_FOUND, "only cards of generation 2 have ELC CV certificates"):
        return read_certificates(card, ElcCertificate, (CA_CERTIFICATE, sfi))


def verify_chain(chain: Chain, roots: Iterable[ElcCertificate]) -> ElcCertificate:
    """Return the last certificate, if the chain leads from one of the TI roots to an end entity.

    Dates do not count: a card with expired certificates must still be open to the service that renews them.
    """
    issuers = {root.content.chr: root.content for root in roots}
    for certificate in chain:
        content = certificate.content
        distrust = f"the card's certificate {content.chr.hex().upper()} is not trusted"
        if content.car not in issuers:
            raise TerminalError(f"{distrust}: its issuer is unknown; use the PKI that made the card")
        try:
            certificate.verify(issuers[content.car].key)
        except CryptoError as error:
            raise TerminalError(f"{distrust}: {error}; use the PKI that made the card") from None
        if content.flag_list != FlagList.TI.oid or content.is_ca == (certificate is chain[-1]):
            raise TerminalError(f"{distrust}: expected TI certificates, first a CA's and then the card's own")
        issuers = {content.chr: content}
    return chain[-1]


def import_chain(card: Connection, chain: Chain, links: Iterable[ElcCertificate] = ()) -> None:
    """Import the certificates in order. If the card does not know their root, those of `links` lead to it."""
    root = chain[0].content.car
    bridge = _bridge(card, root, list(links), {root})
    for certificate in (*(bridge or ()), *chain):
        with hint(SW.REFERENCE_NOT_FOUND, "the card does not know the issuer; give link certificates, or use one PKI"):
            choose_issuer(card, certificate.content.car)
        verify_certificate(card, certificate)


def holder(card: Connection, certificate: ElcCertificate) -> Party:
    """Return the card as a `Party` with this certificate's private key.

    The key's reference is the byte before the ICCSN in the certificate's CHR [gemSpec_PKI 6.4].
    """
    return Party(card, certificate.content.chr, key=certificate.content.chr[1])


def _bridge(card: Connection, name: bytes, links: Chain, seen: set[bytes]) -> Chain | None:
    """Return the links from a key that the card knows to the key `name`, or None if there is no way."""
    try:
        choose_issuer(card, name)
        return ()
    except StatusError as error:
        if error.status != SW.REFERENCE_NOT_FOUND:
            raise
    for link in links:
        if link.content.chr == name and link.content.car not in seen:
            seen.add(link.content.car)
            if (before := _bridge(card, link.content.car, links, seen)) is not None:
                return (*before, link)
    return None
