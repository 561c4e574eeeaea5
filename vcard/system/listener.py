"""How every service listens, limits and stops."""

import contextlib
import errno
import re
import socket
import threading
import time
from collections.abc import Callable

from vcard.errors import VcardError
from vcard.system.threads import start_thread

LOOPBACK = "127.0.0.1"
# [SCHEME://]HOST[:PORT], short enough for a responder's address to fit into a certificate's file.
AUTHORITY = r"(?ai)(https?://)?([a-z0-9_][a-z0-9_.-]{0,89}|\[[0-9a-f:.]{2,45}\])(?::([0-9]{1,5}))?/?"
_LAST_WORDS = 2.0  # Seconds that answers under way get when the listener closes.
_SHORTAGE_PAUSE = 0.05


class Listener:
    """Calls `converse` for each client on a thread of its own, and closes the connection afterwards.

    Beyond `limit` clients, a further one is hung up on. Each read and write may take `timeout` seconds. An `OSError`
    ends only its connection.
    """

    def __init__(
        self,
        listening: socket.socket,
        converse: Callable[[socket.socket], None],
        *,
        limit: int,
        timeout: float | None,
    ) -> None:
        self.address = listening.getsockname()
        self._listening = listening
        self._converse = converse
        self._limit = limit
        self._timeout = timeout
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

    def _accept(self) -> None:
        while self._open:
            try:
                client, _ = self._listening.accept()
            except OSError:
                if self._open:
                    time.sleep(_SHORTAGE_PAUSE)  # No descriptor is free, or the client has left already.
                continue
            with self._changed:
                if self._open and len(self._clients) < self._limit:
                    with contextlib.suppress(RuntimeError, MemoryError):  # A cap leaves no room for another thread.
                        # It inherits our signal mask; `start_thread` would add a third of a millisecond.
                        threading.Thread(target=self._serve, args=(client,), daemon=True).start()
                        self._clients.add(client)
                if client not in self._clients:
                    client.close()

    def _serve(self, client: socket.socket) -> None:
        try:
            with contextlib.suppress(OSError):
                client.settimeout(self._timeout)
                if client.family != socket.AF_UNIX:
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
    if (given := re.fullmatch(AUTHORITY, address.strip())) and int(given[3] or 0) <= 0xFFFF:
        return given[2].strip("[]"), port or (int(given[3]) if given[3] else port)
    return address, port


def listen_on(host: str, port: int, *, cure: str) -> socket.socket:
    """A listening TCP socket; port 0 takes a free one. `cure` says how the user chooses another address."""
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)[0]
        return socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        reasons = {errno.EADDRINUSE: "the port is taken", errno.EACCES: "that port needs root"}
        reason = reasons.get(getattr(error, "errno", 0), "this machine has no such address")
        raise VcardError(f"cannot listen on {host}:{port} ({reason}); {cure}") from None
