"""Claims TCP ports and Unix socket names without racing other processes for them."""

import contextlib
import errno
import socket
import struct
from pathlib import Path

from vcard.errors import VcardError

MAX_SOCKET_PATH = 103  # The shortest `sun_path` among Unix systems, less its closing zero.
_ATTEMPTS = 200
_TIMEVAL = struct.Struct("ll")


def reserve_ports(cleanup: contextlib.ExitStack, count: int, preferred: int = 0) -> int:
    """Hold adjacent ports until `cleanup` closes, and return the first.

    A socket that is bound but does not listen keeps everyone out, except those who ask for that very port with
    SO_REUSEADDR, as vpcd does. So no moment passes in which another `vcard` could take the port.
    """
    return int(bind_adjacent(cleanup, "", count, preferred)[0].getsockname()[1])


def bind_adjacent(cleanup: contextlib.ExitStack, host: str, count: int, preferred: int = 0) -> list[socket.socket]:
    """Sockets on adjacent TCP ports, which `cleanup` closes. They begin at `preferred` if they can."""
    for attempt in range(_ATTEMPTS):
        with contextlib.ExitStack() as held, contextlib.suppress(OSError, OverflowError):
            holders = [_hold(held, host, 0 if attempt else preferred)]
            first = holders[0].getsockname()[1]
            holders += [_hold(held, host, port) for port in range(first + 1, first + count)]
            cleanup.enter_context(held.pop_all())
            return holders
    raise VcardError(f"no {count} adjacent TCP ports are free for a reader; close some connections")


def _hold(held: contextlib.ExitStack, host: str, port: int) -> socket.socket:
    holder = held.enter_context(socket.socket())
    holder.bind((host, port))
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, True)
    return holder


def give_up_after(connection: socket.socket, seconds: float, *, writing_too: bool = False) -> None:
    """Make a read fail after so long a silence. Python's own timeout would cost a system call a message."""
    limit = _TIMEVAL.pack(*divmod(round(seconds * 1e6), 10**6))
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, limit)
    if writing_too:
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, limit)


def receive_exactly(connection: socket.socket, size: int) -> bytes:
    """Raises `ConnectionError` if the peer hangs up before."""
    data = bytearray()
    while len(data) < size:
        chunk = connection.recv(size - len(data))
        if not chunk:
            raise ConnectionResetError("the peer has hung up")
        data += chunk
    return bytes(data)


def is_served(path: Path) -> bool:
    """Whether a process listens on this Unix socket, or might for all we are allowed to know."""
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
