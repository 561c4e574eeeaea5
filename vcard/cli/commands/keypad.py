"""`vcard keypad`, which has a flag for each key."""

from typing import Any

import click

from vcard.cli import steering

_KEYS = {"ok": "Press OK alone.", "cancel": "Press the cancel key.", "timeout": "Let the time for an entry run out."}


def _choose_key(action: str, arguments: dict[str, Any], is_remote: bool) -> str:
    pressed = [key for key in _KEYS if arguments.pop(key)]
    if len(pressed) > 1 or not (arguments["digits"] or pressed):
        raise click.UsageError("Give the digits to type, or one of --ok, --cancel and --timeout.")
    arguments["key"] = pressed[0] if pressed else None
    return action


command = steering.command_for("keypad", prepare=_choose_key)
command.params[1:1] = [click.Option([f"--{key}"], is_flag=True, help=text) for key, text in _KEYS.items()]
