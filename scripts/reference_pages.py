"""Rewrites docs/reference/commands.md from the commands, and docs/reference/routes.md from the OpenAPI document.

On each page it replaces what stands between `<!-- generated: NAME -->` and `<!-- end generated -->`.
"""

import inspect
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click

from vcard.cli import program
from vcard.instance.actions import ACTIONS
from vcard.services.web.openapi import document

Json = dict[str, Any]

PAGES = Path(__file__).resolve().parents[1] / "docs" / "reference"


@click.command(help=__doc__)
@click.option("--check", is_flag=True, help="Change nothing; fail if a page is out of date.")
@click.option("--pages", type=click.Path(path_type=Path), default=PAGES, help="The folder of the pages.")
def main(check: bool, pages: Path) -> None:
    stale = []
    for name, parts in {"commands": _commands_page(), "routes": _routes_page()}.items():
        path = pages / f"{name}.md"
        old = path.read_text("utf-8") if path.exists() else ""
        before, start, rest = old.partition(f"<!-- generated: {name} -->\n")
        _, end, after = rest.partition("<!-- end generated -->")
        if not end:
            raise click.ClickException(f"{path} needs a generated block for the {name}")
        new = before + start + "\n\n".join(filter(None, parts)) + "\n" + end + after
        if not check:
            path.write_text(new, "utf-8", newline="\n")
        elif new != old:
            stale.append(path.name)
    if stale:
        raise click.ClickException(f"out of date: {', '.join(stale)}; run scripts/reference_pages.py")


class _Option(NamedTuple):
    """An option as the page shows it. Two commands share an option if all three parts are equal."""

    flag: str
    usage: str
    meaning: str


def _commands_page() -> Iterator[str]:
    commands = dict(_commands(program))
    owners: dict[_Option, list[str]] = {}
    for name, command in commands.items():
        for option in _options(command):
            owners.setdefault(option, []).append(name)

    yield "## All commands"
    yield _table(
        ("Command", "What it does"), ((_link(f"vcard {name}"), _help(each)[0]) for name, each in commands.items())
    )
    for name, command in commands.items():
        arguments = command.collect_usage_pieces(click.Context(command))[1:]
        yield f"### vcard {name}"
        yield f"```text\n{' '.join(['vcard', name, '[OPTIONS]', *arguments])}\n```"
        yield from _help(command)
        yield _table(("Argument", "Meaning"), _steering_arguments(name))
        yield _option_table(each for each in _options(command) if len(owners[each]) == 1)
        if shared := [f"`{each.flag}`" for each in _options(command) if len(owners[each]) > 1]:
            yield f"It takes the [shared option{'s' * (len(shared) > 1)}](#shared-options) {_listed(shared)}."

    yield "## Shared options"
    groups: dict[tuple[str, ...], list[_Option]] = {}
    for option, names in owners.items():
        if len(names) > 1:
            groups.setdefault(tuple(names), []).append(option)
    for group in sorted(groups, key=len, reverse=True):
        yield f"On {_listed([f'`{name}`' for name in group])}:"
        yield _option_table(groups[group])


def _commands(group: click.Group) -> Iterator[tuple[str, click.Command]]:
    """Yield each command that is no group, with the words that name it."""
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        if isinstance(command, click.Group):
            yield from ((f"{name} {inner}", each) for inner, each in _commands(command))
        elif command:
            yield name, command


def _help(command: click.Command) -> list[str]:
    """The paragraphs of a command's help. For click, one that begins with a backspace keeps its layout."""
    return [
        f"```text{paragraph[1:]}\n```" if paragraph.startswith("\b") else _one_line(paragraph)
        for paragraph in inspect.cleandoc(command.help or "").strip().split("\n\n")
    ]


def _steering_arguments(name: str) -> Iterator[tuple[str, str]]:
    """The other commands explain their arguments in their help."""
    for action in ACTIONS.values():
        if action.command and action.command_name == name.split():
            helps = (action.members[word.lower()].help for word in action.command.split() if word.isupper())
            yield from ((f"`{each.metavar}`", each.text) for each in helps)


def _options(command: click.Command) -> Iterator[_Option]:
    """This does not use click's own help text, whose layout changes between its releases."""
    for option in command.params:
        if not isinstance(option, click.Option) or option.hidden:
            continue
        flags = sorted(option.opts, key=len)
        sentences, value = [option.help or ""], option.metavar or option.type.name.upper().removesuffix(" RANGE")
        if isinstance(option.type, click.Choice):
            value = option.metavar or "|".join(option.type.choices)
        if isinstance(option.type, click.IntRange) and "|" not in value and option.type.max is not None:
            sentences.append(f"From {option.type.min} to {option.type.max}.")
        if type(option.default) is int and "Default" not in sentences[0]:
            sentences.append(f"Default: {option.default}.")
        if option.envvar:
            variables = [option.envvar] if isinstance(option.envvar, str) else option.envvar
            sentences.append(f"Without the option, {' or '.join(f'`{each}`' for each in variables)} is read.")
        yield _Option(flags[-1], ", ".join(flags) + ("" if option.is_flag else f" {value}"), " ".join(sentences))


def _option_table(options: Iterable[_Option]) -> str:
    return _table(("Option", "Meaning"), ((f"`{each.usage}`", each.meaning) for each in options))


def _routes_page() -> Iterator[str]:
    api = document(ACTIONS)
    operations = {
        f"{method.upper()} {path}": operation
        for path, methods in api["paths"].items()
        for method, operation in methods.items()
    }
    yield "## All routes"
    yield _table(("Route", "What it does"), ((_link(route), each["summary"]) for route, each in operations.items()))
    for route, operation in operations.items():
        yield f"### {route}"
        yield from _operation(operation)

    yield "## Answers"
    for name, schema in sorted(api["components"]["schemas"].items()):
        yield f"### {name}"
        yield _one_line(schema.get("description", ""))
        members = schema["properties"].items()
        rows = ((f"`{key}`", _type(each), "yes" if key in schema["required"] else "no") for key, each in members)
        yield _table(("Member", "Type", "Always present"), rows)

    yield "## Errors"
    errors = api["components"]["responses"].items()
    yield _table(("Status", "Meaning"), ((name.removeprefix("Error"), each["description"]) for name, each in errors))


def _operation(operation: Json) -> Iterator[str]:
    yield _one_line(f"{operation['summary']} {operation.get('description', '')}")
    rows = [
        _member(each["name"], each["in"], each["schema"], each["description"], required=each.get("required", False))
        for each in operation.get("parameters", ())
    ]
    body = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
    for name, each in body.get("schema", {}).get("properties", {}).items():
        rows.append(_member(name, "body", each, each["description"], required=name in body["schema"]["required"]))
    yield _table(("Member", "Where", "Type", "Meaning"), rows)
    if body.get("example"):
        yield f"An example of a body: `{json.dumps(body['example'])}`"
    [(media_type, answer)] = operation["responses"]["200"]["content"].items()
    gives = _type(answer["schema"]) if media_type == "application/json" else f"`{media_type}`"
    is_open = operation.get("security") == []
    yield f"Answer: {gives}. " + ("It needs no token. " * is_open) + f"Operation id: `{operation['operationId']}`."


def _member(name: str, place: str, schema: Json, meaning: str, *, required: bool) -> tuple[str, ...]:
    # In a request any optional member may be null, which the page says once.
    return f"`{name}`" + " (required)" * required, place, _type(schema).removesuffix(" or null"), meaning


def _type(schema: Json) -> str:
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return f"[{name}](#{_anchor(name)})"
    if "anyOf" in schema:
        return " or ".join(map(_type, schema["anyOf"]))
    if "enum" in schema:
        return "one of " + ", ".join(f"`{each}`" for each in schema["enum"])
    if schema.get("type") == "array":
        return f"list of {_type(schema['items'])}"
    if schema.get("format") == "hex":
        return "string in hex"
    return "true or false" if schema.get("type") == "boolean" else str(schema.get("type", "any"))


def _link(heading: str) -> str:
    return f"[`{heading}`](#{_anchor(heading)})"


def _anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table in Markdown, or nothing if there is no row."""
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows]
    return "\n".join(["| " + " | ".join(headings) + " |", "|" + "---|" * len(headings), *lines]) if lines else ""


if __name__ == "__main__":
    main()
