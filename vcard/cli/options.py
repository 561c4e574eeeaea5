"""Options that several commands share, and ways to combine them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from vcard.options import Spelling, spellings
from vcard.slots.steering import SOCKET_VARIABLE, URL_VARIABLE

Command = Callable[..., None]
Decorator = Callable[[Command], Command]


def of_instance(*groups: str, without: str = "") -> Decorator:
    """The options of these groups in `vcard.options`, under their fields' names. Flags lose the prefix `without`."""
    return together(*(_option(name, each, without) for name, each in spellings() if each.group in groups))


def _option(name: str, spelling: Spelling, without: str = "") -> Decorator:
    kind: object = None
    if spelling.choices:
        kind = click.Choice(spelling.choices, case_sensitive=False)
    elif spelling.bounds:
        kind = click.IntRange(*spelling.bounds)
    elif spelling.kind is Path:
        kind = click.Path(file_okay=spelling.metavar != "DIR", dir_okay=spelling.metavar != "FILE", path_type=Path)
    return click.option(
        spelling.flag.replace(without, "", 1),
        name,
        type=kind,
        is_flag=spelling.kind is bool,
        multiple=spelling.is_repeatable,
        metavar=spelling.metavar,
        envvar=spelling.variable,
        show_envvar=bool(spelling.variable),
        help=spelling.help + (" Repeatable." if spelling.is_repeatable else ""),
    )


pki, contactless = (_option(name, dict(spellings())[name]) for name in ("pki", "contactless"))
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")

INSTANCE: dict[str, Any] = {
    "envvar": [SOCKET_VARIABLE, URL_VARIABLE],
    "show_envvar": True,
    "metavar": "PID|SOCKET|URL",
    "help": "Which running vcard to act on. With a URL, the token is read from VCARD_WEB_TOKEN.",
}
"""The keywords of click's option `--instance`."""


def together(*decorators: Decorator) -> Decorator:
    """One decorator for several options, which the help lists in this order."""

    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate
