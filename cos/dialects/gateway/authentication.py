"""How the two security states come about: PACE [4.5.5 b)], and AUTH by challenge and response [4.5.6, 4.7]."""

from contextlib import nullcontext

from cos.commands import pace
from cos.crypto.pace import Suite
from cos.dialects.gateway.coding import CHALLENGE_SIZE, DYNAMIC_AUTHENTICATION, Hashing
from cos.dialects.gateway.history import History, chosen_for
from cos.dialects.gateway.key_access import TemporaryKeys, take_public_key
from cos.dialects.gateway.pin import find_pin, guess
from cos.dialects.gateway.signatures import is_authentic
from cos.engine.cautions import Caution
from cos.engine.channel import Grant, Slot
from cos.engine.context import Context
from cos.engine.dialect import PRESENT, handles
from cos.model.access.modes import EXTERNAL_AUTHENTICATE, GET_CHALLENGE
from cos.wire import tlv
from cos.wire.status import SW, Refusal

_MAX_RANDOM = 256

PACE_IN_CHANNEL = Caution("pace-inside-channel", "TR-03109-2 3.5", "run PACE without secure messaging")
RANDOM_LENGTH = Caution("random-not-16-bytes", "TR-03109-2 3.4.8.1", "ask for 16 bytes at a time")
STALE_CHALLENGE = Caution("command-after-challenge", "TR-03109-2 4.7.1", "only sign, verify, MSE SET or SELECT DF")


def run_pace(context: Context, reference: int, suite: Suite) -> bytes:
    """Answer one step of the chain."""
    command, channel = context.command, context.channel
    is_last = tlv.unwrap(command.data, DYNAMIC_AUTHENTICATION).startswith(pace.TERMINAL_TOKEN.to_bytes())
    if not command.chained and not is_last:
        raise Refusal(SW.LAST_COMMAND_EXPECTED, "the first three steps of PACE need the chaining bit")  # 4.1.5
    context.caution(PACE_IN_CHANNEL, when=context.protection)
    pin = find_pin(context, reference)
    if not callable(context.chain):
        context.require(pin)
        return pace.begin(context, suite, pin.secret.encode(), Grant(pin, pin.folder))
    context.keeps_protection = True  # a wrong token ends the channel that this PACE runs in
    with guess(context, pin) if is_last else nullcontext():
        response: bytes = context.chain(context)
    if context.next_session:
        # A new PACE channel inherits no AUTH, challenge or temporary key from the old one [4.7.1; TR-03110-3 F].
        # Clearing them only now is enough, since no rule lets them count outside a channel.
        channel.grants = [grant for grant in channel.grants if grant == context.next_session.grant]
        channel.challenge = None
        channel.extension(TemporaryKeys).keys = {}
    return response


@handles(GET_CHALLENGE.only(p1=0x00, p2=0x00), le=PRESENT, name="GET CHALLENGE")
def get_challenge(context: Context) -> bytes:
    challenge = context.channel.challenge = _draw(context)
    history = context.channel.extension(History)
    history.challenge_at_risk = history.challenge_sent_on = False
    return challenge


@handles(GET_CHALLENGE.only(p1=0x01, p2=0x00), le=PRESENT, name="GET CHALLENGE")
def get_random(context: Context) -> bytes:
    """Return random bytes. They are not kept as a challenge, and do not replace a pending one."""
    return _draw(context)


@handles(EXTERNAL_AUTHENTICATE.only(p1=0x00, p2=0x00), data=PRESENT, name="EXTERNAL AUTHENTICATE")
def external_authenticate(context: Context) -> None:
    channel = context.channel
    chosen = chosen_for(context, Slot.EXTERNAL_AUTHENTICATE)
    key = take_public_key(context, chosen)
    challenge, channel.challenge = channel.challenge, None
    if challenge is None or len(challenge) != CHALLENGE_SIZE:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, f"it needs a fresh GET CHALLENGE of {CHALLENGE_SIZE} bytes, P1=00")
    context.caution(STALE_CHALLENGE, when=channel.extension(History).challenge_at_risk)
    assert isinstance(chosen.algorithm, Hashing) and context.target is not None
    grant = Grant(context.target, chosen.folder)
    if is_authentic(context, key, chosen.algorithm.digest(challenge), context.command.data):
        channel.grant(grant)
    else:
        channel.revoke(grant)


def _draw(context: Context) -> bytes:
    command = context.command
    if command.ne > _MAX_RANDOM and not command.wildcard:
        raise Refusal(SW.WRONG_LENGTH, f"GET CHALLENGE gives {_MAX_RANDOM} bytes at most")
    context.caution(RANDOM_LENGTH, when=command.ne != CHALLENGE_SIZE)  # the one length that every module must give
    return context.card.random(min(command.ne, _MAX_RANDOM))
