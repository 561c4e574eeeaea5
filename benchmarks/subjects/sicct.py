"""A card command through the terminal, against TLS servers that only echo it.

The first ratio favours the terminal: it replaces tlslite-ng's pure-Python AES-GCM, and that echo does not. The second
compares like with like. With the library's own AES-GCM on all sides, the terminal misses the target, at about 1.6x.
"""

import contextlib
import functools
import multiprocessing
import socket
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tlslite import TLSConnection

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
        stock, tuned = (stack.enter_context(_echo(certificate, key, tuned)) for tuned in (False, True))
        pid, banner = stack.enter_context(running("sicct", "smcb", "egk", "--port", "0", "--pinpad", "auto"))
        client = stack.enter_context(SicctClient(banner.split("VCARD_SICCT_ADDRESS=")[1].split()[0], certificate, key))
        client.pair()
        client.card(1).select()
        links = client.link, stock, tuned
        ours, plain, quick = medians(*(functools.partial(link.transmit, 1, SELECT_MF) for link in links))
        yield ratio("SELECT, our faster AES-GCM / echo on stock tlslite-ng", ours, plain, at_most=1.5)
        yield ratio("SELECT / echo with the same AES-GCM (like with like)", ours, quick)
        yield Figure("an idle `vcard sicct` with a session, of one core", idle_load(pid), "%", at_most=1)


@contextlib.contextmanager
def _echo(certificate: Path, key: Path, tuned: bool) -> Iterator[Link]:
    """In a process of its own, as the terminal is. The client takes its own envelope for the response."""
    with socket.create_server(("127.0.0.1", 0)) as listening:
        process = multiprocessing.get_context("fork").Process(target=_serve, args=(listening, certificate, key, tuned))
        process.start()
        try:
            with contextlib.closing(Link(f"127.0.0.1:{listening.getsockname()[1]}", None, 30)) as link:
                yield link
        finally:
            process.kill()
            process.join()


def _serve(listening: socket.socket, certificate: Path, key: Path, tuned: bool) -> None:
    connected, _ = listening.accept()
    connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    chain, private = tls.as_chain(read_certificates(certificate)[0]), library_key(read_private_key(key))
    options = {"certChain": chain, "privateKey": private, "settings": tls.settings("ecc")}
    if tuned:
        ours = tls.Tls(connected)
        ours.shake_hands(ours.library.handshakeServerAsync(**options))
        receive, send = ours.receive, ours.send
    else:
        theirs = TLSConnection(connected)
        theirs.handshakeServer(**options)
        receive, send = theirs.read, theirs.write
    while data := receive():
        send(data)
