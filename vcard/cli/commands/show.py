"""`vcard show`."""

import json
import sys
from pathlib import Path

import click

from vcard.cli import options
from vcard.errors import VcardError


@click.command()
@click.argument("card")
@click.argument("name", metavar="[OBJECT]", required=False)
@options.as_json
@click.option("--brief", is_flag=True, help="One line an object, without rules and contents.")
@click.option("--contactless", is_flag=True, help="Show the rules of the contactless interface.")
@click.option("-o", "--output", metavar="FILE", help="Write the content of OBJECT to FILE; - is standard output.")
@click.option("--decode", is_flag=True, help="With --output: insured data as XML, a certificate as PEM.")
@click.option("--force", is_flag=True, help="Overwrite FILE if it exists.")
@options.pki
def command(
    card: str,
    name: str | None,
    as_json: bool,
    brief: bool,
    contactless: bool,
    output: str | None,
    decode: bool,
    force: bool,
    pki: Path | None,
) -> None:
    """Show what a card holds.

    Prints its objects, rules, counters, test secrets and certificates. OBJECT narrows it to one folder, file, PIN or
    key: a name like EF.PD, a path or a FID. A card file is only read, so it may be in use.
    """
    from cos.model.access.rules import Interface
    from vcard.card import Card
    from vcard.inspection import description, selection, tree
    from vcard.storage.card_spec import CardSpec
    from vcard.storage.cardfile import read_card_file

    if output is not None and (name is None or as_json):
        raise click.UsageError("--output takes the name of a file on the card, and no --json: egk EF.PD -o pd.bin.")
    if decode and output is None:
        raise click.UsageError("--decode goes with --output; for standard output, give --output -.")
    spec = CardSpec.parse(card)
    if spec.path:
        shown = Card(read_card_file(spec.path), contactless=spec.is_contactless(contactless))
    else:
        shown = Card.load(card, pki=pki, contactless=contactless)
    subject = None if name is None else selection.find_object(shown.system.root, name)
    if subject and output is not None:
        _write(selection.file_content(subject, decoded=decode), output, spec.path, force)
        return
    described = description.describe(subject) if subject else description.describe_card(shown)
    if as_json:
        click.echo(json.dumps(described, indent=2))
    else:
        view = tree.View(Interface.CONTACTLESS if shown.contactless else Interface.CONTACT, brief)
        (tree.print_object if subject else tree.print_card)(described, view)


def _write(content: bytes, output: str, card_file: Path | None, force: bool) -> None:
    from vcard.storage.user_file import write_file

    if output == "-":
        if sys.stdout.isatty():
            raise VcardError("a file's bytes could upset the terminal; give --output a file name, or use a pipe")
        sys.stdout.buffer.write(content)
        return
    path = Path(output)
    if card_file and path.exists() and path.samefile(card_file):
        raise VcardError(f"{path} is the card file itself; give --output another name")
    if force and (path.is_fifo() or path.is_char_device()):  # These hold nothing that could be lost.
        path.write_bytes(content)
    else:
        write_file(path, content, force=force, private=False)
