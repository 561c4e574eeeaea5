"""Answers steering requests on a socket that only its owner can open."""

import contextlib
import functools
import json
import os
import socket
import threading
from pathlib import Path

from profiles.errors import ProfileError
from vcard.errors import VcardError
from vcard.slots.rig import Rig
from vcard.slots.steering.actions import Json
from vcard.slots.steering.request import parse_request
from vcard.system.sockets import listen_at
from vcard.system.threads import start_thread

MAX_REQUEST = 64 * 1024
REQUEST_TIMEOUT = 10.0


class SteeringServer:
    def __init__(self, rig: Rig, path: Path, pcsc_socket: Path | None) -> None:
        self._rig = rig
        self._about = {"pid": os.getpid(), "control": str(path), "pcsc_socket": pcsc_socket and str(pcsc_socket)}
        self._one_at_a_time = threading.Lock()
        self._open = True
        self._listener = listen_at(path, 0o600)
        start_thread(self._accept)

    def close(self) -> None:
        with self._one_at_a_time:
            self._open = False
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                start_thread(functools.partial(self._converse, client))

    def _converse(self, client: socket.socket) -> None:
        with contextlib.suppress(OSError), client, client.makefile("rb") as stream:
            client.settimeout(REQUEST_TIMEOUT)
            answer = self._answer(stream.readline(MAX_REQUEST))
            client.sendall(json.dumps(answer).encode() + b"\n")

    def _answer(self, line: bytes) -> Json:
        try:
            action, arguments = parse_request(line)
            with self._one_at_a_time:
                if not self._open:
                    raise VcardError("this vcard is shutting down; start it again")
                answer = action(self._rig, **arguments)
        except (VcardError, ProfileError, OSError) as error:
            return {"error": str(error)}
        return self._about | answer if "slots" in answer else answer
