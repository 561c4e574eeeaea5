"""GET CHALLENGE and GET RANDOM [gemSpec_COS 14.9.4, 14.9.5]."""

from cos.engine.context import Context
from cos.engine.dialect import PRESENT, handles
from cos.model.access.modes import GET_CHALLENGE, GET_RANDOM
from cos.wire.status import SW, Refusal

_CHALLENGE_SIZES = (8, 16)
_MAX_RANDOM = 256


@handles(GET_CHALLENGE.only(p1=0x00, p2=0x00), le=PRESENT, name="GET CHALLENGE")
def get_challenge(context: Context) -> bytes:
    if context.command.ne not in _CHALLENGE_SIZES:
        raise Refusal(SW.WRONG_LENGTH, "a challenge has 16 bytes for AES and ELC, or 8 for 3DES and RSA")
    context.channel.challenge = context.card.random(context.command.ne)
    return context.channel.challenge


@handles(GET_RANDOM.only(p1=0x00, p2=0x00), le=PRESENT, name="GET RANDOM")
def get_random(context: Context) -> bytes:
    if context.command.ne > _MAX_RANDOM:
        raise Refusal(SW.WRONG_LENGTH, f"GET RANDOM gives at most {_MAX_RANDOM} bytes")
    context.require(context.channel.folder)
    return context.card.random(context.command.ne)
