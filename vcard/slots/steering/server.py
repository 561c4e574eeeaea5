"""Answers steering requests on a socket that only its owner can open."""

import json
import os
import socket
import threading
from collections.abc import Callable, Mapping
from pathlib import Path

from profiles.errors import ProfileError
from vcard.errors import VcardError
from vcard.slots.rig import Rig
from vcard.slots.steering.actions import ACTIONS, Action, Json
from vcard.slots.steering.request import UnknownActionError, parse_request
from vcard.system.listener import Listener
from vcard.system.sockets import listen_at

MAX_REQUEST = 64 * 1024
MAX_CLIENTS = 128
REQUEST_TIMEOUT = 10.0


class SteeringServer:
    """Services add `actions` of their own, and their `report` to the status."""

    def __init__(
        self,
        rig: Rig,
        path: Path,
        pcsc_socket: Path | None,
        actions: Mapping[str, Action] | None = None,
        report: Callable[[], Json] = dict,
    ) -> None:
        self._rig = rig
        self._actions = {**ACTIONS, **(actions or {})}
        self._report = report
        self._about = {"pid": os.getpid(), "control": str(path), "pcsc_socket": pcsc_socket and str(pcsc_socket)}
        self._one_at_a_time = threading.Lock()
        self._open = True
        self._listener = Listener(
            listen_at(path, 0o600), self._converse, limit=MAX_CLIENTS, timeout=REQUEST_TIMEOUT, refusal=_refusal
        )

    def close(self) -> None:
        with self._one_at_a_time:
            self._open = False
        self._listener.close()

    def _converse(self, client: socket.socket) -> None:
        with client.makefile("rb") as stream:
            answer = self._answer(stream.readline(MAX_REQUEST))
        client.sendall(json.dumps(answer).encode() + b"\n")

    def _answer(self, line: bytes) -> Json:
        try:
            action, arguments = parse_request(line, self._actions)
            with self._one_at_a_time:
                if not self._open:
                    raise VcardError("this vcard is shutting down; start it again")
                answer = action(self._rig, **arguments)
        except UnknownActionError as error:
            return {"error": str(error), "actions": list(self._actions)}
        except (VcardError, ProfileError, OSError) as error:
            return {"error": str(error)}
        return self._about | self._report() | answer if "slots" in answer else answer


def _refusal(reason: str) -> bytes:
    return json.dumps({"error": f"that vcard is busy: {reason}"}).encode() + b"\n"
