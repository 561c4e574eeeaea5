"""vcard profiles"""

import json

import click

from vcard.cli import options


@click.command("profiles")
@click.argument("profile", required=False)
@options.as_json
def command(profile: str | None, as_json: bool) -> None:
    """List the profiles, or one profile's settings and their defaults."""
    if profile is None:
        _list_profiles(as_json)
    else:
        _list_settings(profile, as_json)


def _list_profiles(as_json: bool) -> None:
    from profiles import catalog

    summaries = {name: catalog.find(name).summary for name in catalog.names()}
    if as_json:
        click.echo(json.dumps([{"name": name, "summary": summary} for name, summary in summaries.items()], indent=2))
        return
    width = max(map(len, summaries))
    for name, summary in summaries.items():
        click.echo(f"{name:{width}}  {summary}")


def _list_settings(name: str, as_json: bool) -> None:
    from profiles import catalog

    profile = catalog.find(name)
    settings = profile.settings.describe()
    if as_json:
        rows = [
            {"name": each.name, "default": each.default, "values": each.parser.expects, "help": each.help}
            for each in settings
        ]
        click.echo(json.dumps(rows, indent=2))
        return
    formatter = click.HelpFormatter()
    formatter.write_text(profile.summary)
    with formatter.section("Settings, with their defaults"):
        formatter.write_dl(
            [(f"{each.name}={each.default}", f"{each.help} ({each.parser.expects})") for each in settings]
        )
    click.echo(formatter.getvalue(), nl=False)
