"""Asks a pcscd what its clients see.

This speaks pcsc-lite's socket protocol because libpcsclite reads its socket's name once per process: through it,
one process could watch only one daemon, and would fix that choice for the software under test.
"""

import contextlib
import socket
import struct
import threading
from pathlib import Path
from typing import NamedTuple

from vcard.services.pcsc.installation import MAX_SLOTS
from vcard.services.pcsc.versions import PROBE, Protocol
from vcard.system.linux_descriptors import hangs_up_within, unix_socket

# From pcsc-lite's winscard_msg.h and eventhandler.h.
_HEADER = struct.Struct("=II")
_VERSION = struct.Struct("=iiI")
_READER_STATE = struct.Struct("=128s4xIi44x")  # Name, state and handles; event counter, ATR and protocol are skipped.
_CMD_VERSION = 0x11
_CMD_GET_READERS_STATE = 0x12
_SCARD_PRESENT = 0x04
_SCARD_SWALLOWED = 0x08  # pcscd's mark on a card that gave no ATR.
_MAJOR = 4
_MINORS = (4, 5, 3)  # These lay out the reader states alike, and a newer pcscd still serves the first.

ANSWER_TIMEOUT = 10.0


class State(NamedTuple):
    has_card: bool
    unresponsive: bool
    handles: int  # An exclusive one counts as -1.


class Monitor:
    """A client of one pcscd. Its connection wakes a socket-activated daemon and keeps it from exiting when idle."""

    def __init__(self, path: Path, timeout: float | None = None) -> None:
        self.protocol: Protocol | None = None
        """The daemon's own version, once it has answered."""
        self._timeout = timeout
        self._path = path
        self._socket: socket.socket | None = None
        self._understood = False
        self._lock = threading.Lock()

    def readers(self) -> dict[str, bool] | None:
        """Whether each reader holds a card, or None if the daemon speaks a version of the protocol that we do not.

        Raises OSError if the daemon is absent or turns us away.
        """
        states = self.states()
        return None if states is None else {name: each.has_card for name, each in states.items()}

    def states(self) -> dict[str, State] | None:
        """As `readers`, with all that we read of each."""
        with self._lock:
            if self._socket:
                with contextlib.suppress(OSError):  # It may have been restarted.
                    return self._ask(self._socket)
            return self._ask(self._connect())

    def close(self) -> None:
        with self._lock:
            self._disconnect()

    def _connect(self) -> socket.socket:
        with unix_socket() as client:
            client.settimeout(self._timeout or ANSWER_TIMEOUT)
            client.connect(str(self._path))
            self.protocol, _ = _offer(client, PROBE)
            minor = self.protocol.minor if self.protocol.minor in _MINORS else _MINORS[0]
            _, self._understood = _offer(client, Protocol(_MAJOR, minor))
            self._socket = client.dup()
        return self._socket

    def _ask(self, client: socket.socket) -> dict[str, State] | None:
        try:
            if self._understood:
                return _read_states(client)
            # A daemon that we have asked nothing says nothing, except to hang up.
            if hangs_up_within(client, 0):
                raise ConnectionResetError("pcscd closed the connection")
        except OSError:
            self._disconnect()
            raise
        return None

    def _disconnect(self) -> None:
        if self._socket:
            self._socket.close()
            self._socket = None


def _offer(client: socket.socket, protocol: Protocol) -> tuple[Protocol, bool]:
    """The daemon's own version, and whether it accepts ours."""
    major, minor, failure = _VERSION.unpack(_call(client, _CMD_VERSION, _VERSION.pack(*protocol, 0), _VERSION.size))
    return Protocol(major, minor), not failure


def _read_states(client: socket.socket) -> dict[str, State]:
    table = _call(client, _CMD_GET_READERS_STATE, b"", _READER_STATE.size * MAX_SLOTS)
    return {
        name.partition(b"\0")[0].decode(errors="replace"): State(
            bool(state & _SCARD_PRESENT), bool(state & _SCARD_SWALLOWED), handles
        )
        for name, state, handles in _READER_STATE.iter_unpack(table)
        if name[0]
    }


def _call(client: socket.socket, command: int, body: bytes, answer_size: int) -> bytes:
    client.sendall(_HEADER.pack(len(body), command) + body)
    with client.makefile("rb") as stream:
        answer = stream.read(answer_size)
    if len(answer) < answer_size:
        raise ConnectionResetError("pcscd closed the connection")
    return answer
