"""The checks of a terminal command before it acts, in the order that SICCT 5.4.2 prescribes."""

from collections.abc import Iterator, Mapping

from cos.wire import tlv
from cos.wire.apdu import Command
from cos.wire.status import Refusal
from vcard.services.sicct.commands import FORMS
from vcard.services.sicct.context import Job, Standing
from vcard.services.sicct.forms import (
    CONTEXT,
    IGNORED,
    LABEL,
    MESSAGE,
    NO_UNIT,
    REFERENCED,
    UNIT,
    Accepted,
    Form,
    number,
)
from vcard.terminal.sicct.wire import DISPLAY, KEYPAD, MAX_APDU, Status

_SICCT, _EHEALTH = 0x80, 0x81

# Which error is reported if there are several, the most urgent first. The order is that of SICCT's table 7, whose
# errors of class and instruction are raised earlier. Errors of session and role come last, as in each command's own
# table.
PRIORITY: tuple[int, ...] = (
    Status.WRONG_LENGTH,
    Status.WRONG_LE,
    Status.WRONG_PARAMETERS,
    Status.INVALID_OBJECT,
    Status.MISSING_OBJECT,
    Status.TOO_MANY_OBJECTS,
    Status.UNKNOWN_CHARACTER_SET,
    Status.NOT_ALLOWED,
)


def checked_form(job: Job) -> Form:
    """Check the job's command, fill in its `command`, `unit` and `objects`, and return the command's form.

    If there are flaws, raise the refusal with the highest priority.
    """
    form = _form_of(job)
    # A client that may not use a command is told so, whatever its parameters [gemSpec_KT TIP1-A_3136, 3096].
    if form.cla == _EHEALTH and job.state.standing is Standing.INVALID:
        raise Refusal(Status.INVALID_CLIENT, job.state.client.flaw)
    job.state.require_standing(form.standing)
    require_header(job.apdu)
    job.command = Command.parse(job.apdu)
    form = form.by_p2.get(job.command.p2, form)
    # The first two rules set `job.objects` and `job.unit`, which the others read.
    rules = _object_flaws, _unit_flaws, _length_flaws, _session_flaws
    if flaws := [*(flaw for rule in rules for flaw in rule(job, form)), *form.flaws(job)]:
        raise min(flaws, key=lambda flaw: PRIORITY.index(flaw.status))
    return form


def require_header(apdu: bytes) -> None:
    """Refuse an APDU without a whole header. That includes an oversized APDU, which the deframer has emptied."""
    if len(apdu) < 4:
        raise Refusal(Status.WRONG_LENGTH, f"an APDU has 4 to {MAX_APDU} bytes")


def _form_of(job: Job) -> Form:
    apdu = job.apdu
    if apdu and apdu[0] not in (_SICCT, _EHEALTH):
        raise Refusal(Status.WRONG_CLASS, "the terminal has the classes 80 and 81; a card's command goes to its slot")
    if len(apdu) < 2:
        require_header(apdu)
    if not (form := FORMS.get((apdu[0], apdu[1]))):
        raise Refusal(Status.WRONG_INSTRUCTION, f"the terminal has no instruction {apdu[1]:02X} in class {apdu[0]:02X}")
    job.name = form.name
    return form


def _length_flaws(job: Job, form: Form) -> Iterator[Refusal]:
    command = job.command
    if form.needs_data and not command.data:
        yield Refusal(Status.WRONG_LENGTH, "the command needs data")
    if command.data and not (form.objects or command.p1 == REFERENCED):
        yield Refusal(Status.WRONG_LENGTH, "the command takes no data")
    if form.le(command.p2) not in (None, bool(command.le)):
        yield Refusal(Status.WRONG_LE, "the command takes no Le" if command.le else "the command needs an Le")
    if command.le and command.ne < (size := form.answer_size(job)):
        yield Refusal(Status.WRONG_LE, f"Le is too small for the answer's {size} bytes")


def _unit_flaws(job: Job, form: Form) -> Iterator[Refusal]:
    p1, p2 = job.command.p1, job.command.p2
    job.unit, context = NO_UNIT, job.first(CONTEXT)
    named = [(p1 & 0xF0) << 8 | p1 & 0x0F] if p1 != REFERENCED else context or job.objects.get(UNIT, [])
    if (missing := set(named) - set(job.device.units)) or p1 == 0x0F:
        yield Refusal(Status.WRONG_PARAMETERS, f"the terminal has no unit {min(missing or named):04X} to be named so")
        return
    main = [unit for unit in named if unit in form.units]
    if not named:
        yield Refusal(Status.MISSING_OBJECT, "P1 is FF, but no data object names a unit")
    elif context and (len(main) != 1 or not set(named) <= {*main, DISPLAY, KEYPAD}):
        yield Refusal(Status.INVALID_OBJECT, "data object A2 does not name the units that this command works with")
    elif not main:
        yield Refusal(Status.WRONG_PARAMETERS, f"unit {named[0]:04X} does not take this command")
    else:
        job.unit = main[0]
    candidates = main[:1] or [unit for unit in job.device.units if unit in form.units]
    if not any(form.p2(unit, p2) for unit in candidates):
        yield Refusal(Status.WRONG_PARAMETERS, f"P2 {p2:02X} is not defined for this unit")


def _object_flaws(job: Job, form: Form) -> Iterator[Refusal]:
    accepted = dict(form.objects)
    if job.command.p1 == REFERENCED:
        accepted |= {UNIT: Accepted(number(2)), **({CONTEXT: Accepted(_context)} if form.has_context else {})}
    try:
        given = tlv.parse(job.command.data)
    except tlv.TlvError as error:
        yield Refusal(Status.INVALID_OBJECT, str(error))
        return
    for tag, value in given:
        try:
            if tag not in accepted:
                raise tlv.TlvError(f"data object {tag:02X} is not allowed here")
            if accepted[tag] is not IGNORED:
                parsed = accepted[tag].parse(value)
                job.objects.setdefault(tag, []).append(parsed)
        except tlv.TlvError as error:
            yield Refusal(Status.INVALID_OBJECT, str(error))
        except Refusal as refusal:
            yield refusal
    yield from _combination_flaws(job, accepted)


def _combination_flaws(job: Job, accepted: Mapping[int, Accepted]) -> Iterator[Refusal]:
    for one, other in ((LABEL, MESSAGE), (UNIT, CONTEXT)):
        if one in job.objects and other in job.objects:
            yield Refusal(Status.INVALID_OBJECT, f"data objects {one:02X} and {other:02X} do not go together")
    for tag, rule in accepted.items():
        count = len(job.objects.get(tag, ()))
        if count < rule.least:
            yield Refusal(Status.MISSING_OBJECT, f"data object {tag:02X} is missing")
        if count > rule.most:
            yield Refusal(Status.TOO_MANY_OBJECTS, f"data object {tag:02X} comes more than {rule.most}x")
    if not all(text.is_legible for text in job.objects.get(MESSAGE, ())):
        yield Refusal(Status.UNKNOWN_CHARACTER_SET, "the display has ISO 646-DE, Latin-1 and UTF-8")


def _session_flaws(job: Job, form: Form) -> Iterator[Refusal]:
    try:
        if form.needs_session and not job.state.require_session().is_admin and form.needs_admin:
            raise Refusal(Status.NOT_ALLOWED, f"{form.name} needs an administrator's session")
        if not form.is_download:
            job.state.require_no_download()
    except Refusal as refusal:
        yield refusal


def _context(value: bytes) -> list[int]:
    """Parse a functional unit context (FU CON DO) into the numbers of its units."""
    objects = tlv.parse(value)
    if len(objects) not in (2, 3) or len(set(objects)) < len(objects) or any(tag != UNIT for tag, _ in objects):
        raise tlv.TlvError("data object A2 holds two or three different objects 84")
    return [number(2)(unit) for _, unit in objects]
