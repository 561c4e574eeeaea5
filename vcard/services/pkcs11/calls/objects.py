"""Finding and reading objects, and the one kind that an application can make: a derived key."""

from typing import Any

from vcard.services.pkcs11.application import Application
from vcard.services.pkcs11.calls.operations import choose
from vcard.services.pkcs11.calls.table import call
from vcard.services.pkcs11.constants import CKA, CKK, CKO, CKR, UNAVAILABLE, Function, Pkcs11Error
from vcard.services.pkcs11.mechanisms import Scheme
from vcard.services.pkcs11.tokens.objects import Attributes, Object
from vcard.services.pkcs11.wire import Attribute, AttributeQuery, MechanismChoice, size_of

MAX_SESSION_OBJECTS = 256
_MAX_VALUE = 1024  # bytes of a label or an ID
_AES_SIZES = (16, 24, 32)
_USES = (CKA.ENCRYPT, CKA.DECRYPT, CKA.SIGN, CKA.VERIFY, CKA.WRAP, CKA.UNWRAP, CKA.DERIVE)
# What a template may set in a derived key.
_DEFAULTS: Attributes = {
    CKA.KEY_TYPE: CKK.GENERIC_SECRET,
    CKA.LABEL: b"",
    CKA.ID: b"",
    CKA.EXTRACTABLE: True,
    **dict.fromkeys((CKA.PRIVATE, CKA.SENSITIVE, CKA.MODIFIABLE, *_USES), False),
}
_FIXED: Attributes = {
    CKA.CLASS: CKO.SECRET_KEY,
    CKA.TOKEN: False,
    CKA.LOCAL: False,
    CKA.KEY_GEN_MECHANISM: UNAVAILABLE,
}


@call(22, "uu")
def destroy_object(application: Application, session: int, handle: int) -> None:
    target = application.object(application.session(session).token, handle)
    if target.attributes[CKA.TOKEN]:
        raise Pkcs11Error(CKR.ACTION_PROHIBITED)
    application.destroy(target)


@call(23, "uu", "u")
def get_object_size(application: Application, session: int, handle: int) -> tuple[Any, ...]:
    """Return the size of the object's readable attributes. PKCS#11 lets each token choose its own measure."""
    target = application.object(application.session(session).token, handle)
    return (sum(map(size_of, target.attributes.values())),)


@call(24, "uufA", "aAu")
def get_attribute_value(application: Application, session: int, handle: int, query: AttributeQuery) -> tuple[Any, ...]:
    """Return the attributes together with the result code.

    The code is not raised, since the caller gets the readable attributes even if others fail.
    """
    target = application.object(application.session(session).token, handle)
    if not query.is_answerable:
        raise Pkcs11Error(CKR.ATTRIBUTE_TYPE_INVALID)
    answers: list[Attribute] = []
    result = CKR.OK
    for kind, room in query.rooms:
        value = target.attributes.get(kind)
        if value is None:
            result = CKR.ATTRIBUTE_SENSITIVE if kind in target.secrets else CKR.ATTRIBUTE_TYPE_INVALID
        elif 0 < room < size_of(value):
            value, result = None, CKR.BUFFER_TOO_SMALL
        answers.append((kind, value))
    return answers, result


@call(26, "uaA")
def find_objects_init(application: Application, handle: int, template: list[Attribute]) -> None:
    session = application.session(handle, check=True)
    application.refuse_expired(session.token)
    if session.found is not None:
        raise Pkcs11Error(CKR.OPERATION_ACTIVE)
    session.found = [
        application.handle(session.token, each)
        for each in application.visible(session.token)
        if all(kind in each.attributes and each.attributes[kind] == value for kind, value in template)
    ]


@call(27, "ufu", "au")
def find_objects(application: Application, handle: int, room: int) -> tuple[Any, ...]:
    session = application.session(handle)
    if session.found is None:
        raise Pkcs11Error(CKR.OPERATION_NOT_INITIALIZED)
    batch, session.found = session.found[:room], session.found[room:]
    return (batch,)


@call(28, "u")
def find_objects_final(application: Application, handle: int) -> None:
    session = application.session(handle)
    if session.found is None:
        raise Pkcs11Error(CKR.OPERATION_NOT_INITIALIZED)
    session.found = None


@call(62, "uMuaA", "u")
def derive_key(
    application: Application, handle: int, choice: MechanismChoice | None, base: int, template: list[Attribute]
) -> tuple[Any, ...]:
    session = application.session(handle)
    if choice is None:
        raise Pkcs11Error(CKR.ARGUMENTS_BAD)
    _, key = choose(application, session, Function.DERIVE, choice, base)
    attributes, size = _derived(template, key.size)
    if sum(len(each.objects) for each in application.sessions.values()) >= MAX_SESSION_OBJECTS:
        raise Pkcs11Error(CKR.DEVICE_MEMORY)
    secret = session.token.compute(application.login(session.token), key, Scheme.AGREE, choice.parameters[2])
    if attributes[CKA.SENSITIVE] or not attributes[CKA.EXTRACTABLE]:
        derived = Object(attributes, frozenset({CKA.VALUE}))
    else:
        derived = Object(attributes | {CKA.VALUE: secret[-size:]})  # Truncation removes the leading bytes.
    session.objects.append(derived)
    return (application.handle(session.token, derived),)


def _derived(template: list[Attribute], secret_size: int) -> tuple[Attributes, int]:
    attributes = _DEFAULTS | _FIXED
    for kind, value in template:
        if kind not in attributes and kind != CKA.VALUE_LEN:
            raise Pkcs11Error(CKR.ATTRIBUTE_TYPE_INVALID)
        if value is None or size_of(value) > _MAX_VALUE:
            raise Pkcs11Error(CKR.ATTRIBUTE_VALUE_INVALID)
        if _FIXED.get(kind, value) != value:
            raise Pkcs11Error(CKR.TEMPLATE_INCONSISTENT)
        attributes[kind] = value
    is_aes = attributes[CKA.KEY_TYPE] == CKK.AES
    if is_aes and CKA.VALUE_LEN not in attributes:
        raise Pkcs11Error(CKR.TEMPLATE_INCOMPLETE)
    size = attributes.setdefault(CKA.VALUE_LEN, secret_size)
    assert isinstance(size, int)
    fits = size in _AES_SIZES if is_aes else attributes[CKA.KEY_TYPE] == CKK.GENERIC_SECRET
    if not (fits and 0 < size <= secret_size):
        raise Pkcs11Error(CKR.TEMPLATE_INCONSISTENT)
    attributes[CKA.ALWAYS_SENSITIVE] = attributes[CKA.SENSITIVE]
    attributes[CKA.NEVER_EXTRACTABLE] = not attributes[CKA.EXTRACTABLE]
    return attributes, size
