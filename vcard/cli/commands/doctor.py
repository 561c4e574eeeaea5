"""`vcard doctor`."""

import json
from pathlib import Path

import click

from vcard.cli import FAILURE, options
from vcard.system.printable import printable

COLOURS = {"ok": "green", "note": "yellow", "failed": "red"}


@click.command()
@options.pki
@click.option("--host", metavar="HOST", help="Look for the vpcd that runs on HOST. Default: localhost.")
@click.option(
    "--port",
    type=click.IntRange(1, 0xFFFF),
    metavar="PORT",
    help="Look for that vpcd's first slot at this port. Default: 35963.",
)
@options.as_json
@click.pass_context
def command(context: click.Context, pki: Path | None, host: str | None, port: int | None, as_json: bool) -> None:
    """Check the set-up, and name the cure for what fails.

    On Linux, it checks pcscd, the driver, ports, polkit and permissions, then reads a card through a private pcscd.
    On Windows and macOS, it says what works there, looks for a vpcd, and reads a card without a reader.
    """
    from vcard.cli.checks import findings

    found = list(findings(pki, host, port))
    if as_json:
        click.echo(json.dumps([finding._asdict() for finding in found], indent=2))
    else:
        for check, result, text in found:
            click.echo(f"{click.style(result.ljust(7), fg=COLOURS[result])}{check:<13}{printable(text)}")
    if any(finding.result == "failed" for finding in found):
        context.exit(FAILURE)
