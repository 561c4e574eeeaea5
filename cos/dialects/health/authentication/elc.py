"""Card-to-card authentication with ELC keys: by role [15.1.3, 15.2], and with session keys [15.4.4]."""

from functools import partial
from typing import NamedTuple

from cos.certificates import END_ENTITY_NAME_SIZE
from cos.commands.steps import reply, request
from cos.crypto.elc import ElcPrivateKey, ElcPublicKey
from cos.crypto.session import AesSession
from cos.dialects.health.authentication import outcome
from cos.dialects.health.keys.search import material, require_unexpired, search_public_key
from cos.dialects.health.mechanisms import EXTERNAL_PUBLIC, INTERNAL_PRIVATE, Mechanism, expect_size
from cos.engine.context import Context
from cos.engine.dialect import OPTIONAL
from cos.model.access.modes import EXTERNAL_AUTHENTICATE, GENERAL_AUTHENTICATE, INTERNAL_AUTHENTICATE
from cos.model.keys import Algorithm, PrivateKey, PublicKey
from cos.wire.status import SW, Refusal

_ROLE = b"\x00"  # the algorithm's identifier, which is signed with the token
_CHALLENGE_SIZE = 16
_PEER_NAME = 0xC3
_EPHEMERAL_POINT = 0x85


class Partners(NamedTuple):
    """The static keys of a GENERAL AUTHENTICATE, as objects and as numbers on one curve."""

    own: PrivateKey
    peer: PublicKey
    private: ElcPrivateKey
    public: ElcPublicKey

    def session(self, secret: bytes) -> AesSession:
        return AesSession.derive_on(self.private.curve, secret)


def peer_name(context: Context) -> bytes:
    """Read the first step, which names the peer's imported key [N085.012]."""
    (name,) = request(context, _PEER_NAME)
    if len(name) != END_ENTITY_NAME_SIZE:
        raise Refusal(SW.WRONG_DATA, f"the name of the peer's key has {END_ENTITY_NAME_SIZE} bytes, not {len(name)}")
    return name


def find_partners(context: Context, own: PrivateKey, name: bytes, algorithm: Algorithm) -> Partners:
    peer = search_public_key(context, name, algorithm)
    assert isinstance(peer.key, ElcPublicKey)
    require_unexpired(context, peer)
    private = material(own, ElcPrivateKey)
    if private.curve is not peer.key.curve:
        raise Refusal(SW.EXECUTION_ERROR, f"{own.name} is on {private.curve}, but {peer.name} on {peer.key.curve}")
    return Partners(own, peer, private, peer.key)


def _prove_role(context: Context, key: PrivateKey, token: bytes) -> bytes:
    """Prove the card's role by signing the token as it is, without a hash [N086.900a]."""
    private = material(key, ElcPrivateKey)
    outcome.check_peer_token(context, token, _CHALLENGE_SIZE)
    return private.sign(token + _ROLE)


def _check_role(context: Context, key: PublicKey, signature: bytes) -> None:
    assert isinstance(key.key, ElcPublicKey)
    token = outcome.own_token(context, _CHALLENGE_SIZE)
    require_unexpired(context, key)
    expect_size("the signature", signature, 2 * key.key.curve.size)
    with outcome.authenticating(context, key):
        key.key.verify(token + _ROLE, signature)
    context.channel.grant(outcome.grant_of(key))


def _offer_point(algorithm: Algorithm, context: Context, key: PrivateKey, data: bytes) -> bytes:
    """Answer the first step with a new ephemeral point [N085.052]."""
    name = peer_name(context)
    if name.endswith(context.system.iccsn8):
        raise Refusal(SW.AUTHENTICATION_FAILED, "the peer's key is named after this card's own ICCSN")
    partners = find_partners(context, key, name, algorithm)
    ephemeral = ElcPrivateKey.generate(partners.private.curve, context.card.random)
    context.next_chain = partial(_agree, algorithm, partners, ephemeral)
    return reply(_EPHEMERAL_POINT, ephemeral.public.point)


def _agree(algorithm: Algorithm, partners: Partners, ephemeral: ElcPrivateKey, context: Context) -> None:
    """Derive the session keys. They are not confirmed: a false peer fails at its first MAC [N085.054, N085.056]."""
    # N085.016 has no Le, but gematik's connector simulator sends one, and gematik's card simulator takes it.
    (point,) = request(context, _EPHEMERAL_POINT, last=True, le=OPTIONAL)
    context.require(partners.own)
    proves_own = partners.private.agree(ElcPublicKey(ephemeral.curve, point))
    proves_peer = ephemeral.agree(partners.public)
    if algorithm is Algorithm.ELC_SESSIONKEY_4SM:
        outcome.start_secure_messaging(context, partners.session(proves_own + proves_peer), partners.peer)
    else:
        outcome.start_trusted_channel(context, partners.session(proves_peer + proves_own), partners.peer, partners.own)


def _negotiation(algorithm: Algorithm, identifier: bytes) -> Mechanism:
    return Mechanism(GENERAL_AUTHENTICATE, INTERNAL_PRIVATE, algorithm, identifier, partial(_offer_point, algorithm))


MECHANISMS = (
    Mechanism(INTERNAL_AUTHENTICATE, INTERNAL_PRIVATE, Algorithm.ELC_ROLE_AUTHENTICATION, _ROLE, _prove_role),
    Mechanism(EXTERNAL_AUTHENTICATE, EXTERNAL_PUBLIC, Algorithm.ELC_ROLE_CHECK, _ROLE, _check_role),
    _negotiation(Algorithm.ELC_SESSIONKEY_4SM, b"\x54"),
    _negotiation(Algorithm.ELC_SESSIONKEY_4TC, b"\xd4"),
)
