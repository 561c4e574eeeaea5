"""The kinds of descriptor that only Linux has. A pcscd of our own needs them.

The module imports on every system, but its functions run only on Linux. Their guards tell mypy so.
"""

import os
import select
import socket
import sys

_FIRST_SPARE_DESCRIPTOR = 10  # Beyond those that a shell script may use.


class _LinuxOnlyError(RuntimeError):
    """A caller has not passed `require_linux` first."""


def memory_file() -> int:
    """The descriptor of a new file that has no name."""
    if sys.platform != "linux":
        raise _LinuxOnlyError
    return os.memfd_create("vcard")


def spare_copy(descriptor: int) -> int:
    """A copy with a number that a shell's redirections leave alone."""
    if sys.platform != "linux":
        raise _LinuxOnlyError
    import fcntl

    return fcntl.fcntl(descriptor, fcntl.F_DUPFD_CLOEXEC, _FIRST_SPARE_DESCRIPTOR)


def unix_socket() -> socket.socket:
    """A stream socket that is addressed by a path."""
    if sys.platform != "linux":
        raise _LinuxOnlyError
    return socket.socket(socket.AF_UNIX)


def packet_pair() -> tuple[socket.socket, socket.socket]:
    """Two connected sockets that keep messages apart."""
    if sys.platform != "linux":
        raise _LinuxOnlyError
    return socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)


def hangs_up_within(connection: socket.socket, seconds: float) -> bool:
    """Whether the peer hangs up in this time. Data that it sends does not end the wait."""
    if sys.platform != "linux":
        raise _LinuxOnlyError
    watch = select.poll()
    watch.register(connection, select.POLLRDHUP)
    return bool(watch.poll(seconds * 1000))


class Counter:
    """An eventfd: a number that one process raises and another waits for."""

    descriptor: int

    def __init__(self) -> None:
        if sys.platform != "linux":
            raise _LinuxOnlyError
        self.descriptor = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)

    def increment(self) -> None:
        """Add one, which wakes whoever waits."""
        if sys.platform != "linux":
            raise _LinuxOnlyError
        os.eventfd_write(self.descriptor, 1)

    def take(self) -> int:
        """Return the number, and set it back to 0."""
        if sys.platform != "linux":
            raise _LinuxOnlyError
        try:
            return os.eventfd_read(self.descriptor)
        except BlockingIOError:
            return 0

    def close(self) -> None:
        """Close our descriptor. Other processes keep theirs."""
        os.close(self.descriptor)
