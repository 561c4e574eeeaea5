"""The form of a terminal command, and its checks in the order of SICCT 5.4.2."""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cos.wire import tlv
from cos.wire.apdu import Response
from cos.wire.status import Refusal
from vcard.services.sicct import texts
from vcard.services.sicct.context import Job, Standing
from vcard.services.sicct.steps import Steps
from vcard.terminal.sicct.wire import DISPLAY, KEYPAD, MAX_SLOTS, TERMINAL, Status

SLOTS = range(1, MAX_SLOTS + 1)
REFERENCED = 0xFF
UNIT, CONTEXT, LABEL, MESSAGE, WAITING_TIME = 0x84, 0xA2, 0x50, 0xA0, 0x80

Handler = Callable[[Job], Response | Steps[Response]]


class Accepted(NamedTuple):
    """How often a data object may come. `parse` raises a `Refusal` or a `TlvError`."""

    parse: Callable[[bytes], Any] = bytes
    least: int = 0
    most: int = 1


@dataclass(frozen=True)
class Form:
    name: str
    ins: int
    handler: Handler
    p2: Callable[[int, int], bool]  # given the unit and P2
    cla: int = 0x80
    units: Container[int] = (TERMINAL,)
    objects: Mapping[int, Accepted] = field(default_factory=dict)
    needs_data: bool = False
    le: Callable[[int], bool | None] = lambda p2: False  # required, forbidden, or None for either
    standing: Standing = Standing.PAIRED
    has_context: bool = False  # it works with several units, which data object A2 may name


def only(*values: int) -> Callable[[int, int], bool]:
    return lambda unit, p2: p2 in values


def dialog_objects(text_count: int, waits: int) -> dict[int, Accepted]:
    return {
        LABEL: Accepted(texts.parse_label, most=text_count),
        MESSAGE: Accepted(texts.parse_message, most=text_count),
        WAITING_TIME: Accepted(number(1), most=waits),
    }


def number(size: int) -> Callable[[bytes], int]:
    def parse(value: bytes) -> int:
        if len(value) != size:
            raise tlv.TlvError(f"a data object has {len(value)} bytes instead of {size}")
        return int.from_bytes(value)

    return parse


def check(job: Job, form: Form) -> None:
    """Fill in the job's unit and objects."""
    command = job.command
    referenced = command.p1 == REFERENCED
    if (form.needs_data and not command.data) or (command.data and not (form.objects or referenced)):
        raise Refusal(Status.WRONG_LENGTH, "the command needs data" if form.needs_data else "the command takes no data")
    if form.le(command.p2) not in (None, bool(command.le)):
        raise Refusal(Status.WRONG_LE, "the command takes no Le" if command.le else "the command needs an Le")
    unit = _referenced_unit(job, form) if referenced else (command.p1 & 0xF0) << 8 | command.p1 & 0x0F
    if unit is not None:
        if unit not in job.device.units or unit not in form.units or command.p1 == 0x0F:
            raise Refusal(Status.WRONG_PARAMETERS, f"the terminal has no unit {unit:04X} that takes this command")
        if not form.p2(unit, command.p2):
            raise Refusal(Status.WRONG_PARAMETERS, f"P2 {command.p2:02X} is not defined for unit {unit:04X}")
    references = {UNIT: Accepted(number(2)), **({CONTEXT: Accepted(_context)} if form.has_context else {})}
    accepted = {**form.objects, **(references if referenced else {})}
    job.objects = _parsed(command.data, accepted)
    if unit is None:
        raise Refusal(Status.MISSING_OBJECT, "P1 is FF, but no data object names a unit")
    job.unit = unit
    _count(job.objects, accepted)


def _referenced_unit(job: Job, form: Form) -> int | None:
    """A unit that does not exist is reported before any flaw of the objects."""
    try:
        found = dict(reversed(tlv.parse(job.command.data)))
        if form.has_context and CONTEXT in found:
            units = _context(found[CONTEXT])
        else:
            return number(2)(found[UNIT]) if UNIT in found else None
    except tlv.TlvError:
        return None
    if missing := set(units) - set(job.device.units):
        raise Refusal(Status.WRONG_PARAMETERS, f"the terminal has no unit {min(missing):04X}")
    main = [unit for unit in units if unit in form.units]
    if len(main) != 1 or not set(units) <= {*main, DISPLAY, KEYPAD}:
        raise Refusal(Status.INVALID_OBJECT, "data object A2 does not name the units that this command works with")
    return main[0]


def _context(value: bytes) -> list[int]:
    """FU CON DO."""
    objects = tlv.parse(value)
    if len(objects) not in (2, 3) or len(set(objects)) < len(objects) or any(tag != UNIT for tag, _ in objects):
        raise tlv.TlvError("data object A2 holds two or three different objects 84")
    return [number(2)(unit) for _, unit in objects]


def _parsed(data: bytes, accepted: Mapping[int, Accepted]) -> dict[int, list[Any]]:
    objects: dict[int, list[Any]] = {}
    try:
        for tag, value in tlv.parse(data):
            if tag not in accepted:
                raise tlv.TlvError(f"data object {tag:02X} is not allowed here")
            objects.setdefault(tag, []).append(accepted[tag].parse(value))
    except tlv.TlvError as error:
        raise Refusal(Status.INVALID_OBJECT, str(error)) from None
    for one, other in ((LABEL, MESSAGE), (UNIT, CONTEXT)):
        if one in objects and other in objects:
            raise Refusal(Status.INVALID_OBJECT, f"data objects {one:02X} and {other:02X} do not go together")
    return objects


def _count(objects: Mapping[int, list[Any]], accepted: Mapping[int, Accepted]) -> None:
    for tag, rule in accepted.items():
        if len(objects.get(tag, ())) < rule.least:
            raise Refusal(Status.MISSING_OBJECT, f"data object {tag:02X} is missing")
    for tag, values in objects.items():
        if len(values) > accepted[tag].most:
            raise Refusal(Status.TOO_MANY_OBJECTS, f"data object {tag:02X} comes more than {accepted[tag].most}x")
    if not all(text.is_legible for text in objects.get(MESSAGE, ())):
        raise Refusal(Status.UNKNOWN_CHARACTER_SET, "the display has ISO 646-DE, Latin-1 and UTF-8")
