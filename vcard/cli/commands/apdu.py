"""`vcard apdu`."""

from __future__ import annotations

import functools
import sys
from io import BufferedIOBase
from pathlib import Path
from typing import TYPE_CHECKING, cast

import click

from vcard.cli import options
from vcard.cli.strictness import strict_options
from vcard.cli.tracing import trace_options

if TYPE_CHECKING:
    from vcard.trace import CautionSummary, Tracer


@click.command()
@click.argument("card")
@click.argument("apdus", nargs=-1, metavar="[HEX]...")
@click.option("--explain", is_flag=True, help="Name each command, its object, and the reason for its status word.")
@click.option(
    "--pace",
    metavar="CAN",
    help="Run PACE with this card access number, and send each APDU with secure messaging. For smgw, give its PIN.",
)
@options.contactless
@options.pki
@trace_options
@strict_options
def command(
    card: str,
    apdus: tuple[str, ...],
    explain: bool,
    pace: str | None,
    contactless: bool,
    pki: Path | None,
    tracer: Tracer | None,
    cautions: CautionSummary | None,
) -> None:
    """Send APDUs to a card, without PC/SC.

    Each HEX is one card command (APDU). For each, it prints a line with the answer's data and status word in hex. The
    word `reset` in place of a command resets the card and prints its ATR.

    If you give no HEX, it reads one command from each line of standard input. In an interactive shell, you get a
    prompt that remembers your earlier commands.
    """
    from vcard.card import Card
    from vcard.cli.console import script
    from vcard.cli.console.dialogue import Dialogue

    steps = script.from_arguments(apdus)  # all are checked before the first can change the card
    if not apdus and sys.stdin is None:
        raise click.UsageError("Standard input is closed; give the APDUs as arguments.")
    show_pins = click.get_current_context().params["show_pins"]
    with Card.load(card, pki=pki, contactless=contactless) as loaded:
        if cautions is not None:
            loaded.observers.append(functools.partial(cautions.exchange, loaded.profile))
        dialogue = Dialogue(loaded, explained=explain, show_pins=show_pins, tracer=tracer, pace_password=pace)
        if not apdus and sys.stdin.isatty() and sys.stdout.isatty():
            from vcard.cli.console.prompt import converse

            converse(dialogue, loaded.profile)
            return
        for step in steps if apdus else script.from_stream(cast(BufferedIOBase, sys.stdin.buffer)):
            click.echo(dialogue.answer(step))
