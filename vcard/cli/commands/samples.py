"""`vcard samples`."""

import json
from dataclasses import asdict

import click

from vcard.cli import options


@click.command()
@click.argument("profile", required=False)
@options.as_json
def command(profile: str | None, as_json: bool) -> None:
    """List ready-made cards, and what each tends to break.

    All are fictitious. Use one as a CARD; further settings override its own: egk:sample=po-box,last_name=Müller.
    """
    from profiles.samples import samples

    found = samples(profile)
    if as_json:
        click.echo(json.dumps([asdict(sample) for sample in found], indent=2))
        return
    if not found:
        click.echo("This profile has no samples; `vcard profiles PROFILE` lists its settings.", err=True)
    width = max((len(sample.card) for sample in found), default=0)
    for sample in found:
        click.echo(f"{sample.card:{width}}  {sample.description}")
    if found:
        click.echo("Every person, practice and insurer on these cards is fictitious.", err=True)
