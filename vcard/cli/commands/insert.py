"""`vcard insert`, which finds the files that a CARD names."""

from dataclasses import replace
from typing import Any

import click

from vcard.cli import steering


def _find_files(action: str, arguments: dict[str, Any], is_remote: bool) -> str:
    """The running vcard has a working directory of its own. Over HTTP, names are relative to its --cards."""
    if arguments["card"] == "":
        raise click.UsageError("CARD is empty; name a profile or a card file.")
    if arguments["card"] and not is_remote:
        from vcard.storage.named_files import NamedFiles

        spec = NamedFiles().card(arguments["card"], {})
        arguments |= {"card": replace(spec, settings={}).absolute(), "settings": dict(spec.settings) or None}
    return action


command = steering.command_for("insert", prepare=_find_files)
