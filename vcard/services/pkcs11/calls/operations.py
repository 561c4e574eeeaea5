"""Signing, deciphering, hashing and random numbers."""

import hashlib
from functools import partial
from typing import Any

from vcard.services.pkcs11.application import Application, Operation, Session
from vcard.services.pkcs11.calls.slots import offered
from vcard.services.pkcs11.calls.table import call
from vcard.services.pkcs11.constants import CKA, CKR, Function, Pkcs11Error
from vcard.services.pkcs11.mechanisms import MECHANISMS, Mechanism, Scheme
from vcard.services.pkcs11.tokens.objects import KeyPair
from vcard.services.pkcs11.wire import MechanismChoice

MAX_RANDOM = 0x10000
_USES = {Function.SIGN: CKA.SIGN, Function.DECRYPT: CKA.DECRYPT, Function.DERIVE: CKA.DERIVE}


def choose(
    application: Application, session: Session, function: Function, choice: MechanismChoice, handle: int
) -> tuple[Mechanism, KeyPair]:
    """Check that this application may use the key in this way."""
    token = session.token
    mechanism = MECHANISMS.get((function, choice.kind))
    if mechanism is None or mechanism.scheme is None:
        raise Pkcs11Error(CKR.MECHANISM_INVALID)
    if token.layout.pin is not None and not application.login(token):
        application.refuse_expired(token)
        raise Pkcs11Error(CKR.USER_NOT_LOGGED_IN)
    target = application.object(token, handle, CKR.KEY_HANDLE_INVALID)
    if target.key is None or not target.attributes[_USES[function]]:
        raise Pkcs11Error(CKR.KEY_FUNCTION_NOT_PERMITTED)
    if mechanism.scheme not in target.key.schemes:
        suits = mechanism.scheme.key_type is target.key.key_type
        raise Pkcs11Error(CKR.MECHANISM_INVALID if suits else CKR.KEY_TYPE_INCONSISTENT)
    mechanism.check(choice.parameters)
    return mechanism, target.key


def _begin(
    function: Function, application: Application, handle: int, choice: MechanismChoice | None, key_handle: int = 0
) -> None:
    session = application.session(handle)
    if choice is None:  # This is how PKCS#11 3.0 cancels.
        session.operations.pop(function, None)
        return
    if function in session.operations:
        raise Pkcs11Error(CKR.OPERATION_ACTIVE)
    key: KeyPair | None = None
    if function is not Function.DIGEST:
        mechanism, key = choose(application, session, function, choice, key_handle)
    elif (function, choice.kind) in offered(session.token):
        mechanism = MECHANISMS[function, choice.kind]
    else:
        raise Pkcs11Error(CKR.MECHANISM_INVALID)
    session.operations[function] = Operation(mechanism, key, hashlib.new(mechanism.hash) if mechanism.hash else None)


def _take(application: Application, handle: int, function: Function) -> tuple[Session, Operation]:
    """Any failure ends an operation, so it is taken from its session, and put back if it goes on."""
    session = application.session(handle)
    operation = session.operations.pop(function, None)
    if operation is None:
        raise Pkcs11Error(CKR.OPERATION_NOT_INITIALIZED)
    return session, operation


def _update(function: Function, application: Application, handle: int, part: bytes) -> None:
    session, operation = _take(application, handle, function)
    if not operation.hasher:
        raise Pkcs11Error(CKR.FUNCTION_NOT_SUPPORTED)  # The mechanisms without a hash are for a single part.
    operation.hasher.update(part)
    operation.in_parts = True
    session.operations[function] = operation


def _whole(function: Function, application: Application, handle: int, data: bytes, room: int) -> tuple[Any, ...]:
    session, operation = _take(application, handle, function)
    if operation.in_parts:
        raise Pkcs11Error(CKR.OPERATION_ACTIVE)
    return (_finish(application, session, operation, data, room),)


def _final(function: Function, application: Application, handle: int, room: int) -> tuple[Any, ...]:
    session, operation = _take(application, handle, function)
    if not operation.hasher:
        raise Pkcs11Error(CKR.FUNCTION_NOT_SUPPORTED)
    return (_finish(application, session, operation, b"", room),)


def _finish(application: Application, session: Session, operation: Operation, data: bytes, room: int) -> bytes | int:
    """The result, or its size if there is no room. That leaves the operation active, and costs the card nothing."""
    mechanism, key = operation.mechanism, operation.key
    size: int = key.size * (2 if mechanism.scheme is Scheme.SIGN_ECDSA else 1) if key else operation.hasher.digest_size
    if room >= size or (room and mechanism.function is Function.DECRYPT):  # Only the card knows how long a text is.
        if not (operation.result and operation.result[0] == data):
            operation.result = data, _compute(application, session, operation, data)
        if mechanism.function is Function.SIGN and len(operation.result[1]) != size:
            raise Pkcs11Error(CKR.DEVICE_ERROR)  # The card's answer has arrived in part.
        size = len(operation.result[1])
        if room >= size:
            return operation.result[1]
    session.operations[mechanism.function] = operation
    return size


def _compute(application: Application, session: Session, operation: Operation, data: bytes) -> bytes:
    mechanism, key, token = operation.mechanism, operation.key, session.token
    if operation.hasher:
        operation.hasher.update(data)
        data = operation.hasher.digest()
    if key is None or mechanism.scheme is None:
        return data
    if token.layout.qualified and operation.pin is None:
        raise Pkcs11Error(CKR.USER_NOT_LOGGED_IN)
    data = mechanism.for_card(data, key.size)
    return token.compute(application.login(token), key, mechanism.scheme, data, operation.pin)


call(33, "uMu")(partial(_begin, Function.DECRYPT))
call(34, "uayfy", "ay")(partial(_whole, Function.DECRYPT))
call(37, "uM")(partial(_begin, Function.DIGEST))
call(38, "uayfy", "ay")(partial(_whole, Function.DIGEST))
call(39, "uay")(partial(_update, Function.DIGEST))
call(41, "ufy", "ay")(partial(_final, Function.DIGEST))
call(42, "uMu")(partial(_begin, Function.SIGN))
call(43, "uayfy", "ay")(partial(_whole, Function.SIGN))
call(44, "uay")(partial(_update, Function.SIGN))
call(45, "ufy", "ay")(partial(_final, Function.SIGN))


@call(63, "uay")
def seed_random(application: Application, handle: int, seed: bytes) -> None:
    application.session(handle)
    raise Pkcs11Error(CKR.RANDOM_SEED_NOT_SUPPORTED)


@call(64, "ufy", "ay")
def generate_random(application: Application, handle: int, size: int) -> tuple[Any, ...]:
    token = application.session(handle).token
    if size > MAX_RANDOM:
        raise Pkcs11Error(CKR.ARGUMENTS_BAD)
    return (token.random(size),)
