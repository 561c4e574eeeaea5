"""`vcard exec`."""

from typing import Any

import click

from vcard.cli.serving import SplitAtDashes, after_dashes, serve, serving_options
from vcard.system.platform import require_linux


@click.command(cls=SplitAtDashes)
@click.argument("cards", nargs=-1, metavar="CARD... -- COMMAND [ARG]...")
@serving_options("readers")
def command(**values: Any) -> None:
    """Run a command with cards in readers of its own.

    Starts a private pcscd with card n in slot n, runs COMMAND once all are visible, cleans up, and exits with
    COMMAND's status. This needs Linux.
    """
    require_linux("`vcard exec`")
    if not any(after_dashes()[:1]):
        raise click.UsageError("Put the command after two dashes (`--`): vcard exec smcb -- opensc-tool -l.")
    if not values["cards"] and values["slots"] is None:
        raise click.UsageError("Name a card before the dashes, or ask for empty --slots.")
    serve(readers=True, **values)
