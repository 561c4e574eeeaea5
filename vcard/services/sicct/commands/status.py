"""GET STATUS and SET STATUS, and the data objects that describe the terminal [SICCT 5.5.10, 5.15, 5.16]."""

import re
from collections.abc import Iterator
from dataclasses import replace

from cos.wire import tlv
from cos.wire.apdu import Response
from cos.wire.status import Refusal
from vcard.services.sicct import cautions, texts
from vcard.services.sicct.context import OK, Job, Standing, State
from vcard.services.sicct.forms import NO_UNIT, REFERENCED, SLOTS, UNIT, Accepted, Form, only
from vcard.services.sicct.memory import NAME_PATTERN
from vcard.terminal.sicct.wire import DISPLAY, HEADER, KEYPAD, MAX_APDU, TERMINAL, Status

_ANY_UNIT = range(0x10000)
_MANUFACTURER, _NAME, _SLOT_STATES, _UNITS, _TERMINAL_STATUS = 0x46, 0xA1, 0x80, 0x81, 0x63
_TERMINAL_NAME = "[A-Za-z0-9-]{0,31}[A-Za-z0-9]"  # [gemSpec_KT A_20956]
_ABSENT, _UNPOWERED, _NEGOTIABLE, _SPECIFIC = 0x00, 0x03, 0x0D, 0x15


def _numbers(*values: int) -> bytes:
    """Encode the values as data objects of one byte, with the tags 80, 81 and so on."""
    return b"".join(tlv.encode(tag, value.to_bytes()) for tag, value in enumerate(values, 0x80))


def _manufacturer(firmware: tuple[int, ...]) -> bytes:
    """Return the manufacturer's data object (CTM DO) [gemSpec_KT 3.7.7].

    Interface 1.0.0 and product type 1.8.0 are what current terminals report.
    """
    major, minor, patch = firmware
    version = b"%3d%3d%3d" % firmware
    # Interface version, product type and its version, model, firmware, hardware version, firmware group.
    product = b"  1  0  0", b"KT", b"  1  8  0", b"   VCARD", version, b"  1  0  0", b"00001"
    brief = b"%02d%d%d " % (major % 100, minor % 10, patch % 10)
    return tlv.encode(_MANUFACTURER, b"VCARD", b"0130 ", brief, tlv.encode(0xD7, *product))


# What a slot supports: format ID-1, no mechanics, contacts C1 to C3, C5 and C7, processor and memory cards, T=1, and
# three protocols for memory cards.
_SLOT = tlv.encode(0x66, _numbers(0x02, 0x00, 0x57, 0x03, 0x42, 0x07, 0x00), tlv.encode(0x87, MAX_APDU.to_bytes(2)))
_CHARACTER_SETS = b"".join(tlv.encode(0x85, each.to_bytes()) for each in texts.CHARACTER_SETS)
_DISPLAY = tlv.encode(0x67, _numbers(texts.COLUMNS, texts.LINES, texts.COLUMNS, texts.LINES, 0), _CHARACTER_SETS)
_KEYPAD = tlv.encode(0x6A, _numbers(10, 0, 1, 1, 0, 0, 0))  # digits, enter and cancel
_FIXED = {0x66: _SLOT, 0x67: _DISPLAY, 0x85: _CHARACTER_SETS, 0x6A: _KEYPAD}

_SERVED = {
    TERMINAL: (_MANUFACTURER, _TERMINAL_STATUS, _SLOT_STATES, _UNITS, 0x67),
    DISPLAY: (0x67, 0x85),
    KEYPAD: (0x6A,),
}
_SERVED_BY_SLOTS = (_SLOT_STATES, 0x66)


def terminal_status(state: State, *, reduced: bool = False) -> bytes:
    """Return the terminal's status object (CTS DO). The reduced one lacks the list of units."""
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
    job.caution(cautions.DISPLAY_OF_TERMINAL, when=(job.unit, _wanted(job)) == (TERMINAL, 0x67))
    return Response(_answer(job), Status.OK)


def _answer(job: Job) -> bytes:
    tag, unit, state = _wanted(job), job.unit, job.state
    if unit == NO_UNIT or tag == REFERENCED or not _serves(unit, tag):
        return b""
    if tag == _NAME:
        return tlv.encode(_NAME, tlv.encode(0x13, job.device.memory.name_of(unit).encode()))
    if tag == _MANUFACTURER:
        return _manufacturer(job.device.memory.firmware)
    if tag == _SLOT_STATES:
        return _slot_states(state, unit)
    return _FIXED.get(tag) or (_units(state) if tag == _UNITS else terminal_status(state))


def _wanted(job: Job) -> int:
    p2 = job.command.p2
    return next((tag for tag in job.objects if tag != UNIT), p2) if p2 == REFERENCED else p2


def _get_flaws(job: Job) -> Iterator[Refusal]:
    tags = [tag for tag in job.objects if tag != UNIT]
    if job.command.p2 != REFERENCED:
        if tags:
            yield Refusal(Status.INVALID_OBJECT, "P2 names the data object already")
    elif job.unit != NO_UNIT and not all(_serves(job.unit, tag) for tag in tags):
        yield Refusal(Status.INVALID_OBJECT, f"unit {job.unit:04X} has no such data object")
    elif len(tags) != 1:
        yield Refusal(Status.TOO_MANY_OBJECTS if tags else Status.MISSING_OBJECT, "name one data object, empty")


def _set(job: Job) -> Response:
    device, before = job.device, job.device.memory.name_of(TERMINAL)
    device.remember(lambda memory: replace(memory, names={**memory.names, job.unit: job.first(_NAME)}))
    if device.memory.name_of(TERMINAL) != before:
        if device.display == before:  # [gemSpec_KT A_20955]
            device.show_idle_text()
        device.announce()  # [SICCT 6.2.3.2]
    return OK


def _set_flaws(job: Job) -> Iterator[Refusal]:
    if job.unit == TERMINAL and not all(re.fullmatch(_TERMINAL_NAME, name) for name in job.objects.get(_NAME, ())):
        yield Refusal(
            Status.INVALID_OBJECT, "a terminal's name is 1 to 32 letters, digits and dashes, and ends in no dash"
        )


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
        objects=dict.fromkeys(
            (*_FIXED, _MANUFACTURER, _NAME, _SLOT_STATES, _UNITS, _TERMINAL_STATUS), Accepted(_empty)
        ),
        le=lambda p2: True,
        answer_size=lambda job: len(_answer(job)),
        flaws=_get_flaws,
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
        flaws=_set_flaws,
        needs_admin=True,
        standing=Standing.INVALID,
    ),
]
