"""CHANGE REFERENCE DATA [4.8.1]. A PIN travels as its ASCII digits."""

import hmac

from cos.dialects.gateway.key_access import search
from cos.dialects.gateway.life_cycle import CHANGE_PIN, SET_PIN
from cos.dialects.gateway.objects import MAX_PIN_LENGTH, MIN_PIN_LENGTH, SystemPin
from cos.engine.context import Context
from cos.engine.dialect import PRESENT, handles
from cos.model.life_cycle import LifeCycle
from cos.wire.status import SW, Refusal

_NO_RETRY_LIMIT = 0x0F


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
    if not hmac.compare_digest(data[: len(old)], old):
        raise Refusal(SW.COUNTER | _NO_RETRY_LIMIT, f"the old value of {pin.name} is wrong")
    _store(context, pin, data[len(old) :])


def find_pin(context: Context, reference: int) -> SystemPin:
    pin = search(context, "password", reference, SystemPin)
    if pin is None:
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"there is no PIN {reference:02X}")
    return pin


def _store(context: Context, pin: SystemPin, new: bytes) -> None:
    if not MIN_PIN_LENGTH <= len(new) <= MAX_PIN_LENGTH:
        raise Refusal(SW.DATA_DOES_NOT_FIT, f"{pin.name} has {MIN_PIN_LENGTH} to {MAX_PIN_LENGTH} digits")
    if not new.isdigit():
        raise Refusal(SW.WRONG_DATA, f"{pin.name} consists of ASCII digits")
    context.write(pin, secret=new.decode(), life_cycle=LifeCycle.ACTIVE)
