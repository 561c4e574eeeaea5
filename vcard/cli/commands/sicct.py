"""`vcard sicct`."""

import contextlib
import dataclasses
from pathlib import Path

import click

from vcard.cli.serving import Serving, SplitAtDashes, after_dashes, serving_options

DEFAULT_CARDS = ("smcb", "egk")


@click.command(cls=SplitAtDashes)
@click.argument("cards", nargs=-1, metavar="[CARD]... [-- COMMAND [ARG]...]")
@click.option("--listen", metavar="HOST[:PORT]", help="The terminal's IPv4 address. Default: 127.0.0.1.")
@click.option(
    "--port",
    type=click.IntRange(0, 0xFFFF),
    metavar="PORT",
    help="Its TCP and UDP port. Default: 4742; a free one for a COMMAND.",
)
@click.option(
    "--state",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Keep the pairings and the MAC address in this file, and the gSMC-KT beside it.",
)
@click.option(
    "--client-ca",
    "client_cas",
    multiple=True,
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Take connectors of these CAs too, not only those of the test PKI.",
)
@serving_options
def command(
    cards: tuple[str, ...],
    listen: str | None,
    port: int | None,
    state: Path | None,
    client_cas: tuple[Path, ...],
    serving: Serving,
) -> None:
    """Put cards in an eHealth card terminal, for connectors.

    Card n is in the terminal's slot n + 1. The default cards are smcb and egk; a gsmckt is added in a last slot unless
    there is one. The terminal runs until interrupted, or for the length of COMMAND.
    """
    from vcard.services.assembly import new_terminal
    from vcard.services.sicct.module import PROFILE
    from vcard.services.sicct.service import new_slots
    from vcard.services.sicct.state_file import StateFile
    from vcard.storage.card_spec import CardSpec
    from vcard.storage.cardfile import read_card_file
    from vcard.storage.pem import read_certificates
    from vcard.system.listener import LOOPBACK, host_and_port
    from vcard.terminal.sicct.wire import PORT

    if serving.contactless:
        raise click.UsageError("The terminal has only slots with contacts; leave out --contactless.")
    if not cards and serving.slots is None:
        cards = DEFAULT_CARDS
    host, port = host_and_port(LOOPBACK if listen is None else listen, port)
    if port is None:
        port = 0 if after_dashes() else PORT
    cas = [certificate for path in client_cas for certificate in read_certificates(path)]
    specs = [CardSpec.parse(card) for card in cards]
    profiles = [read_card_file(spec.path).profile if spec.path else spec.profile for spec in specs]
    slots = new_slots(serving.slots_for(cards) + (PROFILE not in profiles))
    own = profiles.index(PROFILE) if PROFILE in profiles else len(cards)
    chosen = [*cards, PROFILE]
    serving = dataclasses.replace(serving, pinpad=serving.pinpad or "manual")
    with serving.assemble() as assembly:
        state_file = assembly.enter_context(contextlib.closing(StateFile(state))) if state else None
        if state_file and not CardSpec.parse(chosen[own]).path:
            chosen[own] = str(state_file.module(chosen[own], serving.pki))
        rig = serving.fill(assembly, chosen[:-1], slots)
        module = None if PROFILE in profiles else chosen[-1]
        terminal = assembly.add(new_terminal(rig, module, host=host, port=port, state=state_file, client_cas=cas))
        if after_dashes():
            serving.run_command(assembly, rig, after_dashes())
        else:
            serving.run_until_stopped(assembly, rig, terminal.report()["notes"])
