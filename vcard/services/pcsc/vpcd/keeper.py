"""Keeps one card connected to its reader, on a thread of its own so that a slow card stalls no other."""

import contextlib
import threading
from collections.abc import Callable

from vcard.services.pcsc.vpcd.connection import Connection
from vcard.services.pcsc.vpcd.session import Chip, serve
from vcard.system.threads import start_thread

# Over two of pcscd's polls, so that clients see the card leave before it is back.
RECONNECT_PAUSE = 1.0


class Link:
    def __init__(self, chip: Chip, connection: Connection, redial: Callable[[], Connection], *, polled: bool) -> None:
        self.noticed = threading.Event()
        """Set while vpcd is serving this card. A port that another card holds accepts a connection and ignores it."""
        self._chip = chip
        self._connection = connection
        self._redial = redial
        self._polled = polled
        self._leaving = threading.Event()
        self._thread = start_thread(self._run)

    def hang_up(self) -> None:
        """Leave the reader once the current command is over. The card's own thread may call this."""
        self._leaving.set()
        self._connection.interrupt()

    def join(self) -> None:
        self._thread.join()

    def _run(self) -> None:
        self._serve()
        while not self._leaving.wait(RECONNECT_PAUSE):
            with contextlib.suppress(OSError):
                self._connection = self._redial()
                self._serve()

    def _serve(self) -> None:
        try:
            if not self._leaving.is_set():
                self._chip.reset()
                serve(self._connection, self._chip, self.noticed.set, polled=self._polled)
        except OSError:
            pass  # pcscd has gone or is stuck, or the card was pulled or fell silent.
        finally:
            self.noticed.clear()
            self._connection.abort()
