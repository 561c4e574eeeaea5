"""`vcard insert`, which finds the files that a CARD names."""

from dataclasses import replace
from typing import Any

import click

from vcard.cli import steering


def _find_files(action: str, arguments: dict[str, Any], is_remote: bool) -> str:
    """Make the CARD's paths absolute, since the running vcard has another working directory.

    Over HTTP they stay as they are, because there they are relative to the folder of --cards.
    """
    if arguments["card"] == "":
        raise click.UsageError("CARD is empty; name a profile or a card file.")
    if arguments["card"] and not is_remote:
        from vcard.storage.named_files import NamedFiles

        spec = NamedFiles().card(arguments["card"], {})
        arguments |= {"card": replace(spec, settings={}).absolute(), "settings": dict(spec.settings) or None}
    return action


command = steering.command_for("insert", prepare=_find_files)
