"""`vcard run`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from vcard.cli.readers import Readers, reader_options
from vcard.cli.serving import Serving, exports, serving_options

if TYPE_CHECKING:
    from vcard.services.assembly import Assembly
    from vcard.services.pcsc.service import Daemon

DEFAULT_CARDS = ("smcb", "egk")


@click.command()
@click.argument("cards", nargs=-1, metavar="[CARD]...")
@serving_options
@reader_options
@click.option("--host", metavar="HOST", help="Use the vpcd that runs on HOST. Default: localhost.")
@click.option("--port", type=click.IntRange(1, 0xFFFF), metavar="PORT", help="Its first slot's port. Default: 35963.")
@click.option("--private", is_flag=True, help="Start a pcscd for you alone, even if the system has one.")
@click.option("--socket", type=click.Path(path_type=Path), help="Start a pcscd that any user can reach at this path.")
def command(
    cards: tuple[str, ...],
    serving: Serving,
    readers: Readers,
    host: str | None,
    port: int | None,
    private: bool,
    socket: Path | None,
) -> None:
    """Put cards in PC/SC readers until interrupted.

    The default cards are smcb and egk. They go into the system's vpcd readers; where there are none, or they cannot
    do what is asked, vcard starts a pcscd itself.
    """
    from vcard.services.pcsc.installation import VPCD_PORT
    from vcard.services.pcsc.service import service_at

    if not cards and serving.slots != 0:
        cards = DEFAULT_CARDS
    slots = serving.slots_for(cards)
    own_daemon = {
        "--private": private,
        "--socket": socket,
        "--reader-name": readers.names,
        "--driver native": readers.driver == "native",
        "--slots-per-reader 1": readers.slots_per_reader == 1,
        "--slots 0": not slots,
        "--pinpad": serving.pinpad,
    }
    starter = next((option for option, given in own_daemon.items() if given), None)
    if starter and (host or port):
        raise click.UsageError(f"--host and --port name a running vpcd, but {starter} starts a pcscd.")
    with serving.assemble() as assembly:
        if host or port:
            assembly.use(service_at(host or "localhost", port or VPCD_PORT, slots))
        elif not starter and (system := _system_with(slots)):
            assembly.use(system)
        else:
            listener = (
                assembly.listen_at(socket, shared=True) if socket else assembly.listen_for_clients(private=private)
            )
            readers.start(assembly, serving, slots, listener)
        if readers.pkcs11:
            assembly.start_tokens(lasting=True)
        serving.run_until_stopped(assembly, serving.fill(assembly, cards), _advice(assembly))


def _system_with(slots: int) -> Daemon | None:
    from vcard.services.pcsc.service import system_service

    system = system_service()
    if system and len(system.readers) < slots:
        click.echo(f"The system's pcscd has {len(system.readers)} vpcd slots, too few for {slots}.")
        return None
    return system


def _advice(assembly: Assembly) -> list[str]:
    from vcard.services.pcsc.installation import SOCKET_VARIABLE, client_socket

    socket = assembly.service.socket
    if not assembly.service.is_private:
        return []
    if socket == client_socket():
        return [f"Started pcscd at {socket}. Clients need no further setting."]
    return ["Started a private pcscd. Clients must set:", *exports({SOCKET_VARIABLE: str(socket)})]
