"""Signing, enciphering, deciphering, hashing and random numbers."""

import hashlib
from functools import partial
from typing import Any

from vcard.services.pkcs11.application import Application, Operation, Session
from vcard.services.pkcs11.calls.slots import offered
from vcard.services.pkcs11.calls.table import call
from vcard.services.pkcs11.constants import CKR, Function, Pkcs11Error
from vcard.services.pkcs11.mechanisms import MECHANISMS, Mechanism, Scheme
from vcard.services.pkcs11.tokens.objects import USES, KeyPair
from vcard.services.pkcs11.wire import MechanismChoice

MAX_RANDOM = 0x10000


def choose(
    application: Application, session: Session, function: Function, choice: MechanismChoice, handle: int
) -> tuple[Mechanism, KeyPair]:
    """Return the chosen mechanism and key, after checking that this application may use the key in this way."""
    token = session.token
    mechanism = MECHANISMS.get((function, choice.kind))
    if mechanism is None or mechanism.scheme is None:
        raise Pkcs11Error(CKR.MECHANISM_INVALID)
    if function is not Function.ENCRYPT and token.layout.pin is not None and not application.login(token):
        application.refuse_expired(token)
        raise Pkcs11Error(CKR.USER_NOT_LOGGED_IN)
    target = application.object(token, handle, CKR.KEY_HANDLE_INVALID)
    if target.key is None or not target.attributes.get(USES[function]):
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


def _take(application: Application, handle: int, function: Function, *, in_parts: bool) -> tuple[Session, Operation]:
    """Remove the active operation from its session, and return both.

    Any failure must end an operation, so the caller puts it back only if it goes on.
    """
    session = application.session(handle)
    operation = session.operations.pop(function, None)
    if operation is None:
        raise Pkcs11Error(CKR.OPERATION_NOT_INITIALIZED)
    if operation.in_parts not in (None, in_parts):
        raise Pkcs11Error(CKR.OPERATION_ACTIVE)
    if in_parts and not operation.hasher:
        raise Pkcs11Error(CKR.FUNCTION_NOT_SUPPORTED)  # The mechanisms without a hash are for a single part.
    operation.in_parts = in_parts
    return session, operation


def _update(function: Function, application: Application, handle: int, part: bytes, room: int = 0) -> None:
    """Hash one more part of the data. `room` is unused: only ciphers send it, and `_take` refuses them."""
    session, operation = _take(application, handle, function, in_parts=True)
    operation.hasher.update(part)
    session.operations[function] = operation


def _whole(function: Function, application: Application, handle: int, data: bytes, room: int) -> tuple[Any, ...]:
    session, operation = _take(application, handle, function, in_parts=False)
    return (_finish(application, session, operation, data, room),)


def _final(function: Function, application: Application, handle: int, room: int) -> tuple[Any, ...]:
    session, operation = _take(application, handle, function, in_parts=True)
    return (_finish(application, session, operation, b"", room),)


def _finish(application: Application, session: Session, operation: Operation, data: bytes, room: int) -> bytes | int:
    """Return the operation's result, or only its size if the caller's buffer is too small.

    In the second case the operation stays active, and the caller can ask again without a second use of the key.
    """
    mechanism, key = operation.mechanism, operation.key
    size: int = key.size * (2 if mechanism.scheme is Scheme.SIGN_ECDSA else 1) if key else operation.hasher.digest_size
    # The length of a plaintext is known only after the card has deciphered it.
    if room >= size or (room and mechanism.function is Function.DECRYPT):
        if not (operation.result and operation.result[0] == data):
            operation.result = data, _compute(application, session, operation, data)
        if mechanism.function is Function.SIGN and len(operation.result[1]) != size:
            raise Pkcs11Error(CKR.DEVICE_ERROR)  # The card's answer was cut short.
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
    if mechanism.function is Function.ENCRYPT:
        return key.encipher(mechanism.scheme, data)
    if token.layout.qualified and operation.pin is None:
        raise Pkcs11Error(CKR.USER_NOT_LOGGED_IN)
    data = mechanism.for_card(data, key.size)
    return token.compute(application.login(token), key, mechanism.scheme, data, operation.pin)


def _enter(function: Function, begin: int, whole: int, update: int, final: int) -> None:
    """Register an operation's four calls (such as C_SignInit, C_Sign, C_SignUpdate, C_SignFinal) by their numbers."""
    is_cipher = function in (Function.ENCRYPT, Function.DECRYPT)
    call(begin, "uM" if function is Function.DIGEST else "uMu")(partial(_begin, function))
    call(whole, "uayfy", "ay", continues=function)(partial(_whole, function))
    call(update, "uayfy" if is_cipher else "uay", continues=function)(partial(_update, function))
    call(final, "ufy", "ay", continues=function)(partial(_final, function))


_enter(Function.ENCRYPT, 29, 30, 31, 32)
_enter(Function.DECRYPT, 33, 34, 35, 36)
_enter(Function.DIGEST, 37, 38, 39, 41)
_enter(Function.SIGN, 42, 43, 44, 45)


@call(40, "uu")
def digest_key(application: Application, handle: int, key: int) -> None:
    """Refuse C_DigestKey, since the token hashes no key. Like any failure, that ends the operation."""
    session, _ = _take(application, handle, Function.DIGEST, in_parts=True)
    application.object(session.token, key, CKR.KEY_HANDLE_INVALID)
    raise Pkcs11Error(CKR.KEY_INDIGESTIBLE)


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
