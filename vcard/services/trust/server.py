"""The sockets around `Site`."""

import contextlib
import socket
import threading
import time
from collections.abc import Callable
from http import HTTPStatus

from vcard.services.trust.http import CONTINUE, HttpError, Reader, Request, Response, failure
from vcard.system.listener import Listener, hang_up

MAX_CLIENTS = 256
REQUEST_TIMEOUT = 10.0

_MAX_UNFINISHED = MAX_CLIENTS // 2
_LINGER = 1.0
_BLOCK = 64 * 1024


class HttpServer:
    """`observe` learns of each answer before the client does; its request is None if it could not be read."""

    def __init__(
        self,
        listening: socket.socket,
        answer: Callable[[Request], Response],
        observe: Callable[[Request | None, Response], None],
    ) -> None:
        self._answer = answer
        self._observe = observe
        self._unfinished: dict[socket.socket, None] = {}
        self._lock = threading.Lock()
        self._interruption = threading.Event()
        self._listener = Listener(listening, self._converse, limit=MAX_CLIENTS, timeout=REQUEST_TIMEOUT)

    def end_delays(self) -> None:
        interruption, self._interruption = self._interruption, threading.Event()
        interruption.set()

    def close(self) -> None:
        self._interruption.set()
        self._listener.close()

    def _converse(self, client: socket.socket) -> None:
        try:
            request = self._receive(client)
        except HttpError as error:
            self._refuse(client, failure(error.status, str(error)))
            return
        if request:
            interruption = self._interruption
            response = self._answer(request)
            self._observe(request, response)
            if response.delay:
                interruption.wait(response.delay)
            client.settimeout(REQUEST_TIMEOUT)
            client.sendall(response.encode(with_body=request.method != "HEAD"))

    def _receive(self, client: socket.socket) -> Request | None:
        """None if the client leaves without a word, as a check of the port does."""
        with self._lock:
            self._unfinished[client] = None
            # The one that has dawdled longest makes room, so that silent clients cannot take all places.
            if len(self._unfinished) > _MAX_UNFINISHED:
                oldest = next(iter(self._unfinished))
                del self._unfinished[oldest]
                hang_up(oldest)
        reader, deadline, begun = Reader(), time.monotonic() + REQUEST_TIMEOUT, False
        try:
            while data := _read(client, deadline):
                begun = True
                if request := reader.feed(data):
                    return request
                if reader.take_expectation():
                    client.sendall(CONTINUE)
        except TimeoutError:
            raise HttpError(HTTPStatus.REQUEST_TIMEOUT, f"no whole request came in {REQUEST_TIMEOUT:g} s") from None
        finally:
            with self._lock:
                self._unfinished.pop(client, None)
        if begun:
            raise HttpError(HTTPStatus.BAD_REQUEST, "the request ends early")
        return None

    def _refuse(self, client: socket.socket, response: Response) -> None:
        self._observe(None, response)
        client.settimeout(_LINGER)
        client.sendall(response.encode())
        hang_up(client, socket.SHUT_WR)
        # Closing with input unread would reset the connection, and the client might never see the answer.
        deadline = time.monotonic() + _LINGER
        with contextlib.suppress(TimeoutError):
            while _read(client, deadline):
                pass


def _read(client: socket.socket, deadline: float) -> bytes:
    if (left := deadline - time.monotonic()) <= 0:
        raise TimeoutError
    client.settimeout(left)
    return client.recv(_BLOCK)
