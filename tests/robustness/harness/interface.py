"""The public interface, as one line for each name, command and route."""

import enum
import inspect
from importlib import import_module

import click

from vcard.cli import program
from vcard.instance.actions import ACTIONS
from vcard.services.web.openapi import document

MODULES = (
    "vcard",
    "vcard.sweep",
    "vcard.terminal",
    "vcard.terminal.gateway",
    "vcard.terminal.generation1",
    "vcard.terminal.sicct",
    "vcard.trace",
)
# What the fixture `vcard_sicct` gives.
FIXTURES = {"vcard.testing.sicct_rig": ("SicctRig",)}
AUTHORITIES = {"administration": ("Service", "card_keys", "identity"), "ti_cv": ("terminal",)}
PLAIN = (bool, int, float, str, bytes, type(None))


def describe():
    for name in MODULES:
        yield from _names(name, import_module(name).__all__)
    for name, shown in AUTHORITIES.items():
        yield from _names(f"profiles.pki.authorities.{name}", shown)
    for name, shown in FIXTURES.items():
        yield from _names(name, shown)
    yield from _command("$vcard", program)


def routes():
    """Each HTTP route with the members that it takes, the words that they allow, and the members of its answer."""
    api = document(ACTIONS)
    for path, operations in api["paths"].items():
        for method, operation in operations.items():
            yield from _route(f"@{method.upper()}:{path}", operation)
    for name, schema in api["components"]["schemas"].items():
        yield from (f"@{name}.{member}" for member in schema["properties"])


def _route(name, operation):
    """The members are spelled as keywords, so that a new one that is required counts as a break."""
    members = {each["name"]: (each["schema"], each.get("required")) for each in operation.get("parameters", ())}
    if "requestBody" in operation:
        body = operation["requestBody"]["content"]["application/json"]["schema"]
        members |= {member: (schema, member in body["required"]) for member, schema in body["properties"].items()}
    yield " ".join([name, *(f"*{member}" + ("" if required else "=?") for member, (_, required) in members.items())])
    for member, (schema, _) in members.items():
        for choice in schema.get("anyOf", [schema]):
            yield from (f"{name}:{member}:{word}" for word in choice.get("enum", ()))
    for content in operation["responses"]["200"]["content"].values():
        if reference := content["schema"].get("items", content["schema"]).get("$ref"):
            yield f"{name}>{reference.rpartition('/')[2]}"


def _names(module, names):
    for name in names:
        thing = getattr(import_module(module), name)
        yield _line(f"{module}.{name}", thing)
        if inspect.ismodule(thing):
            constants = [each for each in vars(thing) if each.isupper()]
            yield from (_line(f"{module}.{name}.{each}", getattr(thing, each)) for each in constants)
        for kind in thing.__mro__ if inspect.isclass(thing) else ():
            if kind.__module__.partition(".")[0] in ("cos", "profiles", "vcard"):
                members = {*vars(kind), *inspect.get_annotations(kind), *getattr(kind, "__members__", ())}
                for member in members:
                    if not member.startswith("_"):
                        yield _line(f"{module}.{name}.{member}", getattr(thing, member, None))


def _line(name, thing):
    """Parameters in their order. `*` marks a keyword, and `?` is a default that is no plain value."""
    if not (inspect.isroutine(thing) or inspect.isclass(thing)) or isinstance(thing, enum.EnumType):
        return name
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):  # a cached property, or an exception without a constructor of its own
        return name
    words = [name]
    for each in parameters:
        word = {each.VAR_POSITIONAL: "...", each.VAR_KEYWORD: "*..."}.get(each.kind, each.name)
        word = f"*{word}" if each.kind is each.KEYWORD_ONLY else word
        if each.default is not each.empty:
            word += "=" + (repr(each.default).replace(" ", "_") if type(each.default) in PLAIN else "?")
        words.append(word)
    return " ".join(words)


def _command(name, command):
    yield name
    yield from (f"{name}:{flag}" for each in command.params for flag in each.opts if isinstance(each, click.Option))
    if isinstance(command, click.Group):
        context = click.Context(command)
        for each in command.list_commands(context):
            yield from _command(f"{name}.{each}", command.get_command(context, each))
