"""Options that several commands share."""

from pathlib import Path

import click

pki = click.option(
    "--pki",
    type=click.Path(file_okay=False, path_type=Path),
    envvar="VCARD_PKI",
    show_envvar=True,
    metavar="DIR",
    help="The test PKI that issues new cards' certificates. Default: one per user, made on first use.",
)

contactless = click.option(
    "--contactless", is_flag=True, help="Reach the card over its contactless interface, under the rules for it."
)

as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
