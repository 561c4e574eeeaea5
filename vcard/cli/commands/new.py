"""`vcard new`."""

from pathlib import Path

import click

from vcard.cli import options
from vcard.errors import VcardError


@click.command("new")
@click.argument("profile")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option(
    "--set",
    "assignments",
    multiple=True,
    metavar="KEY=VALUE",
    help="A setting, which wins over the same one in --data. Repeatable.",
)
@click.option(
    "--data", type=click.Path(path_type=Path), metavar="FILE", help="Read settings from this TOML or JSON file."
)
@click.option("--force", is_flag=True, help="Overwrite FILE if it exists.")
@options.pki
def command(
    profile: str, file: Path, assignments: tuple[str, ...], data: Path | None, force: bool, pki: Path | None
) -> None:
    """Personalise a card and write it to a card file.

    `vcard profiles PROFILE` lists the settings.
    """
    from profiles import catalog
    from vcard.card import Card
    from vcard.storage.card_spec import CardSpec
    from vcard.storage.pki import open_pki
    from vcard.storage.settings import read_settings, with_documents

    spec = CardSpec.of_profile(profile)
    if spec.contactless is not None:
        raise VcardError(f"a card file has no interface of its own; choose it on use, as in {file}:contactless")
    profile = spec.profile
    settings = read_settings(profile, data) if data else {}
    settings |= with_documents(profile, {**spec.settings, **dict(_split(profile, each) for each in assignments)})
    card = Card(catalog.build(profile, settings, open_pki(pki)))
    card.save(file, force=force)
    click.echo(f"{click.format_filename(file)}: {card.profile}" + (f", ICCSN {card.iccsn}" if card.iccsn else ""))


def _split(profile: str, assignment: str) -> tuple[str, str]:
    from profiles.settings import normalised, quoted
    from vcard.storage.card_spec import split_at_setting

    key, equals, value = assignment.partition("=")
    if not equals:
        raise VcardError(f"--set {quoted(assignment)} has no value; write it as KEY=VALUE")
    if parts := split_at_setting(profile, normalised(key), value):
        meant = " --set ".join(map(quoted, [f"{key}={parts[0]}", *parts[1:]]))
        raise VcardError(f"each --set takes one setting; write --set {meant}")
    return normalised(key), value
