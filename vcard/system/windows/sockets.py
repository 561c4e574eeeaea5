"""Waiting for sockets, and sockets with a path, on Windows.

CPython has no Unix sockets here. In their place stands a port on loopback, whose number is in a file that only its
owner can read, together with a secret. A client sends that secret first.
"""

import sys

assert sys.platform == "win32"

import contextlib
import errno
import hmac
import os
import select
import socket
import struct
import time
from pathlib import Path
from typing import Any, Generic, TypeVar

from vcard.system.wakeable import LOOK_INTERVAL, WakeableSocket
from vcard.system.windows.api import Claim, is_claimed
from vcard.system.windows.files import create_file

RESERVED_PORT = "Windows has reserved that port, or another program has it"

_LOOPBACK = "127.0.0.1"
_SERVED = "served"
_SECRET_SIZE = 32
_Source = TypeVar("_Source", bound=socket.socket | int)


def wakeable(given: socket.socket) -> socket.socket:
    """The socket as one whose `shutdown` ends another thread's wait for it. Use it in place of the given one."""
    return given if isinstance(given, WakeableSocket) else WakeableSocket.taking_over(given)


class Poller(Generic[_Source]):
    """Waits for input on some sockets."""

    def __init__(self, *sources: _Source) -> None:
        self._sources = sources

    def wait(self, timeout: float | None) -> list[_Source]:
        """Those whose next read will not wait, as soon as there is one, or none after `timeout` seconds."""
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while True:
            ended = [each for each in self._sources if getattr(each, "has_ended", False)]
            pause = 0 if ended else min(max(deadline - time.monotonic(), 0), LOOK_INTERVAL)
            readable = select.select(self._sources, [], [], pause)[0]
            ready = [each for each in self._sources if each in ended or each in readable]
            if ready or time.monotonic() >= deadline:
                return ready


def give_up_after(connection: socket.socket, seconds: float, *, writing_too: bool = False) -> None:
    """Make a read or a write raise `TimeoutError` after so long. Windows' own timeout would spoil the connection."""
    connection.settimeout(seconds)


def send_now(connection: socket.socket, data: bytes) -> int:
    """Write a short message, or raise `BlockingIOError` rather than wait."""
    if not select.select([], [connection], [], 0)[1]:
        raise BlockingIOError(errno.EAGAIN, "The peer does not read")
    return connection.send(data)


def reset_on_close(connection: socket.socket) -> None:
    """Have closing send a reset, and drop what is still unsent."""
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("HH", 1, 0))


def is_served(path: Path) -> bool:
    """Whether a process listens at this path. If not, its port may be anyone's by now."""
    return is_claimed(_SERVED, path)


def listen_at(path: Path, mode: int) -> socket.socket:
    """A listening socket whose clients must be able to read the file at `path`. Only its owner can, whatever `mode`."""
    with contextlib.ExitStack() as unless_listening:
        listening = unless_listening.enter_context(_Guarded())
        listening.setsockopt(socket.SOL_SOCKET, socket.SO_EXCLUSIVEADDRUSE, True)
        listening.bind((_LOOPBACK, 0))
        listening.listen()
        listening.secret = os.urandom(_SECRET_SIZE // 2).hex().encode()
        with create_file(path, private=True) as file:
            file.write(b"%d %s\n" % (listening.getsockname()[1], listening.secret))
        listening.claim = Claim(_SERVED, path)
        unless_listening.pop_all()
    return listening


def connect_at(path: Path, timeout: float | None) -> socket.socket:
    """A connection to whatever listens at this path."""
    if not is_served(path):
        raise ConnectionRefusedError(errno.ECONNREFUSED, "Nobody listens there")
    port, secret = path.read_bytes().split()
    connection = wakeable(socket.create_connection((_LOOPBACK, int(port)), timeout))
    with contextlib.suppress(OSError):  # The caller's own first message fails in the same way.
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        connection.sendall(secret)
    return connection


class _Guarded(WakeableSocket):
    """A listening socket, or one of its connections. A connection's first read takes the secret, and checks it."""

    secret = b""
    claim: Claim | None = None

    def accept(self) -> tuple[socket.socket, Any]:
        accepted, address = super().accept()
        connection = _Guarded.taking_over(accepted)
        connection.secret = self.secret
        return connection, address

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        self._require_secret()
        return super().recv(size, flags)

    def recv_into(self, buffer: Any, nbytes: int = 0, flags: int = 0) -> int:
        self._require_secret()
        return super().recv_into(buffer, nbytes, flags)

    def close(self) -> None:
        if self.claim:
            self.claim.close()
        super().close()

    def _require_secret(self) -> None:
        given = b""
        while len(given) < len(self.secret) and (part := super().recv(len(self.secret) - len(given))):
            given += part
        if not hmac.compare_digest(given, self.secret):
            raise PermissionError(errno.EACCES, "The client does not know the secret")
        self.secret = b""
