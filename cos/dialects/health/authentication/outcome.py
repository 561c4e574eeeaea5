"""What the protocols share: the tokens they exchange, and what success and failure do to a channel."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from cos.crypto import CryptoError
from cos.crypto.mutual import ICCSN8_SIZE
from cos.crypto.session import Session
from cos.dialects.health.keys.search import Key
from cos.dialects.health.mechanisms import expect_size
from cos.dialects.health.pso import trusted_channel
from cos.engine.cautions import cos_caution
from cos.engine.channel import Grant, SessionContext
from cos.engine.context import Context
from cos.model.introduction import IntroductionKey
from cos.model.keys import PublicKey, SecretKey
from cos.wire.status import SW, Refusal

INTERRUPTED = cos_caution("interrupted-authentication", "N104.600", "send MSE first, and answer a challenge at once")
MIXED = cos_caution("mixed-protection", "N104.850", "protect both the challenge and its answer, or neither")
REPEATED = cos_caution("authentication-repeated", "N084.280", "do not prove again the rights that opened the channel")


@dataclass
class _Challenged:
    """When the channel's challenge was drawn, as a count of commands, and whether under secure messaging."""

    command: int = 0
    protected: bool = False


def new_challenge(context: Context, size: int) -> bytes:
    channel = context.channel
    origin = channel.extension(_Challenged)
    origin.command, origin.protected = context.card.commands, context.protection is not None
    channel.challenge = context.card.random(size)
    return channel.challenge


def own_token(context: Context, challenge_size: int, *, answered: bool = False) -> bytes:
    """Return the challenge ‖ ICCSN8 that EXTERNAL AUTHENTICATE must answer; with `answered`, MUTUAL AUTHENTICATE."""
    if bool(context.command.le) != answered:
        needed = "MUTUAL AUTHENTICATE, with Le" if answered else "EXTERNAL AUTHENTICATE, without Le"
        raise Refusal(SW.UNSUPPORTED_FUNCTION, f"the selected algorithm needs {needed}")
    challenge = context.channel.challenge
    if challenge is None:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "there is no challenge: each one serves a single attempt")
    if len(challenge) != challenge_size:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, f"the algorithm needs a challenge of {challenge_size} bytes")
    origin = context.channel.extension(_Challenged)
    # The answer must be the card's very next command, so a command on another logical channel interrupts too.
    context.caution(INTERRUPTED, when=context.card.commands != origin.command + 1)
    context.caution(MIXED, when=origin.protected != (context.protection is not None))
    return challenge + context.system.iccsn8


def check_peer_token(context: Context, token: bytes, challenge_size: int) -> None:
    """Refuse a token of the wrong size, or one with this card's own ICCSN [N086.820]."""
    expect_size("the token", token, challenge_size + ICCSN8_SIZE)
    if token.endswith(context.system.iccsn8):
        raise Refusal(SW.WRONG_DATA, "the token ends in this card's own ICCSN")


def grant_of(key: Key) -> Grant:
    """Return what authenticating with this key grants: its certified rights, or else the key itself [12.3]."""
    return Grant(key.rights if isinstance(key, PublicKey | IntroductionKey) and key.rights else key, key.folder)


@contextmanager
def checking_proof() -> Iterator[None]:
    """A CryptoError in this block means 6300."""
    try:
        yield
    except CryptoError as error:
        raise Refusal(SW.AUTHENTICATION_FAILED, str(error)) from None


@contextmanager
def authenticating(context: Context, key: Key) -> Iterator[None]:
    """Surround the check of a proof in EXTERNAL AUTHENTICATE. A failure clears the key's status [N084.500].

    Another card may clear that status even for a right proof, and so end the secure messaging that rests on it
    [N084.280, N030.700]. Repeating that authentication therefore raises a caution.
    """
    context.caution(REPEATED, when=context.protection and context.protection.grant == grant_of(key))
    with checking_proof():
        try:
            yield
        except CryptoError:
            context.channel.revoke(grant_of(key))
            raise


def start_secure_messaging(context: Context, keys: Session, peer: Key) -> None:
    """Start secure messaging. `peer` is the key that the other side has authenticated with."""
    context.start_secure_messaging(keys, grant_of(peer))


def start_trusted_channel(context: Context, keys: Session, peer: Key, own: SecretKey) -> None:
    """Start a trusted channel, whose session keys take their rules and their folder from `own` [N031.522]."""
    grant = grant_of(peer)
    context.channel.grant(grant)
    context.next_session = SessionContext(
        keys=keys, grant=grant, folder=own.folder, secure_messaging=False, rules=own.session_rules
    )
    trusted_channel.select(context, context.next_session)
