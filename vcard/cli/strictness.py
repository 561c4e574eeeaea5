"""`--strict` and `--allow`."""

from __future__ import annotations

import functools
from typing import Any

import click

from vcard.cli.options import Command

CAUTIONED = 3

_strict = click.option("--strict", is_flag=True, help="Sum up the cautions at the end, and fail with status 3 if any.")
_allow = click.option("--allow", multiple=True, metavar="NAME", help="A caution that --strict lets pass. Repeatable.")


def strict_options(command: Command) -> Command:
    """Add the options to a command, which gets them as `tally`: a Tally to feed, or None."""

    @functools.wraps(command)
    def judged(*, strict: bool, allow: tuple[str, ...], **others: Any) -> None:
        if not (strict or allow):
            command(tally=None, **others)
            return
        from vcard.trace.cautions import Tally

        tally = Tally(name for names in allow for name in names.split(","))
        try:
            command(tally=tally if strict else None, **others)
        except click.exceptions.Exit as request:
            if request.exit_code:
                raise
        finally:
            if tally:
                click.echo(f"vcard: {tally.summary()}\nChange the client, or waive one with --allow NAME.", err=True)
        if tally:
            raise click.exceptions.Exit(CAUTIONED)

    return _strict(_allow(judged))
