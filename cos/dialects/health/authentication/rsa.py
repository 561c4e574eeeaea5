"""Card-to-card authentication with RSA keys: by role [15.1.2, Option_RSA_CVC], and with 3DES session keys [15.4.3]."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from operator import is_not

from cos.crypto import rsa_authentication
from cos.crypto.mutual import KEY_PART_SIZE
from cos.crypto.rsa import RsaPrivateKey, RsaPublicKey
from cos.crypto.rsa_authentication import CHALLENGE_SIZE
from cos.crypto.rsa_signature import recover_iso9796_ds1
from cos.crypto.session import Session
from cos.dialects.health.authentication import outcome
from cos.dialects.health.authentication.symmetric import FOR_SECURE_MESSAGING, FOR_TRUSTED_CHANNEL
from cos.dialects.health.keys.search import Key, material, search_key
from cos.dialects.health.mechanisms import EXTERNAL_PUBLIC, INTERNAL_PRIVATE, Mechanism, expect_size
from cos.engine.channel import Slot
from cos.engine.context import Context
from cos.model.access.modes import EXTERNAL_AUTHENTICATE, INTERNAL_AUTHENTICATE
from cos.model.keys import Algorithm, PrivateKey, PublicKey
from cos.wire.status import SW, Refusal

Conclusion = Callable[[Context, Session, PublicKey, PrivateKey], None]
"""Puts negotiated session keys to use. It also gets the peer's key and the card's own."""

_ROLE = b"\x00"
_SLOTS = (Slot.INTERNAL_AUTHENTICATE, Slot.EXTERNAL_AUTHENTICATE)


@dataclass
class _Negotiation:
    """The two key parts, KD.i and KD.e. They are dropped if MSE changes either slot, or the peer's key changes."""

    basis: tuple[object, ...] = ()
    own_part: bytes = b""
    peer_part: bytes = b""


def negotiation(algorithm: Algorithm, identifier: bytes, conclude: Conclusion) -> tuple[Mechanism, ...]:
    """Return the two halves of a key negotiation. Whichever comes second concludes it."""
    send, receive = (partial(half, algorithm, conclude) for half in (_send_part, _receive_part))
    return (
        Mechanism(INTERNAL_AUTHENTICATE, INTERNAL_PRIVATE, algorithm, identifier, send),
        Mechanism(EXTERNAL_AUTHENTICATE, EXTERNAL_PUBLIC, algorithm, identifier, receive),
    )


def _prove_role(context: Context, key: PrivateKey, token: bytes) -> bytes:
    """Prove the card's role by signing the token [N086.900c]."""
    private = material(key, RsaPrivateKey)
    outcome.check_peer_token(context, token, CHALLENGE_SIZE)
    return rsa_authentication.prove(private, token, context.card.random)


def _check_role(context: Context, key: PublicKey, signature: bytes) -> None:
    """Check the peer's signature, and grant its role [N084.400b]."""
    public = _public(key, Algorithm.RSA_ROLE_CHECK)
    token = outcome.own_token(context, CHALLENGE_SIZE)
    expect_size("the signature", signature, public.size)
    with outcome.authenticating(context, key):
        recover_iso9796_ds1(public, signature, token)
    context.channel.grant(outcome.grant_of(key))


def _send_part(algorithm: Algorithm, conclude: Conclusion, context: Context, own: PrivateKey, token: bytes) -> bytes:
    """Return a proof that carries this card's key part to the peer [N086.900d]."""
    private = material(own, RsaPrivateKey)
    outcome.check_peer_token(context, token, CHALLENGE_SIZE)
    peer = _partner(context, Slot.EXTERNAL_AUTHENTICATE, algorithm)
    assert isinstance(peer, PublicKey)
    public = _public(peer, algorithm)
    if context.command.ne < public.size:
        raise Refusal(SW.WRONG_LENGTH, f"the answer has {public.size} bytes, and Le allows fewer")
    own_part = context.card.random(KEY_PART_SIZE)
    proof = rsa_authentication.send_key_part(private, public, token, own_part, context.card.random)
    _under_way(context, peer).own_part = own_part
    _conclude_if_complete(context, conclude, peer, own)
    return proof


def _receive_part(algorithm: Algorithm, conclude: Conclusion, context: Context, peer: PublicKey, proof: bytes) -> None:
    """Check the peer's proof, and keep the key part in it [N084.400c]."""
    public = _public(peer, algorithm)
    token = outcome.own_token(context, CHALLENGE_SIZE)
    own = _partner(context, Slot.INTERNAL_AUTHENTICATE, algorithm)
    assert isinstance(own, PrivateKey)
    private = material(own, RsaPrivateKey)
    expect_size("the cryptogram", proof, private.public.size)
    state = _under_way(context, peer)
    own_part, state.own_part, state.peer_part = state.own_part, b"", b""  # a failure ends the negotiation
    with outcome.authenticating(context, peer):
        state.peer_part = rsa_authentication.receive_key_part(private, public, token, proof)
    state.own_part = own_part
    context.channel.grant(outcome.grant_of(peer))
    _conclude_if_complete(context, conclude, peer, own)


def _partner(context: Context, slot: Slot, algorithm: Algorithm) -> Key:
    """Return the key in the other slot, which must have the algorithm and allow the command too."""
    addressed = context.target
    key = search_key(context, context.selection(slot).reference, algorithm)
    context.require(key)
    context.target = addressed
    return key


def _public(peer: PublicKey, algorithm: Algorithm) -> RsaPublicKey:
    assert isinstance(peer.key, RsaPublicKey)
    # The only specified key that is not imported is the card management system's [HPC and SMC Part 3, table 21].
    if not peer.cached and algorithm is not Algorithm.RSA_SESSIONKEY_4SM:
        raise Refusal(SW.UNSUPPORTED_FUNCTION, f"{peer.name} supports only {Algorithm.RSA_SESSIONKEY_4SM}")
    return peer.key


def _under_way(context: Context, peer: PublicKey) -> _Negotiation:
    state = context.channel.extension(_Negotiation)
    basis = (*(context.channel.slots[slot] for slot in _SLOTS), peer)
    if not state.basis or any(map(is_not, basis, state.basis)):
        state.basis, state.own_part, state.peer_part = basis, b"", b""
    return state


def _conclude_if_complete(context: Context, conclude: Conclusion, peer: PublicKey, own: PrivateKey) -> None:
    state = context.channel.extension(_Negotiation)
    if state.own_part and state.peer_part:
        keys = rsa_authentication.session(state.own_part, state.peer_part)
        state.own_part = state.peer_part = b""
        conclude(context, keys, peer, own)


def _start_secure_messaging(context: Context, keys: Session, peer: PublicKey, own: PrivateKey) -> None:
    outcome.start_secure_messaging(context, keys, peer)


MECHANISMS = (
    Mechanism(INTERNAL_AUTHENTICATE, INTERNAL_PRIVATE, Algorithm.RSA_ROLE_AUTHENTICATION, _ROLE, _prove_role),
    Mechanism(EXTERNAL_AUTHENTICATE, EXTERNAL_PUBLIC, Algorithm.RSA_ROLE_CHECK, _ROLE, _check_role),
    *negotiation(Algorithm.RSA_SESSIONKEY_4SM, FOR_SECURE_MESSAGING, _start_secure_messaging),
    *negotiation(Algorithm.RSA_SESSIONKEY_4TC, FOR_TRUSTED_CHANNEL, outcome.start_trusted_channel),
)
