"""CHANGE REFERENCE DATA [4.8.1]. A PIN travels as its ASCII digits."""

import hmac
from collections.abc import Iterator
from contextlib import contextmanager

from cos.dialects.gateway.history import History
from cos.dialects.gateway.key_access import check_reach, search
from cos.dialects.gateway.life_cycle import CHANGE_PIN, SET_PIN
from cos.dialects.gateway.objects import MAX_PIN_LENGTH, MIN_PIN_LENGTH, QUICK_GUESSES, SystemPin
from cos.engine.cautions import Caution
from cos.engine.context import Context
from cos.engine.dialect import PRESENT, handles
from cos.model.life_cycle import LifeCycle
from cos.wire.status import SW, Refusal

_WRONG_PIN = SW.COUNTER | 0x0F  # there is no retry limit
_SLOW_GUESS_SECONDS = 1.0  # so that trying all PINs of ten digits takes three centuries

LONG_PIN = Caution("pin-longer-than-10", "TR-03109-2 table 153", "use 10 digits: the longest PIN is the maker's choice")


@handles(SET_PIN, data=PRESENT, name="CHANGE REFERENCE DATA")
def set_pin(context: Context) -> None:
    pin = find_pin(context, context.command.p2)
    context.require(pin)
    _store(context, pin, context.command.data)


@handles(CHANGE_PIN, data=PRESENT, name="CHANGE REFERENCE DATA")
def change_pin(context: Context) -> None:
    pin = find_pin(context, context.command.p2)
    context.require(pin)
    data, old = context.command.data, pin.secret.encode()
    with guess(context, pin):
        if not hmac.compare_digest(data[: len(old)], old):
            raise Refusal(_WRONG_PIN, f"the old value of {pin.name} is wrong")
    _store(context, pin, data[len(old) :])
    context.channel.extension(History).pin_changed_in = context.protection


@contextmanager
def guess(context: Context, pin: SystemPin) -> Iterator[None]:
    """Count wrong guesses for a block that checks the PIN. After many, each is slow until one is right [3.2.7.2]."""
    wrong = pin.wrong_guesses
    if wrong == QUICK_GUESSES and context.card.pause:
        context.card.pause(_SLOW_GUESS_SECONDS)
    if wrong:
        # Written before the check, so that if the write fails, any status that the check has granted is undone with it.
        context.write(pin, wrong_guesses=0)
    try:
        yield
    except Refusal as refusal:
        if refusal.status in (_WRONG_PIN, SW.AUTHENTICATION_FAILED):
            context.write(pin, wrong_guesses=min(wrong + 1, QUICK_GUESSES))
            context.commit()
        raise


def find_pin(context: Context, reference: int) -> SystemPin:
    pin = search(context, "password", reference, SystemPin)
    if pin is None:
        pins = [each for each in context.system.root.children if isinstance(each, SystemPin)]
        cure = "".join(f"; {each.name} has the reference {each.identifier:02X}" for each in pins)
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"there is no PIN {reference:02X}{cure}")
    check_reach(context, pin, reference.to_bytes())
    return pin


def _store(context: Context, pin: SystemPin, new: bytes) -> None:
    if not MIN_PIN_LENGTH <= len(new) <= MAX_PIN_LENGTH:
        raise Refusal(SW.DATA_DOES_NOT_FIT, f"{pin.name} has {MIN_PIN_LENGTH} to {MAX_PIN_LENGTH} digits")
    if not new.isdigit():
        raise Refusal(SW.WRONG_DATA, f"{pin.name} consists of ASCII digits")
    context.caution(LONG_PIN, when=len(new) > MIN_PIN_LENGTH)
    context.write(pin, secret=new.decode(), life_cycle=LifeCycle.ACTIVE)
