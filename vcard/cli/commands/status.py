"""`vcard status`."""

import click

from vcard.cli import options, steering


@click.command()
@click.option("--check", is_flag=True, help="Fail unless PC/SC clients see every card: a health check.")
@steering.instance
@options.as_json
def command(check: bool, instance: str | None, as_json: bool) -> None:
    """List a running vcard's slots, cards and faults."""
    steering.steer(instance, as_json, "status", check=check)
