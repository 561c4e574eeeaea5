"""Claims TCP ports and Unix socket names without racing other processes for them."""

import contextlib
import errno
import socket
from pathlib import Path

from vcard.errors import VcardError

MAX_SOCKET_PATH = 103  # The shortest `sun_path` among Unix systems, less its closing zero.
_ATTEMPTS = 200


def reserve_ports(cleanup: contextlib.ExitStack, count: int, preferred: int = 0) -> int:
    """Hold adjacent ports until `cleanup` closes, and return the first.

    A socket that is bound but does not listen keeps everyone out, except those who ask for that very port with
    SO_REUSEADDR, as vpcd does. So no moment passes in which another `vcard` could take the port.
    """
    for attempt in range(_ATTEMPTS):
        with contextlib.ExitStack() as held, contextlib.suppress(OSError, OverflowError):
            first = _hold(held, 0 if attempt else preferred)
            for port in range(first + 1, first + count):
                _hold(held, port)
            cleanup.enter_context(held.pop_all())
            return first
    raise VcardError(f"no {count} adjacent TCP ports are free for vpcd; close some connections")


def _hold(held: contextlib.ExitStack, port: int) -> int:
    holder = held.enter_context(socket.socket())
    holder.bind(("", port))
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, True)
    return int(holder.getsockname()[1])


def is_served(path: Path) -> bool:
    """Whether a process listens on this Unix socket, or might for all we are allowed to know."""
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        return probe.connect_ex(str(path)) not in (errno.ECONNREFUSED, errno.ENOENT)


def listen_at(path: Path, mode: int) -> socket.socket:
    """A listening Unix socket. It replaces one that a dead process left, and nothing else."""
    if path.is_socket() and not is_served(path):
        path.unlink(missing_ok=True)
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(path))
        path.chmod(mode)
        listener.listen()
        return listener.dup()
