"""GET CHALLENGE and GET RANDOM [gemSpec_COS 14.9.4, 14.9.5]."""

from cos.dialects.health.authentication.outcome import new_challenge
from cos.dialects.health.keys.options import needs_rsa_cvc
from cos.engine.cautions import cos_caution, g2_caution
from cos.engine.context import Context
from cos.engine.dialect import PRESENT, handles
from cos.model.access.modes import GET_CHALLENGE, GET_RANDOM
from cos.wire.status import SW, Refusal

_CHALLENGE_SIZES = (8, 16)
_MAX_RANDOM = 256

SHORT_CHALLENGE = g2_caution("short-challenge", "N098.620, N098.800b", "ask for 16 bytes, or use GET RANDOM")
RANDOM_LE = cos_caution("random-le", "N099.320", "send a one-byte Le; 00 asks for 256 bytes")


@handles(GET_CHALLENGE.only(p1=0x00, p2=0x00), le=PRESENT, name="GET CHALLENGE")
def get_challenge(context: Context) -> bytes:
    if context.command.ne not in _CHALLENGE_SIZES:
        raise Refusal(SW.WRONG_LENGTH, "a challenge has 16 bytes for AES and ELC, or 8 for 3DES and RSA")
    context.caution(SHORT_CHALLENGE, when=context.command.ne == min(_CHALLENGE_SIZES) and not needs_rsa_cvc(context))
    return new_challenge(context, context.command.ne)


@handles(GET_RANDOM.only(p1=0x00, p2=0x00), le=PRESENT, name="GET RANDOM")
def get_random(context: Context) -> bytes:
    if context.command.ne > _MAX_RANDOM:
        raise Refusal(SW.WRONG_LENGTH, f"GET RANDOM gives at most {_MAX_RANDOM} bytes")
    context.caution(RANDOM_LE, when=context.command.ne == _MAX_RANDOM and not context.command.wildcard)
    context.require(context.channel.folder)
    return context.card.random(context.command.ne)
