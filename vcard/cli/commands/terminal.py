"""`vcard terminal`."""

from typing import Any

import click

from vcard.cli import steering


def _read_seconds(action: str, arguments: dict[str, Any], is_remote: bool) -> str:
    if (text := arguments["seconds"]) is not None:
        try:
            arguments["seconds"] = float(text.lower().removesuffix("s").replace(",", "."))
        except ValueError:
            raise click.UsageError(f"{text!r} is no number of seconds.") from None
    return action


@click.group(commands=steering.commands_of("terminal"))
def command() -> None:
    """Steer a running card terminal, and make it fail."""


for _action in ("terminal-reboot", "terminal-hang"):
    command.add_command(steering.command_for(_action, prepare=_read_seconds))
