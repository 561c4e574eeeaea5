"""Claims TCP ports without racing other processes for them."""

import contextlib
import socket

from vcard.errors import VcardError

MAX_SOCKET_PATH = 103  # The shortest `sun_path` among Unix systems, less its closing zero.
_ATTEMPTS = 200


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


def receive_exactly(connection: socket.socket, size: int) -> bytes:
    """Raises `ConnectionError` if the peer hangs up before."""
    data = bytearray()
    while len(data) < size:
        chunk = connection.recv(size - len(data))
        if not chunk:
            raise ConnectionResetError("the peer has hung up")
        data += chunk
    return bytes(data)
