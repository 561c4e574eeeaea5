"""RESET CT / ICC, REQUEST ICC and EJECT ICC [SICCT 5.12 to 5.14]."""

from collections.abc import Iterator

from cos.wire import tlv
from cos.wire.apdu import Response
from cos.wire.status import Refusal
from cos.wire.synchronous import memory_header
from vcard.services.sicct import texts
from vcard.services.sicct.atr import STANDARD_RATE, Atr, pps
from vcard.services.sicct.commands.dialogs import aborted, chosen_texts
from vcard.services.sicct.commands.status import terminal_status
from vcard.services.sicct.context import OK, ActiveCard, Job
from vcard.services.sicct.forms import NO_UNIT, SLOTS, WAITING_TIME, Accepted, Form, dialog_objects
from vcard.services.sicct.steps import Reset, Steps, Wait
from vcard.services.sicct.texts import Text
from vcard.slots.keypad import NoEntry
from vcard.terminal.sicct.wire import DISPLAY, KEYPAD, TERMINAL, Status

_PPS = 0x53
# Parts of P2.
_WARM, _PPS_MODE, _GIVEN_PPS, _NO_PPS, _INTERFACE_STATUS = 0x80, 0x60, 0x20, 0x40, 0x10
_ATR, _HISTORICAL_BYTES, _PPS_RESPONSE = 1, 2, 4
_COMPLETE, _REDUCED = 1, 2
_SILENT, _KEEP = 0xF0, 0x02


def _reset_flaws(job: Job) -> Iterator[Refusal]:
    wants_request = job.command.p2 & _PPS_MODE == _GIVEN_PPS
    if _PPS in job.objects and not wants_request:
        yield Refusal(Status.INVALID_OBJECT, "data object 53 needs a slot, and a P2 that asks for this PPS")
    if _PPS not in job.objects and wants_request:
        yield Refusal(Status.MISSING_OBJECT, "data object 53 is missing")


def _reset_size(job: Job) -> int:
    if job.unit == NO_UNIT or not _is_reset_qualifier(job.unit, job.command.p2):
        return 0
    return len(_terminal_information(job)) if job.unit == TERMINAL else _size_for_card(job, job.command.p2)


def _request_size(job: Job) -> int:
    return 0 if job.unit == NO_UNIT else _size_for_card(job, job.command.p2 & 0x03)


def _size_for_card(job: Job, p2: int) -> int:
    """Return the size of the answer about a card, for the check of Le.

    It is 0 for an empty slot or a malformed ATR, which get their own errors later.
    """
    raw = None if job.command.wildcard else job.state.atr_of(job.unit)
    try:
        return len(_card_information(job, raw, p2, Atr.parse(raw).rate)) if raw else 0
    except ValueError:
        return 0


def _card_information(job: Job, raw: bytes, p2: int, rate: int) -> bytes:
    """Return what P2 asks for about a card that was reset. A memory card has no protocol parameters to report."""
    answer = _reset_information(raw, p2 & 0x03)
    if memory_header(raw):
        return answer
    if p2 & _PPS_RESPONSE and p2 & _PPS_MODE != _NO_PPS:
        answer += tlv.encode(_PPS, job.first(_PPS) or pps(rate))
    return (Atr.parse(raw).interface_status(rate) if p2 & _INTERFACE_STATUS else b"") + answer


def _reset(job: Job) -> Steps[Response]:
    p2, slot, request = job.command.p2, job.unit, job.first(_PPS)
    if slot == TERMINAL:
        job.reset_terminal()
        return Response(_terminal_information(job), Status.OK)
    job.hold(slot)
    if p2 & _WARM:
        job.state.require_active(slot)
    raw, atr = yield from _power_up(job, warm=bool(p2 & _WARM))
    if memory_header(raw):
        return _activate_memory_card(job, raw)
    negotiable = p2 & _PPS_MODE == _NO_PPS
    rate = STANDARD_RATE if negotiable else atr.rate if request is None else atr.agree(request)
    if rate is None:
        raise Refusal(Status.NO_COMMUNICATION, "the card does not answer this PPS request")
    job.state.active[slot] = ActiveCard(raw, negotiable)
    return Response(_card_information(job, raw, p2, rate), Status.PROCESSOR_CARD)


def _activate_memory_card(job: Job, atr: bytes) -> Response:
    """Mark a memory card as active, and answer the reset. Such a card cannot negotiate protocol parameters."""
    if job.first(_PPS) is not None:
        raise Refusal(Status.NO_COMMUNICATION, "a memory card answers no PPS request")
    job.state.active[job.unit] = ActiveCard(atr, negotiable=False)
    return Response(_reset_information(atr, job.command.p2 & 0x03), Status.OK)


def _terminal_information(job: Job) -> bytes:
    return terminal_status(job.state, reduced=job.command.p2 == _REDUCED) if job.command.p2 else b""


def _request(job: Job) -> Steps[Response]:
    state, slot = job.state, job.unit
    job.hold(slot)
    if slot not in state.present and not (yield from _await_user(job, texts.INSERT_CARD, stage=1)):
        raise Refusal(Status.WARNING, "no card came in time")
    # Check Le again, since the card may have been inserted after the first check.
    if 0 < job.command.ne < (size := _request_size(job)):
        raise Refusal(Status.WRONG_LE, f"Le is too small for the answer's {size} bytes")
    status = Status.ALREADY_ACTIVE
    if slot not in state.active:
        raw, _ = yield from _power_up(job, warm=False)
        state.active[slot] = ActiveCard(raw, negotiable=False)
        status = Status.OK if memory_header(raw) else Status.PROCESSOR_CARD
    return Response(_reset_information(state.active[slot].atr, job.command.p2 & 0x03), status)


def _eject(job: Job) -> Steps[Response]:
    """Deactivate the card, and wait for the user to pull it. No slot can eject a card by itself."""
    state, slot = job.state, job.unit
    job.hold(slot)
    if slot not in state.present:
        return Response(b"", Status.CARD_REMOVED)
    _hold_panel(job)
    state.active.pop(slot, None)
    if (yield from _await_user(job, texts.REMOVE_CARD, stage=3)):
        return Response(b"", Status.CARD_REMOVED)
    if job.first(WAITING_TIME) and not job.command.p2 & _KEEP:
        raise Refusal(Status.WARNING, "the card was not pulled in time")
    return OK


def _power_up(job: Job, *, warm: bool) -> Steps[tuple[bytes, Atr]]:
    job.state.require_present(job.unit)
    job.state.active.pop(job.unit, None)
    raw = yield Reset(job.unit, warm)
    job.state.require_present(job.unit)
    try:
        return raw, Atr.parse(raw)
    except ValueError as error:
        raise Refusal(Status.FAILED, str(error)) from None


def _reset_information(atr: bytes, wanted: int) -> bytes:
    """Return the data object with the ATR or its historical bytes, whichever is wanted.

    A memory card's ATR has four bytes, of which the last two are historical [ISO/IEC 7816-10].
    """
    header = memory_header(atr)
    if wanted == _HISTORICAL_BYTES:
        return tlv.encode(0x5F52, header[2:] if header else Atr.parse(atr).historical_bytes)
    return tlv.encode(0x5F41, header or atr) if wanted == _ATR else b""


def _hold_panel(job: Job) -> bool:
    """Reserve the display and the keypad unless P2 asks for no texts, and return whether they were reserved.

    A command without texts still reacts to the cancel key, as long as no other command holds the keypad.
    """
    if job.command.p2 & _SILENT:
        return False
    job.hold(DISPLAY, KEYPAD)
    return True


def _await_user(job: Job, standard: Text, *, stage: int) -> Steps[bool]:
    """Return whether the card came or went in time."""
    shown = _hold_panel(job)
    if shown:
        job.device.display = str(chosen_texts(job, standard)[0])
    if not (seconds := job.first(WAITING_TIME)):
        return False
    outcome = yield Wait(seconds, job.unit, stage=stage)
    # EJECT ICC with the option "keep" always succeeds [SICCT 5.14.6].
    keeps = job.command.ins == _EJECT.ins and job.command.p2 & _KEEP
    if outcome is NoEntry.CANCELLED:
        refusal = aborted(job, outcome, texts.ABORT if shown else None)
        if not keeps:
            raise refusal
    return outcome is NoEntry.ABANDONED


def _is_reset_qualifier(unit: int, p2: int) -> bool:
    if unit == TERMINAL:
        return p2 in (0, _COMPLETE, _REDUCED)
    return p2 & _PPS_MODE != _PPS_MODE and p2 & 0x0F in (0, _ATR, _HISTORICAL_BYTES, _PPS_RESPONSE)


_EJECT = Form(
    "EJECT ICC",
    0x15,
    _eject,
    lambda unit, p2: p2 & _SILENT in (0, _SILENT) and not p2 & 0x01,
    units=SLOTS,
    objects=dialog_objects(1, 1),
    has_context=True,
)
FORMS = [
    Form(
        "RESET CT / ICC",
        0x11,
        _reset,
        _is_reset_qualifier,
        units=range(SLOTS.stop),
        objects={_PPS: Accepted()},
        le=lambda p2: True if p2 & 0x1F else None,
        answer_size=_reset_size,
        flaws=_reset_flaws,
    ),
    Form(
        "REQUEST ICC",
        0x12,
        _request,
        lambda unit, p2: p2 & _SILENT in (0, _SILENT) and p2 & 0x03 != 0x03,
        units=SLOTS,
        objects=dialog_objects(1, 1),
        le=lambda p2: True if p2 & 0x03 else None,
        answer_size=_request_size,
        has_context=True,
    ),
    _EJECT,
]
