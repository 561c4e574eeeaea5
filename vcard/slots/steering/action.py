"""What an action is: a function whose annotations say what it takes and gives.

The steering socket, the HTTP routes, the OpenAPI document and the steering commands are all made from these.
"""

import contextlib
import enum
import inspect
import json
import math
import re
import sys
import types
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

from cos.wire.hex import parse_hex
from vcard.errors import ArgumentError

Json = dict[str, Any]
MAX_REQUEST = 1024 * 1024
MAX_TEXT = 64 * 1024

_DESCRIPTIONS: dict[object, str] = {
    str: "a string",
    int: "an integer",
    bool: "true or false",
    float: "a number",
    bytes: "pairs of hex digits",
    list[str]: "a list of strings",
    Json: "an object",
}
_TRUTH = {"true": True, "1": True, "": True, "false": False, "0": False}


class BadRequestError(ArgumentError):
    """A request does not have the members that its action takes."""

    def __init__(self, cure: str) -> None:
        super().__init__(f"bad request; {cure}")
        self.cure = cure


class Help(NamedTuple):
    """Describes a member, in `Annotated`. A command has one with a `metavar`, or a truth value, as an option."""

    text: str
    metavar: str | None = None
    example: object = None


class Member(NamedTuple):
    """One member of a request. `kinds` are the types that it may have."""

    name: str
    kinds: tuple[Any, ...]
    is_required: bool
    help: Help

    def convert(self, value: object) -> object:
        """The argument for a JSON value."""
        for kind in self.kinds:
            with contextlib.suppress(ValueError):
                return _convert(value, kind)
        if isinstance(value, str) and len(value) > MAX_TEXT and str in self.kinds:
            raise BadRequestError(f"{self.name} may have at most {MAX_TEXT} characters")
        choices = [name for kind in self.kinds for name in choices_of(kind)]
        expected = " or ".join(_DESCRIPTIONS.get(kind, "") for kind in self.kinds).replace(
            "an integer or", "a number or"
        )
        raise BadRequestError(f"{self.name} must be {'one of ' + ', '.join(choices) if choices else expected}")

    def from_text(self, text: str) -> object:
        """The JSON value that a URL's text stands for."""
        if bool in self.kinds:
            return _TRUTH.get(text.lower(), text)
        if str not in self.kinds and re.fullmatch(r"-?[0-9]{1,30}(\.[0-9]{1,30})?", text):
            return float(text) if "." in text else int(text)
        return text


class Route(NamedTuple):
    """A method and a path, in which `{name}` stands for a member."""

    method: str
    path: str

    @property
    def names(self) -> list[str]:
        """The members that the path gives."""
        return re.findall(r"{(\w+)}", self.path)


@dataclass(frozen=True)
class Action:
    """`run` takes the instance and then the members. One that also wants `files` gets those that the caller may name.

    `command` is the steering command with the members that it takes as arguments, such as "eject SLOT". Actions run
    one at a time, except those that are `concurrent` because they change nothing or may wait for another.
    """

    name: str
    run: Callable[..., object]
    routes: tuple[Route, ...]
    command: str | None
    concurrent: bool

    @property
    def description(self) -> str:
        """A line that says what it does, and maybe further paragraphs."""
        return inspect.getdoc(self.run) or ""

    @cached_property
    def members(self) -> dict[str, Member]:
        """What a request may have, by name."""
        members = {}
        for name, parameter in list(self._signature.parameters.items())[1:]:
            if name != "files":
                kind, help = typing.get_args(parameter.annotation)
                members[name] = Member(name, alternatives(kind), parameter.default is parameter.empty, help)
        return members

    @property
    def command_name(self) -> list[str]:
        """The words after `vcard` that run it; none if it has no command."""
        return [word for word in (self.command or "").split() if word.islower()]

    @property
    def answer(self) -> Any:
        """The type of what it gives."""
        return self._signature.return_annotation

    @property
    def wants_files(self) -> bool:
        """Whether a request can name files."""
        return "files" in self._signature.parameters

    def arguments(self, request: Mapping[str, object]) -> dict[str, object]:
        """Check a request's JSON values, and convert them. A null counts as left out."""
        given = {key: value for key, value in request.items() if value is not None}
        if unknown := given.keys() - self.members:
            known = ", ".join(self.members) or "nothing"
            raise BadRequestError(f"{self.name} takes {known}, but no {min(unknown)[:60]!r}")
        for member in self.members.values():
            if member.is_required and member.name not in given:
                raise BadRequestError(f"{self.name} needs {'an' if member.name[0] in 'aeiou' else 'a'} {member.name}")
        return {key: self.members[key].convert(value) for key, value in given.items()}

    @cached_property
    def _signature(self) -> inspect.Signature:
        return inspect.signature(self.run)


def parse_object(data: bytes) -> Json:
    """A request's one JSON object, in any Unicode encoding."""
    try:
        request = json.loads(data, object_pairs_hook=_without_repeats)
    except (RecursionError, ValueError) as error:
        causes = {RecursionError: "it is nested too deeply", UnicodeDecodeError: "not UTF-8"}
        reason = causes.get(type(error)) or getattr(error, "msg", "a number has too many digits")
        raise BadRequestError(f"send one JSON object ({reason})") from None
    if not isinstance(request, dict):
        raise BadRequestError("send one JSON object")
    return request


def alternatives(annotation: Any) -> tuple[Any, ...]:
    """The types of a union other than None, or else the one type."""
    is_union = typing.get_origin(annotation) in (types.UnionType, typing.Union)
    return tuple(
        kind for kind in (typing.get_args(annotation) if is_union else (annotation,)) if kind is not types.NoneType
    )


def choices_of(kind: Any) -> list[str]:
    """The words that an enumeration or a literal allows; none for any other type."""
    if isinstance(kind, enum.EnumType):
        return [str(each) for each in kind]  # type: ignore[var-annotated]
    return list(typing.get_args(kind)) if typing.get_origin(kind) is Literal else []


def _without_repeats(pairs: list[tuple[str, object]]) -> Json:
    members: Json = {}
    for key, value in pairs:
        if key in members:
            raise BadRequestError(f"give {key[:60]!r} only once")
        members[key] = value
    return members


def _convert(value: object, kind: Any) -> object:
    if isinstance(value, str) and "\0" not in value:
        if kind is bytes:
            return parse_hex(value)
        if kind is str and len(value) <= MAX_TEXT:
            return value
        if value in choices_of(kind):
            return kind(value) if isinstance(kind, enum.EnumType) else value
    elif isinstance(value, list | tuple) and kind == list[str]:
        return [_convert(each, str) for each in value]
    elif (isinstance(value, dict) and kind == Json) or (type(value), kind) in ((int, int), (bool, bool)):
        return value
    elif type(value) is int and kind is float:
        if abs(value) <= sys.float_info.max:  # A larger one would overflow where it meets a float.
            return value
    elif type(value) is float and math.isfinite(value) and (kind is float or (kind is int and value.is_integer())):
        return kind(value)  # Some languages write every number as 1.0.
    raise ValueError
