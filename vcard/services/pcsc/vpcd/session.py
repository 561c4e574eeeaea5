"""What a card answers to vpcd's messages."""

from collections.abc import Callable
from typing import NoReturn, Protocol

from vcard.services.pcsc.vpcd.connection import MAX_BODY, Connection

POWER_OFF = b"\x00"
POWER_ON = b"\x01"
RESET = b"\x02"
POWER_CONTROLS = (POWER_OFF, POWER_ON, RESET)
GET_ATR = b"\x04"
WRONG_LENGTH = b"\x67\x00"

# pcsc-lite asks for the ATR every 0.4 s, except while it waits for a response. Both are seconds of silence.
SURELY_WAITING = 3
SURELY_STUCK = 15


class Chip(Protocol):
    """All that a reader needs of a card."""

    @property
    def atr(self) -> bytes: ...

    def reset(self, *, warm: bool = False) -> bytes: ...

    def transmit(self, command: bytes, /) -> bytes: ...


def serve(connection: Connection, chip: Chip, on_atr: Callable[[], None], *, polled: bool) -> NoReturn:
    """Answer until the connection or the chip raises. `polled` says that pcsc-lite is known to be behind vpcd."""
    if polled:
        # vpcd sends nothing of an empty command, yet waits for its response. Only a removal frees the reader.
        connection.give_up_after(SURELY_STUCK)
    powered = False
    while True:
        message = connection.receive()
        if message == GET_ATR:
            connection.send(chip.atr)
            on_atr()
            continue
        if message == POWER_OFF:
            # At once, since a session must not outlive the client that has ended it.
            chip.reset()
            powered = False
        # A client's one-byte command looks just like a power control, but then vpcd waits for a response.
        if message not in POWER_CONTROLS or (polled and connection.stays_silent(SURELY_WAITING)):
            response = chip.transmit(message)
            connection.send(response if len(response) <= MAX_BODY else WRONG_LENGTH)
        elif message != POWER_OFF:
            # Some systems send no power-off, and others a reset in place of power-on.
            chip.reset(warm=powered and message == RESET)
            powered = True
