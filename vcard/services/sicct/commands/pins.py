"""PERFORM VERIFICATION and MODIFY VERIFICATION DATA [SICCT 5.5.10.22, 5.19, 5.20; gemSpec_KT 3.7.5, 3.7.11, 3.8]."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

from cos.wire import pin_blocks
from cos.wire.apdu import WILDCARD_SHORT, Command, Response
from cos.wire.status import Refusal
from cos.wire.tlv import TlvError
from vcard.services.sicct import cautions, texts
from vcard.services.sicct.commands.dialogs import ask, chosen_texts, entry_seconds
from vcard.services.sicct.context import Job
from vcard.services.sicct.forms import CONTEXT, REFERENCED, SLOTS, UNIT, Accepted, Form, Handler, dialog_objects
from vcard.services.sicct.steps import Secret, Steps, Wait, ask_card
from vcard.services.sicct.texts import Text
from vcard.terminal.sicct.wire import DISPLAY, KEYPAD, Status

_TEMPLATE = 0x52
_PIN_INSTRUCTIONS = (0x20, 0x24, 0x26, 0x28, 0x2C)
_ENCIPHER = (b"\x2a\x82\x80", b"\x2a\x84\x80", b"\x2a\x86\x80")
_FORMAT_2, _FORMAT_2_WITH_MINIMUM = 0x2, 0x6
_ANY_LENGTH = range(4, 13)
_STANDARD_KEYPAD, _IN_CONTEXT = 0x50, 0x7F
_SECONDS = 30  # [gemSpec_KT TIP1-A_3086]


@dataclass(frozen=True)
class _Template:
    """CMD DO: a card command with room for PIN blocks."""

    command: Command
    # where each PIN block goes in the command's data; None for an old PIN that is not asked for
    offsets: tuple[int | None, ...]
    lengths: range
    new_lengths: range

    @property
    def is_remote(self) -> bool:
        return self.command.header[1:] in _ENCIPHER


def _parse(value: bytes, *, count: int) -> _Template:
    apdu = value[1 + count :]
    if len(apdu) < 4 or not (apdu[1] in _PIN_INSTRUCTIONS or apdu[1:4] in _ENCIPHER):
        raise TlvError("data object 52 must hold a PIN command or PSO ENCIPHER, so that no PIN goes astray")
    size, coding = divmod(value[0], 16)
    if coding not in (_FORMAT_2, _FORMAT_2_WITH_MINIMUM) or (size and size not in _ANY_LENGTH):
        raise TlvError("the control byte must ask for a format-2 block, of 4 to 12 digits or any number")
    try:
        command = Command.parse(apdu)
    except Refusal as refusal:
        raise TlvError(f"the card command in data object 52 is malformed: {refusal.reason}") from None
    skips_old = count == 2 and value[1] == 0
    if len(apdu) == 4:
        command = command._replace(data=bytes(pin_blocks.SIZE * (count - skips_old)))
    first = 8 if len(apdu) > 5 and apdu[4] == 0 else 6  # the position of the data, counted from 1
    offsets = [position - first for position in value[1 + skips_old : 1 + count]]
    covered = [index for offset in offsets for index in range(offset, offset + pin_blocks.SIZE)]
    if len(set(covered).intersection(range(len(command.data)))) != len(covered):
        raise TlvError("the PIN blocks do not fit into the card command at the given positions")
    exact = range(size, size + 1) if size else _ANY_LENGTH
    lengths = (exact, exact)
    if count == 2 and coding == _FORMAT_2_WITH_MINIMUM:
        lengths = (_ANY_LENGTH, range(exact.start, _ANY_LENGTH.stop))
    return _Template(command, (None, *offsets) if skips_old else tuple(offsets), *lengths)


def _verify(job: Job) -> Steps[Response]:
    template = _begin(job)
    standard = texts.ENTER_PIN, texts.SUCCESS, texts.WRONG_PIN, texts.CONFIRM, texts.ABORT
    request, success, failure, _, abort = chosen_texts(job, *standard)
    pin = yield from _read_pin(job, request, abort, new=False)
    return (yield from _perform(job, template, [pin], success, failure))


def _modify(job: Job) -> Steps[Response]:
    template = _begin(job)
    standard = texts.ENTER_PIN, texts.SUCCESS, texts.WRONG_PIN, texts.ENTER_NEW_PIN, texts.REPEAT, texts.PINS_DIFFER
    request, success, failure, ask_new, repeat, differ, _, abort = chosen_texts(
        job, *standard, texts.CONFIRM, texts.ABORT
    )
    old = "" if template.offsets[0] is None else (yield from _read_pin(job, request, abort, new=False))
    new = yield from _read_pin(job, ask_new, abort, new=True)
    if new != (yield from _read_pin(job, repeat, abort, new=True)):
        job.device.display = str(differ)
        raise Refusal(Status.PINS_DIFFER, "the two new PINs differ")
    return (yield from _perform(job, template, [old, new], success, failure))


def _flaws(job: Job) -> Iterator[Refusal]:
    command, context, template = job.command, job.first(CONTEXT), job.first(_TEMPLATE)
    if (command.le and not command.wildcard) or (template and template.is_remote and not command.le):
        yield Refusal(Status.WRONG_LE, "a remote PIN needs Le 00, and a local one none")
    names_one_unit = command.p1 != REFERENCED or (UNIT in job.objects and not context)
    if names_one_unit if command.p2 & _IN_CONTEXT == _IN_CONTEXT else context:
        yield Refusal(Status.WRONG_PARAMETERS, "P2 7F and data object A2 go together")
    if context and KEYPAD not in context:
        yield Refusal(Status.INVALID_OBJECT, "data object A2 names no keypad")


def _begin(job: Job) -> _Template:
    template: _Template = job.first(_TEMPLATE)
    job.hold(job.unit, DISPLAY, KEYPAD)
    job.state.require_active(job.unit)
    job.caution(cautions.LE_FOR_LOCAL_PIN, when=bool(job.command.le) and not template.is_remote)
    return template


def _read_pin(job: Job, request: Text, abort: Text, *, new: bool) -> Steps[str]:
    template: _Template = job.first(_TEMPLATE)
    job.device.display = request.with_prompt
    lengths = template.new_lengths if new else template.lengths
    return ask(job, Wait(entry_seconds(job, _SECONDS), job.unit, lengths, Secret(template.command.header, new)), abort)


def _perform(job: Job, template: _Template, pins: list[str], success: Text, failure: Text) -> Steps[Response]:
    command, data = template.command, bytearray(template.command.data)
    for offset, pin in zip(template.offsets, pins, strict=True):
        if offset is not None:
            data[offset : offset + pin_blocks.SIZE] = pin_blocks.encode(pin)
    le = command.le or (WILDCARD_SHORT if template.is_remote else b"")
    job.device.display = str(texts.ABORT)  # This text stays if the card gives no answer.
    response = yield from ask_card(job.unit, bytes(command._replace(data=bytes(data), le=le)))
    job.device.display = str(success if response.status == Status.OK else failure)
    return response


def _form(name: str, ins: int, handler: Handler, *, pins: int, text_count: int) -> Form:
    template = Accepted(functools.partial(_parse, count=pins), least=1)
    return Form(
        name,
        ins,
        handler,
        lambda unit, p2: p2 & 0x7F in (_STANDARD_KEYPAD, _IN_CONTEXT),  # The enter key is needed whatever bit 8 says.
        units=SLOTS,
        objects={**dialog_objects(text_count, 3), _TEMPLATE: template},
        needs_data=True,
        le=lambda p2: None,
        has_context=True,
        flaws=_flaws,
    )


FORMS = [
    _form("PERFORM VERIFICATION", 0x18, _verify, pins=1, text_count=5),
    _form("MODIFY VERIFICATION DATA", 0x19, _modify, pins=2, text_count=8),
]
