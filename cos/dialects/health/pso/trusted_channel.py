"""Session keys at work for another card's secure messaging [N087.248, N090.302, N091.650, N096.368].

With AES one counter serves cipher and MAC, so the terminal says when it steps. With 3DES each has its own.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from cos.commands.coding import check_der
from cos.crypto import CryptoError
from cos.crypto.session import AesSession, Session
from cos.engine.cautions import g2_caution
from cos.engine.channel import KeySelection, SessionContext, Slot
from cos.engine.context import Context
from cos.engine.dialect import PRESENT, handles
from cos.engine.slips import messages
from cos.model.access.modes import PSO_COMPUTE_CRYPTOGRAPHIC_CHECKSUM, PSO_VERIFY_CRYPTOGRAPHIC_CHECKSUM
from cos.model.keys import Algorithm
from cos.wire import secure, tlv
from cos.wire.status import SW, Refusal

_SESSION_KEYS = b""  # the vendor's own key reference [N031.522]
_PADDING_INDICATOR = b"\x01"
_KEEP_COUNTER = 0x00
_STEP_COUNTER = 0x01

CHECKSUM_LE = g2_caution("checksum-le", "N087.220c", "send Le 00")
NO_MESSAGE = g2_caution("checksum-without-data", "N087.220b", "send at least one byte after the counter's flag")


def select(context: Context, session: SessionContext) -> None:
    """Point the cipher and MAC slots at new session keys [N031.522]."""
    algorithm = Algorithm.AES_SESSIONKEY if isinstance(session.keys, AesSession) else Algorithm.DES_SESSIONKEY
    for slot in (Slot.DECIPHER, Slot.ENCIPHER, Slot.MAC):
        context.channel.slots[slot] = KeySelection(_SESSION_KEYS, algorithm, session.folder)


def is_selected(context: Context, slot: Slot) -> bool:
    selected = context.channel.slots.get(slot)
    return selected is not None and selected.reference == _SESSION_KEYS


@handles(PSO_COMPUTE_CRYPTOGRAPHIC_CHECKSUM, data=PRESENT, le=PRESENT)
def compute_cryptographic_checksum(context: Context) -> bytes:
    keys = session_keys(context, Slot.MAC)
    flag, message = _STEP_COUNTER, context.command.data
    if isinstance(keys, AesSession):
        flag, message = message[0], message[1:]
    if flag not in (_KEEP_COUNTER, _STEP_COUNTER):
        raise Refusal(SW.WRONG_DATA, "the first byte says whether the counter steps: 01 or 00")
    context.caution(CHECKSUM_LE, when=not context.command.wildcard)
    context.caution(NO_MESSAGE, when=not message)
    if flag == _STEP_COUNTER:
        keys.advance()
    return keys.mac(message)


@handles(PSO_VERIFY_CRYPTOGRAPHIC_CHECKSUM, data=PRESENT)
def verify_cryptographic_checksum(context: Context) -> None:
    keys = session_keys(context, Slot.MAC)
    message, mac = tlv.sequence(context.command.data, 0x80, 0x8E)
    check_der(context, context.command.data)
    keys.advance()
    with ending_on_failure(context, keys):
        secure.verify_mac(keys, b"", message, mac)


def encipher(context: Context) -> bytes:
    keys = session_keys(context, Slot.ENCIPHER)
    if isinstance(keys, AesSession):
        keys.advance()
    return _PADDING_INDICATOR + keys.encrypt(context.command.data)


def decipher(context: Context) -> bytes:
    keys = session_keys(context, Slot.DECIPHER)
    if not context.command.data.startswith(_PADDING_INDICATOR):
        raise Refusal(SW.WRONG_DATA, "a cryptogram under session keys follows the padding indicator 01")
    with ending_on_failure(context, keys):
        return keys.decrypt(context.command.data.removeprefix(_PADDING_INDICATOR))


def session_keys(context: Context, slot: Slot) -> Session:
    """Return the trusted channel's keys, if the slot holds them and their rules allow the command."""
    if not is_selected(context, slot):
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, f"{context.handler.name} needs the keys of a trusted channel")
    session = context.channel.session
    if session is None or session.secure_messaging:
        raise Refusal(SW.REFERENCE_NOT_FOUND, "the keys of the trusted channel are gone; negotiate new ones")
    context.require_rules("the session keys'", session.rules, session.folder, session.folder.logical_life_cycle)
    return session.keys


@contextmanager
def ending_on_failure(context: Context, keys: Session) -> Iterator[None]:
    """A message that the keys refuse ends the trusted channel."""
    try:
        yield
    except (CryptoError, secure.SecureMessagingError) as error:
        context.examine = partial(messages.examine, keys, error)
        context.channel.end_session()
        raise Refusal(SW.WRONG_DATA, f"{error}; the trusted channel has ended") from None
