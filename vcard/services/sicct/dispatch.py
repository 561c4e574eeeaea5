"""The way of one command to its handler or its card."""

from cos.wire.apdu import Command, Response
from cos.wire.status import Refusal
from vcard.services.sicct import cautions, forms
from vcard.services.sicct.commands import FORMS, download, sessions
from vcard.services.sicct.context import Job, Standing
from vcard.services.sicct.steps import Steps, Transmit
from vcard.terminal.sicct.wire import MAX_APDU, TERMINAL, Status

CARD_COMMAND = "card command"

_SICCT, _EHEALTH = 0x80, 0x81
_MAX_QUEUED = 32


class _NoBytes(Response):
    """A card's empty answer, which is passed on like any other."""

    def __bytes__(self) -> bytes:
        return b""


def admit(job: Job) -> None:
    """Check a command for a card. It may wait behind others for that card, but behind no dialog."""
    job.name = CARD_COMMAND
    state = job.state
    state.require_standing(Standing.PAIRED)
    state.require_session()
    state.require_no_download()
    _require_header(job.apdu)
    ahead = sum(other.address == job.address for other in job.others())
    if ahead > _MAX_QUEUED:
        raise Refusal(Status.BUSY, f"{_MAX_QUEUED} commands wait for this card already")
    job.caution(cautions.SLOT_BUSY, when=ahead > 0)
    if not ahead:
        job.hold(job.address)
    job.held.add(job.address)


def run(job: Job) -> Steps[Response]:
    if job.address != TERMINAL:
        job.state.require_active(job.address)
        answer = yield Transmit(job.address, job.apdu)
        return Response.parse(answer) if answer else _NoBytes(b"", Status.OK)
    outcome = _checked_form(job).handler(job)
    return outcome if isinstance(outcome, Response) else (yield from outcome)


def _checked_form(job: Job) -> forms.Form:
    state = job.state
    _require_header(job.apdu)
    cla, ins = job.apdu[:2]
    if cla not in (_SICCT, _EHEALTH):
        raise Refusal(Status.WRONG_CLASS, "the terminal has the classes 80 and 81; a card's command goes to its slot")
    if not (form := FORMS.get((cla, ins))):
        raise Refusal(Status.WRONG_INSTRUCTION, f"the terminal has no instruction {ins:02X} in class {cla:02X}")
    job.name = form.name
    if cla == _EHEALTH and state.standing is Standing.INVALID:
        raise Refusal(Status.INVALID_CLIENT, state.client.flaw)
    state.require_standing(form.standing)
    job.command = Command.parse(job.apdu)
    forms.check(job, form)
    if form is not sessions.INIT:
        state.require_session()
    if form not in download.FORMS:
        state.require_no_download()
    return form


def _require_header(apdu: bytes) -> None:
    if len(apdu) < 4:
        raise Refusal(Status.WRONG_LENGTH, f"an APDU has 4 to {MAX_APDU} bytes")
