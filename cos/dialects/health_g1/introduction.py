"""Introduction keys [HPC and SMC Part 3, 5.9.3, 5.9.4], and the 3DES authentication that they share with other keys."""

from dataclasses import dataclass, replace
from functools import partial

from cos.crypto.mutual import DES
from cos.crypto.session import Session
from cos.dialects.health.authentication import outcome, rsa, symmetric
from cos.dialects.health.authentication.symmetric import FOR_SECURE_MESSAGING, FOR_TRUSTED_CHANNEL
from cos.dialects.health.keys.search import algorithms_of
from cos.dialects.health.mechanisms import (
    EXTERNAL_PUBLIC,
    EXTERNAL_SYMMETRIC,
    INTERNAL_SYMMETRIC,
    Mechanism,
)
from cos.engine.channel import Grant
from cos.engine.context import Context
from cos.engine.dialect import Handler
from cos.model.access.conditions import Role
from cos.model.access.modes import EXTERNAL_AUTHENTICATE, INTERNAL_AUTHENTICATE
from cos.model.errors import ModelError
from cos.model.introduction import IntroductionKey, introduction_reference
from cos.model.keys import Algorithm, PrivateKey, PublicKey, SymmetricKey
from cos.model.objects import Folder
from cos.wire.status import SW, Refusal

MAX_INTRODUCTIONS = 16

_FOR_INTRODUCTION = b"\x94"
_4SM, _4TC = Algorithm.DES_SESSIONKEY_4SM, Algorithm.DES_SESSIONKEY_4TC

# An introduction key's reference is as long as a public key's.
_EXTERNAL_INTRODUCED = EXTERNAL_PUBLIC
_INTERNAL_INTRODUCED = INTERNAL_SYMMETRIC._replace(size=EXTERNAL_PUBLIC.size)


@dataclass
class _Agreed:
    """A finished introduction, until the channel's next command stores it: the key, its folder, the peer's grant."""

    outcome: tuple[IntroductionKey, Folder, Grant] | None = None


def storing_first(handler: Handler) -> Handler:
    """Wrap a handler so that it first stores the keys of a finished introduction.

    A card makes them in the first command after the authentication, so a reset before that loses them (5.9.3).
    """

    def run(context: Context) -> bytes | None:
        agreed = context.channel.extension(_Agreed)
        if agreed.outcome:
            (new, folder, grant), agreed.outcome = agreed.outcome, None
            context.channel.revoke(grant)
            _store(context, folder, new)
        return handler.run(context)

    return replace(handler, run=run)


def _agree(context: Context, keys: Session, peer: PublicKey, own: PrivateKey) -> None:
    """Turn the negotiated keys into introduction keys, for the next command to store. No session starts."""
    assert isinstance(peer.rights, Role)
    reference = introduction_reference(peer.reference)
    new = IntroductionKey(
        name=f"SK.Intro.{reference.hex().upper()}",
        reference=reference,
        rights=peer.rights,
        identifier=own.identifier,
        algorithm=_4TC if Algorithm.RSA_SESSIONKEY_4TC in algorithms_of(context, own) else _4SM,
        enc_key=keys.enc_key,
        mac_key=keys.mac_key,
        rules=own.rules,
        session_rules=own.session_rules,
    )
    context.channel.extension(_Agreed).outcome = new, own.folder, outcome.grant_of(peer)


def _store(context: Context, folder: Folder, new: IntroductionKey) -> None:
    """Store the keys in place of any earlier ones for this peer, even if the command is then refused."""
    known = [each for each in folder.children if isinstance(each, IntroductionKey)]
    kept = [each for each in known if each.reference != new.reference][1 - MAX_INTRODUCTIONS :]
    for old in known:
        if old not in kept:
            context.remove(old)
    context.add(folder, new)
    try:
        context.system.validate_tree()
    except ModelError as error:
        raise Refusal(SW.OUT_OF_MEMORY, str(error)) from None
    context.commit()


def _check(context: Context, key: SymmetricKey, message: bytes) -> bytes | None:
    """Run EXTERNAL AUTHENTICATE: check an answer if this card has begun the protocol, or else answer an offer.

    With introduction keys, the side that gets secure messaging begins. With other keys, that of the trusted channel.
    """
    begins = (key.algorithm is _4SM) == isinstance(key, IntroductionKey)
    step = symmetric.accept if begins else symmetric.answer
    return step(DES, context, key, message)


_offer = partial(symmetric.offer, DES)

MECHANISMS = (
    *rsa.negotiation(Algorithm.RSA_SESSIONKEY_4INTRO, _FOR_INTRODUCTION, _agree),
    Mechanism(INTERNAL_AUTHENTICATE, INTERNAL_SYMMETRIC, _4TC, FOR_TRUSTED_CHANNEL, _offer),
    Mechanism(INTERNAL_AUTHENTICATE, _INTERNAL_INTRODUCED, _4SM, FOR_SECURE_MESSAGING, _offer),
    *(
        Mechanism(EXTERNAL_AUTHENTICATE, template, algorithm, identifier, _check)
        for template in (EXTERNAL_SYMMETRIC, _EXTERNAL_INTRODUCED)
        for algorithm, identifier in ((_4SM, FOR_SECURE_MESSAGING), (_4TC, FOR_TRUSTED_CHANNEL))
    ),
)
