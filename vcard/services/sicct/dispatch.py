"""Passes one command to its handler, or to the card that it is addressed to."""

from cos.wire.apdu import Response
from cos.wire.status import Refusal
from vcard.services.sicct import cautions, checks
from vcard.services.sicct.context import Job, Standing
from vcard.services.sicct.steps import Steps, Transmit
from vcard.terminal.sicct.wire import TERMINAL, Status

CARD_COMMAND = "card command"

_MAX_QUEUED = 32


class _NoBytes(Response):
    """A card's empty answer, which is passed on like any other."""

    def __bytes__(self) -> bytes:
        return b""


def admit(job: Job) -> None:
    """Check a command for a card, and reserve the card's slot.

    The command may queue behind other commands for that card. It is refused if a terminal command, such as a PIN entry,
    holds the slot.
    """
    job.name = CARD_COMMAND
    state = job.state
    state.require_standing(Standing.PAIRED)
    state.require_session()
    state.require_no_download()
    checks.require_header(job.apdu)
    if len(state.jobs) > 1:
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
    outcome = checks.checked_form(job).handler(job)
    return outcome if isinstance(outcome, Response) else (yield from outcome)
