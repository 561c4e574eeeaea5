"""One card of generation 2 proves its role to another, or agrees session keys with it [gemSpec_COS 15.3, 15.4.4]."""

from collections.abc import Iterable

from cos.certificates.elc import ElcCertificate
from cos.crypto.mutual import AES
from cos.terminal.authentication import SESSIONKEY_4SM, read_iccsn
from cos.terminal.connection import Connection
from cos.terminal.secure import SecureConnection
from cos.terminal.trusted_channel import start_module_session
from vcard.terminal.health.certificates import DEVICE_CERTIFICATE, holder, import_chain, read_chain
from vcard.terminal.health.negotiation import for_elc_keys, keeping_flags
from vcard.terminal.party import Party

HOLDER_PIN = 0x01  # PIN.SMC, and the HBA's PIN.CH

_NO_KEY = 0x00  # a card that only checks a role uses none of its own
_ELC_SESSIONKEY_4TC = b"\xd4"


def authenticate_role(verifier: Connection, prover: Connection, links: Iterable[ElcCertificate] = ()) -> None:
    """Give the verifier's channel the flags of the prover's role certificate. Both cards are left in the root."""
    chain = read_chain(prover)
    iccsn = read_iccsn(verifier)
    import_chain(verifier, chain, links)
    holder(prover, chain[-1]).prove_role(Party(verifier, iccsn, _NO_KEY), AES.challenge_size)


def unlock_egk(
    egk: Connection, professional: Connection, pin: str | None = None, links: Iterable[ElcCertificate] = ()
) -> None:
    """Authenticate an SMC-B or HBA to an eGK. Without `pin`, that card's PIN must be verified already."""
    if pin is not None:
        professional.verify_pin(HOLDER_PIN, pin)
    authenticate_role(egk, professional, links)


def open_trusted_channel(
    card: Connection,
    module: Connection,
    *,
    card_certificate: int = DEVICE_CERTIFICATE,
    module_certificate: int = DEVICE_CERTIFICATE,
    links: Iterable[ElcCertificate] = (),
) -> SecureConnection:
    """Return a connection to `card` that `module` protects, with keys that never leave the two.

    The certificates are named by their SFI. The module's key must allow elcSessionkey4TC.
    """
    links = list(links)
    card_chain, module_chain = read_chain(card, card_certificate), read_chain(module, module_certificate)
    import_chain(card, module_chain, links)
    import_chain(module, card_chain, links)
    card = for_elc_keys(card)
    # The caller goes on using the module's own secure channel, so that must not be left.
    if not isinstance(module, SecureConnection):
        keeping_flags(module)
    points = []
    for side, own, peer, algorithm in (
        (card, card_chain, module_chain, SESSIONKEY_4SM),
        (module, module_chain, card_chain, _ELC_SESSIONKEY_4TC),
    ):
        holder(side, own[-1]).choose_own_key(algorithm)
        points.append(side.general_authenticate({0xC3: peer[-1].content.chr}, 0x85))
    for side, point in zip((module, card), points, strict=True):
        side.general_authenticate({0x85: point}, None, last=True)
    channel = start_module_session(card, module)
    channel.confers_rights = True
    return channel
