"""Reads what a pcscd of our own prints, which is the only place where it says why it fails or refuses a client."""

import re
import socket
import threading
from collections.abc import Callable

from vcard.services.pcsc.versions import Protocol
from vcard.system.listener import hang_up
from vcard.system.platform import Poller
from vcard.system.threads import start_thread

_MAX_LINE = 4096
_PROTOCOL = re.compile(r"(Client|Server) protocol is (-?\d+):(-?\d+)")


class DaemonLog:
    """pcscd writes to `descriptor`. `on_mismatch` gets the versions of a client and of pcscd whenever they differ."""

    def __init__(self, on_mismatch: Callable[[Protocol, Protocol], None]) -> None:
        self._ours, self._theirs = socket.socketpair()
        self._ours.setblocking(False)
        self._theirs.setblocking(False)  # While this process is stopped, pcscd is to drop lines and go on serving.
        self.descriptor = self._theirs.fileno()
        self._on_mismatch = on_mismatch
        self._lock = threading.Lock()
        self._unfinished = b""
        self._complaint: str | None = None
        self._client: Protocol | None = None
        self._thread = start_thread(self._follow)

    def complaint(self) -> str:
        """The first line that may tell why pcscd has failed."""
        self._read()
        return self._complaint or "it gave no reason"

    def close(self) -> None:
        """Read the last lines, and stop."""
        hang_up(self._theirs, socket.SHUT_WR)
        self._thread.join()
        self._theirs.close()
        self._ours.close()

    def _follow(self) -> None:
        arrivals = Poller(self._ours)
        while self._read():
            arrivals.wait(None)

    def _read(self) -> bool:
        """Take in all that has arrived, and tell whether more can come."""
        with self._lock:
            try:
                while chunk := self._ours.recv(_MAX_LINE):
                    *lines, self._unfinished = (self._unfinished[:_MAX_LINE] + chunk).split(b"\n")
                    for line in lines:
                        self._note(line.decode(errors="replace"))
            except OSError as error:
                return isinstance(error, BlockingIOError)
            return False

    def _note(self, line: str) -> None:
        if found := _PROTOCOL.search(line):
            protocol = Protocol(int(found[2]), int(found[3]))
            if found[1] == "Client":
                self._client = protocol
            elif self._client:
                self._on_mismatch(self._client, protocol)
        # Every pcscd without root complains of the system's pid file, and works all the same.
        elif not (self._complaint or "pcscd.pid" in line or "protocol mismatch" in line):
            self._complaint = line
