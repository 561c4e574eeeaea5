"""Serves the tokens of this process's PC/SC readers on a socket. As a program it takes the descriptor and the CAN."""

import contextlib
import functools
import socket
import sys
import time

from vcard.services.pkcs11.protocol import Conversation
from vcard.services.pkcs11.readers import PcscReaders
from vcard.services.pkcs11.tokens.slots import Slots
from vcard.services.pkcs11.wire import MalformedError
from vcard.system.listener import Listener
from vcard.system.platform import Poller, give_up_after, unblock_signals

MAX_APPLICATIONS = 64
TIMEOUT = 30  # Seconds of silence inside a frame. Between frames an application may rest for as long as it likes.
_EVENT_POLL_SECONDS = 0.1
_CHUNK = 0x10000
_LONG_WHILE = 86400


def serve(listening: socket.socket, slots: Slots) -> Listener:
    return Listener(listening, functools.partial(_converse, slots), limit=MAX_APPLICATIONS, timeout=None)


def _converse(slots: Slots, client: socket.socket) -> None:
    give_up_after(client, TIMEOUT, writing_too=True)
    watch = Poller(client)
    next_look = 0.0
    with contextlib.closing(Conversation(slots)) as conversation, contextlib.suppress(MalformedError, MemoryError):
        while True:
            if conversation.is_waiting and not conversation.is_within_frame:
                pause = next_look - time.monotonic()  # By the clock, or a busy application would never hear of events.
                if pause <= 0 or not watch.wait(pause):
                    client.sendall(conversation.poll())
                    next_look = time.monotonic() + _EVENT_POLL_SECONDS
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
    unblock_signals()  # A restart comes from a thread that blocks all signals.
    serve(socket.socket(fileno=int(sys.argv[1])), Slots(PcscReaders(), sys.argv[2]))
    while True:
        time.sleep(_LONG_WHILE)
