"""`vcard exec`."""

import click

from vcard.cli.serving import Serving, serving_options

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
def command(context: click.Context, cards: tuple[str, ...], serving: Serving) -> None:
    """Run a command with cards in readers of its own.

    Starts a private pcscd with card n in reader n, runs COMMAND once all are visible, cleans up, and exits with
    COMMAND's status.
    """
    from vcard.cli.child import exit_on_signals, run_child
    from vcard.services.assembly import Assembly

    if not any(context.meta[_COMMAND][:1]):
        raise click.UsageError("Put the command after two dashes: vcard exec smcb -- opensc-tool -l.")
    if not (cards or serving.slots):
        raise click.UsageError("Name a card before the dashes, or ask for empty --slots.")
    pki = {"VCARD_PKI": str(serving.pki.absolute())} if serving.pki else {}
    exit_on_signals()
    with Assembly() as assembly:
        assembly.start_daemon(serving.slots_for(cards), serving.reader_names)
        rig = serving.fill(assembly, cards)
        with assembly.steer(rig):
            status = run_child(context.meta[_COMMAND], assembly.environment | pki)
    context.exit(status)
