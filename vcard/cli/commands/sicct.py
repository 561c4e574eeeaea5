"""`vcard sicct`."""

from typing import Any

import click

from vcard.cli.serving import DEFAULT_CARDS, SplitAtDashes, serve, serving_options


@click.command(cls=SplitAtDashes)
@click.argument("cards", nargs=-1, metavar="[CARD]... [-- COMMAND [ARG]...]")
@serving_options("terminal")
def command(cards: tuple[str, ...], **values: Any) -> None:
    """Put cards in an eHealth card terminal, for connectors.

    Card n is in the terminal's slot n + 1. The default cards are smcb and egk; a gsmckt is added in a last slot unless
    there is one. The terminal runs until interrupted, or until COMMAND ends.
    """
    serve(terminal=True, cards=cards or (DEFAULT_CARDS if values["slots"] is None else ()), **values)
