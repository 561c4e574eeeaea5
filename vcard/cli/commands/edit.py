"""`vcard edit`."""

import sys
from pathlib import Path

import click

from vcard.errors import ArgumentError


@click.command()
@click.argument("file")
@click.argument("name", metavar="OBJECT")
@click.option("--input", "source", metavar="DATA", help="The file with the new content; - is standard input.")
@click.option("--deactivate", is_flag=True, help="Deactivate the object.")
@click.option("--remove", is_flag=True, help="Remove the object, and all that it holds.")
def command(file: str, name: str, source: str | None, deactivate: bool, remove: bool) -> None:
    """Change one object of a card file, whatever its access rules say.

    OBJECT is a name like EF.PD, a path or a file identifier (FID).

    To change a file on the card, put its new bytes in DATA, in the form that `vcard show --output` writes. To change a
    PIN, a key, a folder or a file with records of varying length, put the attributes to change in DATA. Write those in
    JSON, as they are in the card file.
    """
    from profiles.errors import ProfileError
    from vcard.card import Card
    from vcard.storage.card_spec import CardSpec

    if (source is not None) + deactivate + remove != 1:
        raise click.UsageError("Give exactly one of --input, --deactivate and --remove.")
    try:
        path = CardSpec.parse(file).path
    except ProfileError:  # Only a file will do here, so it is a missing one rather than a misspelt profile.
        path = Path(file)
    if path is None:
        raise ArgumentError(f"{file} is a profile, not a card file; make one with vcard new")
    data = None if source is None else _read(source)
    with Card.open(path) as card:
        card.edit(name, data=data, deactivate=deactivate, remove=remove)


def _read(source: str) -> bytes:
    from vcard.storage.text import MAX_BYTES, read_bytes

    if source != "-":
        return read_bytes(Path(source))
    data = sys.stdin.buffer.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ArgumentError(f"standard input has more than {MAX_BYTES} bytes; check what is piped in")
    return data
