"""Sessions, logins and PINs."""

from typing import Any

from vcard.services.pkcs11.application import Application
from vcard.services.pkcs11.calls.table import call
from vcard.services.pkcs11.constants import CKR, Function, Pkcs11Error

_RW_SESSION, _SERIAL_SESSION = 0x02, 0x04
_USER, _CONTEXT_SPECIFIC = 1, 2
_USER_FUNCTIONS, _RW_STATES = 1, 2  # The four CKS_ states are sums of these.


@call(10, "uu", "u")
def open_session(application: Application, slot: int, flags: int) -> tuple[Any, ...]:
    if not flags & _SERIAL_SESSION:
        raise Pkcs11Error(CKR.SESSION_PARALLEL_NOT_SUPPORTED)
    return (application.open_session(slot, writable=bool(flags & _RW_SESSION)),)


@call(11, "u")
def close_session(application: Application, handle: int) -> None:
    application.session(handle)
    application.close_session(handle)


@call(12, "u")
def close_all_sessions(application: Application, slot: int) -> None:
    application.slots.reader(slot)
    for handle, session in tuple(application.sessions.items()):
        if session.slot == slot:
            application.close_session(handle)


@call(13, "u", "uuuu")
def get_session_info(application: Application, handle: int) -> tuple[Any, ...]:
    session = application.session(handle, check=True)
    state = _USER_FUNCTIONS * application.is_logged_in(session.token) + _RW_STATES * session.writable
    return session.slot, state, _SERIAL_SESSION | _RW_SESSION * session.writable, 0


@call(15, "uayay")
def set_pin(application: Application, handle: int, old: bytes, new: bytes) -> None:
    session = application.session(handle)
    if not session.writable:
        raise Pkcs11Error(CKR.SESSION_READ_ONLY)
    if session.token.layout.pin is None:
        raise Pkcs11Error(CKR.FUNCTION_NOT_SUPPORTED)
    session.token.change_pin(_text(old), _text(new))
    if session.token in application.expired:
        application.log_in(session.token, _text(new))


@call(18, "uuay")
def login(application: Application, handle: int, user: int, pin: bytes) -> None:
    session = application.session(handle, check=True)
    token = session.token
    if user == _CONTEXT_SPECIFIC:
        operation = session.operations.get(Function.SIGN)
        if not (operation and token.layout.qualified):
            raise Pkcs11Error(CKR.OPERATION_NOT_INITIALIZED)
        operation.pin = None
        token.confirm(_text(pin))
        operation.pin = _text(pin)
    elif user != _USER:
        raise Pkcs11Error(CKR.USER_TYPE_INVALID)
    elif token.layout.pin is None:
        raise Pkcs11Error(CKR.USER_PIN_NOT_INITIALIZED)
    elif application.is_logged_in(token):
        raise Pkcs11Error(CKR.USER_ALREADY_LOGGED_IN)
    else:
        application.log_in(token, _text(pin))


@call(19, "u")
def logout(application: Application, handle: int) -> None:
    token = application.session(handle).token
    if not application.is_logged_in(token):
        raise Pkcs11Error(CKR.USER_NOT_LOGGED_IN)
    application.log_out(token)


def _text(pin: bytes) -> str:
    return pin.decode("ascii", errors="replace")
