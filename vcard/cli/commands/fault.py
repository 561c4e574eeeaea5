"""`vcard fault`, which also takes the kind `clear`."""

from typing import Any

import click

from vcard.cli import steering
from vcard.errors import ArgumentError
from vcard.slots.faults import Kind

_CLEAR = "clear"
_KINDS = {f"{kind} {kind.takes.metavar if kind.takes else ''}": kind.help for kind in Kind}
_KINDS[_CLEAR] = "drop the faults, even those that are striking now"


def _choose(action: str, arguments: dict[str, Any], is_remote: bool) -> str:
    context = click.get_current_context()
    kind = arguments["kind"] = click.Choice([*map(str, Kind), _CLEAR], case_sensitive=False)(
        arguments["kind"], None, context
    )
    if kind == _CLEAR:
        if arguments["value"] is not None:
            raise click.UsageError("clear takes no value; choose the card with --slot.")
        for name in arguments.keys() - {"slot"}:
            del arguments[name]
        return _CLEAR
    try:
        arguments |= Kind(kind).parse(arguments.pop("value"))
    except ArgumentError as error:
        raise click.UsageError(str(error)) from None
    return action


command = steering.command_for(
    "fault", prepare=_choose, more_help="\b\n" + "\n".join(f"{name:16}{text}" for name, text in _KINDS.items())
)
