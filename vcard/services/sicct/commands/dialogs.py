"""OUTPUT and INPUT, and what all commands with a dialog share [SICCT 5.6.1, 5.7, 5.17, 5.18]."""

from collections.abc import Iterator, Sequence

from cos.wire.apdu import Response
from cos.wire.status import Refusal
from vcard.services.sicct import cautions, texts
from vcard.services.sicct.context import OK, Job
from vcard.services.sicct.forms import LABEL, MESSAGE, WAITING_TIME, Form, dialog_objects, only
from vcard.services.sicct.steps import Steps, Wait
from vcard.services.sicct.texts import Text
from vcard.slots.keypad import NoEntry
from vcard.terminal.sicct.wire import DISPLAY, KEYPAD, Status

_IDLE_TEXT, _SILENT = 0x01, 0x70
_ECHO, _ECHO_CLEAR, _ECHO_STARS = 0x03, 1, 2
_INPUT_SECONDS, _OVERALL_SECONDS = 15, 180


def given_texts(job: Job) -> list[Text]:
    return job.objects.get(LABEL) or job.objects.get(MESSAGE, [])


def chosen_texts(job: Job, *standard: Text) -> Sequence[Text]:
    """Return the texts to show: those that the command gives, and the standard ones for the remaining positions."""
    given = given_texts(job)
    job.caution(cautions.LONG_TEXT, when=any(text.is_long for text in given))
    return [*given, *standard[len(given) :]]


def entry_seconds(job: Job, standard: int) -> int:
    """Return how many seconds the user has for an entry. A waiting time of 00 counts as not given.

    The time allowed between two keys is ignored, since the virtual keypad delivers an entry all at once.
    """
    first, _, overall, *_ = *job.objects.get(WAITING_TIME, []), 0, 0, 0
    return int(min(first or standard, overall or _OVERALL_SECONDS))


def ask(job: Job, wait: Wait, abort: Text | None) -> Steps[str]:
    """Wait for an entry at the keypad, and return it. If none comes, show the text `abort` and refuse."""
    entry = yield wait
    if isinstance(entry, str):
        return entry
    raise aborted(job, entry, abort)


def aborted(job: Job, cause: NoEntry, abort: Text | None) -> Refusal:
    if abort:
        job.device.display = str(abort)
    if cause is NoEntry.CANCELLED:
        return Refusal(Status.CANCELLED, "the cancel key was pressed")
    if cause is NoEntry.TIMED_OUT:
        return Refusal(Status.FAILED, "no complete entry came in time; type with `vcard keypad`, or use --pinpad auto")
    return Refusal(Status.NO_CARD, "the card was pulled during the entry")


def _output_flaws(job: Job) -> Iterator[Refusal]:
    if job.command.p2 != _IDLE_TEXT and not given_texts(job):
        yield Refusal(Status.MISSING_OBJECT, "there is no text to show")


def _output(job: Job) -> Steps[Response]:
    p2, seconds = job.command.p2, job.first(WAITING_TIME)
    job.hold(DISPLAY, KEYPAD)
    if p2 == _IDLE_TEXT:
        job.device.show_idle_text()
    else:
        job.device.display = str(chosen_texts(job)[0])
    if seconds and (yield Wait(seconds)) is NoEntry.CANCELLED:
        raise aborted(job, NoEntry.CANCELLED, None if p2 == _SILENT else texts.ABORT)
    return OK


def _input(job: Job) -> Steps[Response]:
    command = job.command
    job.hold(DISPLAY, KEYPAD)
    (text,), silent = chosen_texts(job, texts.ENTER_DATA), command.p2 & _SILENT
    job.device.display = "" if silent else text.with_prompt if command.le else str(text)
    # The enter key also ends an entry of fixed length, with what has been typed so far [SICCT 5.17.1 no. 13]. Unlike a
    # PIN entry, this one is at stage 2, where CONTROL COMMAND can no longer end it [SICCT table 19, 5.17.2].
    wait = Wait(entry_seconds(job, _INPUT_SECONDS), lengths=range(0x10000), stage=2)
    digits = (yield from ask(job, wait, None if silent else texts.ABORT))[: command.ne]
    if not silent:
        job.device.display += {_ECHO_CLEAR: digits, _ECHO_STARS: "*" * len(digits)}.get(command.p2 & _ECHO, "")
    return Response(digits.encode(), Status.OK)


INPUT = Form(
    "INPUT",
    0x16,
    _input,
    lambda unit, p2: p2 & _SILENT in (0, _SILENT) and p2 & _ECHO != _ECHO,
    units=(KEYPAD,),
    objects=dialog_objects(1, 3),
    le=lambda p2: None,
    has_context=True,
)
FORMS = [
    INPUT,
    Form(
        "OUTPUT",
        0x17,
        _output,
        only(0x00, _IDLE_TEXT, _SILENT),
        units=(DISPLAY,),
        objects=dialog_objects(1, 1),
        flaws=_output_flaws,
        has_context=True,
    ),
]
