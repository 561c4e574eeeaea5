"""Asynchronous administration [gemSpec_COS 15.5]: a prepared script brings its own session keys.

Instead of a challenge, a rising scenario number keeps a script from running twice.
"""

from functools import partial

from cos.commands.coding import check_der
from cos.commands.steps import reply, request
from cos.crypto import aes, elc_cipher
from cos.crypto.blocks import check_mac
from cos.crypto.elc import digest_for
from cos.crypto.mutual import KEY_PART_SIZE
from cos.crypto.session import AesSession
from cos.dialects.health.authentication import outcome
from cos.dialects.health.authentication.elc import Partners, find_partners, peer_name
from cos.dialects.health.authentication.symmetric import FOR_SECURE_MESSAGING
from cos.dialects.health.mechanisms import EXTERNAL_SYMMETRIC, INTERNAL_PRIVATE, Mechanism
from cos.engine.context import Context
from cos.engine.dialect import ABSENT
from cos.model.access.modes import GENERAL_AUTHENTICATE
from cos.model.keys import MAX_SCENARIO, Algorithm, PrivateKey, SecretKey, SymmetricKey
from cos.wire import tlv
from cos.wire.status import SW, Refusal

SCENARIO = 0x81

_SCRIPT_KEYS = 0x82
_NUMBER_SIZE = 2
_NUMBERS_SIZE = 2 * _NUMBER_SIZE  # the scenario that must have run before, then the script's own number
_SYMMETRIC_SIZE = _NUMBERS_SIZE + KEY_PART_SIZE + aes.MAC_SIZE


def _begin_symmetric(context: Context, key: SymmetricKey, data: bytes) -> bytes:
    """Answer the first step with the key's current scenario number [N085.060]."""
    request(context, SCENARIO)
    context.next_chain = partial(_finish_symmetric, key)
    return reply(SCENARIO, key.number_scenario.to_bytes(_NUMBER_SIZE))


def _finish_symmetric(key: SymmetricKey, context: Context) -> None:
    """Check the script's MAC, and start secure messaging with the keys that it brings [N085.062]."""
    (data,) = request(context, _SCRIPT_KEYS, last=True, le=ABSENT)
    context.require(key)
    if len(data) != _SYMMETRIC_SIZE:
        raise Refusal(SW.WRONG_DATA, f"data object 82 has {_SYMMETRIC_SIZE} bytes, not {len(data)}")
    message, mac = data[: -aes.MAC_SIZE], data[-aes.MAC_SIZE :]
    with outcome.checking_proof():
        check_mac(mac, aes.mac(key.mac_key, message))
    secret = aes.decrypt(key.enc_key, _enter_scenario(context, key, message))
    outcome.start_secure_messaging(context, AesSession.derive(secret, len(key.enc_key)), key)


def _begin_asymmetric(context: Context, key: PrivateKey, data: bytes) -> bytes:
    """Find the peer's key, and answer with the current scenario number [N085.068a]."""
    partners = find_partners(context, key, peer_name(context), Algorithm.ELC_ASYNCHRON_ADMIN)
    context.next_chain = partial(_finish_asymmetric, partners)
    return reply(SCENARIO, key.number_scenario.to_bytes(_NUMBER_SIZE))


def _finish_asymmetric(partners: Partners, context: Context) -> None:
    """Check the script's signature, and start secure messaging with the keys that it brings [N085.068b]."""
    (data,) = request(context, _SCRIPT_KEYS, last=True, le=ABSENT)
    context.require(partners.own)
    curve = partners.private.curve
    message, signature = data[: -2 * curve.size], data[-2 * curve.size :]
    with outcome.checking_proof():
        partners.public.verify(digest_for(curve, message), signature)
    cryptogram = _enter_scenario(context, partners.own, message)
    if tlv.read(tlv.unwrap(cryptogram, 0xA6))[1] != curve.oid:
        raise Refusal(SW.EXECUTION_ERROR, f"the cryptogram is not for a key on {curve.name}")
    check_der(context, cryptogram)
    secret = elc_cipher.decrypt(partners.private, cryptogram)
    if len(secret) != KEY_PART_SIZE:
        raise Refusal(SW.WRONG_DATA, f"the enciphered secret has {KEY_PART_SIZE} bytes, not {len(secret)}")
    outcome.start_secure_messaging(context, partners.session(secret), partners.peer)


def _enter_scenario(context: Context, key: SecretKey, message: bytes) -> bytes:
    """Check and store the numbers that the message starts with, and return the rest."""
    precondition = int.from_bytes(message[:_NUMBER_SIZE])
    scenario = int.from_bytes(message[_NUMBER_SIZE:_NUMBERS_SIZE])
    current = key.number_scenario
    if current < precondition:
        raise Refusal(SW.WRONG_DATA, f"the script needs scenario {precondition}, and {key.name} is at {current}")
    if not current < scenario <= MAX_SCENARIO:
        raise Refusal(SW.WRONG_DATA, f"scenario {scenario} is not above {current} and up to {MAX_SCENARIO}")
    context.write(key, number_scenario=scenario)
    return message[_NUMBERS_SIZE:]


MECHANISMS = (
    Mechanism(
        GENERAL_AUTHENTICATE, EXTERNAL_SYMMETRIC, Algorithm.AES_SESSIONKEY_4SM, FOR_SECURE_MESSAGING, _begin_symmetric
    ),
    Mechanism(GENERAL_AUTHENTICATE, INTERNAL_PRIVATE, Algorithm.ELC_ASYNCHRON_ADMIN, b"\xf4", _begin_asymmetric),
)
