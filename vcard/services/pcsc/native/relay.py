"""One slot's connection to the driver inside pcscd, and the pace at which pcscd learns of its cards."""

import contextlib
import functools
import socket
import threading
from collections.abc import Callable

from vcard.services.pcsc.native import frames
from vcard.services.pcsc.native.frames import ANSWER, MAX_REQUEST, REQUEST, Call
from vcard.services.pcsc.native.handler import Handler, Occupant
from vcard.system.linux_descriptors import Counter, packet_pair
from vcard.system.listener import hang_up
from vcard.system.platform import give_up_after, send_now
from vcard.system.threads import start_thread

_WAITING = int(Call.WAITING)


class Relay:
    """pcscd is shown one change at a time, the next once it has passed the last one on. So a swap is two events."""

    def __init__(
        self, reader_attributes: dict[int, bytes], on_change: Callable[[], None], on_loss: Callable[[], None]
    ) -> None:
        self.handler = Handler(reader_attributes, self._is_leaving)
        self.occupant: Occupant | None = None
        self._on_change = on_change
        self._on_loss = on_loss
        self._changes = 0
        self._passed_on = False
        self._progress = threading.Condition()
        self._socket: socket.socket | None = None
        self._thread: threading.Thread | None = None
        self._busy = False
        self._closed = False
        self._changed = Counter()
        self._missed = Counter()

    def connect(self, cleanup: contextlib.ExitStack, timeout: float | None) -> tuple[int, int, int]:
        """Serve a new pcscd. Returns the descriptors for it to inherit; `cleanup` closes our copy of its end."""
        ours, theirs = packet_pair()
        cleanup.enter_context(theirs)
        for end in (ours, theirs):
            end.settimeout(None)  # Whatever default the software under test has set.
        if timeout:
            give_up_after(theirs, timeout)
        with self._progress:
            self._disconnect()
            self._socket = ours
            self._changes += 1
            self.handler.show(self.occupant)
        self._thread = start_thread(functools.partial(self._serve, ours))
        return theirs.fileno(), self._changed.descriptor, self._missed.descriptor

    def close(self) -> None:
        with self._progress:
            self._closed = True
            self._disconnect()
            self._changed.close()
            self._missed.close()

    def occupy(self, card: Occupant) -> bool:
        """Whether the slot was free to take the card."""
        with self._progress:
            if self.occupant is None:
                self.occupant = card
                self._advance()
            return self.occupant is card

    def vacate(self, card: Occupant) -> None:
        with self._progress:
            if self.occupant is card:
                self.occupant = None
                self._advance()

    def swap(self, card: Occupant, successor: Occupant) -> None:
        """Replace the card, so that no other can take the slot in between."""
        with self._progress:
            if self.occupant is card:
                self.occupant = successor
                self._advance()

    def settle(self, timeout: float) -> bool:
        """Whether clients see what the slot holds, at the latest after `timeout` seconds."""
        with self._progress:
            return self._progress.wait_for(self._is_settled, timeout)

    def settled_change(self) -> int | None:
        """The number of the last change, unless one is under way."""
        with self._progress:
            return self._changes if self._is_settled() else None

    def correct(self, change: int, *, has_card: bool, unresponsive: bool) -> None:
        """Clients saw this after that change. If it is wrong, two more changes make pcscd write its state anew."""
        with self._progress:
            is_wrongly_mute = unresponsive and not (self.occupant and self.occupant.is_dead)
            if self.settled_change() == change and (is_wrongly_mute or has_card != bool(self.occupant)):
                self._show(None if self.occupant else _Ghost())

    def show_life(self) -> None:
        """Keep the driver from giving up on a call that is merely slow."""
        if self._busy and (connection := self._socket):
            with contextlib.suppress(OSError):
                send_now(connection, frames.SIGN_OF_LIFE)

    def take_missed_calls(self) -> int:
        """How many calls the driver has given up since this was last asked."""
        with self._progress:
            return 0 if self._closed else self._missed.take()

    def _serve(self, connection: socket.socket) -> None:
        with connection, contextlib.suppress(OSError):
            while len(request := connection.recv(MAX_REQUEST)) >= REQUEST.size:
                serial, call, argument = REQUEST.unpack_from(request)
                if call == _WAITING:
                    self._note_shown(connection, present=argument == frames.ICC_PRESENT)
                    continue
                self._busy = True
                try:
                    result, data = self.handler.answer(call, argument, request[REQUEST.size :])
                except Exception as error:  # From a user's observer, say. It costs this call, not the reader.
                    _report(error)
                    result, data = frames.COMMUNICATION_ERROR, b""
                self._busy = False
                connection.send(ANSWER.pack(serial, result) + data)
        with self._progress:
            if self._socket is not connection:
                return
            self._disconnect()
        self._on_loss()

    def _note_shown(self, connection: socket.socket, *, present: bool) -> None:
        with self._progress:
            if self._socket is not connection:
                return
            if present == (self.handler.shown is not None):
                if not self._passed_on:
                    self._on_change()
                self._passed_on = True
                self._advance()
                self._progress.notify_all()
            else:  # It may have used up the signal on a call that timed out.
                self._changed.increment()

    def _advance(self) -> None:
        if self._passed_on and self.handler.shown is not self.occupant:
            self._show(None if self.handler.shown else self.occupant)

    def _show(self, card: Occupant | None) -> None:
        self.handler.show(card)
        self._changes += 1
        self._passed_on = False
        self._changed.increment()

    def _is_settled(self) -> bool:
        return self._passed_on and self.handler.shown is self.occupant

    def _is_leaving(self) -> bool:
        return self.handler.shown is not self.occupant or threading.current_thread() is not self._thread

    def _disconnect(self) -> None:
        if self._socket:
            hang_up(self._socket)
        self._socket, self._thread, self._passed_on = None, None, False


class _Ghost:
    """Stands for a card that pcscd shows although it has left, so that it can leave again."""

    contactless = False
    is_dead = False

    def reset(self, *, warm: bool = False) -> bytes:
        raise ConnectionAbortedError

    def transmit(self, command: bytes, /) -> bytes:
        raise ConnectionAbortedError

    def right_entries(self, header: bytes) -> None:
        return None


def _report(error: Exception) -> None:
    details = (type(error), error, error.__traceback__, threading.current_thread())
    threading.excepthook(threading.ExceptHookArgs(details))
