"""Serves the tokens of this process's PC/SC readers on a socket. Run as a program: the listening descriptor."""

import contextlib
import functools
import select
import signal
import socket
import struct
import sys

from vcard.services.pkcs11.protocol import Conversation
from vcard.services.pkcs11.readers import PcscReaders
from vcard.services.pkcs11.tokens.slots import Slots
from vcard.services.pkcs11.wire import MalformedError
from vcard.system.listener import Listener

MAX_APPLICATIONS = 64
TIMEOUT = 30  # Seconds of silence inside a frame. Between frames an application may rest for as long as it likes.
_EVENT_POLL_MILLISECONDS = 100
_CHUNK = 0x10000


def serve(listening: socket.socket, slots: Slots) -> Listener:
    return Listener(listening, functools.partial(_converse, slots), limit=MAX_APPLICATIONS, timeout=None)


def _converse(slots: Slots, client: socket.socket) -> None:
    for option in (socket.SO_RCVTIMEO, socket.SO_SNDTIMEO):  # Python's own time-out would double the system calls.
        client.setsockopt(socket.SOL_SOCKET, option, struct.pack("ll", TIMEOUT, 0))
    watch = select.poll()
    watch.register(client, select.POLLIN)
    with contextlib.closing(Conversation(slots)) as conversation, contextlib.suppress(MalformedError):
        while True:
            if conversation.is_waiting and not watch.poll(_EVENT_POLL_MILLISECONDS):
                client.sendall(conversation.poll())
                continue
            try:
                data = client.recv(_CHUNK)
            except BlockingIOError:
                if conversation.is_within_frame:
                    return
                continue
            if not data:
                return
            for answer in conversation.receive(data):
                client.sendall(answer)


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])), Slots(PcscReaders()))
    while True:
        signal.pause()
