"""`vcard import`."""

from pathlib import Path

import click

from vcard.errors import VcardError
from vcard.system.printable import printable


@click.command()
@click.argument("image", metavar="IMAGE.xml", type=click.Path(dir_okay=False, path_type=Path))
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--force", is_flag=True, help="Overwrite FILE if it exists.")
@click.option("--strict", is_flag=True, help="Write no card file unless it can hold the whole image unchanged.")
def command(image: Path, file: Path, force: bool, strict: bool) -> None:
    """Turn one of gematik's card images into a card file.

    The card keeps the image's objects, rules, keys and counters. vcard reports on standard error what it had to leave
    out, and any attribute that is unusual.
    """
    from cos.model.passwords import Password, Transport
    from vcard.card import Card
    from vcard.storage.image import read_image

    imported = read_image(image)
    if file.exists() and file.samefile(image):
        raise VcardError(f"{file} is the image itself; choose another name for the card file")
    for omission in imported.omissions:
        click.echo(printable(f"vcard: {omission}"), err=True)
    if strict and imported.omissions:
        raise VcardError(f"{image} cannot be represented in full as it stands; leave out --strict to import the rest")
    card = Card(imported.system)
    card.save(file, force=force)
    objects = list(card.system.root.walk())
    click.echo(printable(f"{click.format_filename(file)}: {card.profile}, ICCSN {card.iccsn}, {len(objects)} objects"))
    for each in objects:
        if isinstance(each, Password) and each.transport is not Transport.REGULAR:
            click.echo(f"{each.name} is a {each.transport}: CHANGE REFERENCE DATA comes before the first VERIFY")
