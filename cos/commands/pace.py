"""The card's side of PACE, for any dialect [N085.064; TR-03110-3 B.1].

The dialect's GENERAL AUTHENTICATE finds the password, checks its rule and calls `begin`. While `context.chain` is
set, it calls that instead. Malformed data and bad points give 6A80, a wrong token 6300.
"""

from functools import partial

from cos.commands.steps import reply, request
from cos.crypto import CryptoError, aes, pace
from cos.crypto.session import Session
from cos.engine.channel import Grant
from cos.engine.context import Context
from cos.engine.slips import tokens
from cos.wire.status import SW, Refusal

ENCRYPTED_NONCE = 0x80
TERMINAL_MAPPING = 0x81
CARD_MAPPING = 0x82
TERMINAL_POINT = 0x83
CARD_POINT = 0x84
TERMINAL_TOKEN = 0x85
CARD_TOKEN = 0x86


def begin(context: Context, suite: pace.Suite, password: bytes, grant: Grant) -> bytes:
    """Answer the first step. A successful last step gives `grant` and starts secure messaging."""
    request(context)
    nonce = context.card.random(pace.NONCE_SIZE)
    context.next_chain = partial(_map_nonce, suite, nonce, grant)
    return reply(ENCRYPTED_NONCE, suite.encrypt_nonce(password, nonce))


def confirmed(context: Context, confirmation: pace.Confirmation, token: bytes, grant: Grant) -> Session:
    """Return the session keys if the peer's token is right. Otherwise the channel loses `grant`."""
    if len(token) != aes.MAC_SIZE:
        context.examine = partial(tokens.examine, confirmation, token)
        raise Refusal(SW.WRONG_DATA, f"an authentication token has {aes.MAC_SIZE} bytes, not {len(token)}")
    try:
        return confirmation.confirm(token)
    except CryptoError as error:
        context.examine = partial(tokens.examine, confirmation, token)
        context.channel.revoke(grant)
        raise Refusal(SW.AUTHENTICATION_FAILED, str(error)) from None


def _map_nonce(suite: pace.Suite, nonce: bytes, grant: Grant, context: Context) -> bytes:
    (point,) = request(context, TERMINAL_MAPPING)
    mapping = suite.mapping(nonce, context.card.random)
    context.next_chain = partial(_agree, mapping.map(point, context.card.random), grant)
    return reply(CARD_MAPPING, mapping.public)


def _agree(agreement: pace.Agreement, grant: Grant, context: Context) -> bytes:
    (point,) = request(context, TERMINAL_POINT)
    context.next_chain = partial(_authenticate, agreement.agree(point), grant)
    return reply(CARD_POINT, agreement.public)


def _authenticate(confirmation: pace.Confirmation, grant: Grant, context: Context) -> bytes:
    (token,) = request(context, TERMINAL_TOKEN, last=True)
    keys = confirmed(context, confirmation, token, grant)
    answer = reply(CARD_TOKEN, confirmation.token)
    context.check_room(answer)  # a refused command grants nothing
    context.start_secure_messaging(keys, grant)
    return answer
