"""What a card answers to vpcd's messages."""

from collections.abc import Callable
from typing import NoReturn, Protocol

from vcard.link.connection import MAX_BODY, Connection

POWER_OFF = b"\x00"
POWER_ON = b"\x01"
RESET = b"\x02"
GET_ATR = b"\x04"
WRONG_LENGTH = b"\x67\x00"

# pcsc-lite asks for the ATR every 0.4 s, except while it waits for a response.
SURELY_WAITING = 3.0


class Chip(Protocol):
    """All that a reader needs of a card."""

    @property
    def atr(self) -> bytes: ...

    def reset(self, *, warm: bool = False) -> bytes: ...

    def transmit(self, command: bytes, /) -> bytes: ...


def serve(connection: Connection, chip: Chip, on_atr: Callable[[], None], *, polled: bool) -> NoReturn:
    """Answer until the connection or the chip raises. `polled` says that pcsc-lite is known to be behind vpcd."""
    powered = False
    while True:
        message = connection.receive()
        if len(message) == 1:
            if message == GET_ATR:
                connection.send(chip.atr)
                on_atr()
                continue
            if message in (POWER_OFF, POWER_ON, RESET):
                # Some systems send no power-off, others reset in place of power-on, so each of the three resets.
                chip.reset(warm=powered and message == RESET)
                powered = message != POWER_OFF
                # A client's one-byte command looks just like these, and would hang the reader for good.
                if not (polled and connection.stays_silent(SURELY_WAITING)):
                    continue
        response = chip.transmit(message)
        connection.send(response if len(response) <= MAX_BODY else WRONG_LENGTH)
