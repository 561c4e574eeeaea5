"""The one HTTP server, of the API and the trust services alike."""

import contextlib
import logging
import socket
import threading
import time
from collections.abc import Callable
from http import HTTPStatus

from vcard.system.http import Connection, HttpError, Request, Response, Stream, failure
from vcard.system.listener import Listener, hang_up
from vcard.system.platform import Poller

MAX_CLIENTS = 256
MAX_WAITING = MAX_CLIENTS // 2
"""Connections that are idle or have not finished their request. A further one ends the oldest."""
REQUEST_TIMEOUT = 10.0
"""Seconds for a whole request, and for a client to take a response."""
IDLE_TIMEOUT = 120.0

_LINGER = 1.0
_BLOCK = 64 * 1024


class HttpServer:
    """Calls `answer` for each request, on its connection's thread.

    `observe` learns of each response before the client does; its request is None if that could not be read.
    `refuse` makes the responses with which the server itself turns a client away.
    """

    def __init__(
        self,
        listening: socket.socket,
        answer: Callable[[Request], Response],
        observe: Callable[[Request | None, Response], None] = lambda request, response: None,
        *,
        max_body: int,
        refuse: Callable[[HTTPStatus, str], Response] = failure,
    ) -> None:
        self._answer = answer
        self._observe = observe
        self._max_body = max_body
        self._refuse = refuse
        self._waiting: dict[socket.socket, None] = {}
        self._lock = threading.Lock()
        self._interruption = threading.Event()
        self._listener = Listener(
            listening, self._converse, limit=MAX_CLIENTS, timeout=REQUEST_TIMEOUT, refusal=self._too_many
        )

    def end_delays(self) -> None:
        """Send the responses that are waiting for their delay."""
        interruption, self._interruption = self._interruption, threading.Event()
        interruption.set()

    def close(self) -> None:
        """Stop listening, and end the connections."""
        self._interruption.set()
        self._listener.close()

    def _too_many(self, reason: str) -> bytes:
        return Connection(0).encode(self._refuse(HTTPStatus.TOO_MANY_REQUESTS, reason), closing=True)

    def _converse(self, client: socket.socket) -> None:
        connection, is_first = Connection(self._max_body), True
        try:
            while request := self._receive(client, connection, is_first=is_first):
                self._respond(client, connection, request)
                if not connection.next_request():
                    _close_in_stages(client)
                    return
                is_first = False
        except HttpError as error:
            self._turn_away(client, connection, self._refuse(error.status, str(error)))

    def _receive(self, client: socket.socket, connection: Connection, *, is_first: bool) -> Request | None:
        """The next request, or None if the client closes the connection or leaves it idle without beginning one."""
        with self._lock:
            self._waiting[client] = None
            # The one that has waited longest makes room, so that silent clients cannot take all places.
            if len(self._waiting) > MAX_WAITING:
                oldest = next(iter(self._waiting))
                del self._waiting[oldest]
                hang_up(oldest)
        try:
            data = b""
            if connection.is_idle and not is_first:
                with contextlib.suppress(TimeoutError):
                    data = _read(client, time.monotonic() + IDLE_TIMEOUT)
                if not data:
                    return None
            deadline = time.monotonic() + REQUEST_TIMEOUT
            while not (request := connection.feed(data)):
                if interim := connection.interim_response():
                    client.sendall(interim)
                if not (data := _read(client, deadline)):
                    if connection.is_idle:
                        return None
                    raise HttpError(HTTPStatus.BAD_REQUEST, "the request ends early")
            return request
        except TimeoutError:
            raise HttpError(HTTPStatus.REQUEST_TIMEOUT, f"no whole request came in {REQUEST_TIMEOUT:g} s") from None
        finally:
            with self._lock:
                self._waiting.pop(client, None)

    def _respond(self, client: socket.socket, connection: Connection, request: Request) -> None:
        interruption = self._interruption
        try:
            response = self._answer(request)
        except Exception:
            logging.getLogger(__name__).exception("a bug in vcard has failed a request")
            response = self._refuse(HTTPStatus.INTERNAL_SERVER_ERROR, "vcard has a bug; report what it has printed")
        with contextlib.ExitStack() as cleanup:
            if response.stream is not None:
                cleanup.callback(response.stream.close)
            self._observe(request, response)
            if response.delay:
                interruption.wait(response.delay)
            client.settimeout(REQUEST_TIMEOUT)
            client.sendall(connection.encode(response))
            if response.stream is not None and request.method != "HEAD":
                _send_stream(client, connection, response.stream)

    def _turn_away(self, client: socket.socket, connection: Connection, response: Response) -> None:
        self._observe(None, response)
        client.settimeout(_LINGER)
        client.sendall(connection.encode(response, closing=True))
        _close_in_stages(client)


def _close_in_stages(client: socket.socket) -> None:
    """Closing with input unread would reset the connection, and the client might lose the answer [RFC 9112 9.6]."""
    hang_up(client, socket.SHUT_WR)
    deadline = time.monotonic() + _LINGER
    with contextlib.suppress(TimeoutError):
        while _read(client, deadline):
            pass


def _send_stream(client: socket.socket, connection: Connection, stream: Stream) -> None:
    readable = Poller(client)
    for chunk in stream:
        if readable.wait(0) and not client.recv(_BLOCK):
            return
        if chunk:
            client.sendall(connection.encode_chunk(chunk))
    client.sendall(connection.encode_chunk(None))


def _read(client: socket.socket, deadline: float) -> bytes:
    if (left := deadline - time.monotonic()) <= 0:
        raise TimeoutError
    client.settimeout(left)
    return client.recv(_BLOCK)
