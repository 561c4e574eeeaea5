"""A socket whose `shutdown` ends another thread's wait for it, as on Linux. Windows and macOS need it."""

from __future__ import annotations

import errno
import selectors
import socket
import time
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

LOOK_INTERVAL = 0.05
"""The longest single wait. Between two, a thread notices a shutdown, and Windows lets the main one notice Ctrl-C."""


class WakeableSocket(socket.socket):
    """After `shutdown` of its input, reads give what has arrived, and then the end of the stream."""

    has_ended = False

    @classmethod
    def taking_over(cls, given: socket.socket) -> Self:
        """Use the new object in place of the given one, which is closed."""
        timeout = given.gettimeout()
        taken = cls(given.family, given.type, given.proto, given.detach())
        taken.settimeout(timeout)
        return taken

    def shutdown(self, how: int, /) -> None:
        """The system is not told that the input has ended, since Windows would answer more of it with a reset."""
        self.has_ended |= how != socket.SHUT_WR
        if how != socket.SHUT_RD:
            super().shutdown(socket.SHUT_WR)

    def accept(self) -> tuple[socket.socket, Any]:
        self._require_input()
        return super().accept()

    def recvfrom(self, size: int, flags: int = 0, /) -> tuple[bytes, Any]:
        self._require_input()
        return super().recvfrom(size, flags)

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        return super().recv(size, flags) if self._await_input() else b""

    def recv_into(self, buffer: WriteableBuffer, nbytes: int = 0, flags: int = 0) -> int:
        return super().recv_into(buffer, nbytes, flags) if self._await_input() else 0

    def _require_input(self) -> None:
        if not self._await_input() or self.has_ended:
            raise OSError(errno.EINVAL, "The socket has been shut down")

    def _await_input(self) -> bool:
        """Return False if the input has ended instead."""
        if self.fileno() < 0 or (timeout := self.gettimeout()) == 0:  # The read itself fails at once, as it should.
            return True
        deadline = time.monotonic() + (timeout or float("inf"))
        with selectors.DefaultSelector() as selector:
            selector.register(self, selectors.EVENT_READ)
            while not selector.select(0 if self.has_ended else min(deadline - time.monotonic(), LOOK_INTERVAL)):
                if self.has_ended:
                    return False
                if time.monotonic() >= deadline:
                    raise TimeoutError("timed out")
        return True
