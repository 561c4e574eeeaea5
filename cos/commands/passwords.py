"""The PIN commands of the health cards [gemSpec_COS 14.6]."""

import hmac

from cos.commands import cures
from cos.engine.cautions import cos_caution, g2_caution
from cos.engine.context import Context
from cos.engine.dialect import OPTIONAL, PRESENT, handles, no_variant
from cos.model.access.modes import (
    CHANGE_REFERENCE_DATA,
    DISABLE_VERIFICATION_REQUIREMENT,
    ENABLE_VERIFICATION_REQUIREMENT,
    GET_PIN_STATUS,
    RESET_RETRY_COUNTER,
    VERIFY,
)
from cos.model.passwords import Password, PasswordObject, Transport
from cos.wire import pin_blocks
from cos.wire.status import SW, Refusal

# Bits of P1
_WITHOUT_PIN = 0x01  # If set, RESET RETRY COUNTER carries no new PIN, and the other commands no old PIN.
_WITHOUT_PUK = 0x02

VERIFY_AS_QUERY = cos_caution("verify-without-data", "N082.400b", "ask with GET PIN STATUS, 80 20 00")
SHORT_PIN = g2_caution("short-pin", "N008.000b", "give the card a PIN and PUK of at least 4 digits")
TRANSPORT_SKIPPED = g2_caution("transport-pin-variant", "N009.700", "send the transport PIN as the old one, with P1 00")


@handles(VERIFY.only(p1=0x00), data=PRESENT, name="VERIFY")
def verify(context: Context) -> None:
    (pin,) = _secrets(context, 1)
    password = _open(context)
    _verify(context, password, pin)
    context.channel.set_verified(password)


@handles(verify.mode, data=OPTIONAL, name="VERIFY")
def verify_or_query(context: Context) -> None:
    """VERIFY. Without data it reports the PIN's status, as in ISO 7816-4."""
    context.caution(VERIFY_AS_QUERY, when=not context.command.data)
    (verify if context.command.data else get_pin_status).run(context)


@handles(CHANGE_REFERENCE_DATA, data=PRESENT)
def change_reference_data(context: Context) -> None:
    *old, new = _secrets(context, 1 if _variant(context, _WITHOUT_PIN) else 2)
    password = _open(context)
    if not old and not password.regular.settable:
        raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, f"{password.name} is set: changing it needs the old PIN")
    _refuse_if_blocked(password)
    _check_length(password, new)
    context.caution(TRANSPORT_SKIPPED, when=not old and password.regular.transport is Transport.TRANSPORT_PIN)
    if old:
        _compare(context, password, old[0])
    _set_secret(context, password.regular, new)


@handles(RESET_RETRY_COUNTER, data=OPTIONAL)
def reset_retry_counter(context: Context) -> None:
    variant = _variant(context, _WITHOUT_PIN | _WITHOUT_PUK)
    with_puk, with_pin = not variant & _WITHOUT_PUK, not variant & _WITHOUT_PIN
    secrets = _secrets(context, with_puk + with_pin)
    password = _open(context)
    regular = password.regular
    if with_pin:
        _check_length(password, secrets[-1])
    context.channel.clear_verified(password)
    if with_puk:
        if not regular.puk_uses:
            raise Refusal(SW.BLOCKED, f"the PUK of {password.name} is used up")
        # Each use counts, whether the PUK is right or wrong [N081.000b].
        context.write(regular, puk_uses=regular.puk_uses - 1)
        if not hmac.compare_digest(secrets[0], regular.puk):
            context.commit()
            raise Refusal(
                SW.COUNTER | regular.puk_uses, f"wrong PUK for {password.name}; uses left: {regular.puk_uses}"
            )
    context.write(regular, retries=regular.start_retries)
    if with_pin:
        _set_secret(context, regular, secrets[-1])


@handles(DISABLE_VERIFICATION_REQUIREMENT, data=OPTIONAL)
def disable_verification_requirement(context: Context) -> None:
    _switch(context, enabled=False)


@handles(ENABLE_VERIFICATION_REQUIREMENT, data=OPTIONAL)
def enable_verification_requirement(context: Context) -> None:
    _switch(context, enabled=True)


@handles(GET_PIN_STATUS.only(p1=0x00), name="GET PIN STATUS")
def get_pin_status(context: Context) -> None:
    password = _open(context)
    regular = password.regular
    if not regular.retries:  # This check comes first [N078.350, N078.800b].
        context.warn(SW.COUNTER, f"{password.name} is blocked until RESET RETRY COUNTER")
    elif not password.enabled:
        context.warn(SW.PASSWORD_DISABLED, f"{password.name} need not be verified")
    elif context.channel.is_verified(password):
        return
    elif regular.transport is not Transport.REGULAR:
        context.warn(SW.TRANSPORT_STATUS | regular.transport.code, _transport_note(password))
    else:
        context.warn(SW.COUNTER | regular.retries, f"{password.name} is not verified; tries left: {regular.retries}")


def find_password(context: Context, reference: int) -> PasswordObject:
    folder = context.channel.folder
    password = folder.referenced("password", reference, PasswordObject)
    if password is None:
        cure = cures.for_reference(context, "password", reference.to_bytes(), PasswordObject)
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"there is no password {reference:02X}, seen from {folder.name}{cure}")
    return password


def _open(context: Context) -> PasswordObject:
    password = find_password(context, context.command.p2)
    context.require(password)
    return password


def _variant(context: Context, highest: int) -> int:
    if context.command.p1 > highest:
        raise no_variant(context.handler.name, context.command.p1)
    return context.command.p1


def _secrets(context: Context, count: int) -> list[str]:
    """Return the digits in the command's format-2 PIN blocks [N008.100]. A malformed block costs no try."""
    data, size = context.command.data, count * pin_blocks.SIZE
    if len(data) != size:
        raise Refusal(SW.WRONG_LENGTH, f"this variant of {context.handler.name} takes {size} bytes of data")
    secrets, lengths = [], context.card.dialect.pin_digits
    for offset in range(0, size, pin_blocks.SIZE):
        digits = pin_blocks.decode(data[offset : offset + pin_blocks.SIZE])
        if digits is None:
            raise Refusal(SW.WRONG_DATA, "a PIN is not a format-2 block: 2, the number of digits, the digits, F fill")
        if len(digits) not in lengths:
            if not _has_secret_of(context, len(digits)):
                raise Refusal(SW.WRONG_DATA, f"a PIN block holds {lengths[0]} to {lengths[-1]} digits")
            context.caution(SHORT_PIN)
        secrets.append(digits)
    return secrets


def _has_secret_of(context: Context, length: int) -> bool:
    """Whether the addressed password has a PIN or PUK of this length.

    A card file can hold one that is shorter than the dialect allows, and it must remain usable.
    """
    password = context.channel.folder.referenced("password", context.command.p2, PasswordObject)
    if password is None:
        return False
    regular = password.regular
    in_use = ((regular.secret, regular.transport is not Transport.EMPTY_PIN), (regular.puk, regular.puk_uses))
    return any(used and len(secret) == length for secret, used in in_use)


def _switch(context: Context, *, enabled: bool) -> None:
    """Enable or disable a password's verification requirement.

    A given PIN is checked even if the password is in that state already: the checks of N076.100 and N077.300 come
    before the 9000 of N076.500a.
    """
    pins = _secrets(context, 0 if _variant(context, _WITHOUT_PIN) else 1)
    password = _open(context)
    if pins:
        _verify(context, password, pins[0])
    if password.enabled != enabled:
        context.write(password, enabled=enabled)


def _verify(context: Context, password: PasswordObject, pin: str) -> None:
    _refuse_if_blocked(password)
    if password.regular.transport is not Transport.REGULAR:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, _transport_note(password))
    _compare(context, password, pin)


def _compare(context: Context, password: PasswordObject, pin: str) -> None:
    """Check the PIN, and update its retry counter.

    The counter is written for a right PIN too, so that a card that cannot write reveals nothing about the PIN.
    """
    regular = password.regular
    if hmac.compare_digest(pin, regular.secret):
        context.write(regular, retries=regular.start_retries)
        return
    context.write(regular, retries=regular.retries - 1)
    context.channel.clear_verified(password)
    context.commit()
    raise Refusal(SW.COUNTER | regular.retries, f"wrong PIN for {password.name}; tries left: {regular.retries}")


def _refuse_if_blocked(password: PasswordObject) -> None:
    if not password.regular.retries:
        raise Refusal(SW.BLOCKED, f"{password.name} is blocked until RESET RETRY COUNTER")


def _check_length(password: PasswordObject, new: str) -> None:
    shortest, longest = password.regular.min_length, password.regular.max_length
    if not shortest <= len(new) <= longest:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, f"{password.name} has {shortest} to {longest} digits")


def _set_secret(context: Context, password: Password, new: str) -> None:
    settable = password.settable and not password.transport.is_open
    context.write(password, secret=new, transport=Transport.REGULAR, settable=settable)


def _transport_note(password: PasswordObject) -> str:
    return f"{password.name} is a {password.regular.transport}: CHANGE REFERENCE DATA comes first"
