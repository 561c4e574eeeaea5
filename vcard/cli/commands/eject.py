"""`vcard eject`."""

import click

from vcard.cli import options, steering


@click.command()
@click.argument("which", required=False, metavar="[SLOT]")
@steering.slot
@steering.instance
@options.as_json
def command(which: str | None, slot: str | None, instance: str | None, as_json: bool) -> None:
    """Take a card out of a running vcard's reader.

    SLOT may be left out if there is only one card. Returns once PC/SC clients see the slot empty.
    """
    if which and slot:
        raise click.UsageError("Name the slot once.")
    steering.steer(instance, as_json, "eject", slot=which or slot)
