"""`vcard export`."""

from pathlib import Path

import click

from vcard.cli import options
from vcard.errors import VcardError
from vcard.system.printable import printable


@click.command()
@click.argument("card")
@click.argument("key")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option(
    "--format",
    "form",
    type=click.Choice(["pkcs12", "pem"], case_sensitive=False),
    help="The format of FILE. By default its ending decides: .p12, .pfx, .pem or .key.",
)
@click.option("--password", default="", help="Encrypt the key with this password. Default: no password.")
@click.option("--force", is_flag=True, help="Overwrite FILE if it exists.")
@options.pki
def command(card: str, key: str, file: Path, form: str | None, password: str, force: bool, pki: Path | None) -> None:
    """Write a card's test key with its chain, as PKCS #12 or PEM.

    KEY is a name like HCI.AUT.R2048. Only you can read FILE. A profile makes new keys each time, so give a card file
    if the key must match a card's; the file is only read, and may be in use.
    """
    from vcard.card import Card
    from vcard.storage.card_spec import CardSpec
    from vcard.storage.cardfile import read_card_file
    from vcard.storage.key_file import export_key
    from vcard.storage.pki import open_pki

    source = CardSpec.parse(card).path
    system = read_card_file(source) if source else Card.load(card, pki=pki).system
    if source and file.exists() and file.samefile(source):
        raise VcardError(f"{file} is the card file itself; choose another name")
    identity = export_key(system, key, file, open_pki(pki), form=form, password=password, force=force)
    contents = {
        0: "alone, since the card has no X.509 certificate for it",
        1: "with its certificate alone, since this test PKI did not issue it",
    }.get(len(identity.chain), f"with a chain of {len(identity.chain)} certificates")
    click.echo(printable(f"{click.format_filename(file)}: {identity.label} {contents}"))
