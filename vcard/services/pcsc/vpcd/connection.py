"""vpcd's wire format: over TCP, each message is a two-byte length and a body."""

import contextlib
import socket
from weakref import WeakSet

from vcard.system import platform
from vcard.system.listener import hang_up

HEADER_SIZE = 2
MAX_BODY = 0xFFFF
CONNECT_TIMEOUT = 3.0
_QUICKACK: int | None = getattr(socket, "TCP_QUICKACK", None)
_open: WeakSet[socket.socket] = WeakSet()


def _leave_to_parent() -> None:
    """While a forked child has a copy of the socket, closing ours does not remove the card."""
    for each in _open:
        each.close()


platform.after_fork(_leave_to_parent)


def framed(body: bytes) -> bytes:
    return len(body).to_bytes(HEADER_SIZE) + body


class Connection:
    """One card's connection. While it is open, the card is in the reader."""

    def __init__(self, host: str, port: int) -> None:
        self._socket = platform.wakeable(socket.create_connection((host, port), CONNECT_TIMEOUT))
        _open.add(self._socket)
        if self._socket.getsockname() == self._socket.getpeername():
            # Dialling an unused port in the range for outgoing connections can reach the dialling socket itself.
            self.abort()
            raise ConnectionRefusedError
        self._socket.settimeout(None)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        self._pending = b""

    def receive(self) -> bytes:
        """The next message, however TCP has split or merged it."""
        pending = self._pending
        while len(pending) < HEADER_SIZE or len(pending) < (end := HEADER_SIZE + (pending[0] << 8 | pending[1])):
            # vpcd writes length and body apart, and the body waits for the length's acknowledgement, which Linux
            # delays by 40 ms. The option that prevents this does not last, so it is set before every read.
            if _QUICKACK is not None:
                self._socket.setsockopt(socket.IPPROTO_TCP, _QUICKACK, True)
            chunk = self._socket.recv(MAX_BODY)
            if not chunk:
                raise ConnectionResetError
            pending += chunk
        self._pending = pending[end:]
        return pending[HEADER_SIZE:end]

    def send(self, body: bytes) -> None:
        self._socket.sendall(framed(body))

    def stays_silent(self, seconds: int) -> bool:
        """Seconds are counted one by one, so that a pause of the whole container is not taken for silence."""
        if self._pending:
            return False
        arrivals = platform.Poller(self._socket)
        return not any(arrivals.wait(1) for _ in range(seconds))

    def give_up_after(self, seconds: int) -> None:
        platform.give_up_after(self._socket, seconds)

    def interrupt(self) -> None:
        """Make `receive` fail in the thread that waits in it. A response under way still leaves."""
        hang_up(self._socket, socket.SHUT_RD)

    def abort(self) -> None:
        """Close so that a client waiting for a response gets an error.

        vpcd takes an orderly close for a response of no bytes and reports success. It reports an error only if the
        connection is reset between a length and its body.
        """
        with contextlib.suppress(OSError):
            platform.reset_on_close(self._socket)
            platform.send_now(self._socket, HEADER_SIZE.to_bytes(HEADER_SIZE))
        self._socket.close()
