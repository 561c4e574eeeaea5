"""The cards that ours are measured against. As a program: `python -m benchmarks.peers KIND PORT`."""

import logging
import socket
import sys
from typing import Any

from vcard.services.pcsc.vpcd.vpicc import import_vpicc

ATR = bytes.fromhex("3B800181")
GET_ATR = b"\x04"


def do_nothing(port: int) -> None:
    """The least that a card can do, sharing no code with our link: 9000 to everything, with no network stall."""
    with socket.create_connection(("127.0.0.1", port)) as link:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)

        def read(size: int) -> bytes:
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, True)
            return link.recv(size, socket.MSG_WAITALL)

        while header := read(2):
            message = read(int.from_bytes(header))
            if message == GET_ATR:
                link.sendall(len(ATR).to_bytes(2) + ATR)
            elif len(message) > 1:
                link.sendall(b"\x00\x02\x90\x00")


class _Unstalled:
    """vpicc's socket, acknowledging at once."""

    def __init__(self, link: socket.socket) -> None:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        self._link = link
        self.sendall = link.sendall
        self.close = link.close

    def recv(self, size: int) -> bytes:
        self._link.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, True)
        return self._link.recv(size)


def vpicc(port: int) -> Any:
    """vpicc with its iso7816 card, connected to this port."""
    return import_vpicc()(None, "iso7816", "127.0.0.1", port, logginglevel=logging.CRITICAL)


def main(kind: str, port: int) -> None:
    if kind == "nothing":
        do_nothing(port)
        return
    host = vpicc(port)
    if kind == "vpicc-unstalled":
        host.sock = _Unstalled(host.sock)
    host.run()


if __name__ == "__main__":
    try:
        main(sys.argv[1], int(sys.argv[2]))
    except ConnectionError:
        sys.exit()  # pcscd has ended.
