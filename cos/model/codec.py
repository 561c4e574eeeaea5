"""Turns objects into JSON values and back, led by their dataclass fields (see docs/reference/card-files.md).

Reading is strict, since the values come from users' files and from LOAD APPLICATION.
"""

import json
import re
import typing
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, fields
from datetime import date
from enum import Enum, StrEnum
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar

from cos.crypto.curves import CURVES, Curve
from cos.crypto.rsa import RsaPrivateKey
from cos.model.access.conditions import Condition
from cos.model.access.modes import Mode, parse_mode
from cos.model.access.parser import parse_condition
from cos.model.access.rules import Rules, parse_scope
from cos.model.errors import CapacityError, ModelError
from cos.model.keys import check_factors
from cos.model.objects import CardObject, Identifier
from cos.model.system import MAX_OBJECTS

MAX_NESTING = 16
MAX_ENTRIES = MAX_OBJECTS  # of any one list or table
_TOP = "the top level"
_LARGEST_DECIMAL = 2**53  # Larger numbers are written in hex, since not every JSON reader holds them exactly.
_HEXADECIMAL = re.compile("[0-9A-Fa-f]{1,2048}")

T = TypeVar("T")


def encode(value: object) -> Any:
    match value:
        case Enum():
            return _spelling(value)
        case int() if value >= _LARGEST_DECIMAL:
            return f"{value:X}"
        case None | int() | str():
            return value
        case bytes():
            return value.hex().upper()
        case tuple():
            return [encode(item) for item in value]
        case Rules():
            return {
                str(scope): {str(mode): str(condition) for mode, condition in table.items()}
                for scope, table in value.tables.items()
            }
        case Mapping():
            return {str(key): encode(item) for key, item in value.items()}
        case Curve():
            return value.name
        case Condition() | date():
            return str(value)
    return encode_attributes(value)


def encode_attributes(value: object, *, without: str | None = None) -> dict[str, Any]:
    """Encode a dataclass, or all of it but one attribute."""
    kind: type = type(value)
    encoded = {"kind": value.kind} if isinstance(value, CardObject) else {}
    for name, hint in _hints(kind).items():
        if name != without:
            item = getattr(value, name)
            encoded[name] = _hexadecimal(item) if item is not None and hint in _IDENTIFIERS else encode(item)
    return encoded


def decode(value: object, into: type[T], kinds: Iterable[type[CardObject]]) -> T:
    """Build an `into` whose objects are of the given kinds, or raise ModelError."""
    return typing.cast(T, _Decoder(kinds).read(value, into, "", 0))


def parse_json(text: bytes | str) -> Any:
    """Parse JSON, but refuse a duplicate key, of which `json` would silently keep only the last."""

    def unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
        members = dict(pairs)
        if len(members) != len(pairs):
            raise ValueError("a key occurs twice in one object")
        return members

    try:
        return json.loads(text, object_pairs_hook=unique)
    except RecursionError:
        raise ModelError("the JSON is nested too deeply") from None
    except ValueError as error:
        raise ModelError(f"the JSON is not valid: {error}") from None


class _TooManyEntriesError(ValueError):
    pass


class _Decoder:
    def __init__(self, kinds: Iterable[type[CardObject]]) -> None:
        self._kinds = {kind.kind: kind for kind in kinds}
        self._objects = 0

    def read(self, value: object, hint: Any, where: str, depth: int) -> object:
        if depth > MAX_NESTING:
            raise CapacityError(f"{where}: nested too deeply")
        try:
            return self._convert(value, hint, where, depth + 1)
        except _TooManyEntriesError as error:
            raise CapacityError(f"{where or _TOP}: {error}") from None
        except ModelError:
            raise
        except ValueError as error:
            raise ModelError(f"{where or _TOP}: {error}") from None

    def _convert(self, value: object, hint: Any, where: str, depth: int) -> object:
        if scalar := _SCALARS.get(hint):
            return scalar(value)
        origin, arguments = typing.get_origin(hint), typing.get_args(hint)
        if origin in (UnionType, typing.Union):
            if value is None and NoneType in arguments:
                return None
            return self._convert(value, _member(value, arguments), where, depth)
        if origin is tuple:
            return tuple(self.read(item, arguments[0], where, depth) for item in _typed(value, list))
        if origin is Mapping:
            return {
                _key(key, arguments[0]): self.read(item, arguments[1], where, depth)
                for key, item in _typed(value, dict).items()
            }
        if issubclass(hint, Enum):
            return _choice(value, _spellings(hint))
        if issubclass(hint, Condition):
            return _typed(parse_condition(_typed(value, str)), hint)
        members = dict(_typed(value, dict))
        if issubclass(hint, CardObject):
            self._objects += 1
            if self._objects > MAX_OBJECTS:
                raise CapacityError(f"a card holds {MAX_OBJECTS} objects at most")
            allowed = {name: kind for name, kind in self._kinds.items() if issubclass(kind, hint)}
            hint = _choice(members.pop("kind", None), allowed)
            name = members.get("name")
            where = ascii(name)[:66].strip("'") if isinstance(name, str) else where
        return self._build(hint, members, where, depth)

    def _build(self, kind: type, members: dict[str, object], where: str, depth: int) -> object:
        hints = _hints(kind)
        if unknown := members.keys() - hints.keys():
            raise ModelError(f"{where or _TOP}: unknown attribute {min(unknown)[:40]!r}")
        if missing := _required(kind) - members.keys():
            raise ModelError(f"{where or _TOP}: the attribute {min(missing)!r} is missing")
        values = {
            name: self.read(item, hints[name], f"{where} {name}".lstrip(), depth) for name, item in members.items()
        }
        built = kind(**values)
        if isinstance(built, RsaPrivateKey):
            check_factors(built)
        return built


@cache
def _hints(kind: type) -> dict[str, Any]:
    """The stored attributes of a dataclass, with their types."""
    hints = typing.get_type_hints(kind, include_extras=True)
    return {each.name: hints[each.name] for each in fields(kind) if each.init}


@cache
def _required(kind: type) -> set[str]:
    return {each.name for each in fields(kind) if each.init and each.default is each.default_factory is MISSING}


def _member(value: object, union: tuple[Any, ...]) -> Any:
    """Choose the type in a union that the value is meant to be: conditions by their text, others by their keys."""
    members = [member for member in union if member is not NoneType]
    for member in members[:-1]:
        if issubclass(member, Condition):
            if isinstance(parse_condition(_typed(value, str)), member):
                return member
        elif _typed(value, dict).keys() <= _hints(member).keys():
            return member
    return members[-1]


def _typed(value: object, kind: type[T]) -> T:
    if type(value) is not kind:
        names: dict[type, str] = {
            bool: "true or false",
            dict: "an object",
            int: "a number without a point or quotes",
            list: "a list",
            str: "text",
        }
        raise ValueError(f"expected {names.get(kind, kind.__name__.lower())}")
    if isinstance(value, list | dict) and len(value) > MAX_ENTRIES:
        raise _TooManyEntriesError(f"more than {MAX_ENTRIES} entries")
    return value


def _choice(value: object, options: Mapping[str, T]) -> T:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"expected one of {', '.join(options)}")
    return options[value]


def _key(text: str, kind: type) -> object:
    if kind is int and not re.fullmatch("0|[1-9][0-9]{0,8}", text):
        raise ValueError("expected numbers as keys")
    return kind(text)


def _spelling(member: Enum) -> str:
    return member.value if isinstance(member, StrEnum) else member.name.lower()


@cache
def _spellings(kind: type[Enum]) -> dict[str, Enum]:
    return {_spelling(member): member for member in kind}


def _hexadecimal(number: int) -> str:
    return f"{number:02X}" if number < 0x100 else f"{number:04X}"


def _read_hexadecimal(value: object) -> int:
    if not _HEXADECIMAL.fullmatch(_typed(value, str)):
        raise ValueError("expected hexadecimal digits")
    return int(str(value), 16)


def _read_bytes(value: object) -> bytes:
    text = _typed(value, str)
    try:
        return bytes.fromhex(text)
    except ValueError:
        raise ValueError("expected pairs of hexadecimal digits") from None


def _read_date(value: object) -> date:
    text = _typed(value, str)
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ValueError("expected a date such as 2030-12-31") from None


def _read_int(value: object) -> int:
    if isinstance(value, str) and _HEXADECIMAL.fullmatch(value) and (number := int(value, 16)) >= _LARGEST_DECIMAL:
        return number
    return _typed(value, int)


def _read_rules(value: object) -> Rules:
    try:
        return Rules({parse_scope(scope): _read_table(table) for scope, table in _typed(value, dict).items()})
    except ModelError as error:
        raise ValueError(error) from None  # so that the object's name is put in front


def _read_table(value: object) -> dict[Mode, Condition]:
    table: dict[Mode, Condition] = {}
    for spelling, text in _typed(value, dict).items():
        mode = parse_mode(spelling)
        if mode in table:
            raise ValueError(f"{mode} is named twice in one table; join its conditions with OR")
        table[mode] = parse_condition(_typed(text, str))
    return table


_IDENTIFIERS = (Identifier, Identifier | None)
_SCALARS: dict[Any, Callable[[object], object]] = {
    Identifier: _read_hexadecimal,
    Curve: lambda value: _choice(value, CURVES),
    Rules: _read_rules,
    bool: lambda value: _typed(value, bool),
    bytes: _read_bytes,
    date: _read_date,
    int: _read_int,
    str: lambda value: _typed(value, str),
}
