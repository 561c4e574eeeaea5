"""The OpenAPI 3.1 document, made from the table of actions."""

import inspect
import types
import typing
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

from vcard.services.web.routes import DOCUMENT, EVENTS, HEALTH, JSON
from vcard.slots.steering.action import MAX_TEXT, Action, Json, Member, Route, choices_of

_PLAIN: dict[object, Json] = {
    str: {"type": "string"},
    int: {"type": "integer"},
    float: {"type": "number"},
    bool: {"type": "boolean"},
    bytes: {"type": "string", "format": "hex"},
    types.NoneType: {"type": "null"},
    Any: {},
}
_ERRORS = {
    "400": "A value is wrong, or the Host or Origin is foreign.",
    "401": "The token is missing or wrong.",
    "404": "There is no such slot, file or service.",
    "409": "Not in this state.",
    "413": "The body is too large.",
    "429": "A limit is reached.",
}
_ERROR = {"type": "object", "required": ["error"], "properties": {"error": {"type": "string"}}}
_OF_EVENTS = (
    "Server-sent events, whose data is JSON. An `exchange` is a record as /api/exchanges gives it. A `notice` is a "
    "record that /api/exchanges gives only with `notices`. A `slot` has `slot`, `profile` and `iccsn`. A `display` has "
    "`display` and `waiting`. A `reset` is empty. A `gap` has `dropped`, the number of events that a slow client has "
    "missed."
)


def document(actions: Mapping[str, Action]) -> Json:
    """The document as JSON values."""
    schemas: Json = {"Error": _ERROR}
    operations = {route: _operation(each, route, schemas) for each in actions.values() for route in each.routes}
    after = {
        "name": "after",
        "in": "query",
        "schema": _PLAIN[int],
        "description": "Begin with the kept exchanges after this id.",
    }
    operations[EVENTS] = _own("events", "Follow what happens.", "text/event-stream", _PLAIN[str])
    operations[EVENTS] |= {"description": _OF_EVENTS, "parameters": [after]}
    operations[HEALTH] = _own("healthz", "Answer as soon as vcard is ready.", JSON, {"type": "object"}) | {
        "security": []
    }
    operations[DOCUMENT] = _own("openapi", "Give this document.", JSON, {"type": "object"}) | {"security": []}
    paths: dict[str, Json] = {}
    for route, operation in operations.items():
        paths.setdefault(route.path, {})[route.method.lower()] = operation
    error = {JSON: {"schema": {"$ref": "#/components/schemas/Error"}}}
    return {
        "openapi": "3.1.0",
        "info": {"title": "vcard", "version": version("vcard-pcsc"), "description": "Steers virtual smart cards."},
        "security": [{"token": []}],
        "paths": paths,
        "components": {
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer", "description": "VCARD_WEB_TOKEN"}},
            "responses": {f"Error{code}": {"description": text, "content": error} for code, text in _ERRORS.items()},
            "schemas": schemas,
        },
    }


def _own(name: str, summary: str, media_type: str, schema: Json) -> Json:
    errors = {code: {"$ref": f"#/components/responses/Error{code}"} for code in _ERRORS}
    success = {"description": "Done.", "content": {media_type: {"schema": schema}}}
    return {"operationId": name, "summary": summary, "responses": {"200": success, **errors}}


def _operation(action: Action, route: Route, schemas: Json) -> Json:
    summary, _, details = action.description.partition("\n\n")
    name = action.name if route == action.routes[0] else f"{action.name}-without-{action.routes[0].names[0]}"
    operation = _own(name, summary, JSON, _schema(action.answer, schemas))
    if details:
        operation["description"] = details
    has_body = route.method in ("POST", "PUT")
    in_body = [each for each in action.members.values() if has_body and each.name not in route.names]
    operation["parameters"] = [_parameter(each, route) for each in action.members.values() if each not in in_body]
    if in_body:
        required = [each.name for each in in_body if each.is_required]
        body: Json = {"type": "object", "properties": {each.name: _member(each) for each in in_body}}
        body |= {"required": required, "additionalProperties": False}
        example = {each.name: each.help.example for each in in_body if each.help.example is not None}
        operation["requestBody"] = {"required": bool(required), "content": {JSON: {"schema": body, "example": example}}}
    return operation


def _parameter(member: Member, route: Route) -> Json:
    """A member in the path or the query. One that may be a number or a name, such as a slot, is a string there."""
    in_path = member.name in route.names
    kind = str if str in member.kinds else member.kinds[0]
    parameter = {"name": member.name, "in": "path" if in_path else "query", "required": in_path or member.is_required}
    example = {} if member.help.example is None else {"example": kind(member.help.example)}
    return parameter | {"description": member.help.text, "schema": _schema(kind, {})} | example


def _member(member: Member) -> Json:
    """The schema of a body's member. An optional one may be null, which counts as left out."""
    kinds = [_schema(kind, {}) | ({"maxLength": MAX_TEXT} if kind is str else {}) for kind in member.kinds]
    return _any_of(kinds if member.is_required else [*kinds, _PLAIN[types.NoneType]]) | {
        "description": member.help.text
    }


def _schema(kind: Any, schemas: Json) -> Json:
    """The JSON Schema of a type. A TypedDict is entered in `schemas`, and referred to."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if typing.is_typeddict(kind):
        schemas[kind.__name__] = {
            "type": "object",
            "description": inspect.getdoc(kind),
            "properties": {name: _schema(each, schemas) for name, each in typing.get_type_hints(kind).items()},
            "required": sorted(kind.__required_keys__),
        }
        return {"$ref": f"#/components/schemas/{kind.__name__}"}
    if choices := choices_of(kind):
        return {"type": "string", "enum": choices}
    if origin in (types.UnionType, typing.Union):
        return _any_of([_schema(each, schemas) for each in arguments])
    if origin is list:
        return {"type": "array", "items": _schema(arguments[0], schemas)}
    if origin is dict:
        return {"type": "object", "additionalProperties": _schema(arguments[1], schemas)}
    return _PLAIN[kind]


def _any_of(schemas: list[Json]) -> Json:
    return schemas[0] if len(schemas) == 1 else {"anyOf": schemas}
