"""`vcard exec`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from vcard.cli.serving import atrs_by_slot, attach, serving_options

if TYPE_CHECKING:
    from vcard.trace import Tracer

_COMMAND = "vcard.exec.command"


class SplitAtDashes(click.Command):
    """Keeps what follows `--` apart; click would merge it with the cards."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        split = args.index("--") if "--" in args else len(args)
        ctx.meta[_COMMAND] = args[split + 1 :]
        return super().parse_args(ctx, args[:split])


@click.command(cls=SplitAtDashes)
@click.argument("cards", nargs=-1, metavar="CARD... -- COMMAND [ARG]...")
@serving_options
@click.pass_context
def command(
    context: click.Context,
    cards: tuple[str, ...],
    pki: Path | None,
    contactless: bool,
    slots: int | None,
    reader_names: tuple[str, ...],
    atrs: tuple[str, ...],
    tracer: Tracer | None,
) -> None:
    """Run a command with cards in readers of its own.

    Starts a private pcscd with card n in reader n, runs COMMAND once all are visible, cleans up, and exits with
    COMMAND's status.
    """
    from vcard.cli.child import exit_on_signals, run_child
    from vcard.station import Station

    if not context.meta[_COMMAND]:
        raise click.UsageError("Put the command after two dashes: vcard exec smcb -- opensc-tool -l.")
    if not (cards or slots):
        raise click.UsageError("Name a card before the dashes, or ask for empty --slots.")
    chosen_atrs = atrs_by_slot(atrs, len(cards))
    exit_on_signals()
    with Station() as station:
        station.use(station.start_daemon(max(len(cards), slots or 0), reader_names))
        rig = station.enter_context(station.rig(pki=pki, contactless=contactless))
        attach(tracer, rig)
        rig.fill(cards, chosen_atrs)
        with station.steer(rig):
            status = run_child(context.meta[_COMMAND], station.environment)
    context.exit(status)
