"""The encoding of p11-kit's remote protocol, version 0, from its rpc-message.c.

Each message has a signature, whose letters give the types of its values: `u` a number, `y` a byte, `v` a version, `s` a
string, `M` a mechanism, `A` an attribute. The prefix `a` makes an array of that type. The prefix `f` stands for the
size of the caller's buffer for such an array, which this package calls its room.
"""

import contextlib
import functools
import re
import struct
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from vcard.services.pkcs11.codings import TEMPLATES, Coding, codings_for
from vcard.services.pkcs11.constants import CKA, CKM, CKR, Pkcs11Error

VERSION = b"\x00"
HEADER = struct.Struct(">III")  # a code to echo, the length of options that nobody uses, the length of the body

Value = bool | int | bytes | tuple[int, ...]
Attribute = tuple[int, Value | None]

_NONE = 0xFFFFFFFF  # in place of a string's length, or of a mechanism
_MAX_ITEMS = 256  # The most list items in one call. Decoded, an item takes many times more memory than on the wire.
_PART = re.compile("[af]?.")
_ULONG_SIZE = struct.calcsize("L")
_TEMPLATE_WORDS = tuple(each.to_bytes(4) for each in TEMPLATES)
_PARAMETERS: dict[int, str] = {
    CKM.RSA_PKCS_PSS: "uuu",
    CKM.SHA256_RSA_PKCS_PSS: "uuu",
    CKM.RSA_PKCS_OAEP: "uuus",
    CKM.ECDH1_DERIVE: "uss",
}
_KNOWN_MECHANISMS = frozenset(CKM)


class MalformedError(Exception):
    """The client sent something that no release of p11-kit sends."""


class MechanismChoice(NamedTuple):
    """CK_MECHANISM, with the fields of its parameter."""

    kind: int
    parameters: tuple[Any, ...] = ()


class AttributeQuery(NamedTuple):
    """The attributes that a caller asks for, each with the size of its buffer."""

    rooms: list[tuple[int, int]]
    is_answerable: bool  # Before 0.25.4, p11-kit turns an answer that names a template into CKR_DEVICE_ERROR.


def read_call(body: bytes) -> tuple[int, bytes, bytes]:
    """Return the call's number, its signature and its coded arguments."""
    end = 8 + int.from_bytes(body[4:8])
    if end > len(body):
        raise MalformedError("the call ends before its arguments")
    return int.from_bytes(body[:4]), body[8:end], body[end:]


def read_arguments(signature: str, coded: bytes, version: int) -> list[Any]:
    """Decode a call's arguments with the first coding that fits, since the client's `version` is only a hint."""
    *likelier, last = codings_for(version)
    for coding in likelier:
        with contextlib.suppress(MalformedError):
            return _Reader(coded, coding).all(signature)
    return _Reader(coded, last).all(signature)


def write_frame(code: int, call: int, signature: str, values: Sequence[Any]) -> bytes:
    """Encode a response. A number in place of an array sends only the array's length, to answer a size query."""
    body, writers = _writing(call, signature)
    for index, write in enumerate(writers):
        body += write(values[index])
    return HEADER.pack(code, 0, len(body)) + body


def size_of(value: Value) -> int:
    """Return the size of an attribute's value in the application's memory."""
    if isinstance(value, bool):
        return 1
    if isinstance(value, int):
        return _ULONG_SIZE
    return len(value) * (_ULONG_SIZE if isinstance(value, tuple) else 1)


@functools.cache
def _writing(call: int, signature: str) -> tuple[bytes, list[Callable[[Any], bytes]]]:
    return call.to_bytes(4) + _string(signature.encode()), [_WRITERS[part] for part in _PART.findall(signature)]


@functools.cache
def _reading(signature: str) -> list[Callable[["_Reader"], Any]]:
    return [_READERS[part] for part in _PART.findall(signature)]


class _Reader:
    def __init__(self, data: bytes, coding: Coding) -> None:
        self._data = data
        self._coding = coding
        self._items_read = 0
        self.offset = 0

    def all(self, signature: str) -> list[Any]:
        values = [read(self) for read in _reading(signature)]
        if self.offset != len(self._data):
            raise MalformedError("the call goes on after its last argument")
        return values

    def _integer(self, size: int) -> int:
        start = self.offset
        self.offset = end = start + size
        if end > len(self._data):
            raise MalformedError("the call ends inside a number")
        return int.from_bytes(self._data[start:end])

    def _items(self) -> range:
        count = self.count()
        if count > len(self._data):
            raise MalformedError("the call ends inside a list")
        self._items_read += count
        if self._items_read > _MAX_ITEMS:
            raise Pkcs11Error(CKR.ARGUMENTS_BAD)
        return range(count)

    def byte(self) -> int:
        return self._integer(1)

    def count(self) -> int:
        return self._integer(4)

    def number(self) -> int:
        return self._integer(8)

    def string(self) -> bytes:
        size = self._integer(4)
        if size == _NONE:
            return b""
        self.offset += size
        if self.offset > len(self._data):
            raise MalformedError("the call ends inside a string")
        return self._data[self.offset - size : self.offset]

    def byte_array(self) -> bytes:
        if self.byte():
            return self.string()
        if self.count():
            raise Pkcs11Error(CKR.ARGUMENTS_BAD)  # A null pointer with a length.
        return b""

    def room(self) -> int:
        """Read the size of the caller's buffer.

        From 0.25 on, p11-kit encodes an empty buffer specially. It is answered like a size query.
        """
        room = self.count()
        return 0 if room == _NONE else room

    def mechanism(self) -> MechanismChoice | None:
        kind = self.count()
        is_flagged = self._coding.flags_parameters
        if kind == _NONE:
            return None
        if kind == 0 and not is_flagged and not self._data.startswith(_NONE.to_bytes(4), self.offset):
            return None  # 0.25.0 to 0.25.2 cancel with a bare 0.
        if kind not in _KNOWN_MECHANISMS:
            raise Pkcs11Error(CKR.MECHANISM_INVALID)  # The length of an unknown mechanism's parameters cannot be told.
        fields = _PARAMETERS.get(kind, "")
        if not fields and not is_flagged and self.count() != _NONE:
            raise MalformedError("the mechanism takes no parameters")
        if not fields or (is_flagged and not self.byte()):
            return MechanismChoice(kind)
        return MechanismChoice(kind, tuple(_READERS[field](self) for field in fields))

    def attribute_query(self) -> AttributeQuery:
        """Read the attributes that the caller asks for. They are always a call's last argument."""
        rooms, is_answerable = [], True
        for _ in self._items():
            kind, room = self.count(), self.count()
            if kind in TEMPLATES and not self._skip_nested_rooms():
                # 0.25.4 and 0.25.5 always send nested buffer sizes, so the client is either older or newer than those.
                is_answerable = self._coding.flags_parameters
            rooms.append((kind, room))
        return AttributeQuery(rooms, is_answerable)

    def _skip_nested_rooms(self) -> bool:
        """Skip the buffer sizes that are listed inside a template attribute, and return whether there was a list.

        They are not needed, since none of the tokens' objects has a template.
        """
        if not self._has_nested_count():
            return False
        left = self.count()
        while left:
            kind, _ = self.count(), self.count()
            left += (self.count() if kind in TEMPLATES and self._has_nested_count() else 0) - 1
        return True

    def _has_nested_count(self) -> bool:
        """Tell whether a count of nested attributes follows a template attribute.

        From 0.25.6 on, that depends on a pointer that is not sent, so only the alignment shows it. Everything else
        comes in pairs of 32-bit words (type and buffer size), so a count makes the number of words before the next
        template, or before the end, odd.
        """
        end = self.offset
        while end + 4 <= len(self._data) and not self._data.startswith(_TEMPLATE_WORDS, end):
            end += 4
        return (end - self.offset) % 8 == 4

    def attributes(self, *, nested: bool = False) -> list[Attribute]:
        return [self._attribute(nested) for _ in self._items()]

    def _attribute(self, nested: bool) -> Attribute:
        kind = self.count()
        if not self.byte():
            return kind, None
        self.count()  # The value's size in the application.
        if kind in self._coding.booleans:
            return kind, bool(self.byte())
        if kind in self._coding.numbers:
            return kind, self.number()
        if kind == CKA.ALLOWED_MECHANISMS:
            return kind, tuple(self.number() for _ in self._items())
        if kind not in self._coding.templates:
            return kind, self.string()
        if nested:
            raise Pkcs11Error(CKR.ATTRIBUTE_VALUE_INVALID)
        self.attributes(nested=True)  # Skipped, since none of the tokens' objects has a template.
        return kind, None


def _string(data: bytes) -> bytes:
    return len(data).to_bytes(4) + data


def _number(number: int) -> bytes:
    return number.to_bytes(8)


def _numbers(numbers: Sequence[int]) -> bytes:
    return len(numbers).to_bytes(4) + b"".join(map(_number, numbers))


def _array(write: Callable[[Any], bytes], content: Any) -> bytes:
    return b"\x00" + content.to_bytes(4) if isinstance(content, int) else b"\x01" + write(content)


def _attributes(attributes: Sequence[Attribute]) -> bytes:
    return len(attributes).to_bytes(4) + b"".join(kind.to_bytes(4) + _value(value) for kind, value in attributes)


def _value(value: Value | None) -> bytes:
    if value is None:
        return b"\x00"
    writers: dict[type, Callable[[Any], bytes]] = {bool: int.to_bytes, bytes: _string, tuple: _numbers}
    return b"\x01" + size_of(value).to_bytes(4) + writers.get(type(value), _number)(value)


_READERS: dict[str, Callable[[_Reader], Any]] = {
    "u": _Reader.number,
    "y": _Reader.byte,
    "s": _Reader.string,
    "M": _Reader.mechanism,
    "ay": _Reader.byte_array,
    "aA": _Reader.attributes,
    "fy": _Reader.room,
    "fu": _Reader.count,
    "fA": _Reader.attribute_query,
}
_WRITERS: dict[str, Callable[[Any], bytes]] = {
    "u": _number,
    "v": bytes,
    "s": _string,
    "ay": functools.partial(_array, _string),
    "au": functools.partial(_array, _numbers),
    "aA": _attributes,
}
