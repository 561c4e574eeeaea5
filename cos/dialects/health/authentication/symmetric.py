"""Session keys from a symmetric key that both sides hold [gemSpec_COS 15.4.1]."""

from dataclasses import dataclass
from functools import partial

from cos.crypto import mutual
from cos.crypto.session import Session
from cos.dialects.health.authentication import outcome
from cos.dialects.health.mechanisms import EXTERNAL_SYMMETRIC, INTERNAL_SYMMETRIC, Mechanism, expect_size
from cos.engine.cautions import g2_caution
from cos.engine.context import Context
from cos.model.access.modes import EXTERNAL_AUTHENTICATE, INTERNAL_AUTHENTICATE, MUTUAL_AUTHENTICATE
from cos.model.keys import Algorithm, SymmetricKey
from cos.wire.apdu import WILDCARD_SHORT
from cos.wire.status import SW, Refusal

FOR_SECURE_MESSAGING = b"\x54"
FOR_TRUSTED_CHANNEL = b"\x74"

MUTUAL_LE = g2_caution("mutual-authenticate-le", "N083.700", "send Le 00")


@dataclass
class _Offer:
    """The key part KD.i, kept from INTERNAL to EXTERNAL AUTHENTICATE with the key and token that it was sent with."""

    sent_with: tuple[SymmetricKey, bytes] | None = None
    key_part: bytes = b""


def mechanisms(scheme: mutual.Scheme, for_sm: Algorithm, for_tc: Algorithm) -> tuple[Mechanism, ...]:
    """Return both sides of the protocol for one cipher."""
    return (
        Mechanism(MUTUAL_AUTHENTICATE, EXTERNAL_SYMMETRIC, for_sm, FOR_SECURE_MESSAGING, partial(answer, scheme)),
        Mechanism(INTERNAL_AUTHENTICATE, INTERNAL_SYMMETRIC, for_tc, FOR_TRUSTED_CHANNEL, partial(offer, scheme)),
        Mechanism(EXTERNAL_AUTHENTICATE, EXTERNAL_SYMMETRIC, for_tc, FOR_TRUSTED_CHANNEL, partial(accept, scheme)),
    )


def offer(scheme: mutual.Scheme, context: Context, key: SymmetricKey, peer_token: bytes) -> bytes:
    """Make the first message, usually on the side that gets the trusted channel [N086.902]."""
    outcome.check_peer_token(context, peer_token, scheme.challenge_size)
    token = outcome.new_challenge(context, scheme.challenge_size) + context.system.iccsn8
    sent = context.channel.extension(_Offer)
    sent.sent_with, sent.key_part = (key, token), context.card.random(mutual.KEY_PART_SIZE)
    return mutual.StaticKeys(scheme, key.enc_key, key.mac_key).seal(token, peer_token, sent.key_part)


def answer(scheme: mutual.Scheme, context: Context, key: SymmetricKey, message: bytes) -> bytes:
    """Check the other side's first message, answer it, and start the session [N084.410]."""
    token = outcome.own_token(context, scheme.challenge_size, answered=True)
    if context.command.ne < scheme.message_size:
        raise Refusal(SW.WRONG_LENGTH, f"the answer has {scheme.message_size} bytes, and Le allows fewer")
    context.caution(MUTUAL_LE, when=context.command.le != WILDCARD_SHORT)
    keys, peer_token, peer_part = _open(scheme, context, key, message, token)
    own_part = context.card.random(mutual.KEY_PART_SIZE)
    _start(context, keys.session(own_part, peer_part), key)
    return keys.seal(token, peer_token, own_part)


def accept(scheme: mutual.Scheme, context: Context, key: SymmetricKey, message: bytes) -> None:
    """Check the answer to `offer`, and start the session [N084.402]."""
    token = outcome.own_token(context, scheme.challenge_size)
    sent = context.channel.extension(_Offer)
    if sent.sent_with != (key, token):
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, f"INTERNAL AUTHENTICATE with {key.name} must come first")
    keys, _, peer_part = _open(scheme, context, key, message, token)
    _start(context, keys.session(sent.key_part, peer_part), key)


def _start(context: Context, keys: Session, key: SymmetricKey) -> None:
    if key.algorithm in (Algorithm.AES_SESSIONKEY_4SM, Algorithm.DES_SESSIONKEY_4SM):
        outcome.start_secure_messaging(context, keys, key)
    else:
        outcome.start_trusted_channel(context, keys, key, key)


def _open(
    scheme: mutual.Scheme, context: Context, key: SymmetricKey, message: bytes, token: bytes
) -> tuple[mutual.StaticKeys, bytes, bytes]:
    expect_size("the message", message, scheme.message_size)
    keys = mutual.StaticKeys(scheme, key.enc_key, key.mac_key)
    with outcome.authenticating(context, key):
        return keys, *keys.open(message, token)


MECHANISMS = (
    *mechanisms(mutual.AES, Algorithm.AES_SESSIONKEY_4SM, Algorithm.AES_SESSIONKEY_4TC),
    *mechanisms(mutual.DES, Algorithm.DES_SESSIONKEY_4SM, Algorithm.DES_SESSIONKEY_4TC),
)
