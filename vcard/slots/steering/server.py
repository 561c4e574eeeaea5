"""Answers steering requests on a socket that only its owner can open."""

import json
import socket
from collections.abc import Callable
from pathlib import Path

from vcard.errors import Error
from vcard.slots.steering.action import MAX_REQUEST, BadRequestError, Json, parse_object
from vcard.system.listener import Listener
from vcard.system.platform import listen_at

MAX_CLIENTS = 128
REQUEST_TIMEOUT = 10.0


class UnknownActionError(BadRequestError):
    """A request names none of these actions."""

    def __init__(self, actions: list[str]) -> None:
        super().__init__(f"send one JSON object whose action is one of {', '.join(actions)}")
        self.actions = actions


class SteeringServer:
    """Passes each request's action and its other members to `dispatch`."""

    def __init__(self, path: Path, dispatch: Callable[[str, Json], object]) -> None:
        self._dispatch = dispatch
        self._listener = Listener(
            listen_at(path, 0o600), self._converse, limit=MAX_CLIENTS, timeout=REQUEST_TIMEOUT, refusal=_refusal
        )

    def close(self) -> None:
        """Stop listening."""
        self._listener.close()

    def _converse(self, client: socket.socket) -> None:
        with client.makefile("rb") as stream:
            answer = self._answer(stream.readline(MAX_REQUEST + 1))
        client.sendall(_line(answer))

    def _answer(self, line: bytes) -> object:
        try:
            if len(line) > MAX_REQUEST:
                raise BadRequestError(f"send one JSON object of at most {MAX_REQUEST} bytes")
            request = parse_object(line)
            return self._dispatch(str(request.pop("action", "")), request)
        except UnknownActionError as error:
            return {"error": str(error), "actions": error.actions}
        except (Error, OSError) as error:
            return {"error": str(error)}


def _refusal(reason: str) -> bytes:
    return _line({"error": f"that vcard is busy: {reason}"})


def _line(answer: object) -> bytes:
    return json.dumps(answer).encode() + b"\n"
