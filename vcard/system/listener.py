"""How every service listens, limits and stops."""

import contextlib
import errno
import re
import socket
import threading
import time
from collections import deque
from collections.abc import Callable

from vcard.errors import ArgumentError, VcardError
from vcard.system.platform import RESERVED_PORT, send_now, wakeable
from vcard.system.threads import NO_ROOM, start_thread

LOOPBACK = "127.0.0.1"
# [SCHEME://]HOST[:PORT], short enough for a responder's address to fit into a certificate's file.
AUTHORITY = r"(?ai)(https?://)?([a-z0-9_][a-z0-9_.-]{0,89}|\[[0-9a-f:.]{2,45}\])(?::([0-9]{1,5}))?/?"
_LAST_WORDS = 2.0  # Seconds that answers under way get when the listener closes.
_SHORTAGE_PAUSE = 0.05
_MAX_REFUSED = 32
_LAST_PORT = 0xFFFF


class Listener:
    """Calls `converse` for each client on a thread of its own, and closes the connection afterwards.

    Beyond `limit` clients, or if no thread can start, a further one is hung up on. Before that it gets the bytes that
    `refusal` makes of the reason. Each read and write may take `timeout` seconds. An `OSError` ends only its own
    connection.
    """

    def __init__(
        self,
        listening: socket.socket,
        converse: Callable[[socket.socket], None],
        *,
        limit: int,
        timeout: float | None,
        refusal: Callable[[str], bytes] | None = None,
    ) -> None:
        self.address = listening.getsockname()
        self._listening = wakeable(listening)
        self._converse = converse
        self._limit = limit
        self._timeout = timeout
        self._refusal = refusal
        self._refused: deque[socket.socket] = deque()
        self._clients: set[socket.socket] = set()
        self._changed = threading.Condition()
        self._open = True
        self._thread = start_thread(self._accept)

    def close(self) -> None:
        """Take no more clients, and end the input of those that are there."""
        with self._changed:
            self._open = False
            hang_up(self._listening)
            for client in self._clients:
                hang_up(client, socket.SHUT_RD)
            self._changed.wait_for(lambda: not self._clients, _LAST_WORDS)
            for client in self._clients:
                hang_up(client)
        self._thread.join(_LAST_WORDS)
        self._listening.close()
        while self._refused:
            self._refused.pop().close()

    def _accept(self) -> None:
        while self._open:
            try:
                client = wakeable(self._listening.accept()[0])
            except OSError:
                if self._open:
                    time.sleep(_SHORTAGE_PAUSE)  # No descriptor is free, or the client has left already.
                continue
            with self._changed:
                reason = f"all {self._limit} places for clients are taken; close idle connections, or try again"
                if self._open and len(self._clients) < self._limit:
                    reason = NO_ROOM
                    with contextlib.suppress(RuntimeError, MemoryError):  # A cap leaves no room for another thread.
                        # It inherits this thread's signal mask.
                        threading.Thread(target=self._serve, args=(client,), daemon=True).start()
                        self._clients.add(client)
                if client not in self._clients:
                    self._refuse(client, reason)

    def _refuse(self, client: socket.socket, reason: str) -> None:
        if not (self._open and self._refusal):
            client.close()
            return
        with contextlib.suppress(OSError):
            send_now(client, self._refusal(reason))
        hang_up(client, socket.SHUT_WR)
        # Closing it with its request unread would reset the connection, and it might never see the reason.
        self._refused.append(client)
        if len(self._refused) > _MAX_REFUSED:
            self._refused.popleft().close()

    def _serve(self, client: socket.socket) -> None:
        try:
            with contextlib.suppress(OSError):
                client.settimeout(self._timeout)
                if client.family in (socket.AF_INET, socket.AF_INET6):
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
                self._converse(client)
        finally:
            with self._changed:
                hang_up(client)
                client.close()
                self._clients.remove(client)
                self._changed.notify_all()


def hang_up(connection: socket.socket, how: int = socket.SHUT_RDWR) -> None:
    """Unlike closing, this wakes a thread that waits on the socket, and holds for a forked child's copy too."""
    with contextlib.suppress(OSError):
        connection.shutdown(how)


def host_and_port(address: str, port: int | None) -> tuple[str, int | None]:
    """Take HOST[:PORT] apart. A `port` other than 0 wins."""
    require_port(port or 0)
    if not (given := re.fullmatch(AUTHORITY, address.strip())):
        if wrong := re.fullmatch(r"(?:https?://)?[^:/]+:([^:/]*)/?", address.strip()):
            require_port(wrong[1])
        return address, port
    require_port(int(given[3] or 0))
    return given[2].strip("[]"), port or (int(given[3]) if given[3] else port)


def require_port(port: int | str) -> None:
    """The system would cut a larger number down to some other port."""
    if not str(port).isdecimal() or int(port) > _LAST_PORT:
        raise ArgumentError(f"there is no port {port!r}; give a number from 1 to {_LAST_PORT}, or 0 for a free one")


def listen_on(host: str, port: int, *, cure: str) -> socket.socket:
    """A listening TCP socket; port 0 takes a free one. `cure` says how the user chooses another address."""
    require_port(port)
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)[0]
        return socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        reasons = {errno.EADDRINUSE: "the port is taken", errno.EACCES: RESERVED_PORT}
        reason = reasons.get(getattr(error, "errno", 0), "this machine has no such address")
        raise VcardError(f"cannot listen on {host}:{port} ({reason}); {cure}") from None
