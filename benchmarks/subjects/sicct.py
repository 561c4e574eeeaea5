"""A card command through the terminal, against a TLS server that only echoes it, with the same library and cipher."""

import contextlib
import functools
import multiprocessing
import socket
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.frame import Figure, medians, ratio
from benchmarks.processes import idle_load, running
from profiles.pki.authorities import components
from vcard.storage.pem import read_certificates, read_private_key
from vcard.storage.pki import open_pki
from vcard.terminal.sicct import SicctClient, tls
from vcard.terminal.sicct.link import Link, library_key

SELECT_MF = bytes.fromhex("00A4040C")


def measure() -> Iterator[Figure]:
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        exported = components.export(open_pki())
        certificate, key = folder / "connector.pem", folder / "connector.key"
        for path in (certificate, key):
            path.write_bytes(exported[f"sicct/{path.name}"])
        echo = stack.enter_context(_echo(certificate, key))
        pid, banner = stack.enter_context(running("sicct", "smcb", "egk", "--port", "0", "--pinpad", "auto"))
        client = stack.enter_context(SicctClient(banner.split("VCARD_SICCT_ADDRESS=")[1].split()[0], certificate, key))
        client.pair()
        client.card(1).select()
        ours, echoed = medians(*(functools.partial(link.transmit, 1, SELECT_MF) for link in (client.link, echo)))
        yield ratio("SELECT through SICCT / an echo server with the same cipher", ours, echoed, at_most=2)
        yield Figure("an idle `vcard sicct` with a session, of one core", idle_load(pid), "%", at_most=1)


@contextlib.contextmanager
def _echo(certificate: Path, key: Path) -> Iterator[Link]:
    """In a process of its own, as the terminal is. The client takes its own envelope for the response."""
    with socket.create_server(("127.0.0.1", 0)) as listening:
        process = multiprocessing.get_context("fork").Process(target=_serve, args=(listening, certificate, key))
        process.start()
        try:
            with contextlib.closing(Link(f"127.0.0.1:{listening.getsockname()[1]}", None, 30)) as link:
                yield link
        finally:
            process.kill()
            process.join()


def _serve(listening: socket.socket, certificate: Path, key: Path) -> None:
    connected, _ = listening.accept()
    connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    chain, private = tls.as_chain(read_certificates(certificate)[0]), library_key(read_private_key(key))
    connection = tls.Tls(connected)
    options = {"certChain": chain, "privateKey": private, "settings": tls.settings("ecc")}
    connection.shake_hands(connection.library.handshakeServerAsync(**options))
    while data := connection.receive():
        connection.send(data)
