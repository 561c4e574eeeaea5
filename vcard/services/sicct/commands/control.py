"""CONTROL COMMAND: asks about a command that is under way, or ends it [SICCT 5.9]."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

from cos.wire import tlv
from cos.wire.apdu import Response
from cos.wire.status import Refusal
from vcard.services.sicct.context import OK, Job
from vcard.services.sicct.forms import Accepted, Form, number, only
from vcard.services.sicct.steps import Wait
from vcard.slots.keypad import NoEntry
from vcard.terminal.sicct.wire import Status

_SEQUENCE_NUMBER = 0x68
_DISCARD_QUEUE, _FORCE, _ASK = 0x0E, 0x0F, 0x80
_QUEUED, _PROCESSING = 0, 2


def _control(job: Job) -> Response:
    """Report another command's stage, end that command, or discard the queue.

    A command that is ended gets no response of its own; this response frees its sequence number [SICCT 6.2.4.2].
    """
    p2, jobs = job.command.p2, job.state.jobs
    if p2 == _DISCARD_QUEUE:
        for queued in (other for other in job.others() if other.step is None):
            del jobs[queued.number]
        return OK
    target = jobs.get(job.first(_SEQUENCE_NUMBER))
    if target is None or target is job:
        raise Refusal(Status.WARNING, "no command with that sequence number is under way")
    stage = target.step.stage if isinstance(target.step, Wait) else _PROCESSING if target.step else _QUEUED
    if p2 == _ASK:
        return Response(b"", Status.OK | stage)
    if stage == _PROCESSING or stage > p2:
        raise Refusal(Status.FAILED | stage, f"{target.name} is at stage {stage}, and goes on")
    del jobs[target.number]
    if target.steps:
        with contextlib.suppress(Refusal, StopIteration):
            # Lets the command show its text for an abort, if it has one [SICCT 5.6.1 no. 19].
            target.steps.send(NoEntry.CANCELLED)
    return Response(b"", Status.OK | (_FORCE if p2 == _FORCE else stage))


def _flaws(job: Job) -> Iterator[Refusal]:
    if not job.command.data and _DISCARD.p2(job.unit, job.command.p2):
        yield Refusal(Status.WRONG_LENGTH, "data object 68 goes with every P2 but 0E")


_DISCARD = Form("CONTROL COMMAND", 0x27, _control, only(0, 1, 2, 3, _DISCARD_QUEUE, _FORCE, _ASK))
FORMS = [
    replace(
        _DISCARD,
        objects={_SEQUENCE_NUMBER: Accepted(lambda value: number(2)(tlv.unwrap(value, 0x04)), least=1)},
        by_p2={_DISCARD_QUEUE: _DISCARD},
        flaws=_flaws,
    )
]
