"""`vcard serve`."""

from typing import Any

import click

from vcard.cli.serving import DEFAULT_CARDS, SplitAtDashes, serve, serving_options


@click.command(cls=SplitAtDashes)
@click.argument("cards", nargs=-1, metavar="[CARD]... [-- COMMAND [ARG]...]")
@serving_options()
def command(cards: tuple[str, ...], **values: Any) -> None:
    """Serve cards through the HTTP API alone, without any reader.

    Card n is in slot n. The default cards are smcb and egk. It runs until interrupted, or until COMMAND ends.
    COMMAND finds the API through VCARD_WEB_URL and VCARD_WEB_TOKEN.
    """
    values["web"] = True
    serve(cards=cards or (DEFAULT_CARDS if values["slots"] is None else ()), **values)
