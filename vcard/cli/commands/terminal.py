"""`vcard terminal`: the commands that steer a running card terminal."""

from typing import Any

import click

from vcard.cli import steering
from vcard.slots.faults import parse_seconds


def _read_seconds(action: str, arguments: dict[str, Any], is_remote: bool) -> str:
    if (text := arguments["seconds"]) is not None:
        try:
            arguments["seconds"] = parse_seconds(text)
        except ValueError:
            raise click.UsageError(f"{text!r} is no number of seconds.") from None
    return action


@click.group(commands=steering.commands_of("terminal"))
def command() -> None:
    """Steer a running card terminal, and make it fail."""


for _action in ("terminal-reboot", "terminal-hang"):
    command.add_command(steering.command_for(_action, prepare=_read_seconds))
