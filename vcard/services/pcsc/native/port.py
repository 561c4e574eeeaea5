"""A slot's TCP port, at which a card that speaks vpcd's protocol can plug in: vpicc's, or another vcard's."""

import socket
import threading

from vcard.services.pcsc.native.relay import Relay
from vcard.services.pcsc.vpcd.connection import HEADER_SIZE, MAX_BODY, framed
from vcard.services.pcsc.vpcd.session import GET_ATR, POWER_OFF, POWER_ON, RESET, WRONG_LENGTH
from vcard.slots.backend import MAX_ATR_SIZE
from vcard.system.linux_descriptors import hangs_up_within
from vcard.system.listener import hang_up
from vcard.system.sockets import receive_exactly

ANSWER_TIMEOUT = 60.0
_POLL_INTERVAL = 0.4  # Seconds, as behind vpcd. Another vcard takes a longer silence for a stuck reader.


class RemoteCard:
    contactless = False
    is_dead = False

    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._lock = threading.Lock()

    def reset(self, *, warm: bool = False) -> bytes:
        return self.ask_atr(*([RESET] if warm else [POWER_OFF, POWER_ON]))

    def ask_atr(self, *controls: bytes) -> bytes:
        atr = self._ask(*controls, GET_ATR)
        if len(atr) > MAX_ATR_SIZE:
            hang_up(self._connection)
            raise ConnectionAbortedError
        return atr

    def transmit(self, command: bytes, /) -> bytes:
        # The protocol cannot carry a longer one, and the card would take a shorter one for a control.
        return self._ask(command) if 1 < len(command) <= MAX_BODY else WRONG_LENGTH

    def right_entries(self, header: bytes) -> None:
        """A guess would cost the card a try."""

    def _ask(self, *messages: bytes) -> bytes:
        with self._lock:
            try:
                self._connection.sendall(b"".join(map(framed, messages)))
                size = int.from_bytes(receive_exactly(self._connection, HEADER_SIZE))
                if not size:
                    raise ConnectionAbortedError
                return receive_exactly(self._connection, size)
            except OSError:
                hang_up(self._connection)
                raise


def plug_in(relay: Relay, connection: socket.socket) -> None:
    """Keep the card in the slot until it hangs up. If the slot is taken, we hang up."""
    if relay.occupant:
        return
    card = RemoteCard(connection)
    card.ask_atr()
    try:
        while relay.occupy(card) and not hangs_up_within(connection, _POLL_INTERVAL):
            card.ask_atr()
    finally:
        relay.vacate(card)
