"""Reads a steering request, which a program in any language may have written."""

import contextlib
import enum
import inspect
import json
import types
import typing
from collections.abc import Mapping
from typing import Any

from cos.wire.hex import parse_hex
from vcard.errors import VcardError
from vcard.slots.steering.actions import ACTIONS, Action, SlotKey

_DESCRIPTIONS: dict[object, str] = {
    str: "a string",
    int: "an integer",
    bool: "true or false",
    float: "a number",
    bytes: "pairs of hex digits",
    list[str]: "a list of strings",
    SlotKey: "a number or a string",
}


class BadRequestError(VcardError):
    def __init__(self, cure: str) -> None:
        super().__init__(f"bad request; {cure}")


class UnknownActionError(BadRequestError):
    def __init__(self, actions: Mapping[str, Action]) -> None:
        super().__init__(f"send one JSON object whose action is one of {', '.join(actions)}")


def parse_request(line: bytes, actions: Mapping[str, Action] = ACTIONS) -> tuple[Action, dict[str, Any]]:
    """The action and its arguments, less the rig. Their annotations say what they take; a null counts as left out."""
    try:
        request = json.loads(line)
        name = request["action"]
        action = actions[name]
    except (KeyError, RecursionError, TypeError, ValueError):
        raise UnknownActionError(actions) from None
    _, *parameters = inspect.signature(action, eval_str=True).parameters.values()
    given = {key: value for key, value in request.items() if key != "action" and value is not None}
    annotations = {parameter.name: parameter.annotation for parameter in parameters}
    if unknown := given.keys() - annotations:
        raise BadRequestError(f"{name} takes {', '.join(annotations)}, but no {min(unknown)!r}")
    for parameter in parameters:
        if parameter.default is parameter.empty and parameter.name not in given:
            raise BadRequestError(f"{name} needs a {parameter.name}")
    return action, {key: _argument(key, value, annotations[key]) for key, value in given.items()}


def _argument(key: str, value: object, annotation: Any) -> object:
    union = typing.get_args(annotation) if isinstance(annotation, types.UnionType) else (annotation,)
    kinds = [kind for kind in union if kind is not types.NoneType]
    for kind in kinds:
        with contextlib.suppress(ValueError):
            return _convert(value, kind)
    expected = (_DESCRIPTIONS.get(kind) or f"one of {', '.join(kind)}" for kind in kinds)
    raise BadRequestError(f"{key} must be {_DESCRIPTIONS.get(annotation) or ' or '.join(expected)}")


def _convert(value: object, kind: Any) -> object:
    if isinstance(value, str) and "\0" not in value:
        if kind is bytes:
            return parse_hex(value)
        if kind is str or isinstance(kind, enum.EnumType):
            return kind(value)
    elif isinstance(value, list) and kind == list[str]:
        return [_convert(each, str) for each in value]
    elif (type(value), kind) in ((int, int), (bool, bool), (int, float), (float, float)):
        return value
    raise ValueError
