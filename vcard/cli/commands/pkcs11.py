"""`vcard pkcs11`."""

import contextlib
from pathlib import Path

import click

from vcard.cli.serving import exports, until_stopped
from vcard.errors import VcardError
from vcard.system.platform import require_linux
from vcard.system.printable import printable


@click.command()
@click.option("--socket", type=click.Path(path_type=Path), help="Listen at this path. Only you can reach it.")
def command(socket: Path | None) -> None:
    """Serve the cards in any PC/SC readers as PKCS#11 tokens.

    It provides no cards of its own, and runs until interrupted. To get cards and tokens together, add --pkcs11 to
    `vcard run` or `vcard exec`. A contactless card's CAN is taken from VCARD_PKCS11_CAN; the default is 123123.
    """
    require_linux("serving PKCS#11 tokens")
    from vcard.services.pkcs11 import installation, server, service
    from vcard.services.pkcs11.readers import PcscReaders
    from vcard.services.pkcs11.tokens.slots import Slots
    from vcard.system import winscard
    from vcard.system.workspace import Workspace

    try:
        winscard.Context().close()
    except OSError as error:
        raise VcardError(f"no pcscd answers ({error}); start one, or use `vcard run --pkcs11`") from None
    readers = PcscReaders()
    with contextlib.closing(Workspace()) as workspace, contextlib.ExitStack() as cleanup:
        listening = workspace.listen_at(socket) if socket else service.listen(workspace, lasting=True)
        cleanup.enter_context(listening)
        variables = installation.environment(Path(listening.getsockname()))
        cleanup.callback(server.serve(listening, Slots(readers, installation.access_number())).close)
        with until_stopped():
            click.echo(f"Readers: {printable(', '.join(readers.names())) or 'none yet'}. Applications must set:")
            click.echo("\n".join([*exports(variables), "Ready. Ctrl-C ends it."]))
