"""`--strict` and `--allow`."""

from __future__ import annotations

import functools
from typing import Any

import click

from vcard.cli.options import Command

CAUTIONED = 3

_strict = click.option(
    "--strict",
    is_flag=True,
    help="At the end, list the cautions, which mark commands that vcard accepted but a real card or terminal may "
    "refuse. If there are any, exit with status 3 in place of 0.",
)
_allow = click.option(
    "--allow", multiple=True, metavar="NAME", help="Have --strict ignore the caution with this name. Repeatable."
)


def strict_options(command: Command) -> Command:
    """Add the options to a command, which gets them as `cautions`: a CautionSummary to feed, or None."""

    @functools.wraps(command)
    def judged(*, strict: bool, allow: tuple[str, ...], **others: Any) -> None:
        if not (strict or allow):
            command(cautions=None, **others)
            return
        from vcard.trace.cautions import CautionSummary

        cautions = CautionSummary(name for names in allow for name in names.split(","))
        try:
            command(cautions=cautions if strict else None, **others)
        except click.exceptions.Exit as request:
            if request.exit_code:
                raise
        finally:
            if cautions:
                click.echo(f"vcard: {cautions.summary()}\nChange the client, or waive one with --allow NAME.", err=True)
        if cautions:
            raise click.exceptions.Exit(CAUTIONED)

    return _strict(_allow(judged))
