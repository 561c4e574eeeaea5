"""GET STATUS and SET STATUS, and the data objects that describe the terminal [SICCT 5.5.10, 5.15, 5.16]."""

import re
from dataclasses import replace

from cos.wire import tlv
from cos.wire.apdu import Response
from cos.wire.status import Refusal
from vcard.services.sicct import cautions, texts
from vcard.services.sicct.context import OK, Job, Standing, State
from vcard.services.sicct.forms import REFERENCED, SLOTS, UNIT, Accepted, Form, only
from vcard.services.sicct.memory import NAME_PATTERN
from vcard.terminal.sicct.wire import DISPLAY, HEADER, KEYPAD, MAX_APDU, TERMINAL, Status

_ANY_UNIT = range(0x10000)
_NAME, _SLOT_STATES, _UNITS, _TERMINAL_STATUS = 0xA1, 0x80, 0x81, 0x63
_ABSENT, _UNPOWERED, _NEGOTIABLE, _SPECIFIC = 0x00, 0x03, 0x0D, 0x15


def _numbers(*values: int) -> bytes:
    """One byte each, under the tags from 80 on."""
    return b"".join(tlv.encode(tag, value.to_bytes()) for tag, value in enumerate(values, 0x80))


# Interface 1.0.0 and product type 1.8.0, as current terminals report; then model, firmware, hardware and its group.
_PRODUCT = b"  1  0  0" b"KT" b"  1  8  0" b"   VCARD" b"  1  0  0" b"  1  0  0" b"00001"  # fmt: skip
_MANUFACTURER = tlv.encode(0x46, b"VCARD", b"0130 ", b"0100 ", tlv.encode(0xD7, _PRODUCT))
# ID-1, no mechanics, contacts C1 to C3, C5 and C7, processor and memory cards, T=1, three protocols for memory cards.
_SLOT = tlv.encode(0x66, _numbers(0x02, 0x00, 0x57, 0x03, 0x42, 0x07, 0x00), tlv.encode(0x87, MAX_APDU.to_bytes(2)))
_CHARACTER_SETS = b"".join(tlv.encode(0x85, each.to_bytes()) for each in texts.CHARACTER_SETS)
_DISPLAY = tlv.encode(0x67, _numbers(texts.COLUMNS, texts.LINES, texts.COLUMNS, texts.LINES, 0), _CHARACTER_SETS)
_KEYPAD = tlv.encode(0x6A, _numbers(10, 0, 1, 1, 0, 0, 0))  # digits, enter and cancel
_FIXED = {0x46: _MANUFACTURER, 0x66: _SLOT, 0x67: _DISPLAY, 0x85: _CHARACTER_SETS, 0x6A: _KEYPAD}

_SERVED = {TERMINAL: (0x46, _TERMINAL_STATUS, _SLOT_STATES, _UNITS, 0x67), DISPLAY: (0x67, 0x85), KEYPAD: (0x6A,)}
_SERVED_BY_SLOTS = (_SLOT_STATES, 0x66)


def terminal_status(state: State, *, reduced: bool = False) -> bytes:
    """CTS DO."""
    longest = tlv.encode(0x04, (MAX_APDU + HEADER.size).to_bytes(2))
    return tlv.encode(_TERMINAL_STATUS, b"" if reduced else _units(state), _slot_states(state, TERMINAL), longest)


def _units(state: State) -> bytes:
    return tlv.encode(_UNITS, *(unit.to_bytes(2) for unit in state.device.units if unit != TERMINAL))


def _slot_states(state: State, unit: int) -> bytes:
    def one(slot: int) -> int:
        if card := state.active.get(slot):
            return _NEGOTIABLE if card.negotiable else _SPECIFIC
        return _UNPOWERED if slot in state.present else _ABSENT

    return tlv.encode(_SLOT_STATES, bytes(map(one, SLOTS[: state.device.slots] if unit == TERMINAL else [unit])))


def _serves(unit: int, tag: int) -> bool:
    return tag in (_NAME, REFERENCED, *_SERVED.get(unit, _SERVED_BY_SLOTS))


def _get(job: Job) -> Response:
    tag, unit, state = _wanted(job), job.unit, job.state
    job.caution(cautions.DISPLAY_OF_TERMINAL, when=(unit, tag) == (TERMINAL, 0x67))
    if tag == _NAME:
        answer = tlv.encode(_NAME, tlv.encode(0x13, job.device.memory.name_of(unit).encode()))
    elif tag == _SLOT_STATES:
        answer = _slot_states(state, unit)
    else:
        answer = _FIXED.get(tag) or (_units(state) if tag == _UNITS else terminal_status(state))
    job.require_room(len(answer))
    return Response(answer, Status.OK)


def _wanted(job: Job) -> int:
    tags = [tag for tag in job.objects if tag != UNIT]
    if job.command.p2 != REFERENCED:
        if tags:
            raise Refusal(Status.INVALID_OBJECT, "P2 names the data object already")
        return job.command.p2
    if not all(_serves(job.unit, tag) for tag in tags):
        raise Refusal(Status.INVALID_OBJECT, f"unit {job.unit:04X} has no such data object")
    if len(tags) != 1:
        raise Refusal(Status.TOO_MANY_OBJECTS if tags else Status.MISSING_OBJECT, "name one data object, empty")
    return tags[0]


def _set(job: Job) -> Response:
    if not job.state.require_session().is_admin:
        raise Refusal(Status.NOT_ALLOWED, "renaming a unit needs an administrator's session")
    job.device.remember(lambda memory: replace(memory, names={**memory.names, job.unit: job.first(_NAME)}))
    return OK


def _name(value: bytes) -> str:
    name = tlv.unwrap(value, 0x13).decode("latin-1") if value else ""
    if not re.fullmatch(NAME_PATTERN, name):
        raise tlv.TlvError("a name is up to 32 printable ASCII characters")
    return name


def _empty(value: bytes) -> None:
    if value:
        raise tlv.TlvError("the data object that is asked for must be empty")


FORMS = [
    Form(
        "GET STATUS",
        0x13,
        _get,
        _serves,
        units=_ANY_UNIT,
        objects=dict.fromkeys((*_FIXED, _NAME, _SLOT_STATES, _UNITS, _TERMINAL_STATUS), Accepted(_empty)),
        le=lambda p2: True,
        standing=Standing.INVALID,
    ),
    Form(
        "SET STATUS",
        0x23,
        _set,
        only(0x00, REFERENCED),
        units=_ANY_UNIT,
        objects={_NAME: Accepted(_name, least=1)},
        needs_data=True,
        standing=Standing.INVALID,
    ),
]
