"""Reads a steering request, which a program in any language may have written."""

import inspect
import json
from collections.abc import Callable
from typing import Any

from vcard.errors import VcardError
from vcard.slots.faults import Kind
from vcard.slots.steering.actions import ACTIONS, Json

_TEXT = "a string", (str,)
_INTEGER = "an integer", (int,)
_FLAG = "true or false", (bool,)
_TYPES: dict[str, tuple[str, tuple[type, ...]]] = {
    "atr": _TEXT,
    "card": _TEXT,
    "check": _FLAG,
    "contactless": _FLAG,
    "kind": _TEXT,
    "nth": _INTEGER,
    "on": _TEXT,
    "seconds": ("a number", (int, float)),
    "slot": ("a number or a string", (int, str)),
    "status_word": _INTEGER,
}
_CONVERSIONS: dict[str, tuple[str, Callable[[str], object]]] = {
    "atr": ("pairs of hex digits", bytes.fromhex),
    "kind": (f"one of {', '.join(Kind)}", Kind),
}


class BadRequestError(VcardError):
    def __init__(self, cure: str) -> None:
        super().__init__(f"bad request; {cure}")


def parse_request(line: bytes) -> tuple[Callable[..., Json], dict[str, Any]]:
    """The action and its arguments, less the rig. A null counts as left out."""
    try:
        request = json.loads(line)
        name = request["action"]
        action = ACTIONS[name]
    except (KeyError, RecursionError, TypeError, ValueError):
        raise BadRequestError(f"send one JSON object whose action is one of {', '.join(ACTIONS)}") from None
    _, *parameters = inspect.signature(action).parameters.values()
    given = {key: value for key, value in request.items() if key != "action" and value is not None}
    keys = [parameter.name for parameter in parameters]
    if unknown := given.keys() - keys:
        raise BadRequestError(f"{name} takes {', '.join(keys)}, but no {min(unknown)!r}")
    for parameter in parameters:
        if parameter.default is parameter.empty and parameter.name not in given:
            raise BadRequestError(f"{name} needs a {parameter.name}")
    return action, {key: _argument(key, value) for key, value in given.items()}


def _argument(key: str, value: Any) -> object:
    expected, types = _TYPES[key]
    if type(value) not in types or (isinstance(value, str) and "\0" in value):
        raise BadRequestError(f"{key} must be {expected}")
    if key not in _CONVERSIONS:
        return value
    expected, convert = _CONVERSIONS[key]
    try:
        return convert(value)
    except ValueError:
        raise BadRequestError(f"{key} must be {expected}") from None
