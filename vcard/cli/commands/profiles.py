"""`vcard profiles`."""

import json

import click

from vcard.cli import options


@click.command("profiles")
@click.argument("profile", required=False)
@options.as_json
def command(profile: str | None, as_json: bool) -> None:
    """List the profiles, or one profile's settings and their defaults."""
    from profiles.catalog import find
    from vcard.inspection import catalog

    rows = catalog.profiles() if profile is None else catalog.settings(profile)
    if as_json:
        click.echo(json.dumps(rows, indent=2))
    elif profile is None:
        width = max(len(row["name"]) for row in rows)
        for row in rows:
            click.echo(f"{row['name']:{width}}  {row['summary']}")
    else:
        formatter = click.HelpFormatter()
        formatter.write_text(find(profile).summary)
        with formatter.section("Settings, with their defaults"):
            formatter.write_dl(
                [(f"{row['name']}={row['default']}", f"{row['help']} ({row['values']})") for row in rows]
            )
        click.echo(formatter.getvalue(), nl=False)
