"""`vcard show`."""

import json
import sys
from pathlib import Path
from typing import Any, NamedTuple

import click

from vcard.cli import options
from vcard.errors import VcardError


@click.command()
@click.argument("card", metavar="CARD", required=False)
@click.argument("name", metavar="[OBJECT]", required=False)
@click.option("--slot", metavar="SLOT", help="Show the card in this slot of a running vcard, in place of CARD.")
@click.option("--instance", **options.INSTANCE)
@options.as_json
@click.option("--brief", is_flag=True, help="Print one line for each object, without rules and contents.")
@click.option("--contactless", is_flag=True, help="Show the rules of the contactless interface.")
@click.option("-o", "--output", metavar="FILE", help="Write the content of OBJECT to FILE; - is standard output.")
@click.option("--decode", is_flag=True, help="With --output, write insured data as XML and a certificate as PEM.")
@click.option("--force", is_flag=True, help="Overwrite FILE if it exists.")
@options.pki
def command(
    card: str | None,
    name: str | None,
    slot: str | None,
    instance: str | None,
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
    A profile's name gives a new card.
    """
    from cos.model.access.rules import Interface
    from vcard.inspection import selection, tree

    if slot is not None:
        if name is not None:
            raise click.UsageError("Give either a CARD or --slot: vcard show --slot 0 EF.PD.")
        name = card
    if output is not None and (name is None or as_json):
        raise click.UsageError("--output takes the name of a file on the card, and no --json: egk EF.PD -o pd.bin.")
    if decode and output is None:
        raise click.UsageError("--decode goes with --output; for standard output, give --output -.")
    if slot is not None:
        shown = _from_slot(instance, slot, name, contactless)
    elif card is not None:
        shown = _from_card(card, name, contactless, pki)
    else:
        raise click.UsageError("Missing argument 'CARD'; give one, or --slot for the card in a running vcard.")
    if output is not None:
        _write(selection.described_content(shown.description, decoded=decode), output, shown.path, force)
    elif as_json:
        click.echo(json.dumps(shown.description, indent=2))
    else:
        view = tree.View(Interface.CONTACTLESS if shown.contactless else Interface.CONTACT, brief)
        (tree.print_card if name is None else tree.print_object)(shown.description, view)
    if shown.new_profile:
        _note_namesakes(shown.new_profile)  # This comes last, so that an error is the only line printed.


class _Shown(NamedTuple):
    description: dict[str, Any]
    contactless: bool
    path: Path | None
    new_profile: str = ""


def _from_card(card: str, name: str | None, contactless: bool, pki: Path | None) -> _Shown:
    from vcard.card import Card
    from vcard.inspection.description import describe, describe_card
    from vcard.inspection.selection import find_object
    from vcard.storage.card_spec import CardSpec
    from vcard.storage.cardfile import read_card_file

    spec = CardSpec.parse(card)
    if spec.path:
        made = Card(read_card_file(spec.path), contactless=spec.is_contactless(contactless))
    else:
        made = Card.load(card, pki=pki, contactless=contactless)
    description = describe_card(made) if name is None else describe(find_object(made.system.root, name))
    return _Shown(description, made.contactless, spec.path, spec.profile)


def _note_namesakes(profile: str) -> None:
    from vcard.slots.steering.client import slots_holding

    for pid, slot in slots_holding(profile)[:1]:
        cure = f"for the one in your running vcard, use `vcard show --slot {slot} --instance {pid}`"
        click.echo(f"vcard: this is a new {profile}; {cure}", err=True)


def _from_slot(instance: str | None, slot: str, name: str | None, contactless: bool) -> _Shown:
    from vcard.cli.steering import request

    description = request(instance, "show-card", {"slot": slot, "object": name})
    state = request(instance, "show-slot", {"slot": slot})["card"] or {}
    path = Path(state["file"]) if state.get("file") else None
    return _Shown(description, contactless or state.get("contactless", False), path)


def _write(content: bytes, output: str, card_file: Path | None, force: bool) -> None:
    from vcard.storage.user_file import write_file

    if output == "-":
        if sys.stdout.isatty():
            raise VcardError("a file's bytes could upset the terminal; give --output a file name, or use a pipe")
        sys.stdout.buffer.write(content)
        return
    path = Path(output)
    if card_file and path.exists() and card_file.exists() and path.samefile(card_file):
        raise VcardError(f"{path} is the card file itself; give --output another name")
    if force and (path.is_fifo() or path.is_char_device()):  # A pipe or device has no content to lose.
        path.write_bytes(content)
    else:
        write_file(path, content, force=force, private=False)
