"""The procedures between two cards [HPC and SMC Part 3, 5.7 to 5.9]. Each leaves both cards in the root."""

from typing import NamedTuple

from cos.crypto import des
from cos.crypto.mutual import DES
from cos.crypto.rsa_authentication import CHALLENGE_SIZE
from cos.model.introduction import introduction_reference
from cos.terminal.authentication import SESSIONKEY_4SM, read_iccsn
from cos.terminal.connection import Connection
from cos.terminal.errors import hint
from cos.terminal.secure import SecureConnection
from cos.terminal.trusted_channel import start_module_session
from cos.wire.apdu import Command
from cos.wire.status import SW
from profiles.pki.cv import holder_name
from vcard.terminal.generation1.certificates import ROLE_CERTIFICATE, import_chain, read_chain
from vcard.terminal.generation1.envelope import EnvelopeConnection
from vcard.terminal.party import Party

PIN_SMC = 0x01
# The eGK's key negotiates session keys only in this security environment [eGK Part 2, table 14].
EGK_CHANNEL_ENVIRONMENT = 2

_SESSIONKEY_4TC = b"\x74"
_SESSIONKEY_4INTRO = b"\x94"


class Identity(NamedTuple):
    """The SFI of a CV certificate, and the reference of its private key."""

    sfi: int
    key: int


ROLE = Identity(ROLE_CERTIFICATE, 0x10)  # The only identity that an eGK has.
PIN_RECEIVER = Identity(0x05, 0x11)
PIN_SENDER = Identity(0x06, 0x12)


def authenticate_role(verifier: Connection, prover: Connection, identity: Identity = ROLE) -> None:
    """Give the verifier's channel the role in the prover's certificate."""
    chain = read_chain(prover, identity.sfi)
    checking = Party(verifier, holder_name(ROLE.key, read_iccsn(verifier)), ROLE.key)
    import_chain(verifier, chain)
    _authenticate(checking, Party(prover, chain[-1].chr, identity.key))


def authorise(smc: Connection, smcb: Connection, pin: str | None = None) -> None:
    """Allow `smc` to use its role key, by having an SMC-B of the same role authenticate to it (5.7).

    Without `pin`, the SMC-B's PIN must be verified already.
    """
    _verify(smcb, pin)
    authenticate_role(smc, smcb)


def unlock_egk(egk: Connection, smc: Connection, pin: str | None = None) -> None:
    """The eGK proves that it is genuine, then the SMC proves its role (5.8.1). `pin` is an SMC-B's."""
    _verify(smc, pin)
    patient, professional = _acquaint((egk, ROLE), (smc, ROLE))
    _authenticate(professional, patient)
    _authenticate(patient, professional)


def open_egk_channel(
    egk: Connection, smc: Connection, pin: str | None = None, *, envelope: bool = False
) -> SecureConnection:
    """Unlock the eGK and return a connection to it that the SMC protects (5.8.2). The eGK stays in SE 2."""
    _verify(smc, pin)
    _leave_channel_environment(egk)
    patient, professional = _acquaint((egk, ROLE), (smc, ROLE))
    egk.restore_environment(EGK_CHANNEL_ENVIRONMENT)
    _negotiate((patient, SESSIONKEY_4SM), (professional, _SESSIONKEY_4TC))
    return _protected(egk, smc, envelope)


def open_pin_channel(receiver: Connection, sender: Connection, *, envelope: bool = False) -> SecureConnection:
    """Return a connection to an SMC-B that `sender` protects (5.9.2), by PSO commands or by ENVELOPE."""
    first, second = _acquaint((receiver, PIN_RECEIVER), (sender, PIN_SENDER))
    _negotiate((first, SESSIONKEY_4SM), (second, _SESSIONKEY_4TC))
    return _protected(receiver, sender, envelope)


def introduce(receiver: Connection, sender: Connection) -> None:
    """Let both cards store introduction keys for each other (5.9.3)."""
    first, second = _acquaint((receiver, PIN_RECEIVER), (sender, PIN_SENDER))
    _negotiate((first, _SESSIONKEY_4INTRO), (second, _SESSIONKEY_4INTRO))
    for card in (receiver, sender):
        card.select()  # a card derives the keys only in its next command


def open_introduced_channel(receiver: Connection, sender: Connection, *, envelope: bool = False) -> SecureConnection:
    """Do as `open_pin_channel` with the stored introduction keys, and without RSA (5.9.4)."""
    first, second = (
        Party(card, holder_name(identity.key, read_iccsn(card)), identity.key)
        for card, identity in ((receiver, PIN_RECEIVER), (sender, PIN_SENDER))
    )
    for_sender = introduction_reference(second.name)
    with hint(SW.REFERENCE_NOT_FOUND, "introduce the two cards first"):
        first.choose_peer(for_sender, SESSIONKEY_4SM)
        receiver.set_environment(0x41, 0xA4, {0x83: for_sender, 0x80: SESSIONKEY_4SM})
        second.choose_peer(introduction_reference(first.name), _SESSIONKEY_4TC)
    offer = first.prove(second.token(DES.challenge_size))
    with hint(SW.AUTHENTICATION_FAILED, "the cards' introduction keys differ; introduce them again"):
        first.check(sender.send(Command(0x00, 0x82, 0x00, 0x00, offer, DES.message_size.to_bytes())))
    return _protected(receiver, sender, envelope)


def _leave_channel_environment(egk: Connection) -> None:
    """Put the eGK's root back into SE 1.

    An earlier channel may have left it in SE 2, where its files need not be readable [eGK Part 2, (N2)].
    """
    egk.select()
    egk.restore_environment(1)


def _verify(smcb: Connection, pin: str | None) -> None:
    if pin is not None:
        with hint(SW.REFERENCE_NOT_FOUND, "an SMC-A has no PIN; authorise it with an SMC-B"):
            smcb.verify_pin(PIN_SMC, pin)


def _acquaint(*sides: tuple[Connection, Identity]) -> list[Party]:
    """Import each card's certificates into the other."""
    chains = [read_chain(card, identity.sfi) for card, identity in sides]
    for (card, _), chain in zip(sides, reversed(chains), strict=True):
        import_chain(card, chain)
    return [Party(card, chain[-1].chr, identity.key) for (card, identity), chain in zip(sides, chains, strict=True)]


def _authenticate(verifier: Party, prover: Party) -> None:
    with hint(SW.UNSUPPORTED_FUNCTION, "an eGK that had a channel is still in SE 2; reset it"):
        prover.prove_role(verifier, CHALLENGE_SIZE)


def _negotiate(first: tuple[Party, bytes], second: tuple[Party, bytes]) -> None:
    """Have two cards agree on keys. Each is given with its algorithm, and `first` begins [gemSpec_COS 15.4.3]."""
    for (own, algorithm), (peer, _) in ((first, second), (second, first)):
        own.choose_peer(peer.name, algorithm)
        own.choose_own_key(algorithm)
    first[0].prove_to(second[0], CHALLENGE_SIZE)
    second[0].prove_to(first[0], CHALLENGE_SIZE)


def _protected(card: Connection, module: Connection, envelope: bool) -> SecureConnection:
    channel = start_module_session(card, module, des.BLOCK_SIZE)
    return EnvelopeConnection(channel, module) if envelope else channel
