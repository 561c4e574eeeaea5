"""Waiting for sockets, and sockets with a path, on Linux and macOS."""

import sys

assert sys.platform != "win32"

import errno
import select
import socket
import struct
from pathlib import Path
from typing import Generic, TypeVar

RESERVED_PORT = "that port needs root"

_TIMEVAL = struct.Struct("ll")
_Source = TypeVar("_Source", bound=socket.socket | int)


class Poller(Generic[_Source]):
    """Waits for input on some sockets or descriptors."""

    def __init__(self, *sources: _Source) -> None:
        self._sources = {each.fileno() if isinstance(each, socket.socket) else each: each for each in sources}
        self._poll = select.poll()
        for each in sources:
            self._poll.register(each, select.POLLIN)

    def wait(self, timeout: float | None) -> list[_Source]:
        """Those whose next read will not wait, as soon as there is one, or none after `timeout` seconds."""
        ready = self._poll.poll(None if timeout is None else max(timeout, 0) * 1000)
        return [self._sources[descriptor] for descriptor, _ in ready]


def give_up_after(connection: socket.socket, seconds: float, *, writing_too: bool = False) -> None:
    """Make a read raise `BlockingIOError` after so long. Python's own timeout would cost a system call a message."""
    limit = _TIMEVAL.pack(*divmod(round(seconds * 1e6), 10**6))
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, limit)
    if writing_too:
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, limit)


def send_now(connection: socket.socket, data: bytes) -> int:
    """Write a short message, or raise `BlockingIOError` rather than wait."""
    return connection.send(data, socket.MSG_DONTWAIT)


def reset_on_close(connection: socket.socket) -> None:
    """Have closing send a reset, and drop what is still unsent."""
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))


def is_served(path: Path) -> bool:
    """Whether a process listens at this path, or might for all we are allowed to know."""
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        return probe.connect_ex(str(path)) not in (errno.ECONNREFUSED, errno.ENOENT)


def listen_at(path: Path, mode: int) -> socket.socket:
    """A listening Unix socket. It replaces one that a dead process left, and nothing else."""
    if path.is_socket() and not path.is_symlink() and not is_served(path):
        path.unlink(missing_ok=True)
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(path))
        path.chmod(mode)
        listener.listen()
        return listener.dup()


def connect_at(path: Path, timeout: float | None) -> socket.socket:
    """A connection to whatever listens at this path."""
    connection = socket.socket(socket.AF_UNIX)
    try:
        connection.settimeout(timeout)
        connection.connect(str(path))
    except BaseException:
        connection.close()
        raise
    return connection
