"""`vcard run`."""

from typing import Any

import click

from vcard.cli.serving import DEFAULT_CARDS, serve, serving_options
from vcard.system.platform import require_linux


@click.command()
@click.argument("cards", nargs=-1, metavar="[CARD]...")
@serving_options("readers", "run")
def command(cards: tuple[str, ...], **values: Any) -> None:
    """Put cards in PC/SC readers until interrupted.

    The default cards are smcb and egk. They go into the system's virtual readers, which the driver vpcd provides. If
    there are none, or if they cannot do what your options ask for, vcard starts a pcscd of its own.

    On Windows and macOS, give --host: the cards then go into a vpcd that you have installed.
    """
    if not (values["vpcd_host"] or values["vpcd_port"]):
        require_linux("`vcard run` without --host")
    serve(readers=True, cards=cards or (() if values["slots"] == 0 else DEFAULT_CARDS), **values)
