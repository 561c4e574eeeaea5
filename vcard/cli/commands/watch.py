"""`vcard watch`."""

import json
import sys
import time

import click

from vcard.cli import options
from vcard.errors import VcardError

_INTERVAL = 0.1


@click.command()
@click.option("--slot", metavar="SLOT", help="Print only what happens in this slot.")
@click.option("--brief", is_flag=True, help="Leave out the commands to the cards and the terminal.")
@click.option("--instance", **options.INSTANCE)
@options.as_json
def command(slot: str | None, brief: bool, instance: str | None, as_json: bool) -> None:
    """Follow a running vcard, with one line for each event.

    It prints commands, insertions, removals, prompts, connections, pairings, revocations and faults from now on, until
    it is interrupted or that vcard ends. PINs are masked.
    """
    from vcard.cli.steering import request
    from vcard.trace.rendering import record_line

    status = request(instance, "status", {})
    instance = instance or status["control"]  # Keep to this vcard, even if another one starts meanwhile.
    index = None if slot is None else request(instance, "show-slot", {"slot": slot})["slot"]
    newest = request(instance, "exchanges", {"notices": True, "last": 1})["exchanges"]
    after = newest[0]["id"] if newest else 0
    if sys.stderr.isatty():
        click.echo(f"Watching vcard {status['pid']}. Ctrl-C ends this, and leaves it running.", err=True)
    while True:
        try:
            answer = request(instance, "exchanges", {"notices": True, "after": after})
        except VcardError:
            click.echo("vcard: the watched vcard has ended, or no longer answers", err=True)
            return
        if answer["dropped"]:
            click.echo(f"vcard: {answer['dropped']} events came too fast, and are left out", err=True)
        for record in answer["exchanges"]:
            after = record["id"]
            if index in (None, record["slot"]) and not (brief and record["event"].endswith("command")):
                click.echo(json.dumps(record) if as_json else record_line(record))
        time.sleep(_INTERVAL)
