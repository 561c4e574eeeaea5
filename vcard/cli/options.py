"""Options that several commands share, and ways to combine them."""

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Command = Callable[..., None]
Decorator = Callable[[Command], Command]

pki = click.option(
    "--pki",
    type=click.Path(file_okay=False, path_type=Path),
    envvar="VCARD_PKI",
    show_envvar=True,
    metavar="DIR",
    help="The test PKI that issues new cards' certificates. Default: one per user, made on first use.",
)

contactless = click.option(
    "--contactless", is_flag=True, help="Reach the card over its contactless interface, under the rules for it."
)

as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def together(*decorators: Decorator) -> Decorator:
    """One decorator for several options, which the help lists in this order."""

    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def bundle(name: str, kind: type, options: Decorator) -> Decorator:
    """A decorator that adds options to a command, which gets their values in one dataclass."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def bundled(**values: Any) -> None:
            shared = {field.name: values.pop(field.name) for field in dataclasses.fields(kind)}
            command(**{name: kind(**shared)}, **values)

        return options(bundled)

    return decorate
