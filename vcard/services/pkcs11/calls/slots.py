"""Information on the module, its slots, tokens and mechanisms."""

import contextlib
from typing import Any

from vcard.services.pkcs11.application import MAX_SESSIONS, Application
from vcard.services.pkcs11.calls.table import call
from vcard.services.pkcs11.constants import CKK, CKR, UNAVAILABLE, Function, Pkcs11Error
from vcard.services.pkcs11.mechanisms import MECHANISMS, Scheme, mechanisms_for
from vcard.services.pkcs11.tokens.slots import FURTHER_TOKEN
from vcard.services.pkcs11.tokens.token import Token

_MAKER = b"vcard".ljust(32)
_CRYPTOKI_VERSION = (2, 40)
_NO_VERSION = (0, 0)
_TOKEN_PRESENT, _REMOVABLE_DEVICE, _HW_SLOT = 0x01, 0x02, 0x04
_DONT_BLOCK = 0x01
_HW = 0x01
_EC_CAPABILITIES = 0x01900000  # CKF_EC_F_P, CKF_EC_OID, CKF_EC_UNCOMPRESS
_KEY_BITS = {CKK.RSA: (2048, 3072), CKK.EC: (256, 512)}


class NoEventYetError(Exception):
    """A blocking C_WaitForSlotEvent has no event to report yet, so the call must be run again later."""


@call(3, "", "vsusv")
def get_info(application: Application) -> tuple[Any, ...]:
    return _CRYPTOKI_VERSION, _MAKER, 0, _field("vcard's PKCS#11 middleware", 32), _NO_VERSION


@call(4, "yfu", "au")
def get_slot_list(application: Application, with_token: int, room: int) -> tuple[Any, ...]:
    slots = application.slots.survey()
    if application.reported is None:
        application.reported = slots
    # The slot of a card's second token stays in the list for as long as its reader does, even when it is empty.
    # Applications do not expect a slot to vanish with its card.
    application.listed = {slot for slot in (*slots, *application.listed) if slot % FURTHER_TOKEN in slots}
    listed = [slot for slot in application.listed if slots.get(slot) or not with_token]
    return _fitted(sorted(listed, key=lambda slot: (slot % FURTHER_TOKEN, slot)), room)


@call(5, "u", "ssuvv")
def get_slot_info(application: Application, slot: int) -> tuple[Any, ...]:
    name = application.slots.reader(slot).name
    flags = _REMOVABLE_DEVICE | _HW_SLOT
    with contextlib.suppress(Pkcs11Error):
        application.slots.token(slot)
        flags |= _TOKEN_PRESENT
    return _field(name, 64), _MAKER, flags, _NO_VERSION, _NO_VERSION


@call(6, "u", "ssssuuuuuuuuuuuvvs")
def get_token_info(application: Application, slot: int) -> tuple[Any, ...]:
    token = application.slots.token(slot)
    # Two tokens without a serial number would have the same PKCS#11 URI.
    serial_number = token.serial_number[-16:] or str(slot)
    names = _field(token.layout.label, 32), _MAKER, _field(token.model, 16), _field(serial_number, 16)
    sessions = application.sessions_of(token)
    counts = MAX_SESSIONS, len(sessions), MAX_SESSIONS, sum(session.writable for session in sessions)
    shortest, longest = token.layout.pin_lengths
    memory = [UNAVAILABLE] * 4
    return *names, token.flags(), *counts, longest, shortest, *memory, _NO_VERSION, _NO_VERSION, _field("", 16)


@call(7, "ufu", "au")
def get_mechanism_list(application: Application, slot: int, room: int) -> tuple[Any, ...]:
    return _fitted(sorted({kind for _, kind in offered(application.slots.token(slot))}), room)


@call(8, "uu", "uuu")
def get_mechanism_info(application: Application, slot: int, kind: int) -> tuple[Any, ...]:
    mechanisms = [MECHANISMS[each] for each in offered(application.slots.token(slot)) if each[1] == kind]
    if not mechanisms:
        raise Pkcs11Error(CKR.MECHANISM_INVALID)
    flags = sum(each.function for each in mechanisms)
    if (scheme := mechanisms[0].scheme) is None:
        return 0, 0, flags
    return *_KEY_BITS[scheme.key_type], flags | _HW | (_EC_CAPABILITIES if scheme.key_type is CKK.EC else 0)


@call(65, "u", "u")
def wait_for_slot_event(application: Application, flags: int) -> tuple[Any, ...]:
    slots = application.slots.survey()
    if application.reported is None:
        application.reported = slots
    for slot in sorted(slots | application.reported):
        if slots.get(slot) is not application.reported.get(slot):
            application.reported[slot] = slots.get(slot)
            return (slot,)
    raise Pkcs11Error(CKR.NO_EVENT) if flags & _DONT_BLOCK else NoEventYetError


def offered(token: Token) -> list[tuple[Function, int]]:
    schemes: set[Scheme | None] = {*token.schemes}
    return mechanisms_for(schemes | {None} if Scheme.SIGN_PSS in schemes else schemes)


def _fitted(numbers: list[int], room: int) -> tuple[Any, ...]:
    return (numbers if len(numbers) <= room else len(numbers),)


def _field(text: str, width: int) -> bytes:
    """Return the text as a UTF-8 field of `width` bytes: cut at a character boundary, and padded with spaces."""
    return text.encode(errors="replace")[:width].decode(errors="ignore").encode().ljust(width)
