"""`vcard insert`."""

import click

from vcard.cli import options, steering


@click.command()
@click.argument("card", required=False)
@steering.slot
@click.option("--atr", metavar="HEX", help="Another ATR for the card.")
@options.contactless
@steering.instance
@options.as_json
def command(
    card: str | None,
    slot: str | None,
    atr: str | None,
    contactless: bool,
    instance: str | None,
    as_json: bool,
) -> None:
    """Put a card into a running vcard's reader.

    It goes into the first empty slot. Without CARD, the card that was ejected goes back in, with all that was written
    to it. Returns once PC/SC clients see the card.
    """
    from vcard.storage.card_spec import CardSpec

    if card == "":
        raise click.UsageError("CARD is empty; name a profile or a card file.")
    if card:
        card = CardSpec.parse(card).absolute()  # The running vcard has a working directory of its own.
    steering.steer(
        instance,
        as_json,
        "insert",
        card=card,
        slot=slot,
        atr=None if atr is None else steering.parse_atr(atr).hex(),
        contactless=contactless,
    )
