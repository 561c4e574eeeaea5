"""`vcard exec`."""

import click

from vcard.cli.readers import Readers, reader_options
from vcard.cli.serving import Serving, SplitAtDashes, after_dashes, serving_options


@click.command(cls=SplitAtDashes)
@click.argument("cards", nargs=-1, metavar="CARD... -- COMMAND [ARG]...")
@serving_options
@reader_options
def command(cards: tuple[str, ...], serving: Serving, readers: Readers) -> None:
    """Run a command with cards in readers of its own.

    Starts a private pcscd with card n in reader n, runs COMMAND once all are visible, cleans up, and exits with
    COMMAND's status.
    """
    if not any(after_dashes()[:1]):
        raise click.UsageError("Put the command after two dashes (`--`): vcard exec smcb -- opensc-tool -l.")
    if not cards and serving.slots is None:
        raise click.UsageError("Name a card before the dashes, or ask for empty --slots.")
    with serving.assemble() as assembly:
        readers.start(assembly, serving, serving.slots_for(cards))
        if readers.pkcs11:
            assembly.start_tokens()
        serving.run_command(assembly, serving.fill(assembly, cards), after_dashes())
