"""`vcard_isolated`: cards in a process of their own, which a client that keeps the tests' GIL cannot hold up.

A request is a function with its arguments, and the answer its result or exception. Values are copied. Rigs, slots,
cards and whatever else can change stay in that process, and the tests get a stand-in for each. Both ends are ours, and
only the owner can open the socket between them, so the messages are pickles.
"""

import socket

from vcard.system.sockets import receive_exactly

_SIZE = 4
VARIABLES = ("VCARD_", "PCSCLITE_")
"""The variables that begin so are in force for each request, as is the tests' working directory."""


def send(link: socket.socket, message: bytes) -> None:
    link.sendall(len(message).to_bytes(_SIZE) + message)


def receive(link: socket.socket) -> bytes:
    return receive_exactly(link, int.from_bytes(receive_exactly(link, _SIZE)))
