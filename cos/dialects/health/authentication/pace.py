"""PACE with a card access number: as the card [N085.064], and as the terminal's security module [N085.066]."""

from functools import partial

from cos.commands import pace as card
from cos.commands.steps import reply, request
from cos.crypto import pace
from cos.crypto.curves import BRAINPOOL_P256, BRAINPOOL_P384, BRAINPOOL_P512
from cos.crypto.elc import ElcPrivateKey
from cos.dialects.health.authentication import outcome
from cos.dialects.health.mechanisms import CARD_CONNECTION, Mechanism
from cos.engine.context import Context
from cos.engine.dialect import ABSENT
from cos.model.access.modes import GENERAL_AUTHENTICATE
from cos.model.keys import Algorithm, CanKey
from cos.wire.status import SW, Refusal

_AES_128 = pace.Suite(BRAINPOOL_P256, 16)
_AES_192 = pace.Suite(BRAINPOOL_P384, 24)
_AES_256 = pace.Suite(BRAINPOOL_P512, 32)

SUITES = {
    Algorithm.PACE_128: _AES_128,
    Algorithm.PACE_192: _AES_192,
    Algorithm.PACE_256: _AES_256,
    Algorithm.PACE_PCD_128: _AES_128,
    Algorithm.PACE_PCD_192: _AES_192,
    Algorithm.PACE_PCD_256: _AES_256,
}

_CAN = 0xC0
_CAN_SIZES = range(1, 16 + 1)


def _as_card(context: Context, key: CanKey, data: bytes) -> bytes:
    context.require(key)
    return card.begin(context, SUITES[key.algorithm], key.can.encode(), outcome.grant_of(key))


def _as_terminal(context: Context, key: CanKey, data: bytes) -> bytes:
    context.require(key)
    request(context)
    mapping_key = ElcPrivateKey.generate(SUITES[key.algorithm].curve, context.card.random)
    context.next_chain = partial(_recover_nonce, key, mapping_key)
    return reply(card.TERMINAL_MAPPING, mapping_key.public.point)


def _recover_nonce(key: CanKey, mapping_key: ElcPrivateKey, context: Context) -> None:
    """Decrypt the other card's nonce with its CAN, which comes in the command."""
    encrypted, can = request(context, card.ENCRYPTED_NONCE, _CAN, le=ABSENT)
    if len(can) not in _CAN_SIZES:
        raise Refusal(SW.WRONG_DATA, f"the CAN has {_CAN_SIZES[0]} to {_CAN_SIZES[-1]} bytes")
    suite = SUITES[key.algorithm]
    context.next_chain = partial(_map_nonce, key, pace.Mapping(suite, suite.decrypt_nonce(can, encrypted), mapping_key))


def _map_nonce(key: CanKey, mapping: pace.Mapping, context: Context) -> bytes:
    (point,) = request(context, card.CARD_MAPPING)
    agreement = mapping.map(point, context.card.random)
    context.next_chain = partial(_agree, key, agreement)
    return reply(card.TERMINAL_POINT, agreement.public)


def _agree(key: CanKey, agreement: pace.Agreement, context: Context) -> bytes:
    (point,) = request(context, card.CARD_POINT)
    confirmation = agreement.agree(point)
    context.next_chain = partial(_authenticate, key, confirmation)
    return reply(card.TERMINAL_TOKEN, confirmation.token)


def _authenticate(key: CanKey, confirmation: pace.Confirmation, context: Context) -> None:
    (token,) = request(context, card.CARD_TOKEN, last=True, le=ABSENT)
    keys = card.confirmed(context, confirmation, token, outcome.grant_of(key))
    outcome.start_trusted_channel(context, keys, key, key)


_protocol = partial(Mechanism, GENERAL_AUTHENTICATE, CARD_CONNECTION)

MECHANISMS = (
    _protocol(Algorithm.PACE_128, _AES_128.oid, _as_card),
    _protocol(Algorithm.PACE_192, _AES_192.oid, _as_card),
    _protocol(Algorithm.PACE_256, _AES_256.oid, _as_card),
    _protocol(Algorithm.PACE_PCD_128, bytes.fromhex("04007F00070203040202"), _as_terminal),
    _protocol(Algorithm.PACE_PCD_192, bytes.fromhex("04007F00070203040203"), _as_terminal),
    _protocol(Algorithm.PACE_PCD_256, bytes.fromhex("04007F00070203040204"), _as_terminal),
)
